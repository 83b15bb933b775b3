"""The log of a solve, and the history of its bounds."""

import logging
import math

from bnp_rcd.problem.result import Progress

log = logging.getLogger("bnp_rcd")

SECONDS_WHILE_CHANGING, SECONDS_WHILE_STILL = 0.5, 10.0
"""The time between two rows of the log, while the figures change and while they do not."""

FULL_ENTRIES, LEAST_TIME_RATIO = 100, 1.005
"""Past `FULL_ENTRIES`, the history keeps only entries whose times differ by this ratio, so that results stay small."""


class History:
    """The moments at which the bound or the best cost changed, in `entries`."""

    def __init__(self) -> None:
        self.entries: list[Progress] = []
        self._logged: Progress | None = None

    def keep(self, now: Progress, last: bool = False) -> None:
        """Keep this moment if it brings news, or is the `last`."""
        entries = self.entries
        if last or not entries or _differ(now, entries[-1]):
            if len(entries) > FULL_ENTRIES and now.seconds < LEAST_TIME_RATIO * entries[-2].seconds:
                entries.pop()
            entries.append(now)

    def log(self, now: Progress, last: bool = False) -> None:
        """Log this moment if a row is due, or if it is the `last`."""
        if self._logged is None:
            log.info("%9s %16s %16s %9s", "seconds", "lower bound", "best cost", "gap")
        elif not last:
            pause = SECONDS_WHILE_CHANGING if _differ(now, self._logged) else SECONDS_WHILE_STILL
            if now.seconds - self._logged.seconds < pause:
                return
        cost = "-" if now.cost is None else f"{now.cost:.10g}"
        gap = "-" if now.cost is None else f"{(now.cost - now.lower_bound) / (now.cost or math.inf):.2%}"
        log.info("%9.2f %16.10g %16s %9s", now.seconds, now.lower_bound, cost, gap)
        self._logged = now


def _differ(first: Progress, second: Progress) -> bool:
    return first.lower_bound != second.lower_bound or first.cost != second.cost
