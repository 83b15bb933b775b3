"""One process's panel in the picture of a plan: its routes, a legend of their vehicles, and the names of its sites.

Lengths are in points on the page, so that what overlaps is known before anything is drawn.
"""

import math
import textwrap
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle

from bnp_rcd.problem.instance import Floats
from bnp_rcd.problem.schedule import Trip
from bnp_rcd.study.plots.crowding import place_names, spread
from bnp_rcd.study.plots.style import COLOURS, GREY, text_width, tint

_DASHES = ("-", (0, (5, 1.5)), (0, (1, 1.2)), (0, (6, 1.2, 1, 1.2)), (0, (2.5, 2.5)))
_SHAPES = {"o": 1.0, "s": 0.9, "D": 0.88, "p": 1.2}
"""With the size at which each holds a number. Dashes and shapes tell 20 routes apart with no help from colour."""

_TYPE, _SMALL_TYPE, _LINE = 7.0, 6.0, 8.0
"""The sizes of names on a map and in a list, and the height of a line. Journals ask for 6 points or more."""

_RADIUS, _GAP = 5.5, 19.0
"""Of a marker that holds a number, and between the centres of two, which leaves room for an arrow."""

_MOST_NUMBERED = 150
"""The sites of a process with more than this many are dots, with no number and no name."""

_MOST_IN_LEGEND = 40
"""Of more routes than this, too many look alike for a legend to help."""

_LEGEND_ENTRY = 50.0
"""The width of a vehicle's line and number."""

_NUMBER_COLUMN, _WIDEST_ENTRY = 16.0, 111.0
"""In a list, the room for a site's number and for its name. Two such columns fit in half of the page's width."""

_MOST_COVERED = 0.15
"""Names that would cover more than this share of a map hide its routes, and go into a list."""

_LOWEST, _TALLEST, _HEIGHT_PER_SITE = 130.0, 260.0, 6.0
"""The height that a map may take grows with its sites and its width. The tallest leaves half a page for the rest."""


