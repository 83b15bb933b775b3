"""Asks whether an instance has any plan under other limits. A *trial* is a search that ends at its first plan."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bnp_rcd.master.context import Context
from bnp_rcd.modelling import InstanceModel
from bnp_rcd.params import Settings
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.plan import Plan
from bnp_rcd.problem.result import Status
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.runtime.limits import DEFAULT_MEMORY_MB, Clock, Limits, Stop
from bnp_rcd.runtime.threads import one_thread
from bnp_rcd.solver.assembly import new_search
from bnp_rcd.solver.infeasibility import obstacles
from bnp_rcd.solver.suspects import ample_limits

MEDIAN_ARC, DEAREST_ARC = 100, 10_000
"""Where time stands in for cost, an arc costs a whole number on this scale. Any costs would give the same answer, and
these suit the LPs whatever the instance's magnitudes are."""

SETUP_WORK, SETUP_WORK_PER_ARC = 2000, 0.5
"""The work of building a trial's data and its first plan, which the search itself does not count."""


class Answer(NamedTuple):
    """What a trial has found: a `plan`, or the status "infeasible", or else the limit that stopped it."""

    plan: Plan | None
    status: Status
    work: float


class Trials:
    """The trials of one instance. They all end with the `clock`, and `memory_limit` is in MB."""

    def __init__(self, instance: Instance, clock: Clock, memory_limit: float = DEFAULT_MEMORY_MB) -> None:
        self.instance, self.clock, self._memory = instance, clock, memory_limit * 1e6
        self.ample = ample_limits(instance)
        self.setup_work = SETUP_WORK + SETUP_WORK_PER_ARC * sum(each.sites**2 for each in instance.processes.values())

    @property
    def stopped(self) -> Status | None:
        """Why the clock allows no more trials, or None if it does."""
        try:
            self.clock.check()
        except Stop as stop:
            return stop.status
        return None

    def run(self, limits: Mapping[str, Any], most_work: float, attempt: int = 0) -> Answer:
        """Seek a plan with these fields in place of the instance's own. Too much work ends it as "time_limit".

        Costs decide nothing here, and only steer the search. Even attempts have none, so that one tree settles each
        probe. Odd ones pay for time, which gives the heuristics and the LPs a direction. Either can be far quicker.
        """
        counters = Counters(other_work=self.setup_work)

        def check() -> None:
            self.clock.check()
            if counters.work > most_work:
                raise Stop("time_limit")

        instance = replace(self.instance, distance_cost=attempt % 2, vehicle_cost=0, **limits)
        data = InstanceModel(instance, floor=math.inf, lengths=self._times)  # no arc is dear, so "infeasible" is final
        if obstacles(data):
            return Answer(None, "infeasible", counters.work)
        search = new_search(data, Context(Settings(), Limits(check, self._memory), counters))
        with one_thread():
            status = search.run(gap=1.0)
        return Answer(search.store.plan, status, counters.work)

    @cached_property
    def _times(self) -> dict[str, Array]:
        """Each process's times on the scale of `MEDIAN_ARC`."""
        scaled = {}
        for name, process in self.instance.processes.items():
            times = process.duration[(process.duration > 0) & ~process.closed]
            unit = float(np.median(times)) if len(times) else 1.0
            scaled[name] = np.rint(MEDIAN_ARC * (np.minimum(process.duration, DEAREST_ARC / MEDIAN_ARC * unit) / unit))
        return scaled
