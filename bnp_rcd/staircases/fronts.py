"""Pareto fronts of span and count against cost, and their sums over processes."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from bnp_rcd.model.fleet import Fleet
from bnp_rcd.runtime.kernels import Array, kernel

SPAN_BUCKETS = 500
"""Before a sum's points are sorted, one pass over so many buckets of span drops nearly all that are dominated."""

_SPAN, _VEHICLES, _COST, _LEAST_AFTER, _MOST_BEFORE = range(5)
"""The columns of a point in the kernel. The last two limit the span of a sum after the point is added, and before."""


class Front(NamedTuple):
    """Points, by count of vehicles and then by span. Where the fleet is not shared out, every count is 0.

    Points that depend on their start have the rest of their `Timing` too. They are in no order.
    """

    span: Array
    vehicles: Array
    cost: Array
    origin: Array  # [point, ...]: what each point stands for, in the terms of whoever made the front
    timing: Array | None = None  # [point, earliest_end latest_start]

    def take(self, points: Array) -> "Front":
        """The front of only these points, given by a mask or by places."""
        timing = None if self.timing is None else self.timing[points]
        return Front(self.span[points], self.vehicles[points], self.cost[points], self.origin[points], timing)


EMPTY_SUM = Front(np.zeros(1), np.zeros(1, np.intp), np.zeros(1), np.zeros((1, 0), np.intp))
"""The sum of no fronts: one point that takes nothing and costs nothing."""


def record_lows(costs: Array) -> Array:
    """Which costs are lower than all before them."""
    return np.asarray(costs < np.minimum.accumulate(np.concatenate([[np.inf], costs]))[:-1])


def pareto(front: Front) -> Front:
    """The points for which no other of the same count is as quick and as cheap, in order."""
    if front.vehicles.any():
        order = np.lexsort((front.cost, front.span, front.vehicles))
        by_count = np.split(order, np.flatnonzero(np.diff(front.vehicles[order])) + 1)
        return front.take(np.concatenate([points[record_lows(front.cost[points])] for points in by_count]))
    order = np.lexsort((front.cost, front.span))
    return front.take(order[record_lows(front.cost[order])])


def total(fronts: Sequence[Front], horizon: float, fleet: Fleet, at_end: bool = False) -> Front:
    """The front of the sums of one point from each. A sum's origin is the place of its point in each front.

    The fronts follow one another from the start of the day, and a sum's span is its end. With `at_end` they close the
    day, and its span is the time from its latest start to the horizon. Without timings, the two are the same. Sums that
    pass the horizon or the fleet are left out, and none has the fleet's own cost.
    """

    def add(first: Front, second: Front) -> Front:
        added = _points(second, horizon, at_end)
        promising = np.zeros((len(first.cost), len(second.cost)), bool)
        most = fleet.needed_by_both(first.vehicles.max(initial=0), second.vehicles.max(initial=0))
        least = np.full((min(fleet.size, most) + 1, SPAN_BUCKETS + 1), np.inf)
        _mark_promising(_points(first, horizon, at_end), added, float(horizon), fleet.reused, least, promising)
        left, right = np.divmod(promising.ravel().nonzero()[0], max(len(second.cost), 1))
        span = np.maximum(first.span[left] + second.span[right], added[right, _LEAST_AFTER])
        vehicles = fleet.needed_by_both(first.vehicles[left], second.vehicles[right])
        best = pareto(Front(span, vehicles, first.cost[left] + second.cost[right], np.arange(len(left))))
        return best._replace(origin=np.column_stack([first.origin[left[best.origin]], right[best.origin]]))

    if not fronts:
        return EMPTY_SUM
    first, *rest = reversed(fronts) if at_end else fronts
    sums = first._replace(origin=np.arange(len(first.cost))[:, None]) if first.timing is None else add(EMPTY_SUM, first)
    sums = reduce(add, rest, sums)
    return sums._replace(origin=sums.origin[:, ::-1]) if at_end else sums


def around(fronts: Sequence[Front], place: int, horizon: float, fleet: Fleet) -> Front:
    """The front of the sums of all but the one at this place. A sum's span is the time that it takes from that one."""
    sides = total(fronts[:place], horizon, fleet), total(fronts[place + 1 :], horizon, fleet, at_end=True)
    return total([side for side in sides if side is not EMPTY_SUM], horizon, fleet)


