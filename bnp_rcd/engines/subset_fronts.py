"""The subset programme: every best trade of span against cost for a few sites, by dynamic programming.

Each state holds a Pareto front, whose labels have rising span and falling cost. For a set of sites S:

    path(S, j)   = the best of path(S - {j}, i) followed by the arc (i, j), over i in S - {j}
    routes(S, 1) = the best of path(S, j) followed by the arc to the dock, over j in S
    routes(S, k) = the best of routes(T, 1) beside routes(S - T, k - 1), over the T that hold the lowest site of S

Along a path, costs add up, and so do spans but for waiting. Side by side, costs add up and the span is the larger one.
Neither operation can favour a label that is slower and dearer than another of its state, so such a label is dropped.

The states are numbered so that each depends only on earlier ones. With n sites and m = 2^n sets, path(S, j) is state
S * n + j - 1, and routes(S, k) is state (n + k - 1) * m + S. State s has the front `labels[starts[s]:starts[s + 1]]`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bnp_rcd.runtime.kernels import Array, inline, kernel, record
from bnp_rcd.staircases.fronts import record_lows

FRONT_LABEL = record(span="f8", cost="f8", path="i4", link="i4")
"""In a path's label, `path` is the path before its last arc, and `link` is its last site. In the label of a set of
routes, `path` is the path of one route, and `link` is the label of the other routes. -1 is none."""

MAX_LABELS = 2_000_000
"""The programme gives up past so many labels, which take 48 MB."""
MAX_STEPS = 1e9
"""It also gives up past so many steps. They take about half a second, in which nothing looks at the clock."""


class SubsetProblem(NamedTuple):
    """A process of a few sites. A set of sites is a number, in which bit i stands for site i + 1."""

    cost: Array  # [site, site]
    time: Array  # [site, site]
    lower: Array  # [site]: a path that comes sooner waits until this
    upper: Array  # [site]: no path may come later. At the dock it is the longest that a route may take.
    fits: Array  # [set]: whether one vehicle can carry it. If so, it can carry every subset.
    complete: Array  # [count - 1, set]: whether so many routes may visit just this set


class SubsetFronts:
    """The solved programme, from which the staircase of each count of routes can be read."""

    def __init__(self, labels: Array, starts: Array, problem: SubsetProblem) -> None:
        self._labels = labels
        self._starts = starts
        self._problem = problem

    def steps(self, count: int) -> Iterator[tuple[float, float, int]]:
        """The span, cost and label of each best solution with exactly `count` routes, by rising span."""
        sites = len(self._problem.cost) - 1
        sets = len(self._problem.fits)
        first_state = (sites + count - 1) * sets
        starts = self._starts[first_state : first_state + sets + 1]
        is_complete = self._problem.complete[count - 1].repeat(starts[1:] - starts[:-1])
        places = starts[0] + is_complete.nonzero()[0]

        # Merge the fronts of the complete sets: by rising span, keep each label that is cheaper than all before it.
        spans, costs = self._labels["span"], self._labels["cost"]
        places = places[np.lexsort((costs[places], spans[places]))]
        places = places[record_lows(costs[places])]
        return zip(spans[places].tolist(), costs[places].tolist(), places.tolist())

    def routes(self, label: int) -> list[list[int]]:
        """The routes of a label from `steps`, as lists of sites. Label -1 has none."""
        routes: list[list[int]] = []
        while label >= 0:
            _, _, path, label = self._labels[label].item()
            route: list[int] = []
            while path >= 0:
                _, _, path, site = self._labels[path].item()
                route.insert(0, site)
            routes.append(route)
        return routes


def solve_subsets(problem: SubsetProblem) -> SubsetFronts | None:
    """Run the programme for every count up to `len(problem.complete)`. None past `MAX_LABELS` or `MAX_STEPS`."""
    sites = len(problem.cost) - 1
    states = len(problem.fits) * (sites + len(problem.complete))
    labels = np.empty(MAX_LABELS, FRONT_LABEL)
    starts = np.zeros(states + 1, np.int64)
    return SubsetFronts(labels, starts, problem) if _fill_fronts(problem, labels, starts) else None


@kernel
def _fill_fronts(problem: SubsetProblem, labels: Array, starts: Array) -> bool:
    """Compute the front of each state in turn. False if that takes too many labels or steps."""
    sites = len(problem.cost) - 1
    sets = len(problem.fits)
    states = len(starts) - 1
    steps = 0
    for state in range(states):
        starts[state + 1] = starts[state]
        if state < sites * sets:
            _fill_path(problem, labels, starts, state)
        elif state < (sites + 1) * sets:
            _fill_one_route(problem, labels, starts, state)
        elif state < states - sets or problem.complete[len(problem.complete) - 1, state % sets]:
            # No state builds on the highest count, so there only the complete sets are needed.
            _fill_more_routes(problem, labels, starts, state)

        # The work is taken to be the number of fronts that were merged, times the square of the result's length. A path
        # merges one for each site. For several routes the number doubles with each member, of which `sites` stands in
        # for the highest four bits.
        merged = sites
        members = state % sets * (state >= (sites + 1) * sets)
        while members > 0b1111:
            merged <<= members & 1
            members >>= 1
        steps += merged * (starts[state + 1] - starts[state]) ** 2
        if starts[state + 1] >= len(labels) - 1 or steps > MAX_STEPS:
            return False
    return True


@inline
def _fill_path(problem: SubsetProblem, labels: Array, starts: Array, state: int) -> None:
    """The front of path(S, j). It stays empty if j is not in S, or if S does not fit in a vehicle."""
    sites = len(problem.cost) - 1
    members = state // sites
    last = state % sites + 1
    before = members ^ (1 << (last - 1))
    if before > members or not problem.fits[members]:
        return
    lower, upper = problem.lower[last], min(problem.upper[last], problem.upper[0])
    if before == 0 and max(problem.time[0, last], lower) <= upper:
        no_path = before - 1  # -1, but not a literal
        _insert(labels, starts, state, max(problem.time[0, last], lower), problem.cost[0, last], no_path, last)
    for site in range(1, sites + 1):
        for path in range(starts[before * sites + site - 1], starts[before * sites + site]):
            span = labels[path].span + problem.time[site, last]
            span = span if span > lower else lower
            if span <= upper:
                _insert(labels, starts, state, span, labels[path].cost + problem.cost[site, last], path, last)


@inline
def _fill_one_route(problem: SubsetProblem, labels: Array, starts: Array, state: int) -> None:
    """The front of routes(S, 1): each path over S, closed by its arc to the dock."""
    sites = len(problem.cost) - 1
    members = state % len(problem.fits)
    no_others = sites - sites - 1  # -1, but not a literal
    for site in range(1, sites + 1):
        for path in range(starts[members * sites + site - 1], starts[members * sites + site]):
            span = labels[path].span + problem.time[site, 0]
            if span <= problem.upper[0]:
                _insert(labels, starts, state, span, labels[path].cost + problem.cost[site, 0], path, no_others)


@inline
def _fill_more_routes(problem: SubsetProblem, labels: Array, starts: Array, state: int) -> None:
    """The front of routes(S, k) for k > 1. Some route visits the lowest site of S, so that one is split off."""
    sets = len(problem.fits)
    members = state % sets
    one_route_states = sets * (len(problem.cost) - 1)
    fewer_routes_states = state - members - sets
    all_but_lowest = members & (members - 1)
    rest = all_but_lowest
    while rest:
        one = one_route_states + members - rest
        many = fewer_routes_states + rest
        # Within any span, the best pair is the last label of each front that fits. So walk along both fronts at once,
        # and always move on in the one whose next span is the shorter.
        route = starts[one]
        others = starts[many]
        while route < starts[one + 1] and others < starts[many + 1]:
            span = max(labels[route].span, labels[others].span)
            cost = labels[route].cost + labels[others].cost
            _insert(labels, starts, state, span, cost, labels[route].path + 0, others)
            route_is_next = route + 1 < starts[one + 1] and labels[route + 1].span <= labels[others + 1].span
            if others + 1 == starts[many + 1] or route_is_next:
                route += 1
            else:
                others += 1
        rest = (rest - 1) & all_but_lowest  # the next smaller subset


@inline
def _insert(labels: Array, starts: Array, state: int, span: float, cost: float, path: int, link: int) -> None:
    """Add a label to the front of `state`, the last so far, unless it is dominated. Drop those that it dominates."""
    place = starts[state]
    end = starts[state + 1]
    while place < end and labels[place].span < span:
        if labels[place].cost <= cost:
            return
        place += 1
    if end + 1 >= len(labels):
        return  # `_fill_fronts` gives up after this state
    if place < end and labels[place].span == span and labels[place].cost <= cost:
        return

    # The labels from `place` on are no quicker, and their costs fall. So the dominated ones come first.
    dominated = 0
    while place + dominated < end and labels[place + dominated].cost >= cost:
        dominated += 1
    if dominated == 0:
        for index in range(end, place, -1):
            labels[index] = labels[index - 1]
    else:
        for index in range(place + dominated, end):
            labels[index + 1 - dominated] = labels[index]
    starts[state + 1] = end + 1 - dominated

    new = labels[place]
    new.span = span
    new.cost = cost
    new.path = path
    new.link = link
