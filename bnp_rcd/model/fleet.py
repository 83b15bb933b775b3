"""The vehicles on which all processes draw."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np


class Fleet(NamedTuple):
    """There are `size` vehicles. Each drives one route; or if they are `reused`, one in each process.

    A reused vehicle belongs to no one process. So no graph has its `cost`, and only whole plans pay that.
    """

    size: int
    reused: bool = False
    cost: float = 0.0

    def needed(self, counts: Iterable[int]) -> int:
        """The vehicles for processes that have these counts of routes."""
        return max(counts, default=0) if self.reused else sum(counts)

    def needed_by_both(self, first: Any, second: Any) -> Any:
        """The same for two counts, of which either may be an array."""
        return np.maximum(first, second) if self.reused else first + second

    def unpaid(self) -> "Fleet":
        """The same vehicles at no cost, for sums that are no whole plan, or that have paid for them already."""
        return self._replace(cost=0.0)
