"""The simplest plan: a vehicle for every site. Of all routes, these leave the allocation the most room."""

import numpy as np

from bnp_rcd.allocation.allocator import Allocator
from bnp_rcd.preprocessing.data import ProblemData, Solution
from bnp_rcd.pricing.routes import to_array
from bnp_rcd.problem.instance import OUTLETS, SUPPLIERS
from bnp_rcd.runtime.kernels import Array


def singletons(data: ProblemData, name: str, span: float = np.inf) -> Array:
    """A route for each site that must be visited, and for each other that can have a load and is within the span."""
    graph, flows = data.graphs[name], data.flows
    most = {OUTLETS: flows.most.sum(axis=1), SUPPLIERS: flows.fullest}.get(name, graph.load[1:])
    in_reach = (graph.time[0] + graph.time[:, 0] <= span) & (graph.cost[0] + graph.cost[:, 0] < data.costs.ceiling)
    wanted = graph.mandatory | ((np.append(0, most) > 0) & in_reach)
    return to_array([[site] for site in np.flatnonzero(wanted).tolist()])


def vehicle_for_every_site(data: ProblemData, allocator: Allocator) -> Solution | None:
    """That plan, if it keeps to the fleet and the horizon and an allocation fits it. It takes at most one LP.

    An optional site is left out if its trip is too long beside the other processes' mandatory ones.
    """
    least = {name: data.solution({name: singletons(data, name, span=-1)}).span for name in data.graphs}
    spare, routes = data.horizon - sum(least.values()), {}
    for name in data.graphs:
        routes[name] = singletons(data, name, least[name] + spare)
        spare -= data.solution({name: routes[name]}).span - least[name]
    plan = data.solution(routes)
    heaviest = max(graph.load.max() for graph in data.graphs.values())
    within_limits = plan.count <= data.fleet and plan.span <= data.horizon and heaviest <= data.capacity
    return plan if within_limits and allocator.fits(routes) else None
