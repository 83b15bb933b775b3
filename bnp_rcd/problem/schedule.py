"""A plan stop by stop: when each vehicle is where, what it hands over there, and what it then has on board."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bnp_rcd.problem.checker import Report, RouteReport, check, exchanges
from bnp_rcd.problem.clock import RouteTimes, timetable
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Floats, Instance
from bnp_rcd.problem.plan import Plan
from bnp_rcd.problem.tolerances import OPTIMALITY, PRINTING

AS_PRINTED = "paper-printed"
"""The method under which vehicles may share an outlet."""


class Call(NamedTuple):
    """One stop of a vehicle, at a site or at the dock, which is site 0.

    `delivered` comes off the vehicle and `collected` goes onto it, in units by product. `load` is the room that is
    taken as it leaves. The service lies between the `waiting`, which follows the arrival, and the departure.
    """

    site: int
    arrival: float
    waiting: float
    departure: float
    load: float
    delivered: Floats
    collected: Floats


class Trip(NamedTuple):
    """A route as it is driven, with a call at the dock at either end. `vehicle` is as in `RouteReport`."""

    process: str
    vehicle: int
    distance: float
    calls: tuple[Call, ...]


def schedule(instance: Instance, report: Report) -> list[Trip]:
    """The trips of a plan that the checker has measured, on the day's one clock."""
    amounts, trips = exchanges(instance, report.allocation), []
    routes = {name: [route for route in report.routes if route.process == name] for name in instance.processes}
    day = timetable(instance, {name: [route.sites for route in own] for name, own in routes.items()})
    for name, own in routes.items():
        for route, times in zip(own, day[name].routes):
            calls = _calls(instance, route, day[name].start, times, *amounts[name])
            trips.append(Trip(name, route.vehicle, route.distance, calls))
    return trips


def _calls(
    instance: Instance, route: RouteReport, start: float, times: RouteTimes, to_sites: Floats, from_sites: Floats
) -> tuple[Call, ...]:
    """A route's calls. The vehicle collects at the dock all that it will deliver, and leaves there all that it got."""
    process = instance.processes[route.process]
    rows, shares = np.subtract(route.sites, 1), np.array(route.shares)[:, None]
    brought, taken, nothing = to_sites[rows] * shares, from_sites[rows] * shares, np.zeros(to_sites.shape[1])
    delivered, collected = ((units * instance.sizes).sum(axis=1) for units in (brought, taken))
    calls = [Call(0, start, 0.0, start, math.fsum(delivered), nothing, brought.sum(axis=0))]
    for done, (arc, begins) in enumerate(zip(pairwise((0, *route.sites)), times.service_starts), 1):
        left, load = calls[-1].departure, math.fsum([*delivered[done:], *collected[:done]])
        arrival, waiting = left + float(process.driving[arc]), begins - (left + float(process.time[arc]))
        departure = begins + float(process.service[arc[1]])
        calls.append(Call(arc[1], arrival, waiting, departure, load, brought[done - 1], taken[done - 1]))
    return (*calls, Call(0, times.back, 0.0, times.back, 0.0, taken.sum(axis=0), nothing))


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
