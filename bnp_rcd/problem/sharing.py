"""Divides the load of a site among the vehicles that visit it. Only the paper's model as printed allows several."""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from bnp_rcd.problem.instance import Floats
from bnp_rcd.problem.plan import Route
from bnp_rcd.problem.tolerances import ALLOWANCE


def shares(routes: Sequence[Route], loads: Floats, capacity: float) -> list[tuple[float, ...]]:
    """For each visit of each route, the share of the site's load that it brings. `loads` counts the sites from 0.

    A plan does not say who brings what, but a maximum flow from the vehicles to the sites finds a division that fits
    the capacity, if there is one. What does not fit is divided evenly.
    """
    visits = Counter(site for route in routes for site in route)
    loaded = [site for site in visits if 0 < loads[site - 1] < math.inf]
    if all(visits[site] == 1 for site in loaded):
        return [tuple(1 / visits[site] for site in route) for route in routes]
    import networkx as nx  # it is slow to load

    due = {site: Fraction(loads[site - 1]) for site in loaded}
    graph = nx.DiGraph((-vehicle, site) for vehicle, route in enumerate(routes, 1) for site in route)
    graph.add_edges_from((site, "sink", {"capacity": load}) for site, load in due.items())
    for limit in (capacity, capacity + ALLOWANCE):
        vehicles = range(1, len(routes) + 1)
        graph.add_edges_from(("source", -vehicle, {"capacity": Fraction(limit)}) for vehicle in vehicles)
        brought, flow = nx.maximum_flow(graph, "source", "sink", flow_func=nx.flow.edmonds_karp)
        if brought == sum(due.values()):
            break

    def share(vehicle: int, route: Route, site: int) -> float:
        if site not in due:
            return 1 / visits[site]
        left = due[site] - flow[site]["sink"]
        return float((Fraction(flow[-vehicle][site]) / route.count(site) + left / visits[site]) / due[site])

    return [tuple(share(vehicle, route, site) for site in route) for vehicle, route in enumerate(routes, 1)]
