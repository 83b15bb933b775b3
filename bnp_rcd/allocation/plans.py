"""Makes plans of a user's routes, by finding their allocation. The solver's code is loaded only if one is needed."""

import logging
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bnp_rcd.allocation.last_digits import HIDDEN_OVERLOAD, exact_check
from bnp_rcd.formats.keys import unknown
from bnp_rcd.problem import checker
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import OUTLETS, PROCESSES, Instance
from bnp_rcd.problem.plan import Plan, Route, driven
from bnp_rcd.problem.result import Result
from bnp_rcd.problem.validation import as_written

GivenRoutes = Mapping[str, Iterable[Iterable[int]]]
"""For each process by name, its routes: the sites in order, from 1, without the dock."""

GivenPlan = Plan | Result | GivenRoutes
"""What a user may give wherever a plan is taken."""

NO_ALLOCATION = "no allocation fits these routes. With one in proportion to what the outlets can take:"


def allocate(instance: Instance, routes: GivenPlan) -> Plan | None:
    """The `Plan` with these routes and an allocation that fits them, or None if there is no such allocation.

    It fits if every load is served within the capacity. The roads, the clock, the resources and the fleet are left to
    `check`. A process that is not in `routes` restricts nothing, as if each of its sites had a vehicle of its own.
    """
    given = as_plan(routes).routes
    if faults := checker.shape_faults(instance, Plan(given)):
        raise InputError(f"routes: {faults[0]}")
    alone = {name: tuple((site,) for site in range(1, each.sites + 1)) for name, each in instance.processes.items()}
    free = {name: np.zeros_like(each.distance) for name, each in instance.processes.items()}
    all_open = {
        name: replace(each, distance=free[name], time=free[name], time_windows=None, resources=())
        for name, each in instance.processes.items()
    }
    unlimited, whole = replace(instance, horizon=None, vehicles=None, **all_open), alone | given  # type: ignore[arg-type]
    allocation = _fitting_allocation(unlimited, whole)
    if allocation is None or not exact_check(unlimited, Plan(whole, allocation)).feasible:
        return None
    return Plan({name: given.get(name, ()) for name in PROCESSES}, allocation)


def check(instance: Instance, plan: GivenPlan) -> checker.Report:
    """Measure a plan and list the rules that it breaks. Routes without an allocation get one, if any fits them.

    The cost is `distance_cost * distance + vehicle_cost * vehicles`, the paper's equation (1).
    """
    plan = as_plan(plan)
    report = exact_check(instance, plan)
    if report.in_doubt:
        return _without_doubt(instance, plan, report)
    if report.feasible or plan.allocation or instance.outlets is None or math.isnan(report.cost):
        return report
    routes = {name: plan.routes.get(name, ()) for name in instance.processes}
    if (allocation := _fitting_allocation(instance, routes)) is not None:
        return replace(exact_check(instance, Plan(plan.routes, allocation)), in_doubt=False)
    report = checker.check(instance, Plan(plan.routes, _proportional_allocation(instance, routes[OUTLETS])))
    faults = (NO_ALLOCATION, *report.faults) if report.faults else (HIDDEN_OVERLOAD,)
    return replace(report, faults=faults, allocation=(), in_doubt=False)


def _without_doubt(instance: Instance, plan: Plan, report: checker.Report) -> checker.Report:
    """The report on a plan whose printed allocation overloads a vehicle narrowly. It gets another, if any fits."""
    allocation = _fitting_allocation(instance, {name: plan.routes.get(name, ()) for name in instance.processes})
    if allocation is None or not (true := exact_check(instance, Plan(plan.routes, allocation))).feasible:
        return replace(report, in_doubt=False)
    return true


def feasible_plan(instance: Instance, plan: GivenPlan, source: str) -> Plan:
    """The plan, with an allocation if it lacked one. If it breaks a rule, an `InputError` names `source` and that."""
    report = check(instance, plan := as_plan(plan))
    if not report.feasible:
        fault = " ".join(report.faults[: 2 if report.faults[0] == NO_ALLOCATION else 1])
        raise InputError(f"{source}: the plan does not fit this instance: {fault}")
    return replace(plan, allocation=report.allocation)


def saved_plan(instance: Instance, plan: Plan, source: str) -> Plan | None:
    """A checkpoint's plan, or None, with a warning, if only a more forgiving checker let it be saved."""
    try:
        return feasible_plan(instance, plan, source)
    except InputError as error:
        logging.getLogger("bnp_rcd").warning("%s. The solve starts without this plan, and without its bounds.", error)
        return None


def as_plan(given: GivenPlan) -> Plan:
    """A plan, a result's plan or bare routes, as a plan of plain tuples. Arrays may stand for any of its lists."""
    if isinstance(given, Result):
        if given.plan is None:
            raise InputError(f"the result for {given.instance} holds no plan")
        given = given.plan
    routes, allocation = (given.routes, given.allocation) if isinstance(given, Plan) else (given, ())
    if not isinstance(routes, Mapping):
        kinds = "a Plan, a Result, or a dictionary of routes by process"
        raise InputError(f"routes: must be {kinds}, not {type(routes).__name__}")
    return Plan({name: _routes_of(name, each) for name, each in routes.items()}, _allocation_of(allocation))


def _routes_of(name: str, routes: Any) -> tuple[Route, ...]:
    if name not in PROCESSES:
        raise InputError(f"routes: {unknown(str(name), PROCESSES, 'process')}")
    try:
        listed = [list(route) for route in routes]
    except TypeError:
        raise InputError(f"routes: the {name} need a list of routes, each a list of sites") from None
    for route in listed:
        if not all(isinstance(site, numbers.Real) and float(site).is_integer() for site in route):
            raise InputError(f"routes: a route of the {name} has a site that is no whole number: {route}")
    unpadded = [tuple(map(int, route)) for route in listed]
    if isinstance(routes, np.ndarray) and routes.ndim == 2:  # a table fills up its shorter routes with the dock
        unpadded = [tuple(np.trim_zeros(route)) if route and not route[-1] else route for route in unpadded]
    return driven(unpadded)


def _allocation_of(allocation: Any) -> tuple[tuple[float, ...], ...]:
    if allocation is None:
        return ()
    try:
        rows = np.asarray(allocation) if hasattr(allocation, "__array__") else allocation
        return tuple(tuple(as_written(np.asarray(row)).astype(float).tolist()) for row in rows)
    except (TypeError, ValueError):
        raise InputError("allocation: needs a row of numbers for each outlet") from None


def _fitting_allocation(
    instance: Instance, routes: dict[str, tuple[Route, ...]]
) -> tuple[tuple[float, ...], ...] | None:
    if instance.outlets is None:
        return ()
    from bnp_rcd.allocation.allocator import Allocator
    from bnp_rcd.allocation.balance import Balance
    from bnp_rcd.master.context import Context
    from bnp_rcd.model.routes import to_array

    balance = Balance.of(instance)
    allocation = Allocator(balance, Context()).allocate({name: to_array(routes[name]) for name in instance.processes})
    return None if allocation is None else balance.flows.in_units(allocation)


def _proportional_allocation(instance: Instance, outlet_routes: tuple[Route, ...]) -> tuple[tuple[float, ...], ...]:
    from bnp_rcd.allocation.allocator import proportional
    from bnp_rcd.problem.flows import flows_of

    flows, visited = flows_of(instance), {site for route in outlet_routes for site in route}
    room = flows.most * [[outlet in visited] for outlet in range(1, len(flows.most) + 1)]
    return flows.in_units(proportional(room, flows.resold))
