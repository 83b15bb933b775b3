"""Combines the proven steps into a lower bound over all ways to split the horizon and the fleet among the processes.

A staircase bounds the cost of some processes as a function of their span, for one count of routes. It is a table of
corners (span, bound). Whatever routes a plan gives to those processes, the staircase of their count has a corner whose
span and bound are at most their span and cost. Every function here keeps that true.

Under time windows a cost depends on the start and on the end, and not only on the span between them. So a staircase
then has an *anchor*: one of the two times, from which its spans are measured. The first process starts at 0, and the
last is taken to end at the horizon. The one between them has a staircase for each time of a hand-over.
"""

from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise, product
from typing import Any, NamedTuple

import numpy as np

from bnp_rcd.certificate.verifier.kernels.integers import Integers, holding, magnitude

ProcessGroup = tuple[str, ...]
"""The names of one or more processes, in the order in which they run."""

SPAN, BOUND = 0, -1
FEWEST, MOST = 1, 2
"""The columns of a table of steps. A staircase has the first two."""

ANY_START = -1
"""The start of a step that has none."""

Staircase = Integers
"""Corners [span in ticks, bound in grains], by rising span and falling bound. No corner means no solution."""
Corners = tuple[int, Staircase]
"""A count, and some corners of its staircase."""


class Step(NamedTuple):
    """One claim of a lemma about some processes.

    If their spans add up to at most `span` ticks, and their count is from `fewest` to `most`, then they cost at least
    `bound` grains. With a start, it holds if they start then or later, and end within `span` of then.
    """

    span: int
    fewest: int
    most: int
    bound: int


class Basics(NamedTuple):
    """What is known of a process without any lemma: its number of sites, and lower bounds on routes and span."""

    sites: int
    least_count: int
    least_span: int
    hours: tuple[int, int] | None = None  # under windows, its latest start and its earliest end


class Anchor(NamedTuple):
    """Some processes start at `time` or later, or with `is_end`, end by then. Their span is measured from there."""

    time: int
    is_end: bool = False

    def spans(self, steps: Integers, starts: Integers) -> Integers:
        """The longest span for which each step holds, given the steps' starts. It is negative if there is none."""
        largest = magnitude(steps[:, SPAN]) + magnitude(starts) + abs(self.time)
        spans, starts = holding(largest, steps[:, SPAN]), holding(largest, starts)
        if self.is_end:
            anchored = np.where(starts + spans >= self.time, self.time - starts, -1)
        else:
            anchored = np.where(starts <= self.time, starts + spans - self.time, -1)
        return np.where(starts == ANY_START, spans, anchored)

    def least_span(self, latest_start: int, earliest_end: int) -> int | None:
        """That of a process with these hours, or None if it cannot keep to them."""
        if self.is_end:
            return self.time - latest_start if self.time >= earliest_end else None
        return earliest_end - self.time if self.time <= latest_start else None


def as_table(rows: Any, columns: int) -> Integers:
    """Rows of integers, in a type that holds the sum of two such tables with room to spare.

    Each sum passes through here again before it is added to, so there may be any number of processes.
    """
    table = rows if isinstance(rows, np.ndarray) else np.array(rows, object).reshape(-1, columns)
    return holding(4 * magnitude(table), table)


