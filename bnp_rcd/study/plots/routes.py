"""A plan on one page: a map of each process's routes, and a timeline of the vehicles."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bnp_rcd.allocation.plans import GivenPlan, as_plan, feasible_plan
from bnp_rcd.formats.labels.axes import numbered_name
from bnp_rcd.formats.plans.files import warn_of_other_data
from bnp_rcd.formats.source import naming
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Floats, Instance, Process
from bnp_rcd.problem.metrics import GREAT_CIRCLE
from bnp_rcd.problem.result import Result
from bnp_rcd.problem.schedule import AS_PRINTED, Trip, fitting_report, is_cost_of, schedule
from bnp_rcd.study.plots.maps import MapPanel
from bnp_rcd.study.plots.style import label, labels, new_figure, number
from bnp_rcd.study.plots.timeline import Timeline

_WIDTH, _MARGIN = 540, 10
"""Of the page, and around each panel, in points. At 7.5 inches it prints on A4 or letter paper at its own size."""
_TIMELINE_MARGIN = 34
"""The room for the labels around the timeline's rows."""
_MOST_IN_A_THIRD, _MOST_IN_A_HALF = 26, 90
"""The sites that a map of such a part of the page's width has room for. One with a name counts as three."""
_MAP_ERROR = 0.15
"""A process is drawn as a map if points in the plane give its distances to within this share."""
_FEWEST_MAP_NODES = 9
"""Fewer nodes than this fit a plane whatever their distances, so a fit would say nothing."""
_LONGEST_SITE_NAME = 64
"""The characters of a site's name that are drawn. In a list, they take two lines or three."""


def plan(instance: Instance, result: GivenPlan) -> Figure:
    """The routes of a plan, and its vehicles against the horizon: for a result, the one that it was solved under."""
    if isinstance(result, Result) and result.conditions is not None:
        warn_of_other_data(result, instance)
        instance = result.conditions.applied_to(instance)
    if isinstance(result, Result) and result.plan is None:
        raise InputError(f"{instance.name}: there is no plan to draw")
    method = result.method if isinstance(result, Result) else "auto"
    chosen = as_plan(result) if method == AS_PRINTED else feasible_plan(instance, result, instance.name)
    with naming(instance.name):
        report = fitting_report(instance, chosen, method)
    trips = schedule(instance, report)
    proven = isinstance(result, Result) and result.status == "optimal" and not result.user_cuts
    kind = "optimal cost" if proven and isinstance(result, Result) and is_cost_of(result.cost, report) else "cost"
    fleet = f"{report.vehicles} vehicle{'s' * (report.vehicles != 1)}"
    fleet += f" for {len(trips)} routes" * (len(trips) > report.vehicles)
    title = f"{label(instance.name)}: {kind} {number(report.cost)}, {fleet}"
    title += ", in the model as printed" * (method == AS_PRINTED)
    return _page(title, instance, trips, Timeline(instance, report, trips))


def _page(title: str, instance: Instance, trips: list[Trip], timeline: Timeline) -> Figure:
    """The maps, and under them the timeline. Heights count down from the top, in points."""
    names, panels, top = _site_names(instance), {}, 2.5 * _MARGIN
    for row in _rows(instance):
        width = (_WIDTH - _MARGIN) / len(row)
        for column, name in enumerate(row):
            own = [trip for trip in trips if trip.process == name]
            places = _places(instance.processes[name], instance.metric, own)
            panels[name] = MapPanel(*places, names[name], own, width - _MARGIN), _MARGIN + column * width, top
        top += max(panels[name][0].height for name in row) + _MARGIN
    height = top + 2 * _MARGIN + timeline.height + _TIMELINE_MARGIN
    figure = new_figure(title, _WIDTH / 72, height / 72)
    figure.set_layout_engine("none")
    figure.suptitle(title, y=1 - _MARGIN / 2 / height, size=10)

    def axes_at(left: float, top: float, wide: float, high: float) -> Axes:
        return figure.add_axes((left / _WIDTH, 1 - (top + high) / height, wide / _WIDTH, high / height))

    for name in instance.processes:
        panel, left, panel_top = panels[name]
        panel.draw(axes_at(left, panel_top + panel.above, *panel.room), name)
    margins = (3.5 if instance.reuse_vehicles else 2.5) * _TIMELINE_MARGIN  # on the right stands each route's load
    timeline.draw(axes_at(_TIMELINE_MARGIN, top + _MARGIN, _WIDTH - margins, timeline.height))
    return figure


def _rows(instance: Instance) -> list[list[str]]:
    """The processes in each row of the page. A large one has a row to itself, and the others share one."""
    sizes = {name: process.sites * (3 if process.names else 1) for name, process in instance.processes.items()}
    largest = max(sizes, key=sizes.__getitem__)
    most = {name: _MOST_IN_A_THIRD if name == largest else _MOST_IN_A_HALF for name in sizes}
    shared = [name for name, size in sizes.items() if size <= most[name]]
    return [shared if name in shared else [name] for name in sizes if name not in shared[1:]]


def _site_names(instance: Instance) -> dict[str, list[str]]:
    """Each process's names, ready to be drawn. They are prepared together, so that a missing font warns once."""
    nodes = [(name, *each) for name, process in instance.processes.items() for each in enumerate(process.names or ())]
    drawn = labels([(text, numbered_name(name, node)) for name, node, text in nodes], _LONGEST_SITE_NAME)
    return {name: [text for node, text in zip(nodes, drawn) if node[0] == name] for name in instance.processes}


def _places(process: Process, metric: str | None, trips: list[Trip]) -> tuple[Floats, str]:
    """Where to draw each node, and a caption: at its coordinates, by its distances if they fit a map, or on a ring."""
    if process.coordinates is not None and metric == GREAT_CIRCLE:
        latitude, longitude = process.coordinates.T
        east = (longitude - longitude[0] + 180) % 360 - 180  # of the dock, even across the date line
        return np.column_stack([east * np.cos(np.radians(latitude.mean())), latitude]), "on the map, north up"
    if process.coordinates is not None:
        return process.coordinates, "at the coordinates"
    if (points := _map(process.distance)) is not None:
        return points, "placed by distance"
    return _ring(process.sites, trips), "in order of visit, not to scale"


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


def _ring(sites: int, trips: list[Trip]) -> Floats:
    """The dock in the middle, and the sites around it, clockwise in the order of their visits."""
    order = list(dict.fromkeys([*(call.site for trip in trips for call in trip.calls[1:-1]), *range(1, sites + 1)]))
    angles = 2 * np.pi * (np.arange(sites) + 0.5) / sites
    points = np.zeros((sites + 1, 2))
    points[order] = np.column_stack([np.sin(angles), np.cos(angles)])
    return points
