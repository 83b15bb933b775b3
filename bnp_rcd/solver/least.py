"""Finds the least horizon, fleet and capacity that have a plan, each with the other two held, by trials."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from bnp_rcd.allocation.plans import check
from bnp_rcd.modelling import InstanceModel
from bnp_rcd.problem.result import Status
from bnp_rcd.runtime import work
from bnp_rcd.solver.infeasibility import plain_needs
from bnp_rcd.solver.ranges import CapacityRange, FleetRange, HorizonRange, Range
from bnp_rcd.solver.trials import Trials

FIRST_WORK, WORK_GROWTH = 0.6 * work.SECOND, 1.7
"""The work that a limit's trials may take at first, and the factor on that after each that is left undecided."""

MOST_MEMORY_STOPS = 4
"""A limit is given up after so many trials that have run out of memory, which more work does not mend."""


@dataclass
class _Effort:
    """What the trials of one limit have taken."""

    work: float = 0.0
    undecided: int = 0
    undecided_in_a_row: int = 0
    memory_stops: int = 0


class LeastLimits:
    """The `ranges` of the limits, which are valid at every moment. `feasible` is None while that is not known.

    The next trial is for the limit that has had the least work, and no trial may take much more than its limit has had.
    So a hard limit does not keep the others waiting. Work is counted, so the clock decides only where it all stops.
    """

    def __init__(self, trials: Trials) -> None:
        self._trials, instance = trials, trials.instance
        needs = plain_needs(InstanceModel(instance))
        kinds: list[type[Range]] = [HorizonRange, FleetRange, CapacityRange]
        self.ranges = [kind(instance, needs[kind.limit], trials.ample[kind.limit]) for kind in kinds]
        self._efforts = {each: _Effort() for each in self.ranges}
        self.feasible: bool | None = None

    def run(self, on_trial: Callable[[], None]) -> Status | None:
        """Narrow the ranges until all are settled, and return None, or else the limit that has stopped that."""
        self._try(self.ranges[0], self._given(self.ranges[0]))
        while unsettled := [each for each in self.ranges if not each.is_settled]:
            hopeful = [each for each in unsettled if self._efforts[each].memory_stops < MOST_MEMORY_STOPS]
            if status := self._trials.stopped or (None if hopeful else "memory_limit"):
                return status
            chosen = min(hopeful, key=lambda each: self._efforts[each].work)
            self._try(chosen, chosen.next_value(self._efforts[chosen].undecided_in_a_row))
            on_trial()
        return None

    def _try(self, chosen: Range, value: float) -> None:
        """Make a trial. What it shows of the instance as it is given holds for every limit."""
        trials, effort = self._trials, self._efforts[chosen]
        most_work = trials.setup_work + FIRST_WORK * WORK_GROWTH**effort.undecided
        answer = trials.run({chosen.limit: value}, most_work, attempt=effort.undecided)
        effort.work += answer.work
        if answer.plan is not None:
            chosen.offer(answer.plan, value)
            if not self.feasible and check(trials.instance, answer.plan).feasible:
                self.feasible = True
                for each in self.ranges:
                    each.offer(answer.plan, self._given(each))
        elif answer.status == "infeasible":
            chosen.rule_out(value)
            if self.feasible is None and value >= min(self._given(chosen), trials.ample[chosen.limit]):
                self.feasible = False
                for each in self.ranges:
                    each.rule_out(self._given(each))
        else:
            effort.undecided += 1
            effort.undecided_in_a_row += 1
            effort.memory_stops += answer.status == "memory_limit"
            return
        effort.undecided_in_a_row = 0

    def _given(self, each: Range) -> float:
        value: float | None = getattr(self._trials.instance, each.limit)
        return math.inf if value is None else value
