"""Combines the proven steps into a lower bound over all ways to split the horizon and the fleet among the processes.

A staircase bounds the cost of some processes as a function of their span, for one count of routes. It is a table of
corners (span, bound). Whatever routes a plan gives to those processes, the staircase of their count has a corner whose
span and bound are at most their span and cost. Every function here keeps that true.
"""

from collections.abc import Iterable
from itertools import accumulate, pairwise, product
from typing import Any, NamedTuple

import numpy as np

from bnp_rcd.certificate.verifier.kernels.integers import Integers, holding, magnitude

ProcessGroup = tuple[str, ...]
"""The names of one or more processes, in the order in which they run."""

SPAN, BOUND = 0, -1
FEWEST, MOST = 1, 2
"""The columns of a table of steps. A staircase has the first two."""

Staircase = Integers
"""Corners [span in ticks, bound in grains], by rising span and falling bound. No corner means no solution."""


class Step(NamedTuple):
    """One claim of a lemma about some processes.

    If their spans add up to at most `span` ticks, and they have from `fewest` to `most` routes, then those routes and
    their vehicles cost at least `bound` grains.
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


def as_table(rows: Any, columns: int) -> Integers:
    """Rows of integers, in a type that holds the sum of two such tables with room to spare.

    Each sum passes through here again before it is added to, so there may be any number of processes.
    """
    table = rows if isinstance(rows, np.ndarray) else np.array(rows, object).reshape(-1, columns)
    return holding(4 * magnitude(table), table)


class ProvenStaircases:
    """The steps that are proven for each group of processes, and the staircases that follow.

    `vehicle_cost` is in grains, `horizon` is in ticks, and `fleet` is the most routes in a plan.
    """

    def __init__(self, basics: dict[str, Basics], vehicle_cost: int, horizon: int, fleet: int) -> None:
        self.basics, self.horizon, self.fleet, self._vehicle_cost = basics, horizon, fleet, vehicle_cost
        self._steps: dict[ProcessGroup, Integers] = {}
        self._known: dict[ProcessGroup, list[Staircase]] = {}

    def set_steps(self, names: ProcessGroup, steps: Iterable[Step] | Integers) -> None:
        """Take these as all the steps about a group."""
        table = as_table(steps, len(Step._fields))
        self._steps[names] = table[np.argsort(table[:, SPAN])]
        self._known = {group: known for group, known in self._known.items() if not set(names) <= set(group)}

    def least_cost(self) -> int | None:
        """A lower bound on the cost of any plan, in grains, or None if no split is possible."""
        names = tuple(self.basics)
        if len(names) == 1 or names in self._steps:
            return min((int(staircase[-1, BOUND]) for staircase in self.of(names) if len(staircase)), default=None)
        sums, rest_by_count = [], self.at_most(self.of(names[1:]))
        for count, first in self._new_corners(names[:1]):  # each corner beside the slowest of the rest that fits
            rest = rest_by_count[min(self.fleet - count, len(rest_by_count) - 1)]
            fitting = np.searchsorted(rest[:, SPAN], self.horizon - holding(self.horizon, first[:, SPAN]), side="right")
            sums += (first[fitting > 0, BOUND] + rest[fitting[fitting > 0] - 1, BOUND]).tolist()
        return min(sums, default=None)

    def of(self, names: ProcessGroup) -> list[Staircase]:
        """The group's staircase for each count of routes, raised by all of its steps that cover that count."""
        if names not in self._known:
            steps = self._steps.get(names, as_table([], len(Step._fields)))
            self._known[names] = [
                self._lift(staircase, steps[(steps[:, FEWEST] <= count) & (count <= steps[:, MOST])])
                for count, staircase in enumerate(self.before_steps(names))
            ]
        return self._known[names]

    def before_steps(self, names: ProcessGroup) -> list[Staircase]:
        """The group's staircase for each count of routes, without the steps about the group itself.

        A group costs at least its vehicles. Several processes also cost at least the first plus the rest, for the
        cheapest way to share the span and at most that count between the two.
        """
        counts = range(min(sum(self.basics[name].sites for name in names), self.fleet) + 1)
        if len(names) == 1:
            _, fewest, span = self.basics[names[0]]
            corners = as_table([(span, count * self._vehicle_cost) for count in counts], 2)
            return [corners[count : count + (count >= fewest and span <= self.horizon)] for count in counts]
        sums = [[as_table([], 2)] for _ in counts]
        for (n, first), (m, rest) in product(self._new_corners(names[:1]), self._new_corners(names[1:])):
            if n + m in counts:
                sums[n + m].append(self._pareto(as_table((first[:, None] + rest).reshape(-1, 2), 2)))
        floors = as_table([(0, count * self._vehicle_cost) for count in counts], 2)
        shared = self.at_most([np.vstack(parts) for parts in sums])
        return [self._pareto(np.maximum(staircase, floor)) for staircase, floor in zip(shared, floors)]

    def at_most(self, staircases: list[Staircase]) -> list[Staircase]:
        """Turn corners for exactly n routes into staircases for at most n routes."""

        def merged(fewer: Staircase, more: Staircase) -> Staircase:
            beaten = not len(more) or (len(fewer) and (more.min(axis=0) >= fewer[0]).all())
            return fewer if beaten else self._pareto(np.vstack([fewer, more]))

        return list(accumulate(staircases, merged, initial=as_table([], 2)))[1:]

    def _new_corners(self, names: ProcessGroup) -> list[tuple[int, Staircase]]:
        """Each count with its corners, without those that a smaller count has too or beats."""
        found = []
        for count, (fewer, more) in enumerate(pairwise([as_table([], 2), *self.at_most(self.of(names))])):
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
        return self._pareto(np.column_stack([spans, bounds]))

    def _pareto(self, corners: Integers) -> Staircase:
        """The corners within the horizon that no other beats, by rising span."""
        corners = corners[corners[:, SPAN] <= self.horizon]
        corners = corners[np.argsort(corners[:, SPAN], kind="stable")]
        if len(corners):
            corners = corners[np.append(True, corners[1:, BOUND] < np.minimum.accumulate(corners[:-1, BOUND]))]
            corners = corners[np.append(corners[:-1, SPAN] < corners[1:, SPAN], True)]
        return corners
