"""The simplest plan: a vehicle for every site. Of all routes, these leave the coupling the most room."""

import numpy as np

from bnp_rcd.master.context import Context
from bnp_rcd.model.model import Model, Solution
from bnp_rcd.model.routes import to_array, totals
from bnp_rcd.runtime.kernels import Array


def singletons(data: Model, name: str, span: float = np.inf) -> Array:
    """A route for each site that must be visited, feasible or not, and a feasible one for each that can have a load."""
    graph = data.graphs[name]
    routes = to_array([[site] for site in range(1, graph.size)])
    in_reach = graph.feasible(routes, span) & (totals(routes, graph.cost) < data.costs.ceiling)
    return np.asarray(routes[graph.mandatory[1:] | (data.coupling.may_need_visit(graph)[1:] & in_reach)])


def vehicle_for_every_site(data: Model, context: Context) -> Solution | None:
    """That plan, if it keeps to the fleet and the horizon and the coupling admits it. It takes at most one LP.

    An optional site is left out if its trip is too long beside the other processes' mandatory ones.
    """
    mandatory = {name: to_array(np.argwhere(graph.mandatory).tolist()) for name, graph in data.graphs.items()}
    least = {name: graph.durations(mandatory[name]).max(initial=0) for name, graph in data.graphs.items()}
    if (spare := data.horizon - sum(least.values())) < 0:
        return None
    routes = {}
    for name, graph in data.graphs.items():
        routes[name] = singletons(data, name, least[name] + spare)
        spare -= graph.durations(routes[name]).max(initial=0) - least[name]
    plan = data.solution(routes)
    is_feasible = all(graph.feasible(routes[name]).all() for name, graph in data.graphs.items())
    return plan if is_feasible and plan.count <= data.fleet and data.coupling.admits(routes, context) else None