class ProvenStaircases:
    """The steps that are proven for each group of processes, and the staircases that follow.

    `vehicle_cost` is in grains, `horizon` is in ticks, and `fleet` is the largest count of a plan. A group's count is
    the sum of its processes' routes. Under `reuse` it is the most of any one, and only the group of all processes pays
    for vehicles.
    """

    def __init__(
        self, basics: dict[str, Basics], vehicle_cost: int, horizon: int, fleet: int, reuse: bool = False
    ) -> None:
        self.basics, self.horizon, self.fleet, self.reuse = basics, horizon, fleet, reuse
        self.vehicle_cost, self._names = vehicle_cost, tuple(basics)
        self._steps: dict[ProcessGroup, Integers] = {}
        self._starts: dict[ProcessGroup, Integers] = {}  # only of the groups in which some step has one
        self._known: dict[tuple[ProcessGroup, Anchor | None], list[Staircase]] = {}

    def set_steps(self, names: ProcessGroup, steps: Iterable[Step] | Integers, starts: Any = ()) -> None:
        """Take these as all the steps about a group. `starts` has an entry for each, if any has a start."""
        self._steps[names], starts = as_table(steps, len(Step._fields)), as_table(starts, 1).ravel()
        self._starts.pop(names, None)
        if (starts != ANY_START).any():
            self._starts[names] = starts
        self._known = {key: known for key, known in self._known.items() if not set(names) <= set(key[0])}

    def least_cost(self) -> int | None:
        """A lower bound on the cost of any plan, in grains, or None if no split is possible."""
        names = self._names
        if len(names) == 1 or names in self._steps:
            return min((int(staircase[-1, BOUND]) for staircase in self.of(names) if len(staircase)), default=None)
        sums, rest_by_count = [], self.at_most(self.of(names[1:]))
        if self.reuse:
            first_by_count = self.at_most(self.of(names[:1]))
            shares = [(n, first_by_count[min(n, len(first_by_count) - 1)]) for n in range(self.fleet + 1)]
        else:
            shares = [(self.fleet - n, first) for n, first in self.new_corners(names[:1])]
        for count, first in shares:  # each corner beside the slowest of the rest that fits
            rest, vehicles = rest_by_count[min(count, len(rest_by_count) - 1)], self.reuse * count * self.vehicle_cost
            fitting = np.searchsorted(rest[:, SPAN], self.horizon - holding(self.horizon, first[:, SPAN]), side="right")
            costs = first[fitting > 0, BOUND] + rest[fitting[fitting > 0] - 1, BOUND]
            sums += [cost + vehicles for cost in costs.tolist()]
        return min(sums, default=None)

    def own_anchor(self, names: ProcessGroup) -> Anchor | None:
        """The end of the day for a group with the last process, and else its start for one with the first."""
        if names[-1] == self._names[-1]:
            return Anchor(self.horizon, is_end=True)
        return Anchor(0) if names[0] == self._names[0] else None

    def has_surface(self, names: ProcessGroup) -> bool:
        """Whether the group is one process that has no anchor of its own, and whose bounds depend on one."""
        return len(names) == 1 and self._is_timed(names[0]) and self.own_anchor(names) is None

    def _is_timed(self, name: str) -> bool:
        return (name,) in self._starts or self.basics[name].hours is not None

    def of(self, names: ProcessGroup, anchor: Anchor | None = None) -> list[Staircase]:
        """The group's staircase for each count, raised by all of its steps that cover that count.

        Only a group that `has_surface` takes an anchor. Any other has its own, or needs none.
        """
        if (names, anchor) not in self._known:
            self._known[names, anchor] = self._lifted(names, anchor or self.own_anchor(names))
        return self._known[names, anchor]

    def single(self, name: str) -> list[Staircase]:
        """A process's staircases over its true span, whenever it starts."""
        return self._lifted((name,), None) if self._is_timed(name) else self.of((name,))

    def singles(self) -> dict[str, list[Staircase]]:
        """Those of each process."""
        return {name: self.single(name) for name in self.basics}

    def _lifted(self, names: ProcessGroup, anchor: Anchor | None) -> list[Staircase]:
        steps = self._steps.get(names, as_table([], len(Step._fields)))
        if (starts := self._starts.get(names)) is not None:
            spans = np.where(starts == ANY_START, steps[:, SPAN], -1) if anchor is None else anchor.spans(steps, starts)
            steps = as_table(np.column_stack([spans, steps[:, FEWEST:]])[spans >= 0], len(Step._fields))
        steps = steps[np.argsort(steps[:, SPAN])]
        return [
            self._lift(staircase, steps[(steps[:, FEWEST] <= count) & (count <= steps[:, MOST])])
            for count, staircase in enumerate(self.before_steps(names, anchor))
        ]

    def before_steps(self, names: ProcessGroup, anchor: Anchor | None = None) -> list[Staircase]:
        """The group's staircase for each count, without the steps about the group itself.

        A group costs at least the vehicles that it pays for. Several processes also cost at least the first plus the
        rest, for the cheapest way to share the span and at most that count between the two. They have their own anchor.
        """
        together = max if self.reuse else sum
        counts = range(min(together([self.basics[name].sites for name in names]), self.fleet) + 1)
        per_vehicle = 0 if self.reuse and names != self._names else self.vehicle_cost
        floors = as_table([(0, count * per_vehicle) for count in counts], 2)
        if len(names) == 1:
            _, fewest, span, hours = self.basics[names[0]]
            needed = 0 if anchor is None or hours is None else anchor.least_span(*hours)
            span = self.horizon + 1 if needed is None else max(span, needed)
            corners = as_table([(span, count * per_vehicle) for count in counts], 2)
            return [corners[count : count + (count >= fewest and span <= self.horizon)] for count in counts]
        sums = [[as_table([], 2)] for _ in counts]
        for (n, one), (m, other) in self._neighbours(names[:1], names[1:]):
            if (count := together((n, m))) in counts:
                sums[count].append(self.pareto(as_table((one[:, None] + other).reshape(-1, 2), 2)))
        shared, raised = self.at_most([np.vstack(parts) for parts in sums]), np.add if self.reuse else np.maximum
        return [self.pareto(as_table(raised(staircase, floor), 2)) for staircase, floor in zip(shared, floors)]

    def _neighbours(self, first: ProcessGroup, rest: ProcessGroup) -> Iterator[tuple[Corners, Corners]]:
        """Corners of two groups, of which each of the one goes with each of the other."""
        if not (self.has_surface(first) or self.has_surface(rest)):
            yield from product(self.new_corners(first), self.new_corners(rest))
            return
        surface, neighbour = (first, rest) if self.has_surface(first) else (rest, first)
        for anchor, corner in self.hand_overs(neighbour):
            yield from product([corner], self.new_corners(surface, anchor))

    def hand_overs(self, names: ProcessGroup) -> Iterator[tuple[Anchor, Corners]]:
        """Each corner of a group that has an anchor of its own, with the anchor that it leaves to its neighbour."""
        own = self.own_anchor(names)
        assert own is not None
        for count, corners in self.new_corners(names):
            for place, span in enumerate(corners[:, SPAN].tolist()):
                time = own.time - span if own.is_end else own.time + span
                yield Anchor(time, own.is_end), (count, corners[place : place + 1])

    def at_most(self, staircases: list[Staircase]) -> list[Staircase]:
        """Turn corners for exactly n routes into staircases for at most n routes."""

        def merged(fewer: Staircase, more: Staircase) -> Staircase:
            beaten = not len(more) or (len(fewer) and (more.min(axis=0) >= fewer[0]).all())
            return fewer if beaten else self.pareto(np.vstack([fewer, more]))

        return list(accumulate(staircases, merged, initial=as_table([], 2)))[1:]

    def new_corners(self, names: ProcessGroup, anchor: Anchor | None = None) -> list[Corners]:
        """Each count with its corners, without those that a smaller count has too or beats."""
        found = []
        for count, (fewer, more) in enumerate(pairwise([as_table([], 2), *self.at_most(self.of(names, anchor))])):
            if more is fewer:
                continue
            if len(fewer):
                rival = fewer[np.maximum(np.searchsorted(fewer[:, SPAN], more[:, SPAN], side="right") - 1, 0)]
                more = more[(more != rival).any(axis=1)]
            if len(more):
                found.append((count, more))
        return found

    def _lift(self, staircase: Staircase, steps: Integers) -> Staircase:
        """Raise a staircase, at each span, to the highest bound of the steps that hold for that span.

        A step holds up to its own span, so the result can fall only at a corner, or one tick after the span of a step.
        """
        if not (len(steps) and len(staircase)):
            return staircase
        spans = np.append(staircase[:, SPAN], steps[:, SPAN] + 1)
        spans = spans[spans >= staircase[0, SPAN]]
        given = staircase[np.searchsorted(staircase[:, SPAN], spans, side="right") - 1, BOUND]
        highest = np.append(np.maximum.accumulate(steps[::-1, BOUND])[::-1], 0)
        bounds = np.maximum(given, highest[np.searchsorted(steps[:, SPAN], spans)])
        return self.pareto(np.column_stack([spans, bounds]))

    def pareto(self, corners: Integers) -> Staircase:
        """The corners within the horizon that no other beats, by rising span."""
        corners = corners[corners[:, SPAN] <= self.horizon]
        corners = corners[np.argsort(corners[:, SPAN], kind="stable")]
        if len(corners):
            corners = corners[np.append(True, corners[1:, BOUND] < np.minimum.accumulate(corners[:-1, BOUND]))]
            corners = corners[np.append(corners[:-1, SPAN] < corners[1:, SPAN], True)]
        return corners
