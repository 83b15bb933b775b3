"""The cheapest split of the horizon and the fleet under the staircases, whose cost is the lower bound."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

from bnp_rcd.model.fleet import Fleet
from bnp_rcd.model.timing import Timing
from bnp_rcd.staircases.fronts import Front, OthersCost, cheapest, total
from bnp_rcd.staircases.staircase import Staircases
from bnp_rcd.staircases.surface import Surface


@dataclass(frozen=True)
class SplitPart:
    """What a split gives one block: the least span of a step from its `start`, a count, and the bound there."""

    span: float
    count: int
    bound: float
    start: float = 0.0


class Split:
    """A span and a count for each block, within the horizon, at which the staircases add up to the least.

    Every plan has some split, and costs at least the staircases there, so `bound` is a lower bound. Only `by_count` is
    the fleet respected too, and paid for if it is reused. If no split is left, `bound` is infinite and `parts` is
    empty.

    It is a shortest path over the times at which one block hands over to the next.
    """

    def __init__(
        self,
        surfaces: Sequence[Surface | Staircases],
        horizon: float,
        fleet: Fleet,
        by_count: bool,
        last: "Split | None" = None,
    ) -> None:
        """An earlier split of the same fleet, `last`, lends the sums of the staircases that have not changed since."""
        self.horizon, self.by_count = horizon, by_count
        self._fleet = fleet if len(surfaces) > 1 else fleet.unpaid()  # a block of all processes has paid
        self._fronts = [each.front(by_count) for each in surfaces]
        self._sums: dict[tuple[range, ...], Front] = {}  # by the blocks at the start of the day, and those at its end
        if last is not None and last.horizon == horizon and len(last._fronts) == len(surfaces):
            changed = {block for block, front in enumerate(self._fronts) if front is not last._fronts[block]}
            self._sums = {key: sums for key, sums in last._sums.items() if all(map(changed.isdisjoint, key))}
        self.bound, points = cheapest(self._fronts[0], self._sum(0, 1), horizon, self._fleet)
        self.parts: list[SplitPart] = []
        start = 0.0
        for front, point in zip(self._fronts, points):
            timing = Timing(float(front.span[point]), *(() if front.timing is None else front.timing[point].tolist()))
            span = timing.span_from(start)
            self.parts.append(SplitPart(span, int(front.origin[point, 0]), float(front.cost[point]), start))
            start += span

    def is_current(self, surfaces: Sequence[Surface | Staircases], horizon: float, by_count: bool) -> bool:
        """Whether this is still the split of these staircases."""
        fronts = [each.front(by_count) for each in surfaces]
        return horizon == self.horizon and list(map(id, fronts)) == list(map(id, self._fronts))

    def moved_to(self, other: "Split") -> "Split":
        """The parts and the bound of another split, among these staircases."""
        moved = copy(self)
        moved.parts, moved.bound = other.parts, other.bound
        return moved

    @property
    def spare(self) -> float:
        """The ticks of the horizon that no part takes."""
        return self.horizon - sum(part.span for part in self.parts)

    def others(self, block: int) -> OthersCost:
        """The other blocks' bound, as the span of the block at this place varies and its count stays."""
        return self._cost(self._sum(block, block + 1), self.horizon, block)

    def before(self, block: int) -> OthersCost:
        """The earlier blocks' bound, as the time from this one's start to the horizon varies."""
        return self._cost(self._sum(block, len(self._fronts)), self.horizon, block)

    def after(self, block: int, start: float) -> OthersCost:
        """The later blocks' bound, as this one's span from a given start varies."""
        return self._cost(self._sum(0, block + 1), self.horizon - start, block)

    def _cost(self, sums: Front, time: float, block: int) -> OthersCost:
        return OthersCost(sums, time, self._fleet, self.parts[block].count * self.by_count)

    def _sum(self, before: int, after: int) -> Front:
        """The sums of the blocks before one place, and of those from another on. A span is the time that they take."""
        blocks, horizon, fleet = len(self._fronts), self.horizon, self._fleet
        if (key := (range(before), range(after, blocks))) not in self._sums:
            if not before:
                self._sums[key] = total(self._fronts[after:], horizon, fleet, at_end=True)
            elif after == blocks:
                self._sums[key] = total(self._fronts[:before], horizon, fleet)
            else:
                self._sums[key] = total([self._sum(before, blocks), self._sum(0, after)], horizon, fleet)
        return self._sums[key]
