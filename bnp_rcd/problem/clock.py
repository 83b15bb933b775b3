"""The day's one clock: when each process starts and ends, and when each visit's service begins."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from bnp_rcd.problem.instance import Instance, Process
from bnp_rcd.problem.plan import Route

Number = Callable[[float], Any]
"""What turns the instance's numbers into those that are added up: `float`, or `written` for exact sums."""


class RouteTimes(NamedTuple):
    """When the service begins at each site of a route, how long the vehicle waits in all, and when it is back."""

    service_starts: list[Any]
    waiting: Any
    back: Any


class ProcessTimes(NamedTuple):
    """All of a process's vehicles leave at its `start`, and the last is back at its `end`."""

    start: Any
    end: Any
    routes: list[RouteTimes]


def written(number: float) -> Fraction:
    """A number as the fraction that was written: the shortest decimal that is read as its float."""
    return Fraction(repr(float(number)))


def timetable(
    instance: Instance, routes: Mapping[str, Sequence[Route]], number: Number = float
) -> dict[str, ProcessTimes]:
    """The times of each process. A vehicle waits for a site to open, and one that is too late is served at once."""
    day, start = {}, number(0)
    for name, process in instance.processes.items():
        own = [_drive(process, route, start, number) for route in routes.get(name, ())]
        day[name] = ProcessTimes(start, max((route.back for route in own), default=start), own)
        start = day[name].end + number(instance.handling_time)
    return day


def _drive(process: Process, route: Route, now: Any, number: Number) -> RouteTimes:
    service_starts, waiting = [], number(0)
    for tail, head in pairwise((0, *route)):
        arrival = now + number(process.time[tail, head])
        service_starts.append(max(arrival, number(process.opens[head])))
        waiting += service_starts[-1] - arrival
        now = service_starts[-1] + number(process.service[head])
    return RouteTimes(service_starts, waiting, now + number(process.time[route[-1], 0]))
