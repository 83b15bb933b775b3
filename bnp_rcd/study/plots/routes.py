"""A plan: a graph of each process's routes, and a timeline of the vehicles."""

from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from bnp_rcd.allocation.plans import GivenPlan, feasible_plan
from bnp_rcd.problem.checker import Report, require_feasible
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Floats, Instance, Process
from bnp_rcd.problem.metrics import GREAT_CIRCLE
from bnp_rcd.problem.plan import Route
from bnp_rcd.problem.result import Result
from bnp_rcd.study.plots.style import GREY, PROCESS_COLOURS, label, new_figure, tidy

_MAP_ERROR = 0.15
"""A process is drawn as a map if points in the plane give its distances to within this share."""
_FEWEST_MAP_NODES = 9
"""Fewer nodes than this fit a plane whatever their distances, so a fit would say nothing."""
_MOST_LABELS = 60
"""The sites of a process with more than this many are too small to hold their numbers."""
_LONGEST_SITE_NAME = 20
"""The characters of a site's name that are drawn. A whole address would cover its neighbours."""
_MOST_LABELLED_ROUTES = 30
"""The bars of a timeline with more routes than this are too thin for a label each."""
_DIGIT_WIDTH = 0.009
"""The share of the timeline's width that one digit of a label needs."""
_FARTHEST_HORIZON = 3
"""A horizon beyond this many times the plan's time is left off the timeline, where it would squeeze the bars."""

Colour = tuple[float, float, float]


def plan(instance: Instance, result: GivenPlan) -> Figure:
    """The routes of a plan, and its vehicles against the horizon: for a result, the one that it was solved under."""
    if isinstance(result, Result) and result.conditions is not None:
        instance = replace(instance, horizon=result.conditions.horizon, vehicles=result.conditions.vehicles)
    if isinstance(result, Result) and result.plan is None:
        raise InputError(f"{instance.name}: there is no plan to draw")
    chosen = feasible_plan(instance, result, instance.name)
    report = require_feasible(instance, chosen, instance.name)
    proven = isinstance(result, Result) and result.status == "optimal" and not result.user_cuts
    kind = "optimal cost" if proven else "cost"
    title = f"{label(instance.name)}: {kind} {report.cost:,.12g}, {len(report.routes)} vehicles"
    timeline_height = min(1 + 0.27 * len(report.routes), 9)
    figure = new_figure(title, 11, 4.3 + timeline_height)
    grid = figure.add_gridspec(2, len(instance.processes), height_ratios=[4, timeline_height])
    colours = []
    for column, (name, process) in enumerate(instance.processes.items()):
        routes = chosen.routes.get(name, ())
        shades = _shades(name, len(routes))
        colours += shades
        _graph(figure.add_subplot(grid[0, column], title=name), process, instance.metric, routes, shades)
    _timeline(figure.add_subplot(grid[1, :]), instance, report, colours)
    return figure


def _shades(name: str, count: int) -> list[Colour]:
    """A shade of the process's colour for each of `count` routes, so that neighbours differ."""
    base = np.array(to_rgb(PROCESS_COLOURS[name]))
    shades = [base, 0.55 * base, base + 0.35 * (1 - base), 0.78 * base]
    return [tuple(shades[number % len(shades)]) for number in range(count)]


def _places(process: Process, metric: str | None, routes: tuple[Route, ...]) -> tuple[Floats, str]:
    """Where to draw each node, and a caption: at its coordinates, by its distances if they fit a map, or on a ring."""
    if process.coordinates is not None and metric == GREAT_CIRCLE:
        latitude, longitude = process.coordinates.T
        east = (longitude - longitude[0] + 180) % 360 - 180  # of the dock, even across the date line
        return np.column_stack([east * np.cos(np.radians(latitude.mean())), latitude]), "on the map, north up"
    if process.coordinates is not None:
        return process.coordinates, "at the coordinates"
    if (points := _map(process.distance)) is not None:
        return points, "placed by distance"
    return _ring(process.sites, routes), "in order of visit, not to scale"


