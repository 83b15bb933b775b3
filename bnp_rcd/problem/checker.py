"""Checks a plan against the rules. It knows nothing of the solver, and works out the flows by itself."""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, SUPPLIERS, Floats, Instance
from bnp_rcd.problem.plan import Plan, Route
from bnp_rcd.problem.tolerances import ALLOWANCE, PRINTING, ROUNDING


@dataclass(frozen=True)
class RouteReport:
    """One route as the checker measures it. `load` is the sum of its sites' loads."""

    process: str
    sites: Route
    distance: float
    duration: float
    load: float


@dataclass(frozen=True)
class Report:
    """What a plan costs and which rules it breaks.

    `faults` has a sentence for each broken rule, and `spans` has the duration of each process's longest route. `cost`
    is NaN if the plan does not fit the instance's shape or takes a closed road, and so cannot be measured. The loads
    are those of `allocation`.
    """

    faults: tuple[str, ...]
    cost: float = math.nan
    routes: tuple[RouteReport, ...] = ()
    spans: dict[str, float] = field(default_factory=dict)
    allocation: tuple[tuple[float, ...], ...] = ()

    @property
    def feasible(self) -> bool:
        """Whether the plan breaks no rule."""
        return not self.faults


def check(instance: Instance, plan: Plan) -> Report:
    """Measure a plan and list the rules that it breaks.

    The cost is `distance_cost * distance + vehicle_cost * routes`, the paper's equation (1).
    """
    if faults := shape_faults(instance, plan):
        return Report(tuple(faults))
    if faults := _closed_roads(instance, plan):
        return Report(tuple(faults))
    loads, faults = _loads(instance, plan)
    reports: list[RouteReport] = []
    spans = {}
    for name, process in instance.processes.items():
        routes = plan.routes.get(name, ())
        visits = Counter(site for route in routes for site in route)
        for site, load in enumerate(loads[name], 1):
            if visits[site] > 1:
                faults.append(f"{name}: site {process.label(site)} is visited {visits[site]} times")
            if not visits[site] and (load > PRINTING or process.visit_all):
                faults.append(f"{name}: site {process.label(site)} is not visited")
        spans[name] = 0.0
        for route in routes:
            arcs = list(pairwise((0, *route, 0)))
            distance = math.fsum(process.distance[arc] for arc in arcs)
            duration = math.fsum(process.duration[arc] for arc in arcs)
            load = math.fsum(loads[name][site - 1] for site in route)
            if _exceeds(load, instance.capacity):
                stops = ", ".join(map(process.label, route))
                faults.append(f"{name}: route [{stops}] carries {load:.12g}, more than {instance.capacity:.12g}")
            spans[name] = max(spans[name], duration)
            reports.append(RouteReport(name, tuple(route), distance, duration, load))
    total_span = math.fsum(spans.values())
    if instance.horizon is not None and _exceeds(total_span, instance.horizon):
        faults.append(f"the spans add up to {total_span:.12g}, past the horizon of {instance.horizon:.12g}")
    if instance.vehicles is not None and len(reports) > instance.vehicles:
        faults.append(f"{len(reports)} vehicles are used, and the fleet has {instance.vehicles}")
    total_distance = math.fsum(report.distance for report in reports)
    cost = instance.distance_cost * total_distance + instance.vehicle_cost * len(reports)
    return Report(tuple(faults), float(cost), tuple(reports), spans, plan.allocation)


def require_feasible(instance: Instance, plan: Plan, source: str | None = None) -> Report:
    """The report on a plan that breaks no rule. Otherwise an `InputError` names `source` and the first fault."""
    report = check(instance, plan)
    if not report.feasible:
        place = "" if source is None else f"{source}: "
        raise InputError(f"{place}the plan does not fit this instance: {report.faults[0]}")
    return report


def _exceeds(amount: float, limit: float) -> bool:
    """Whether an amount is over a limit, by more than the problem's allowance and the error of a sum."""
    return amount > (limit + ALLOWANCE) * (1 + 2 * ROUNDING)


def shape_faults(instance: Instance, plan: Plan) -> list[str]:
    """The faults that leave nothing to measure: an unknown process or site, or an allocation of the wrong size."""
    faults = []
    for name, routes in plan.routes.items():
        process = instance.processes.get(name)
        for route in routes:
            if process is None:
                faults.append(f"{name}: the instance has no such process")
            elif not route or not all(1 <= site <= process.sites for site in route):
                faults.append(f"{name}: route {list(route)} is empty or has a site outside 1 to {process.sites}")
    rows = instance.outlets.sites if instance.outlets else 0
    if plan.allocation and [len(row) for row in plan.allocation] != [instance.products] * rows:
        faults.append(f"the allocation needs {rows} rows (outlets) of {instance.products} numbers (products)")
    return faults


def _closed_roads(instance: Instance, plan: Plan) -> list[str]:
    """A fault for each arc of the plan on which there is no road."""
    return [
        f"{name}: there is no road from {process.label(tail)} to {process.label(head)}"
        for name, process in instance.processes.items()
        for route in plan.routes.get(name, ())
        for tail, head in pairwise((0, *route, 0))
        if process.closed[tail, head]
    ]


def _loads(instance: Instance, plan: Plan) -> tuple[dict[str, Floats], list[str]]:
    """Each site's load under the plan's allocation, and what is wrong with that allocation."""
    returned = instance.customers.demand * instance.customers.return_rate
    collected = returned.sum(axis=0)
    loads = {CUSTOMERS: returned.sum(axis=1), SUPPLIERS: collected}
    if (outlets := instance.outlets) is None:
        return loads, []
    sent = np.array(plan.allocation, dtype=float) if plan.allocation else np.zeros_like(outlets.demand)
    due = np.minimum(outlets.demand.sum(axis=0), (1 - instance.defect_rate) * collected)
    delivered = sent.sum(axis=0)
    balanced = abs(delivered - due) <= PRINTING + ROUNDING * due  # false for NaN too
    faults = []
    for k in np.flatnonzero(~balanced).tolist():
        faults.append(
            f"product {instance.product_label(k)}: the outlets get {sent[:, k].sum():.12g}, not {due[k]:.12g}"
        )
    for i, k in np.argwhere((sent < -PRINTING) | (sent > outlets.demand + PRINTING)):
        demand = outlets.demand[i, k]
        amount = f"{sent[i, k]:.12g} of product {instance.product_label(k)}"
        faults.append(f"outlet {outlets.label(i + 1)} gets {amount}, outside 0 to {demand:.12g}")
    loads[OUTLETS] = sent.sum(axis=1)
    loads[SUPPLIERS] = collected - delivered + (sent * outlets.return_rate).sum(axis=0)
    return loads, faults
