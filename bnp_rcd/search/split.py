"""The cheapest split of the horizon and the fleet under the lower staircases, which is the lower bound."""

from dataclasses import dataclass

import numpy as np

from bnp_rcd.search.fronts import Front, cheapest, total
from bnp_rcd.search.stairs import Stairs


@dataclass(frozen=True)
class Share:
    """One block's part of a split."""

    span: float
    count: int
    bound: float


class Rest:
    """The least that the other blocks cost, as one block's span grows."""

    def __init__(self, others: Front, horizon: float, vehicles: int) -> None:
        others = others.take(others.vehicles <= vehicles)
        order = np.argsort(others.span, kind="stable")
        self._ends = horizon - others.span[order][::-1]
        self._costs = np.minimum.accumulate(others.cost[order])[::-1]

    def at(self, span: float) -> float:
        step = int(np.searchsorted(self._ends, span))
        return float(self._costs[step]) if step < len(self._costs) else np.inf

    def longest(self, cost: float) -> float:
        """The longest span at which the rest costs no more than this."""
        return float(self._ends[max(0, int(np.searchsorted(self._costs, cost, side="right")) - 1)])


class Split:
    """`shares` is empty, and `bound` infinite, if no split is left."""

    def __init__(self, stairs: list[Stairs], horizon: float, fleet: int, by_count: bool) -> None:
        self.horizon, self.fleet, self.by_count = horizon, fleet, by_count
        self._fronts = [each.front(by_count) for each in stairs]
        self.bound, points = cheapest(self._fronts, horizon, fleet)
        self.shares = [
            Share(float(front.span[point]), int(front.labels[point, 0]), float(front.cost[point]))
            for front, point in zip(self._fronts, points)
        ]

    @property
    def spare(self) -> float:
        return self.horizon - sum(share.span for share in self.shares)

    def rest(self, block: int) -> Rest:
        others = total(self._fronts[:block] + self._fronts[block + 1 :], self.horizon, self.fleet)
        return Rest(others, self.horizon, self.fleet - self.shares[block].count * self.by_count)
