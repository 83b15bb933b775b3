"""The cheapest split of the horizon and the fleet under the staircases, whose cost is the lower bound."""

from dataclasses import dataclass

from bnp_rcd.staircases.fronts import Front, OthersCost, cheapest, total
from bnp_rcd.staircases.staircase import Staircases


@dataclass(frozen=True)
class SplitPart:
    """What a split gives one block: the start of a step, a count of routes, and the staircase's bound there."""

    span: float
    count: int
    bound: float


class Split:
    """A span and a count for each block, within the horizon, at which the staircases add up to the least.

    Every plan has some split, and costs at least the staircases there, so `bound` is a lower bound. Only `by_count` is
    the fleet respected too. If no split is left, `bound` is infinite and `parts` is empty.
    """

    def __init__(
        self, staircases: list[Staircases], horizon: float, fleet: int, by_count: bool, last: "Split | None" = None
    ) -> None:
        """An earlier split of the same fleet, `last`, lends the sums of the staircases that have not changed since."""
        self.horizon, self._fleet, self.by_count = horizon, fleet, by_count
        self._fronts = [each.front(by_count) for each in staircases]
        self._sums_without: dict[int, Front] = {}
        if last is not None and last.horizon == horizon and len(last._fronts) == len(staircases):
            changed = {block for block, front in enumerate(self._fronts) if front is not last._fronts[block]}
            self._sums_without = {block: sums for block, sums in last._sums_without.items() if changed <= {block}}
        self.bound, points = cheapest(self._fronts[0], self._sum_without(0), horizon, fleet)
        self.parts = [
            SplitPart(float(front.span[point]), int(front.origin[point, 0]), float(front.cost[point]))
            for front, point in zip(self._fronts, points)
        ]

    def is_current(self, staircases: list[Staircases], horizon: float, by_count: bool) -> bool:
        """Whether this is still the split of these staircases."""
        fronts = [each.front(by_count) for each in staircases]
        return horizon == self.horizon and list(map(id, fronts)) == list(map(id, self._fronts))

    @property
    def spare(self) -> float:
        """The ticks of the horizon that no part takes."""
        return self.horizon - sum(part.span for part in self.parts)

    def others(self, block: int) -> OthersCost:
        """The other blocks' bound, as the span of the block at this place varies and its count stays."""
        vehicles = self._fleet - self.parts[block].count if self.by_count else self._fleet
        return OthersCost(self._sum_without(block), self.horizon, vehicles)

    def _sum_without(self, block: int) -> Front:
        if block not in self._sums_without:
            others = self._fronts[:block] + self._fronts[block + 1 :]
            self._sums_without[block] = total(others, self.horizon, self._fleet)
        return self._sums_without[block]