def _graph(axes: Axes, process: Process, metric: str | None, routes: tuple[Route, ...], colours: list[Colour]) -> None:
    """Draw one process's sites, with their numbers and names, and its routes."""
    points, caption = _places(process, metric, routes)
    radius = float(np.clip(38 / process.sites**0.5, 1.5, 8.5))
    faces: list[Colour | str] = ["white"] * (process.sites + 1)
    for route, colour in zip(routes, colours):
        arrow = {
            "arrowstyle": "-|>",
            "color": colour,
            "shrinkA": radius,
            "shrinkB": radius,
            "mutation_scale": radius + 1,
        }
        arrow["connectionstyle"] = f"arc3,rad={0.15 if len(route) == 1 else 0}"
        for i, j in pairwise((0, *route, 0)):
            axes.annotate("", tuple(points[j]), tuple(points[i]), arrowprops=arrow, zorder=1)
            faces[j] = colour
    edges = [GREY if face == "white" else face for face in faces]
    x, y = points.T
    axes.scatter(x[1:], y[1:], s=(1.8 * radius) ** 2, facecolors=faces[1:], edgecolors=edges[1:], clip_on=False)
    axes.scatter(x[0], y[0], s=(1.5 * max(radius, 5)) ** 2, marker="s", color="black", zorder=4)
    for site in range(1, process.sites + 1) if process.sites <= _MOST_LABELS else ():
        ink = GREY if faces[site] == "white" else "white"
        axes.text(x[site], y[site], str(site), ha="center", va="center_baseline", fontsize=radius, color=ink)
    for name, point in zip(process.names or (), points) if process.sites <= _MOST_LABELS else ():
        text, above = label(name, _LONGEST_SITE_NAME), (0, radius + 1)
        axes.annotate(text, tuple(point), above, textcoords="offset points", ha="center", size=min(8, radius), zorder=5)
    unvisited = "; white: not visited" if "white" in faces[1:] else ""
    axes.text(0.5, -0.02, caption + unvisited, transform=axes.transAxes, ha="center", va="top", color=GREY, size=8)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()


def _map(distance: Floats) -> Floats | None:
    """Points in the plane with about these distances, by classical multidimensional scaling. None if none fit."""
    if len(distance) < _FEWEST_MAP_NODES or not distance.any() or np.isinf(distance).any():
        return None
    mean = (distance + distance.T) / 2
    centring = np.eye(len(mean)) - 1 / len(mean)
    values, vectors = np.linalg.eigh(-centring @ mean**2 @ centring / 2)
    points = vectors[:, :-3:-1] * np.sqrt(values[:-3:-1].clip(0))
    error = np.linalg.norm(points[:, None] - points, axis=2) - mean
    return points if np.linalg.norm(error) <= _MAP_ERROR * np.linalg.norm(mean) else None


def _ring(sites: int, routes: tuple[Route, ...]) -> Floats:
    """The dock in the middle, and the sites around it, clockwise in the order of their visits."""
    visited = [site for route in routes for site in route]
    order = [*visited, *sorted(set(range(1, sites + 1)) - set(visited))]
    angles = 2 * np.pi * (np.arange(sites) + 0.5) / sites
    points = np.zeros((sites + 1, 2))
    points[order] = np.column_stack([np.sin(angles), np.cos(angles)])
    return points


def _timeline(axes: Axes, instance: Instance, report: Report, colours: list[Colour]) -> None:
    """Draw a bar for each vehicle against time. A piece of a bar is one arc, marked with the site at its end."""
    starts = dict(zip(report.spans, accumulate(report.spans.values(), initial=0.0)))
    used = sum(report.spans.values())
    horizon = instance.horizon
    end = (horizon if horizon is not None and horizon <= _FARTHEST_HORIZON * used else used) or 1
    for row, (route, colour) in enumerate(zip(report.routes, colours), 1):
        times = [instance.processes[route.process].duration[arc] for arc in pairwise((0, *route.sites, 0))]
        lefts = list(accumulate(times[:-1], initial=starts[route.process]))
        axes.barh(row, times, 0.75, lefts, color=colour, edgecolor="white", linewidth=0.8)
        for site, left, time in zip(route.sites, lefts, times):
            if time > _DIGIT_WIDTH * end * len(str(site)) and len(report.routes) <= _MOST_LABELLED_ROUTES:
                axes.text(left + time / 2, row, str(site), ha="center", va="center_baseline", color="white", size=7)
    for name, span in report.spans.items():
        axes.axvspan(starts[name], starts[name] + span, color=PROCESS_COLOURS[name], alpha=0.08, linewidth=0, zorder=0)
    if horizon is not None and horizon <= end:
        axes.axvline(horizon, color="black", linestyle="--", linewidth=1.2)
    spans = " + ".join(f"{span:.6g}" for span in report.spans.values())
    limit = "no horizon" if horizon is None else f"horizon {horizon:.10g}" + " (dashed)" * (horizon <= end)
    tidy(axes, f"time: spans {spans} = {used:.6g}, {limit}", "vehicle").grid(False)
    axes.set(xlim=(0, 1.01 * end), ylim=(max(len(report.routes), 1) + 0.6, 0.4))
    axes.set_yticks(range(1, len(report.routes) + 1, 1 + len(report.routes) // _MOST_LABELLED_ROUTES))
