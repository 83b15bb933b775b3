"""The arcs that can be driven, with their durations, the windows and the horizon in numbers that suit SCIP."""

import math

import numpy as np

from bnp_rcd.compact import scaling, sums
from bnp_rcd.problem.clock import written
from bnp_rcd.problem.instance import Floats, Instance
from bnp_rcd.problem.tolerances import ALLOWANCE

_Times = dict[str, Floats]


class ModelDurations:
    """The times that a model uses in place of the instance's. They allow the same routes, or if `is_rounded`, more.

    The model's clock stands still during the handling, so each process starts as the one before it ends.
    `is_open[process]` marks the arcs that are neither closed nor too long by themselves. `time[process]` has their
    durations, and 0 elsewhere. `horizon` is None if no time matters.

    If the instance has windows, `ready[process]` and `due[process]` have the first and the last time at which each
    node's service may end, as a duration includes the service at its head. `due` and `horizon` include the allowance.
    """

    def __init__(self, instance: Instance) -> None:
        processes = instance.processes
        horizon = math.inf if instance.horizon is None else instance.horizon
        horizon = _less_handling(instance, horizon, len(processes) - 1, ALLOWANCE)
        self.ready: _Times = {}
        self.due: _Times = {}
        self.horizon: float | None = None
        self.is_rounded = False
        if horizon < 0:  # the handling alone takes too long, by however little
            self.is_open = {name: np.zeros_like(process.closed) for name, process in processes.items()}
            self.time = {name: np.zeros_like(process.time) for name, process in processes.items()}
            self.horizon = -1.0
        elif not instance.has_windows:
            spans = sums.ModelSum({name: process.duration for name, process in processes.items()}, horizon)
            self.is_open, self.time, self.horizon = spans.is_open, spans.uses, spans.limit
            self.is_rounded = spans.is_rounded
        else:
            self._take_windows(instance, horizon * (1 + sums.LAST_DIGITS))

    def _take_windows(self, instance: Instance, horizon: float) -> None:
        """Take the windows, without the limits that no plan can reach."""
        self.is_open, self.time = {}, {}
        for handlings, (name, process) in enumerate(instance.processes.items()):
            opens = np.array([_less_handling(instance, time, handlings) for time in process.opens])
            closes = np.array([_less_handling(instance, time, handlings, ALLOWANCE) for time in process.closes])
            ready = np.where(opens > 0, opens + process.service, 0.0)
            due = (closes + process.service) * (1 + sums.LAST_DIGITS)
            is_in_reach = (closes >= 0) & (ready <= horizon)
            is_in_time = ~process.closed & (process.duration <= np.minimum(due, horizon))
            self.is_open[name] = is_in_time & is_in_reach & is_in_reach[:, None]
            self.time[name] = np.where(self.is_open[name], process.duration, 0.0)
            self.ready[name], self.due[name] = ready * is_in_reach, np.where(is_in_reach, due, math.inf)
        end = self._latest_end()
        self.due = {name: np.where(due < min(horizon, end), due, math.inf) for name, due in self.due.items()}
        last_due = max(due.max(where=due < math.inf, initial=-1) for due in self.due.values())
        if end > horizon:
            self._scale(horizon)
        elif last_due >= 0:
            # Only closing times bind, so all times beyond them are equally bad. A power of two keeps whole times whole.
            too_late = 2 * scaling.unit_for(last_due, target=1)
            self.time = {name: np.minimum(time, too_late) for name, time in self.time.items()}
            self.ready = {name: np.minimum(ready, too_late) for name, ready in self.ready.items()}
            self._scale(self._latest_end())
        else:
            self.time, self.ready, self.due = {name: np.zeros_like(time) for name, time in self.time.items()}, {}, {}

    def _latest_end(self) -> float:
        """An upper bound on the end of the day, since no vehicle waits after the last site has opened."""
        last_ready = max(float(ready.max()) for ready in self.ready.values())
        return (last_ready + sums.largest_total(self.time)) * (1 + sums.LAST_DIGITS)

    def _scale(self, horizon: float) -> None:
        """Bring all times to a suitable unit, and round them down if some are negligible.

        Each time of a plan is a sum of durations and perhaps an opening. Where those lie on a grid, as whole or rounded
        numbers do, the limits can be rounded down to it too.
        """
        terms = {name: np.append(time, self.ready[name]) for name, time in self.time.items()}
        unit = 1.0 if sums.is_ordinary(terms, horizon) else scaling.unit_for(horizon)
        are_whole = not any((term % 1).any() for term in terms.values())
        self.is_rounded = scaling.has_negligible(horizon, *terms.values())

        def scaled(times: Floats) -> Floats:
            times = (np.floor(times) if are_whole else times) / unit
            return scaling.rounded_down(times) if self.is_rounded else times

        self.time, self.ready, self.due = (
            {name: scaled(table) for name, table in tables.items()} for tables in (self.time, self.ready, self.due)
        )
        self.horizon = float(scaled(np.array(horizon)))


def _less_handling(instance: Instance, time: float, handlings: int, allowance: float = 0.0) -> float:
    """A time of day on the model's clock, after so many handlings. The difference is exact, since it may be small."""
    if time == math.inf or not instance.handling_time:
        return time + allowance
    return float(written(time) + written(allowance) - handlings * written(instance.handling_time))
