"""The arcs that can be driven, with their durations and the horizon in numbers that suit SCIP."""

import math

import numpy as np

from bnp_rcd.compact import scaling
from bnp_rcd.problem.instance import Floats, Instance
from bnp_rcd.problem.tolerances import ALLOWANCE

_LAST_DIGITS = 1e-15
"""The relative error of a sum of durations that were read from decimals. Above 1e9 it is more than the allowance."""

_Times = dict[str, Floats]


def time_allowed(instance: Instance) -> float:
    """The most that the spans may add up to: the horizon with its allowance, or infinity."""
    return math.inf if instance.horizon is None else (instance.horizon + ALLOWANCE) * (1 + _LAST_DIGITS)


class ModelDurations:
    """The durations and the horizon that a model uses in place of the instance's. They allow the same routes.

    `is_open[process]` marks the arcs that are neither closed nor longer than the horizon. `time[process]` has their
    durations, and 0 elsewhere. `horizon` includes the allowance, and is None if it cannot bind. If `is_rounded`, some
    routes are allowed that pass the instance's horizon.
    """

    def __init__(self, instance: Instance) -> None:
        processes, allowed = instance.processes.items(), time_allowed(instance)
        self.is_open = {name: ~process.closed & (process.duration <= allowed) for name, process in processes}
        self.time = {name: np.where(self.is_open[name], process.duration, 0.0) for name, process in processes}
        self.horizon: float | None = None
        self.is_rounded = False
        if instance.horizon is not None and _is_ordinary(self.time, instance.horizon):
            self.horizon = _usable_part(self.time, instance.horizon + ALLOWANCE)
        elif _longest_total(self.time) > allowed:
            self._scale(*_compressed(self.time, _usable_part(self.time, allowed)))
        else:
            self.time = {name: np.zeros_like(time) for name, time in self.time.items()}

    def _scale(self, times: _Times, horizon: float) -> None:
        """Take these durations and this horizon in a suitable unit, rounded down if some are negligible."""
        unit = scaling.unit_for(horizon)
        self.time, self.horizon = {name: time / unit for name, time in times.items()}, horizon / unit
        if scaling.has_negligible(horizon, *times.values()):
            self.time = {name: scaling.rounded_down(time) for name, time in self.time.items()}
            self.horizon, self.is_rounded = float(scaling.rounded_down(self.horizon)), True


def _is_ordinary(times: _Times, horizon: float) -> bool:
    """Whether SCIP can take the durations as they are."""
    in_range = scaling.least_positive(*times.values()) >= scaling.SMALLEST_ORDINARY
    return in_range and horizon <= scaling.LARGEST_ORDINARY and not scaling.has_negligible(horizon, *times.values())


def _usable_part(times: _Times, horizon: float) -> float:
    """The horizon, without its fraction if all durations are whole."""
    return horizon if any((time % 1).any() for time in times.values()) else math.floor(horizon)


def _longest_total(times: _Times) -> float:
    """An upper bound on the sum of the spans: a route leaves each node at most once."""
    return math.fsum(time.max(axis=1).sum() for time in times.values())


def _compressed(times: _Times, horizon: float) -> tuple[_Times, float]:
    """Durations and a horizon that lie closer together, and allow exactly the same routes.

    This serves a horizon with room for a few roads of, say, 999999999. Write each duration, and the horizon, as a count
    of such a `huge` time and a rest. If the rests of three routes cannot add up to `huge`, the routes fit when their
    count is below the horizon's, or when it is equal and their rests fit the horizon's rest. That holds for any value
    of `huge` above the rests' total, so a small one can take its place.
    """
    if not scaling.has_negligible(horizon, *times.values()):
        return times, horizon
    top = max(time.max() for time in times.values())
    huge = min(time.min(where=time > top / 2, initial=top) for time in times.values())
    rests = {name: time % huge for name, time in times.items()}
    if _longest_total(rests) >= huge / 2:
        return times, horizon
    count, room = divmod(horizon, huge)
    fits = {name: rest <= room for name, rest in rests.items()}
    rests = {name: rest * fits[name] for name, rest in rests.items()}
    if _longest_total(rests) <= room:
        rests, room = {name: np.zeros_like(rest) for name, rest in rests.items()}, 0.0
    else:
        rests, room = _compressed(rests, room)
    too_long = 2 * room or 1.0  # any rest above the room is as bad as any other
    rests = {name: np.where(fits[name], rest, too_long) for name, rest in rests.items()}
    stand_in = 2 * max(_longest_total(rests), room) or 1.0
    return {name: times[name] // huge * stand_in + rests[name] for name in times}, count * stand_in + room
