"""All that the clock needs to know of a route, or of the routes of processes that follow one another."""

import math
from collections.abc import Iterable
from typing import NamedTuple


class Timing(NamedTuple):
    """From a start up to `latest_start`, they end at `max(start + span, earliest_end)`. All three are in ticks.

    So `span` is their duration if they need not wait. Without time windows it is all that counts.
    """

    span: float = 0.0
    earliest_end: float = 0.0
    latest_start: float = math.inf

    def span_from(self, start: float) -> float:
        """The time from this start to their end, with any waiting. It is infinite if a site has closed."""
        return max(self.span, self.earliest_end - start) if start <= self.latest_start else math.inf

    def latest_start_for(self, end: float) -> float:
        """The latest start from which they end by this time, or minus infinity if there is none."""
        return min(self.latest_start, end - self.span) if self.earliest_end <= end else -math.inf


def in_series(timings: Iterable[Timing]) -> Timing:
    """That of processes of which each starts when the one before it has ended."""
    span, earliest_end, latest_start = Timing()
    for each in timings:
        latest_start = min(latest_start, each.latest_start - span) if earliest_end <= each.latest_start else -math.inf
        span, earliest_end = span + each.span, max(earliest_end and earliest_end + each.span, each.earliest_end)
    return Timing(span, earliest_end, latest_start)


def room_for_each(timings: list[Timing], horizon: float) -> list[tuple[float, float]]:
    """For each of processes in series, its start, and the longest span that the later ones then leave it."""
    room, start = [], 0.0
    for place, timing in enumerate(timings):
        room.append((start, in_series(timings[place + 1 :]).latest_start_for(horizon) - start))
        start += timing.span_from(start)
    return room
