"""One side of the pairs: a diagram with a path for every solution of the outlets, or of the suppliers, at one count.

In each of a lemma's ranges of spans, the solutions under a given cost are listed by reduced cost. All the others
have *stand-ins*: paths of one arc, which have the least cost of such a solution, and all its vehicles at all sites.
"""

from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np

from bnp_rcd.certificate.verifier.box import Box
from bnp_rcd.certificate.verifier.kernels.diagrams import HEAD, ROUTE, TAIL, Partitions, build
from bnp_rcd.certificate.verifier.kernels.integers import BITS, Flags, Integers, holding, magnitude
from bnp_rcd.certificate.verifier.lagrangian import Lagrangian, Tables
from bnp_rcd.certificate.verifier.problem import ExactProblem
from bnp_rcd.certificate.verifier.staircases import Staircase, Step
from bnp_rcd.certificate.verifier.values import field, require, whole

LOAD_BITS = 48
"""Loads are rounded to so many bits, so that the sums of a diagram's fit machine integers."""


class SpanRange(NamedTuple):
    """The solutions with a span from `shortest` to `longest` ticks are listed if they cost less than `below`."""

    shortest: int
    longest: int
    below: int


class SideRoutes(NamedTuple):
    """What a diagram's arcs stand for."""

    visited: Flags  # [route, site from 0]
    vehicles: Integers
    cost: Integers  # with the vehicles
    time: Integers  # the least span of a solution with it
    is_listed: Flags  # and no stand-in


class SideDiagram(NamedTuple):
    """Its last arcs have the head -1."""

    arcs: Integers
    nodes: int
    routes: SideRoutes


def side_diagram(
    problem: ExactProblem, name: str, count: int, staircase: Staircase, entries: list[Any], tables: Tables
) -> SideDiagram:
    """Each solution with `count` routes has a path with no more cost and span: of its sets of sites, or a stand-in."""
    ranges = [SpanRange(*(whole(field(entry, key), 0) for key in ("from", "to", "below"))) for entry in entries]
    parts = [_stand_ins(problem, name, count, staircase, ranges)]
    for entry, (shortest, longest, below) in zip(entries, ranges):
        require(count > 0 and problem.graphs[name].size <= BITS, "this side can have no range of spans")
        if not (box := Box.of(problem, (name,), Step(longest, count, count, 0))).empty:
            lagrangian = Lagrangian(box, tables, entry)
            if (slack := lagrangian.slack(below)) >= 0:
                parts.append(_listed(lagrangian, slack, min(shortest, problem.horizon)))
    nodes, routes = 1, 0
    for part in parts:  # side by side, from one first node
        ends = part.arcs[:, [TAIL, HEAD]]
        part.arcs[:, [TAIL, HEAD]], part.arcs[:, ROUTE] = ends + (ends > 0) * (nodes - 1), part.arcs[:, ROUTE] + routes
        nodes, routes = nodes + part.nodes - 1, routes + len(part.routes.cost)
    columns = zip(*(part.routes for part in parts))
    return SideDiagram(np.vstack([part.arcs for part in parts]), nodes, SideRoutes(*map(np.concatenate, columns)))


def _stand_ins(
    problem: ExactProblem, name: str, count: int, staircase: Staircase, ranges: list[SpanRange]
) -> SideDiagram:
    """An unlisted solution costs at least its proven staircase, and at least the limit of each range that it is in."""
    starts, bounds = staircase.T.tolist()
    corners: list[tuple[int, int]] = []
    for span in sorted({*starts, *(end for shortest, longest, _ in ranges for end in (shortest, longest + 1))}):
        if (corner := bisect_right(starts, span)) and span <= problem.horizon:
            limits = (below for shortest, longest, below in ranges if shortest <= span <= longest)
            cost = max([bounds[corner - 1], *limits])
            if not corners or cost < corners[-1][1]:
                corners.append((span, cost))
    time, cost = (holding(max(column, default=0), column) for column in np.array(corners, object).reshape(-1, 2).T)
    everywhere = np.ones((len(corners), problem.graphs[name].size - 1), bool)
    routes = SideRoutes(everywhere, np.full(len(corners), count), cost, time, ~everywhere[:, 0])
    return SideDiagram(np.array([[0, -1, route] for route in range(len(corners))], np.int64).reshape(-1, 3), 1, routes)


def _listed(lagrangian: Lagrangian, slack: int, shortest: int) -> SideDiagram:
    """The diagram of the solutions whose shifted costs fit the slack in all, with spans of at least `shortest`."""
    box, (name,) = lagrangian.box, lagrangian.box.names
    graph, slack = box.graph(name), lagrangian.route_slack(name, slack)
    lagrangian.useful_arcs(name, slack)  # its labels prune the list
    entries, shifted = lagrangian.routes(name, slack)
    visited = entries.sets[:, :1] >> np.arange(1, graph.size) & 1 > 0

    # Any order of the sites will do. With those first that few routes visit, the first layers are small.
    mandatory = box.visit_ends(name)[0][1:]
    site_order = np.lexsort((visited.sum(axis=0), ~mandatory))
    bits, lowest = 1 << np.arange(graph.size - 1), visited[:, site_order].argmax(axis=1)
    order = np.argsort(shifted, kind="stable")
    order = order[np.argsort(lowest[order], kind="stable")]
    load, capacity = graph.loads.rounded
    shift = max(0, capacity.bit_length() - LOAD_BITS)
    load, visited = load[1:] * mandatory >> shift, visited[order]
    partitions = Partitions(
        visited[:, site_order] @ bits,
        shifted[order],
        visited @ load,
        np.searchsorted(lowest[order], np.arange(graph.size)),
        int(mandatory[site_order] @ bits),
        load.sum(),
        capacity >> shift,
        box.most,
        slack,
    )
    arcs, nodes = build(2 * (slack + magnitude(shifted) + 1), partitions)
    cost = holding(magnitude(entries.cost) + box.problem.route_cost, entries.cost[order]) + box.problem.route_cost
    time, ones = np.maximum(holding(graph.horizon, entries.time[order]), shortest), np.ones(len(order), np.int64)
    return SideDiagram(arcs.astype(np.int64), nodes, SideRoutes(visited, ones, cost, time, ones > 0))
