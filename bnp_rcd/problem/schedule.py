"""A plan stop by stop: when each vehicle is where, what it hands over there, and what it then has on board."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bnp_rcd.problem.checker import Report, RouteReport, check, exchanges
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Floats, Instance, Process
from bnp_rcd.problem.plan import Plan
from bnp_rcd.problem.tolerances import OPTIMALITY, PRINTING

AS_PRINTED = "paper-printed"
"""The method under which vehicles may share an outlet."""


class Call(NamedTuple):
    """One stop of a vehicle, at a site or at the dock, which is site 0.

    `delivered` comes off the vehicle and `collected` goes onto it, by product. `load` is on board as it leaves.
    """

    site: int
    arrival: float
    departure: float
    load: float
    delivered: Floats
    collected: Floats


class Trip(NamedTuple):
    """A route as it is driven, with a call at the dock at either end. Vehicles count from 1 through all processes."""

    process: str
    vehicle: int
    distance: float
    calls: tuple[Call, ...]


def schedule(instance: Instance, report: Report) -> list[Trip]:
    """The trips of a plan that the checker has measured, on one clock for the whole day.

    The first process starts at 0, and each of the others when the last vehicle of the one before it is back. All
    vehicles of a process leave at its start.
    """
    amounts, trips, start = exchanges(instance, report.allocation), list[Trip](), 0.0
    for name, process in instance.processes.items():
        for route in (route for route in report.routes if route.process == name):
            trips.append(Trip(name, len(trips) + 1, route.distance, _calls(process, route, start, *amounts[name])))
        start += report.spans[name]
    return trips


def _calls(
    process: Process, route: RouteReport, start: float, to_sites: Floats, from_sites: Floats
) -> tuple[Call, ...]:
    """A route's calls. The vehicle collects at the dock all that it will deliver, and leaves there all that it got."""
    rows, shares = np.subtract(route.sites, 1), np.array(route.shares)[:, None]
    brought, taken, nothing = to_sites[rows] * shares, from_sites[rows] * shares, np.zeros(to_sites.shape[1])
    delivered, collected = brought.sum(axis=1), taken.sum(axis=1)
    calls = [Call(0, start, start, math.fsum(delivered), nothing, brought.sum(axis=0))]
    for done, arc in enumerate(pairwise((0, *route.sites)), 1):
        left, load = calls[-1].departure, math.fsum([*delivered[done:], *collected[:done]])
        times = left + float(process.driving[arc]), left + float(process.duration[arc])
        calls.append(Call(arc[1], *times, load, brought[done - 1], taken[done - 1]))
    back = start + route.duration
    return (*calls, Call(0, back, back, 0.0, taken.sum(axis=0), nothing))


def fitting_report(instance: Instance, plan: Plan, method: str = "auto") -> Report:
    """The report on a plan that keeps the rules of the method that found it. Otherwise an `InputError` says why not.

    A doubt about the last digits of the allocation is left open, since nothing that is shown depends on it.
    """
    report = check(instance, plan, shared_outlets=method == AS_PRINTED)
    if not (report.feasible or report.in_doubt):
        raise InputError(f"the plan does not fit this instance: {report.faults[0]}")
    return report


def is_cost_of(claimed: float | None, report: Report, rounding: float = 0.0) -> bool:
    """Whether a plan costs what a result says, if that says any. Its file's digits may have added a `rounding`."""
    return claimed is None or math.isclose(claimed, report.cost, rel_tol=OPTIMALITY, abs_tol=PRINTING + rounding)
