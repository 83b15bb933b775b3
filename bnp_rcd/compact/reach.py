"""What any route must take to get to a node and home again. It gives the flow model its constants."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bnp_rcd.problem.instance import Floats
from bnp_rcd.problem.tolerances import ROUNDING

Marks = NDArray[np.bool_]


class Paths:
    """A sum over one process's arcs, such as time or a resource.

    `use` is each arc's, and infinite if it is not open. `from_dock` and `to_dock` are the least sums of any path.
    """

    def __init__(self, use: Floats, is_open: Marks) -> None:
        self.use = np.where(is_open | np.eye(len(use), dtype=bool), use, math.inf)
        self.from_dock, self.to_dock = _shortest(self.use), _shortest(self.use.T)

    def through(self) -> Floats:
        """[tail, head]: the least sum of a route that drives the arc."""
        return np.asarray(self.from_dock[:, None] + self.use + self.to_dock)

    def bounds(self, limit: float) -> tuple[Floats, Floats]:
        """[tail, head]: the least and the largest sum up to the arc's head, on a route that keeps to `limit`."""
        return self.from_dock[:, None] + self.use, np.broadcast_to(limit - self.to_dock, self.use.shape)


class Hours:
    """When one process can run, on the model's clock. Its times are set by `fit_into_day`.

    It starts from `first_start` to `last_start`, and ends by `last_end`. A vehicle leaves each site from `earliest` to
    `latest`, which are infinite and minus infinite if none can serve it. For the dock they are `first_start` and
    `last_end`. `needed` lists the sites that every plan visits. If one cannot be served, any times will do.
    """

    def __init__(self, paths: Paths, ready: Floats, due: Floats, needed: list[int], horizon: float) -> None:
        self.paths, self.ready, self.due, self.needed = paths, ready, due, needed
        self._slack = ROUNDING * horizon

    def start_from(self, first_start: float) -> float:
        """Set the earliest times, and return the earliest end."""
        self.first_start, self.earliest = first_start, np.append(first_start, np.full(len(self.due) - 1, math.inf))
        while True:
            leaves = np.maximum((self.earliest[:, None] + self.paths.use).min(axis=0), self.ready)
            leaves[leaves > self.due + self._slack] = math.inf
            if not (leaves < self.earliest).any():
                break
            self.earliest = np.minimum(self.earliest, leaves)
        back = (self.earliest + self.paths.to_dock)[self.needed]
        return float(back.max(where=back < math.inf, initial=first_start))

    def end_by(self, last_end: float) -> float:
        """Set the latest times, once the earliest are known, and return the latest start."""
        self.last_end, self.latest = last_end, np.append(last_end, np.full(len(self.due) - 1, -math.inf))
        while True:
            leaves = np.minimum((self.latest - self.paths.use).max(axis=1), self.due)
            leaves[leaves + self._slack < self.earliest] = -math.inf
            if not (leaves > self.latest).any():
                break
            self.latest = np.maximum(self.latest, leaves)
        starts = (self.latest - self.paths.from_dock)[self.needed]
        self.last_start = max(self.first_start, float(starts.min(where=starts > -math.inf, initial=last_end)))
        return self.last_start

    def in_time(self) -> Marks:
        """[tail, head]: whether a vehicle can drive the arc and keep to the windows."""
        return np.asarray(self.earliest[:, None] + self.paths.use <= self.latest + self._slack)

    def longest(self, driving: float) -> float:
        """An upper bound on the span, given one on the span without waiting."""
        return min(self.last_end - self.first_start, max(0.0, self.ready.max() - self.first_start) + driving)

    def bounds(self, longest: float) -> tuple[Floats, Floats]:
        """As `Paths.bounds` for the time since the start, before any waiting at the head, on the arcs `in_time`."""
        low, high = self.paths.bounds(longest)
        use = np.where(self.in_time(), self.paths.use, 0)
        last = np.minimum(self.latest[:, None] + use, self.latest)
        return np.maximum(low, self.earliest[:, None] + use - self.last_start), np.minimum(
            high, last - self.first_start
        )


def fit_into_day(processes: Sequence[Hours], horizon: float) -> None:
    """Set the times of processes that follow one another, forwards from 0 and then backwards from the horizon."""
    start, end = 0.0, horizon
    for hours in processes:
        start = hours.start_from(start)
    for hours in reversed(processes):
        end = hours.end_by(end)


def _shortest(use: Floats) -> Floats:
    """The least sum from the dock to each node, by any path."""
    least = use[0]
    while ((shorter := (least[:, None] + use).min(axis=0)) < least).any():
        least = shorter
    return least