class MapPanel:
    """The panel of a process whose nodes lie at `places`. `names`, if any, are ready to be drawn.

    The names stand by their markers if all fit there. Otherwise they are listed: beside a map of a `width` that allows
    it, and else under it.
    """

    def __init__(self, places: Floats, caption: str, names: Sequence[str], trips: list[Trip], width: float) -> None:
        self.places, self.trips, self.width = places, trips, width
        self.is_numbered = len(places) - 1 <= _MOST_NUMBERED
        self.radius = _RADIUS if self.is_numbered else 1.5
        self.names = list(names) if self.is_numbered else []
        self.arcs = [list(pairwise(call.site for call in trip.calls)) for trip in trips]
        self.sizes = np.array([(text_width(name, _TYPE) + 2, _TYPE + 2) for name in self.names]).reshape(-1, 2)
        self._fit(width, margin=(self.sizes[:, 0].mean() / 2, 2 * _LINE) if self.names else (0, 0))
        self.centres = self._name_centres() if self.names else None
        self.listed: list[tuple[str, str]] = []
        self.list_rows, self.list_corner, self.column = 0, (0.0, 0.0), 0.0
        below = 0.0
        if self.names and self.centres is None:
            below = self._make_list()
        visited = {call.site for trip in trips for call in trip.calls}
        self.notes = [caption, *["crowded sites are moved apart"] * self.is_spread]
        self.notes += ["white: not visited"] * (len(visited | {0}) < len(places))
        self.legend_columns = min(int(width / _LEGEND_ENTRY), len(trips)) or 1
        legend_rows = math.ceil(len(trips) / self.legend_columns) * (len(trips) <= _MOST_IN_LEGEND)
        if text_width("; ".join(self.notes), _SMALL_TYPE) <= width:
            self.notes = ["; ".join(self.notes)]
        self.above = 18 + 11.0 * legend_rows
        self.below = below + _LINE * len(self.notes) + 2
        self.height = self.above + self.room[1] + self.below

    def _fit(self, width: float, margin: tuple[float, float] = (0, 0), least_height: float = 0) -> None:
        """Scale the places into a map of this width, and move apart the markers that would touch."""
        edge = np.clip(margin, _RADIUS + 3, width / 5)
        extent = np.ptp(self.places, axis=0)
        needed = 2.5 * len(self.places) * _GAP**2 / width if self.is_numbered else width
        allowed = min(width, _LOWEST + min(width / 4, _HEIGHT_PER_SITE * len(self.places)))
        inner = np.array([width, max(allowed, needed, least_height)]) - 2 * edge
        self.scale = 1 / ((extent / inner).max() or 1)
        self.room = np.array([width, max(extent[1] * self.scale + 2 * edge[1], needed, least_height, 3 * _GAP)])
        self.origin = self.places.min(axis=0) + extent / 2 - self.room / 2 / self.scale
        exact = (self.places - self.origin) * self.scale
        self.points = spread(exact, _GAP, np.full(2, _RADIUS), self.room - _RADIUS) if self.is_numbered else exact
        self.moves = self.points - exact
        self.is_spread = bool(abs(self.moves).max() > _RADIUS / 2)

    def _name_centres(self) -> Floats | None:
        if self.sizes.prod(axis=1).sum() > _MOST_COVERED * self.room.prod():
            return None
        ends = [self.points[list(arc)] for arcs in self.arcs for arc in arcs]
        lines = [np.linspace(tail, head, 2 + int(math.dist(tail, head) / 3)) for tail, head in ends]
        return place_names(self.points, 1.25 * _RADIUS, self.sizes, np.vstack([self.points, *lines]), self.room)

    def _make_list(self) -> float:
        """Make room for a list of the names, and return the height that it takes under the map."""
        for node, name in enumerate(self.names):
            first, *rest = _wrapped(name)
            self.listed += [(str(node or "\N{BLACK SQUARE}"), first), *(("", line) for line in rest)]
        self.column = _NUMBER_COLUMN + max(text_width(line, _SMALL_TYPE) for _, line in self.listed)
        columns = math.ceil(len(self.names) * _LINE / _TALLEST)
        if self.width - columns * self.column >= 0.9 * _TALLEST:
            self.list_rows = math.ceil(len(self.listed) / columns)
            self._fit(self.width - columns * self.column - _LINE, least_height=self.list_rows * _LINE)
            self.list_corner = self.room[0] + _LINE, (self.room[1] + self.list_rows * _LINE) / 2
            return 0
        self.list_rows = math.ceil(len(self.listed) / max(self.width // self.column, 1))
        self._fit(self.width)
        self.list_corner = 0, -2
        return self.list_rows * _LINE + 4

    def draw(self, axes: Axes, title: str) -> None:
        """Draw into axes of the size of `room`, which have `above` and `below` to spare."""
        (left, bottom), (right, top) = self.origin, self.origin + self.room / self.scale
        axes.set(xlim=(left, right), ylim=(bottom, top))
        axes.set_axis_off()
        if vehicles := [trip.vehicle for trip in self.trips]:
            title += f": vehicles {vehicles[0]} to {vehicles[-1]}" if vehicles[1:] else f": vehicle {vehicles[0]}"
        axes.set_title(title, size=9, pad=self.above - 11, x=self.width / 2 / self.room[0])
        drawn = self.places + self.moves / self.scale
        self._draw_routes(axes, drawn)
        self._draw_sites(axes, drawn)
        if self.centres is not None:
            self._draw_names(axes, self.centres)
        for index, (node, name) in enumerate(self.listed):
            column, row = divmod(index, self.list_rows)
            x, y = self.list_corner[0] + column * self.column + 11, self.list_corner[1] - (row + 0.5) * _LINE
            self._write(axes, (x, y), node, ha="right", size=_SMALL_TYPE)
            self._write(axes, (x + 2.5, y), name, ha="left", size=_SMALL_TYPE)
        for line, note in enumerate(reversed(self.notes)):
            self._write(axes, (self.width / 2, (line + 0.5) * _LINE - self.below), note, color=GREY, size=_SMALL_TYPE)

    def _draw_routes(self, axes: Axes, drawn: Floats) -> None:
        lines, driven = list[Line2D](), Counter[tuple[int, int]]()
        for number, (trip, arcs) in enumerate(zip(self.trips, self.arcs)):
            colour, dashes, shape = look(number)
            line: dict[str, Any] = {"color": colour, "linestyle": dashes, "linewidth": 1.1 if self.is_numbered else 0.5}
            arrow = line | {"arrowstyle": "-|>", "shrinkA": self.radius, "shrinkB": self.radius + 0.5}
            arrow |= {"mutation_scale": self.radius + 2}
            for tail, head in arcs:
                bend = 0.1 * (len(arcs) == 2) + 0.15 * driven[tail, head]  # so that no arrow hides another
                driven[tail, head] += 1
                bent = arrow | {"connectionstyle": f"arc3,rad={bend}"}
                axes.annotate("", tuple(drawn[head]), tuple(drawn[tail]), arrowprops=bent, zorder=1)
            marker: dict[str, Any] = {"marker": shape, "markersize": 6 * _SHAPES[shape], "mfc": tint(colour)}
            lines.append(Line2D([], [], label=str(trip.vehicle), **line, **marker))
        if 0 < len(lines) <= _MOST_IN_LEGEND:
            spacing: dict[str, Any] = {"handlelength": 4.2, "handletextpad": 0.4, "columnspacing": 1, "borderpad": 0}
            lines = [line for first in range(self.legend_columns) for line in lines[first :: self.legend_columns]]
            place = self.width / 2 / self.room[0], 1
            spacing |= {"ncols": self.legend_columns, "borderaxespad": 0.5, "labelspacing": 0.55}
            axes.legend(
                handles=lines, loc="lower center", bbox_to_anchor=place, frameon=False, fontsize=_TYPE, **spacing
            )

    def _draw_sites(self, axes: Axes, drawn: Floats) -> None:
        looks = {head: look(number) for number, arcs in enumerate(self.arcs) for _, head in arcs}
        colours, _, shapes = zip(*(looks.get(site, ("#bbbbbb", "-", "o")) for site in range(1, len(drawn))))
        areas = [(2 * self.radius * _SHAPES[shape]) ** 2 for shape in shapes]
        faces = [tint(colour) if site in looks else "white" for site, colour in enumerate(colours, 1)]
        x, y = drawn.T
        sites = axes.scatter(x[1:], y[1:], areas, faces, edgecolors=colours, linewidths=0.9, clip_on=False, zorder=3)
        styles = map(MarkerStyle, shapes)
        sites.set_paths([style.get_path().transformed(style.get_transform()) for style in styles])
        axes.scatter(x[0], y[0], (1.7 * _RADIUS) ** 2, "black", marker="s", clip_on=False, zorder=3)
        for site in range(1, len(drawn)) if self.is_numbered else ():
            ink, size = "black" if site in looks else GREY, 6 if site < 100 else 4.5
            self._write(axes, self.points[site], str(site), size=size, color=ink)

    def _draw_names(self, axes: Axes, centres: Floats) -> None:
        """A name that does not touch its marker gets a line to it."""
        ground = {"boxstyle": "square,pad=0.05", "facecolor": "white", "alpha": 0.75, "linewidth": 0}
        for name, point, centre, size in zip(self.names, self.points, centres, self.sizes):
            self._write(axes, centre, name, size=_TYPE, bbox=ground)
            nearest = np.clip(point, centre - size / 2, centre + size / 2)
            if math.dist(point, nearest) > 2 * _RADIUS:
                axes.plot(*(self.origin + np.array([point, nearest]) / self.scale).T, color="black", linewidth=0.5)

    def _write(
        self, axes: Axes, point: Floats | tuple[float, float], text: str, ha: str = "center", **style: Any
    ) -> None:
        x, y = self.origin + np.array(point) / self.scale
        axes.text(x, y, text, va="center_baseline", zorder=4, ha=ha, **style)


def _wrapped(name: str) -> list[str]:
    """A name in lines that fit a column of the list."""
    estimate = math.ceil(len(name) * min(1, _WIDEST_ENTRY / (text_width(name, _SMALL_TYPE) or 1)))
    attempts = (textwrap.wrap(name, characters) or [name] for characters in range(estimate, 0, -1))
    return next(lines for lines in attempts if all(text_width(line, _SMALL_TYPE) <= _WIDEST_ENTRY for line in lines))


def look(number: int) -> tuple[str, Any, str]:
    """The colour, the dashes and the shape of a process's route of this number, from 0."""
    return COLOURS[number % len(COLOURS)], _DASHES[number % len(_DASHES)], list(_SHAPES)[number % len(_SHAPES)]
