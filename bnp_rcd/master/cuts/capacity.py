"""Rounded capacity cuts, `x(S) >= ceil(least load of S / capacity)`, and subtour cuts, `x(S) >= y(i)` for i in S.

x(S) is the flow on the arcs into a set of sites S. Each route that serves S enters it, and carries at most the capacity
(Laporte and Nobert 1983). The same goes for any resource that only sites use. Separation is a greedy heuristic, as
in Lysgaard, Letchford and Eglese (2004).
"""

from typing import NamedTuple

import numpy as np

from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.master.point import Point
from bnp_rcd.master.rows import Row, entering, listed
from bnp_rcd.master.tuned import (
    CAPACITY_CUTS_PER_ROUND,
    CAPACITY_CUTS_PER_SITE,
    CAPACITY_VIOLATION,
    SIZE_PENALTY,
    STEPS_PER_ROUND,
)
from bnp_rcd.problem.flows import Loads
from bnp_rcd.runtime.kernels import Array, inline, kernel

LOAD_BIAS = 2.0
"""In a seed's second try, a vehicle's worth of load counts as this much flow in the choice of the next site."""

LOAD_NOISE, VIOLATION_NOISE = 1e-9, 1e-6
"""In routes: differences that the greedy search ignores. The row itself is worked out apart from it."""

MEMBER = -1e9
"""The flow to the set that marks a member, so low that it is never chosen again."""


def capacity_row(form: MasterFormulation, process: int, sites: Array) -> Row:
    """`x(S) >= the routes that S needs`."""
    routes = float(form.graphs[process].min_routes(sites))
    return entering(("capacity", process, listed(sites)), process, sites, routes, removable=True)


def subtour_row(form: MasterFormulation, process: int, sites: Array, visited: int) -> Row:
    """`x(S) >= y(visited)`, for a set of optional sites that holds `visited`."""
    terms = {form.visit(process, visited): -1.0}
    return entering(
        ("subtour", process, listed(sites), visited),
        process,
        sites,
        0,
        terms=terms,
        counted_as="capacity",
        removable=True,
    )


def separate(form: MasterFormulation, point: Point, process: int) -> list[Row]:
    """The most violated cuts among the sets that grow greedily from each visited site."""
    flow, cuts = point.flows[process], []
    for sites in (each for needs, room in form.graphs[process].packings for each in violated_sets(flow, needs, room)):
        cut = capacity_row(form, process, sites)
        if cut.rhs == 0:  # a plan may leave out all of these sites
            cut = subtour_row(form, process, sites, int(((flow + flow.T).sum(axis=1) * sites).argmax()))
        cuts.append(cut)
    return list({cut.key: cut for cut in cuts}.values())


def violated_sets(flow: Array, loads: Loads, capacity: float) -> list[Array]:
    """Sets into which the flow is less than their load needs, or than one member's visit, the most violated first."""
    size, edge_flow = len(flow), flow + flow.T
    visits = edge_flow.sum(axis=1) / 2
    seeds = np.flatnonzero(visits[1:] > CAPACITY_VIOLATION)[:: 1 + size**3 // STEPS_PER_ROUND] + 1
    support = _Support(edge_flow, visits, loads.share / capacity, loads.slack / capacity, loads.each / capacity)
    growing = _GrowingSet(np.empty(size), np.empty(len(loads.slack)), np.empty(size, np.int64))
    sets, violations = np.zeros((2 * len(seeds), size), bool), np.zeros(2 * len(seeds))
    _grow_sets(support, seeds, growing, sets, violations)

    chosen: dict[bytes, Array] = {}
    cuts_with_site = np.zeros(size)
    for place in np.argsort(sets.sum(axis=1) * SIZE_PENALTY - violations, kind="stable").tolist():
        if violations[place] < CAPACITY_VIOLATION or len(chosen) == CAPACITY_CUTS_PER_ROUND:
            break
        sites = sets[place]
        if sites.tobytes() not in chosen and cuts_with_site[sites].min() < CAPACITY_CUTS_PER_SITE:
            chosen[sites.tobytes()] = sites
            cuts_with_site += sites
    return list(chosen.values())


class _Support(NamedTuple):
    """The point as an undirected graph, with loads in vehicles."""

    edge_flow: Array  # [site, site]: the flow between two sites, both ways
    visits: Array
    share: Array  # [site, product]: this and `slack` give least loads, as `problem.flows.Loads` explains
    slack: Array
    load: Array


class _GrowingSet(NamedTuple):
    flow_to_set: Array  # [site]: the edge flow between a site and the members
    share: Array  # the sum of the members' shares
    members: Array  # in the order in which they joined


@kernel
def _grow_sets(support: _Support, seeds: Array, growing: _GrowingSet, sets: Array, violations: Array) -> None:
    """Write two sets for each seed, and their violations. The second try leans to heavy sites."""
    for row in range(len(sets)):
        size, violations[row] = _grow(support, seeds[row // 2], (row % 2) * LOAD_BIAS, growing)
        for place in range(size):
            sets[row, growing.members[place]] = True


@inline
def _grow(support: _Support, site: int, load_bias: float, growing: _GrowingSet) -> tuple[int, float]:
    """From a seed, always add the site that raises x(S) least. Returns the most violated size, and its violation."""
    flow_to_set, share = growing.flow_to_set, growing.share
    for other in range(len(flow_to_set)):
        flow_to_set[other] = 0.0
    for column in range(len(share)):
        share[column] = 0.0
    inflow, most_visited, best_size, best_violation = 0.0, 0.0, 0, 0.0
    for size in range(1, len(flow_to_set)):
        growing.members[size - 1] = site
        inflow += support.visits[site] - flow_to_set[site]
        most_visited = max(most_visited, support.visits[site])
        load = 0.0
        for column in range(len(share)):
            share[column] += support.share[site, column]
            load += max(0.0, share[column] - support.slack[column])
        violation = max(np.ceil(load - LOAD_NOISE), most_visited) - inflow
        if violation > best_violation + VIOLATION_NOISE:
            best_size, best_violation = size, violation
        flow_to_set[site] = MEMBER
        added, best_score = site, MEMBER / 2
        for other in range(1, len(flow_to_set)):
            flow_to_set[other] += support.edge_flow[added, other]
            score = flow_to_set[other] - support.visits[other] + load_bias * support.load[other]
            if score > best_score:
                best_score, site = score, other
    return best_size, best_violation