def _points(front: Front, horizon: float, at_end: bool) -> Array:
    """A front as the kernel reads it. From the end of the day, time runs backwards."""
    points = np.empty((len(front.cost), 5))
    points[:, _SPAN], points[:, _VEHICLES], points[:, _COST] = front.span, front.vehicles, front.cost
    if front.timing is None:
        points[:, _LEAST_AFTER:] = 0, np.inf
    else:
        points[:, _LEAST_AFTER:] = horizon - front.timing[:, ::-1] if at_end else front.timing
    return points


@kernel
def _mark_promising(first: Array, second: Array, horizon: float, reused: bool, least: Array, promising: Array) -> None:
    """Mark the sums within the limits that are cheaper than all of the same count in quicker buckets of span.

    `least` is [count, bucket], for the counts that the fleet allows. The first pass leaves in it the least cost before
    each bucket, and the second reads that.
    """
    buckets_per_tick = (SPAN_BUCKETS - 1) / (horizon + 1)
    for second_pass in range(2):
        for left in range(len(first)):
            for right in range(len(second)):
                span = first[left, _SPAN] + second[right, _SPAN]
                span = span if span > second[right, _LEAST_AFTER] else second[right, _LEAST_AFTER]
                counts = int(first[left, _VEHICLES]), int(second[right, _VEHICLES])
                count = max(counts[0], counts[1]) if reused else counts[0] + counts[1]
                if span <= horizon and count < len(least) and first[left, _SPAN] <= second[right, _MOST_BEFORE]:
                    bucket = int(span * buckets_per_tick)
                    cost = first[left, _COST] + second[right, _COST]
                    if second_pass:
                        promising[left, right] = cost < least[count, bucket]
                    elif cost < least[count, bucket + 1]:
                        least[count, bucket + 1] = cost
        for count in range(len(least)):
            for bucket in range(SPAN_BUCKETS):
                least[count, bucket + 1] = min(least[count, bucket + 1], least[count, bucket])


def cheapest(first: Front, others: Front, horizon: float, fleet: Fleet) -> tuple[float, list[int]]:
    """The least sum of a point of `first` and one of `others`, which is a `total` at the end of the day.

    It keeps to the horizon and the fleet, and has the fleet's cost. With it comes the place of its point in `first` and
    in each of the other fronts. If none fits, it is infinite.
    """
    least, places = np.inf, []
    for count in sorted(set(others.vehicles.tolist())):
        group = others.take(others.vehicles == count)
        partners = np.searchsorted(group.span, horizon - first.span, side="right") - 1  # the slowest that still fits
        vehicles = fleet.needed_by_both(first.vehicles, count)
        fits = (partners >= 0) & (vehicles <= fleet.size)
        sums = np.where(fits, first.cost + group.cost[partners] + fleet.cost * vehicles, np.inf)
        if sums.min(initial=np.inf) < least:
            point = int(sums.argmin())
            least, places = float(sums[point]), [point, *group.origin[partners[point]].tolist()]
    return least, places


class OthersCost:
    """What the other blocks cost at the least, as a function of the span that one block takes. It never falls."""

    def __init__(self, others: Front, horizon: float, fleet: Fleet, count: int = 0) -> None:
        """The one block has `count` vehicles, if the fleet is shared out. The fleet's cost is with the others'."""
        vehicles = fleet.needed_by_both(others.vehicles, count)
        order = np.argsort(others.span, kind="stable")
        order = order[vehicles[order] <= fleet.size]
        self._spans_left = horizon - others.span[order][::-1]
        self._costs = np.minimum.accumulate((others.cost + fleet.cost * vehicles)[order])[::-1]

    def at(self, span: float) -> float:
        """Their cost if the one block takes this span; infinite if that leaves them too little."""
        step = int(np.searchsorted(self._spans_left, span))
        return float(self._costs[step]) if step < len(self._costs) else np.inf

    def at_each(self, spans: Array) -> Array:
        """The same for an array of spans."""
        return np.asarray(np.append(self._costs, np.inf)[np.searchsorted(self._spans_left, spans)])

    def last_step_within(self, span: float) -> float:
        """The longest span, up to this one, that leaves the others just what one of their sums takes."""
        return float(self._spans_left[max(0, int(np.searchsorted(self._spans_left, span, side="right")) - 1)])

    def longest_span(self, cost: float) -> float:
        """The longest span that the one block can take while they cost at most this, which must be possible."""
        return float(self._spans_left[max(0, int(np.searchsorted(self._costs, cost, side="right")) - 1)])
