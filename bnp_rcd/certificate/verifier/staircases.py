"""Combines the steps over all splits of the horizon and the fleet.

A staircase is a list of corners (span, bound). For the routes that a plan gives to some processes, the staircase of
their count has a corner whose span and bound are at most theirs. Every function here keeps that true.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import accumulate, pairwise, product
from typing import NamedTuple

Names = tuple[str, ...]
Staircase = list[tuple[int, int]]


class Step(NamedTuple):
    """With spans that add up to at most `span`, and `fewest` to `most` routes, some processes cost at least `bound`."""

    span: int
    fewest: int
    most: int
    bound: int


class Basics(NamedTuple):
    sites: int
    least_count: int
    least_span: int


@dataclass
class Staircases:
    basics: dict[str, Basics]
    vehicle_cost: int
    horizon: int
    fleet: int
    steps: dict[Names, list[Step]] = field(default_factory=lambda: defaultdict(list))

    def least_cost(self) -> int | None:
        """Of any plan. None if no split is left."""
        return min((bound for staircase in self.of(tuple(self.basics)) for _, bound in staircase), default=None)

    def of(self, names: Names) -> list[Staircase]:
        """A staircase for each count."""
        return [
            self._lift(staircase, [step for step in self.steps[names] if step.fewest <= count <= step.most])
            for count, staircase in enumerate(self.before_steps(names))
        ]

    def before_steps(self, names: Names) -> list[Staircase]:
        """For one process, its vehicles' cost. For more, the best sums of the first and the rest."""
        counts = range(min(sum(self.basics[name].sites for name in names), self.fleet) + 1)
        if len(names) == 1:
            _, fewest, span = self.basics[names[0]]
            return [self._pareto([(span, count * self.vehicle_cost)] * (count >= fewest)) for count in counts]
        sums: list[Staircase] = [[] for _ in counts]
        for (n, first), (m, rest) in product(self._gains(names[:1]), self._gains(names[1:])):
            if n + m in counts:
                sums[n + m] += self._pareto((s + t, a + b) for s, a in first for t, b in rest)
        return self.at_most(sums)

    def at_most(self, staircases: list[Staircase]) -> list[Staircase]:
        """Each count also gets the corners of the smaller ones."""
        return list(accumulate(map(self._pareto, staircases), lambda fewer, more: self._pareto(fewer + more)))

    def _gains(self, names: Names) -> list[tuple[int, Staircase]]:
        """Each count's corners, without those that a smaller count has or beats."""
        pairs = pairwise([[], *self.at_most(self.of(names))])
        return [(count, sorted({*more} - {*fewer})) for count, (fewer, more) in enumerate(pairs) if more != fewer]

    def _lift(self, staircase: Staircase, steps: list[Step]) -> Staircase:
        """At each span, the best of the staircase and of the steps that reach that far."""
        steps = sorted(steps)
        starts, ends = [span for span, _ in staircase], [step.span for step in steps]
        highest = list(accumulate((step.bound for step in reversed(steps)), max, initial=0))[::-1]
        return self._pareto(
            (span, max(staircase[corner - 1][1], highest[bisect_left(ends, span)]))
            for span in {*starts, *(end + 1 for end in ends)}
            if (corner := bisect_right(starts, span))
        )

    def _pareto(self, corners: Iterable[tuple[int, int]]) -> Staircase:
        """The corners within the horizon that no other beats, by rising span."""
        kept: Staircase = []
        for span, bound in sorted(corners):
            if span <= self.horizon and (not kept or bound < kept[-1][1]):
                kept.append((span, bound))
        return kept
