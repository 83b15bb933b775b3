"""Lower staircases: for each count of routes, a bound on a block's cost that falls in steps as its span grows."""

from dataclasses import dataclass

import numpy as np

from bnp_rcd.runtime.kernels import Array
from bnp_rcd.staircases.fronts import Front, pareto


@dataclass(eq=False)
class Staircases:
    """`bounds[count, step]` holds for the spans from `starts[step]` to just before the next step's start.

    All counts share their steps. The last step reaches to the horizon, and an infinite bound says that there is no
    solution. Spans are in whole ticks.
    """

    starts: Array
    bounds: Array

    def __post_init__(self) -> None:
        self._fronts: dict[bool, Front] = {}
        self.version = 0
        """It rises with each change of the bounds."""

    @property
    def counts(self) -> range:
        """The counts of routes that have a staircase."""
        return range(len(self.bounds))

    def copy(self) -> "Staircases":
        """Staircases that can be raised without changing these."""
        return Staircases(self.starts, self.bounds.copy())

    def at(self, span: Array | float) -> Array:
        """The bound at this span for each count, or at each of these spans as [count, span]."""
        return self.bounds[:, np.searchsorted(self.starts, span, side="right") - 1]

    def add_steps(self, *starts: Array) -> None:
        """Let steps start at these spans too. No bound changes."""
        merged = np.sort(np.concatenate([self.starts, *starts]))
        merged = merged[np.append(True, merged[1:] > merged[:-1])]
        if len(merged) > len(self.starts):
            self.bounds = self.bounds.take(np.searchsorted(self.starts, merged, side="right") - 1, axis=1)
            self.starts = merged

    def raise_up_to(self, counts: range, span: float, bounds: Array | float) -> None:
        """Take a bound that is proven at one span, or one for each of the counts. It holds at all shorter spans."""
        self.add_steps(np.array([span + 1]))
        steps = slice(int(np.searchsorted(self.starts, span + 1)))
        self.raise_all(np.reshape(bounds, (-1, 1)), (slice(counts.start, counts.stop), steps))

    def raise_counts(self, staircases: dict[int, tuple[Array, Array]]) -> None:
        """Take a whole staircase for each count, as rising spans and costs. No solution is quicker than the first."""
        self.add_steps(*(spans for spans, _ in staircases.values()))
        for count, (spans, costs) in staircases.items():
            steps = np.searchsorted(spans, self.starts, side="right")
            self.raise_all(np.concatenate([[np.inf], costs])[steps], (count,))

    def raise_all(self, bounds: Array, places: tuple[slice | int, ...] = ()) -> None:
        """Take a bound for every count and step, or for those at these `places`."""
        self.bounds[places] = np.maximum(self.bounds[places], bounds)
        self._fronts, self.version = {}, self.version + 1

    def front(self, by_count: bool) -> Front:
        """The corners of each count's staircase, or else of the lowest over all counts. An origin is a count."""
        if by_count not in self._fronts:
            if by_count:  # a count is of use only where it is cheaper than all smaller ones
                least = np.minimum.accumulate(self.bounds, axis=0)
                counts, steps = np.nonzero(np.vstack([least[:1] < np.inf, least[1:] < least[:-1]]))
            else:
                counts, steps = self.bounds.argmin(axis=0), np.arange(len(self.starts))
            points = Front(self.starts[steps], counts * by_count, self.bounds[counts, steps], counts[:, None])
            self._fronts[by_count] = pareto(points)
        return self._fronts[by_count]
