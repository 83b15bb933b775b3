"""A new root over routes starts from the columns, cuts and duals of those that were solved at other spans."""

from dataclasses import replace

import numpy as np

from bnp_rcd.engines import tuned
from bnp_rcd.master.arc_lp import LinearBound
from bnp_rcd.master.rows import Key
from bnp_rcd.model.graph import Graph
from bnp_rcd.model.routes import stack, to_tuples
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.tree.node import Node


def warm_start(root: Node, earlier: list[Node], sites: int, linear_bound: LinearBound | None) -> None:
    """Give a new root the cuts, ng-sets and duals of the most alike earlier probe, and the columns of a few.

    Failing a probe at the same count, the cuts and duals are those of the arc LP's `linear_bound` at that count.
    Known solutions are left out: they make the LP so degenerate that it stalls.
    """

    def distance(other: Node) -> float:
        by_span = abs(other.max_span - root.max_span) / (root.max_span + 1)
        return by_span + tuned.COUNT_DISTANCE * abs(other.max_routes - root.max_routes)

    solved = (other for other in earlier if other.stability_centre)
    alike = sorted(solved, key=distance)[: tuned.COLUMN_SOURCES]
    if alike:
        _start_from_probes(root, alike, sites)
    if linear_bound is not None and not (alike and alike[0].max_routes == root.max_routes):
        _start_from_arc_lp(root, linear_bound)


def _start_from_probes(root: Node, alike: list[Node], sites: int) -> None:
    nearest = alike[0]
    for process, domain in enumerate(root.domains):
        others = [other.domains[process].columns[:sites] for other in alike[1:]]
        columns = stack([nearest.domains[process].columns, *others])
        # With fewer vehicles the routes are longer, and ng-sets that grew for short ones would slow the labelling.
        source = nearest.domains[process] if alike[0].max_routes <= root.max_routes else domain
        habits = nearest.domains[process].habits
        root.domains[process] = replace(domain, ng_sets=source.ng_sets, columns=columns, habits=habits)
    root.rows = list(nearest.rows)
    root.stability_centre, root.pricing_work = _duals_between(root, alike), nearest.pricing_work


def _duals_between(root: Node, alike: list[Node]) -> dict[Key, float]:
    """The first one's duals; or a mix by span, if there is one at the root's count on either side of its span."""
    same_count = [other for other in alike if other.max_routes == root.max_routes]
    shorter = next((other for other in same_count if other.max_span < root.max_span), None)
    longer = next((other for other in same_count if other.max_span > root.max_span), None)
    if shorter is None or longer is None:
        return alike[0].stability_centre
    share = (root.max_span - shorter.max_span) / (longer.max_span - shorter.max_span)
    return {
        key: (1 - share) * shorter.stability_centre.get(key, dual) + share * longer.stability_centre.get(key, dual)
        for key, dual in alike[0].stability_centre.items()
    }


def start_from_solution(root: Node, graph: Graph, routes: Array) -> None:
    """For a root of one process at any count: duals under which each of these routes has a reduced cost of 0.

    A route's cost is shared among its sites by their arcs in and out. The arc LP knows no windows, so these are nearer.
    """
    root.stability_centre = {("visit", 0, 0): -graph.vehicle_cost}
    for route in to_tuples(routes):
        arcs = graph.cost[(0, *route), (*route, 0)]
        weights = arcs[:-1] + arcs[1:] if arcs.any() else np.ones(len(route))
        shares = (arcs.sum() + graph.vehicle_cost) * weights / weights.sum()
        root.stability_centre |= {("visit", 0, site): share for site, share in zip(route, shares.tolist())}


def _start_from_arc_lp(root: Node, linear_bound: LinearBound) -> None:
    """Carry the arc LP's cuts and duals over to the master, which has no rows for leaving a site or for total time.

    A route leaves each site that it enters, so the two duals add up. The dock's is charged the time of a whole span.
    """
    rows, duals = linear_bound.multipliers.rows, linear_bound.multipliers.by_key()
    root.rows = [row for row in rows if row.removable and row.key in duals]
    root.stability_centre = {row.key: duals.get(row.key, 0.0) for row in rows}
    for site in range(len(root.domains[0].allowed)):
        root.stability_centre["visit", 0, site] += duals.get(("leave", 0, site), 0.0)
    root.stability_centre["visit", 0, 0] -= linear_bound.per_tick * root.max_span
