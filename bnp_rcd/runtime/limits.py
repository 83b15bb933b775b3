"""When a solve must stop: the limits on time and memory, Ctrl-C and SIGTERM."""

import math
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np

from bnp_rcd.problem.result import Progress, Status
from bnp_rcd.runtime.interrupts import on_signal

DEFAULT_MEMORY_MB = 3000
"""The memory limit of a solve unless it is given one: what a laptop, or one core of a cluster, can spare."""

Callback = Callable[[Progress], object]
"""What a user has called as a solve advances."""


class Stop(Exception):
    """Unwinds a solve. Whoever catches it reports the bound and the plan that were recorded before."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


@dataclass(frozen=True)
class Limits:
    """What a long computation must respect. It calls `check` every few hundredths of a second, which may raise `Stop`.

    The defaults never stop anything.
    """

    check: Callable[[], None] = lambda: None
    memory: float = math.inf  # in bytes, for the labels


class Clock:
    """Times a solve, and raises `Stop` from `check` once it must end. `on_check` runs at every check.

    `callback` is a user's, who may end the solve by it.
    """

    def __init__(self, time_limit: float | None = None, callback: Callback | None = None) -> None:
        self._callback, self._told = callback, (0.0, math.inf)
        self.limit = math.inf if time_limit is None else time_limit
        self.interrupted = False
        self.on_check: Callable[[], None] | None = None
        self._start = time.monotonic()

    @property
    def seconds(self) -> float:
        """The wall time since the start."""
        return time.monotonic() - self._start

    def restart(self, at: float = 0.0) -> None:
        """Count the time, and the time limit, from now, as if `at` seconds had passed."""
        self._start = time.monotonic() - at

    def check(self) -> None:
        """Raise `Stop` after a signal, or at the time limit."""
        if self.interrupted:
            raise Stop("interrupted")
        if self.seconds >= self.limit:
            raise Stop("time_limit")
        if self.on_check is not None:
            self.on_check()

    def tell(self, progress: Progress) -> None:
        """Call the callback if the bound or the cost has improved. Only True ends the solve, and no other value."""
        bound, cost = progress.lower_bound, math.inf if progress.cost is None else progress.cost
        if self._callback is not None and (bound > self._told[0] or cost < self._told[1]):
            self._told = bound, cost
            answer = self._callback(progress)
            if isinstance(answer, bool | np.bool_) and answer:
                self.interrupted = True

    def catching_signals(self) -> AbstractContextManager[None]:
        """Turn Ctrl-C and SIGTERM into `interrupted`."""
        return on_signal(lambda: setattr(self, "interrupted", True))
