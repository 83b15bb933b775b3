"""The log of a solve, and the history of its bounds."""

import logging
import math

from bnp_rcd.problem.result import Progress

log = logging.getLogger("bnp_rcd")

OFTEN, SELDOM = 0.5, 10.0
"""The seconds between two rows of the log, while the figures change and while they do not."""


class History:
    def __init__(self) -> None:
        self.entries: list[Progress] = []
        self._logged: Progress | None = None

    def note(self, now: Progress, last: bool = False) -> None:
        if last or not self.entries or self.entries[-1][1:] != now[1:]:
            crowded = len(self.entries) > 100 and now.seconds < 1.005 * self.entries[-2].seconds
            self.entries[len(self.entries) - crowded :] = [now]
        if self._logged is None:
            log.info("%9s %16s %16s %9s", "seconds", "lower bound", "best cost", "gap")
        elif not last and now.seconds - self._logged.seconds < (SELDOM if now[1:] == self._logged[1:] else OFTEN):
            return
        cost = "-" if now.cost is None else f"{now.cost:.10g}"
        gap = "-" if now.cost is None else f"{(now.cost - now.lower_bound) / (now.cost or math.inf):.2%}"
        log.info("%9.2f %16.10g %16s %9s", now.seconds, now.lower_bound, cost, gap)
        self._logged = now
