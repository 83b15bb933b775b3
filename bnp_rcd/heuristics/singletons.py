"""The simplest plan: a vehicle for every site. Of all routes, these leave the coupling the most room."""

import numpy as np

from bnp_rcd.master.context import Context
from bnp_rcd.model.model import Model, Solution
from bnp_rcd.model.routes import to_array, totals
from bnp_rcd.model.timing import in_series, room_for_each
from bnp_rcd.runtime.kernels import Array


def singletons(data: Model, name: str, span: float = np.inf, start: float = 0.0) -> Array:
    """A route for each site that must be visited, feasible or not, and a feasible one for each that can have a load."""
    graph = data.graphs[name]
    routes = to_array([[site] for site in range(1, graph.size)])
    in_reach = graph.feasible(routes, span, start) & (totals(routes, graph.cost) < data.costs.ceiling)
    return np.asarray(routes[graph.mandatory[1:] | (data.coupling.may_need_visit(graph)[1:] & in_reach)])


def vehicle_for_every_site(data: Model, context: Context) -> Solution | None:
    """That plan, if it keeps to the fleet and the horizon and the coupling admits it. It takes at most one LP.

    An optional site is left out if its trip is too long beside the other processes' mandatory ones.
    """
    if data.fleet.needed(int(graph.mandatory.sum()) for graph in data.graphs.values()) > data.fleet.size:
        return None
    timings = [graph.timing(to_array(np.argwhere(graph.mandatory).tolist())) for graph in data.graphs.values()]
    if in_series(timings).span_from(0.0) > data.horizon:
        return None
    routes = {}
    for place, (name, graph) in enumerate(data.graphs.items()):
        start, span = room_for_each(timings, data.horizon)[place]
        routes[name] = singletons(data, name, span, start)
        timings[place] = graph.timing(routes[name])
    plan = data.solution(routes)
    is_feasible = plan.count <= data.fleet.size and all(
        data.graphs[name].feasible(routes[name]).all() for name in routes
    )
    return plan if is_feasible and data.coupling.admits(routes, context) else None
