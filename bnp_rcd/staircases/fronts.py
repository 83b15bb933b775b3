"""Pareto fronts of span and count against cost, and their sums over processes."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from bnp_rcd.runtime.kernels import Array, kernel

SPAN_BUCKETS = 500
"""Before a sum's points are sorted, one pass over so many buckets of span drops nearly all that are dominated."""


class Front(NamedTuple):
    """Points, by count of vehicles and then by span. Where the fleet is not shared out, every count is 0."""

    span: Array
    vehicles: Array
    cost: Array
    origin: Array  # [point, ...]: what each point stands for, in the terms of whoever made the front

    def take(self, points: Array) -> "Front":
        """The front of only these points, given by a mask or by places."""
        return Front(*(column[points] for column in self))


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


def total(fronts: Sequence[Front], horizon: float, fleet: int) -> Front:
    """The front of the sums of one point from each. A sum's origin is the place of its point in each front.

    Sums that pass the horizon or the fleet are left out.
    """

    def add(first: Front, second: Front) -> Front:
        promising = np.zeros((len(first.cost), len(second.cost)), bool)
        most_vehicles = min(fleet, first.vehicles.max(initial=0) + second.vehicles.max(initial=0))
        least = np.full((most_vehicles + 1, SPAN_BUCKETS + 1), np.inf)
        _mark_promising(_points(first), _points(second), float(horizon), least, promising)
        left, right = np.divmod(promising.ravel().nonzero()[0], max(len(second.cost), 1))
        span = first.span[left] + second.span[right]
        vehicles = first.vehicles[left] + second.vehicles[right]
        best = pareto(Front(span, vehicles, first.cost[left] + second.cost[right], np.arange(len(left))))
        return best._replace(origin=np.column_stack([first.origin[left[best.origin]], right[best.origin]]))

    if not fronts:
        return EMPTY_SUM
    return reduce(add, fronts[1:], fronts[0]._replace(origin=np.arange(len(fronts[0].cost))[:, None]))


def _points(front: Front) -> Array:
    """A front as the kernel reads it: [point, span vehicles cost]."""
    points = np.empty((len(front.cost), 3))
    points[:, 0], points[:, 1], points[:, 2] = front.span, front.vehicles, front.cost
    return points


@kernel
def _mark_promising(first: Array, second: Array, horizon: float, least: Array, promising: Array) -> None:
    """Mark the sums within the limits that are cheaper than all of the same count in quicker buckets of span.

    `least` is [count, bucket], for the counts that the fleet allows. The first pass leaves in it the least cost before
    each bucket, and the second reads that.
    """
    buckets_per_tick = (SPAN_BUCKETS - 1) / (horizon + 1)
    for second_pass in range(2):
        for left in range(len(first)):
            for right in range(len(second)):
                span = first[left, 0] + second[right, 0]
                count = int(first[left, 1] + second[right, 1])
                if span <= horizon and count < len(least):
                    bucket = int(span * buckets_per_tick)
                    cost = first[left, 2] + second[right, 2]
                    if second_pass:
                        promising[left, right] = cost < least[count, bucket]
                    elif cost < least[count, bucket + 1]:
                        least[count, bucket + 1] = cost
        for count in range(len(least)):
            for bucket in range(SPAN_BUCKETS):
                least[count, bucket + 1] = min(least[count, bucket + 1], least[count, bucket])


def cheapest(first: Front, others: Front, horizon: float, fleet: int) -> tuple[float, list[int]]:
    """The least sum of a point of `first` and one of `others`, which is a `total`, within the horizon and the fleet.

    With it comes the place of its point in `first` and in each of the other fronts. If none fits, it is infinite.
    """
    least, places = np.inf, []
    for count in sorted(set(others.vehicles.tolist())):
        group = others.take(others.vehicles == count)
        partners = np.searchsorted(group.span, horizon - first.span, side="right") - 1  # the slowest that still fits
        fits = (partners >= 0) & (first.vehicles + count <= fleet)
        sums = np.where(fits, first.cost + group.cost[partners], np.inf)
        if sums.min(initial=np.inf) < least:
            point = int(sums.argmin())
            least, places = float(sums[point]), [point, *group.origin[partners[point]].tolist()]
    return least, places


class OthersCost:
    """What the other blocks cost at the least, as a function of the span that one block takes. It never falls."""

    def __init__(self, others: Front, horizon: float, vehicles: int) -> None:
        others = others.take(others.vehicles <= vehicles)
        order = np.argsort(others.span, kind="stable")
        self._spans_left = horizon - others.span[order][::-1]
        self._costs = np.minimum.accumulate(others.cost[order])[::-1]

    def at(self, span: float) -> float:
        """Their cost if the one block takes this span; infinite if that leaves them too little."""
        step = int(np.searchsorted(self._spans_left, span))
        return float(self._costs[step]) if step < len(self._costs) else np.inf

    def at_each(self, spans: Array) -> Array:
        """The same for an array of spans."""
        return np.asarray(np.append(self._costs, np.inf)[np.searchsorted(self._spans_left, spans)])

    def longest_span(self, cost: float) -> float:
        """The longest span that the one block can take while they cost at most this, which must be possible."""
        return float(self._spans_left[max(0, int(np.searchsorted(self._costs, cost, side="right")) - 1)])
