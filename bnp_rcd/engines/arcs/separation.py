"""The cuts of the vehicle-indexed model: the master's own, on the sum of the routes, and subtour cuts on single routes.

One route enters every set that holds a site which it visits: `x(r, S) >= y(r, i)` for i in S. Without these rows, each
route could take a share of every cluster of sites and never pay for the way there.
"""

import numpy as np

from bnp_rcd.engines import tuned
from bnp_rcd.engines.arcs.model import ArcModel, RouteCut
from bnp_rcd.master.context import Context
from bnp_rcd.master.cuts import capacity
from bnp_rcd.master.cuts.separation import arc_lp_cuts
from bnp_rcd.master.point import Point
from bnp_rcd.master.rows import listed
from bnp_rcd.problem.flows import Loads
from bnp_rcd.problem.tolerances import INTEGRALITY
from bnp_rcd.runtime.kernels import Array


def separate(model: ArcModel, values: Array, context: Context) -> list[RouteCut]:
    """Cuts that a point violates. Single routes get theirs once the sum has none, since its cuts are stronger."""
    point = _summed(model, values)
    if cuts := [RouteCut(row) for row in arc_lp_cuts(model.form, point, context)[: tuned.CUTS_PER_ROUND]]:
        return cuts
    if model.routes == 1 and context.settings.capacity_cuts:
        return []
    by_route = enumerate(zip(model.visits(values), model.flows(values)))
    with context.counters.separating("capacity"):
        return [cut for route, (visits, flow) in by_route for cut in _subtour_cuts(model, route, visits, flow)]


def coupling_cuts(model: ArcModel, values: Array, context: Context) -> list[RouteCut]:
    """The cuts that remove a whole point which the coupling refuses, as far as floating point can tell."""
    return [RouteCut(row) for row in model.form.data.coupling.flow_cuts(model.form, _summed(model, values), context)]


def _summed(model: ArcModel, values: Array) -> Point:
    return Point(model.visits(values).sum(axis=0), [model.flows(values).sum(axis=0)], [], [])


def _subtour_cuts(model: ArcModel, route: int, visits: Array, flow: Array) -> list[RouteCut]:
    """One route's most violated subtour cuts.

    The sets grow among the sites that it visits. Each other site then joins the side of the nearest of those, which
    leaves the violation as it is, and keeps the next point from evading the cut through a neighbour.
    """
    used = np.flatnonzero(visits > INTEGRALITY)
    no_load = Loads(np.zeros((len(used), 1)), np.zeros(1))
    nearest = (model.graph.cost + model.graph.cost.T)[:, used].argmin(axis=1)
    nearest[used] = np.arange(len(used))
    cuts: dict[tuple[int, ...], RouteCut] = {}
    for members in capacity.violated_sets(flow[np.ix_(used, used)], no_load, capacity=1.0)[: tuned.CUTS_PER_ROUND]:
        sites = members[nearest]
        most_visited = int((visits * sites).argmax())
        cuts[listed(sites)] = RouteCut(capacity.subtour_row(model.form, 0, sites, most_visited), route)
    return list(cuts.values())
