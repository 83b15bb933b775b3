"""Checks a plan against the rules. It knows nothing of the solver, and works out the flows by itself."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bnp_rcd.problem.clock import ProcessTimes, timetable, written
from bnp_rcd.problem.instance import CUSTOMERS, DOCK_RULES, OUTLETS, SUPPLIERS, Floats, Instance, Process
from bnp_rcd.problem.plan import Plan, Route
from bnp_rcd.problem.sharing import shares
from bnp_rcd.problem.tolerances import ALLOWANCE, PRINTING, ROUNDED_TIE, ROUNDING

NOISE = 2 * ROUNDING
"""Within this share of its limit, a sum in floating point does not tell on which side it is. The solver allows a load
`ROUNDING`, and adds it up in another order."""


@dataclass(frozen=True)
class RouteReport:
    """One route as the checker measures it. `load` is the sum of its sites' loads, and `duration` includes any waiting.

    `shares` has, for each site, the part of its load that this route carries: 1, unless vehicles share an outlet.
    `vehicle` counts from 1: through all processes, or where vehicles are reused, anew in each.
    """

    process: str
    sites: Route
    distance: float
    duration: float
    load: float
    shares: tuple[float, ...] = field(repr=False)
    vehicle: int


@dataclass(frozen=True)
class Report:
    """What a plan costs and which rules it breaks.

    `faults` has a sentence for each broken rule, and `spans` has the duration of each process's longest route. `cost`
    is NaN if the plan does not fit the instance's shape or takes a closed road, and so cannot be measured. The loads
    are those of `allocation`. The plan needs so many `vehicles`, and the last is back at the time `end`.

    `in_doubt` says that the allocation's last digits decide, at a full vehicle or at a tie, and that nothing else is
    wrong. The plan is then feasible exactly if some true allocation fits its routes. `bnp_rcd.check` finds that out,
    and so leaves no report in doubt.
    """

    faults: tuple[str, ...]
    cost: float = math.nan
    routes: tuple[RouteReport, ...] = ()
    spans: dict[str, float] = field(default_factory=dict)
    allocation: tuple[tuple[float, ...], ...] = ()
    in_doubt: bool = False
    vehicles: int = 0
    end: float = math.nan

    @property
    def feasible(self) -> bool:
        """Whether the plan breaks no rule."""
        return not self.faults


def check(instance: Instance, plan: Plan, *, shared_outlets: bool = False) -> Report:
    """Measure a plan and list the rules that it breaks.

    The cost is `distance_cost * distance + vehicle_cost * vehicles`, the paper's equation (1). With `shared_outlets`,
    as in the paper's model as printed, several vehicles may visit one outlet.
    """
    instance.require_known_rules("the checker", *DOCK_RULES)
    if faults := shape_faults(instance, plan):
        return Report(tuple(faults))
    if faults := _closed_roads(instance, plan):
        return Report(tuple(faults))
    balance, day = _FlowBalance(instance, plan), timetable(instance, plan.routes)
    sent = _sent(instance, plan.allocation)
    loads, needs_visit, faults = balance.loads(sent), balance.needs_visit(sent), balance.faults(sent)
    reports: list[RouteReport] = []
    spans, narrow_overloads, printing = {}, 0, PRINTING * max(1.0, instance.sizes.max())
    for name, process in instance.processes.items():
        routes = plan.routes.get(name, ())
        visits = Counter(site for route in routes for site in route)
        for site, is_needed in enumerate(needs_visit[name], 1):
            if visits[site] > 1 and not (shared_outlets and name == OUTLETS):
                faults.append(f"{name}: site {process.label(site)} is visited {visits[site]} times")
            if not visits[site] and (is_needed or process.visit_all):
                faults.append(f"{name}: site {process.label(site)} is not visited")
        spans[name], first_vehicle = 0.0, 1 if instance.reuse_vehicles else len(reports) + 1
        parts = shares(routes, loads[name], instance.capacity) if name == OUTLETS else [(1.0,) * len(r) for r in routes]
        for vehicle, (route, part, times) in enumerate(zip(routes, parts, day[name].routes), first_vehicle):
            arcs = list(pairwise((0, *route, 0)))
            distance = math.fsum(process.distance[arc] for arc in arcs)
            duration = math.fsum(process.duration[arc] for arc in arcs) + times.waiting
            load = math.fsum(share * loads[name][site - 1] for site, share in zip(route, part))
            if _exceeds(load, instance.capacity):
                faults.append(f"{_route(name, process, route)} carries {load:.12g}, more than {instance.capacity:.12g}")
                is_allocated = name != CUSTOMERS and instance.outlets is not None
                narrow_overloads += is_allocated and not _exceeds(load - printing, instance.capacity)
            elif name == CUSTOMERS and _is_near(load, instance.capacity) and (over := _overload(instance, route)):
                cause = f"passes the capacity of {instance.capacity:.12g} by {over:.6g}"
                faults.append(f"{_route(name, process, route)} {cause}")
            faults += _overused_resources(name, process, route)
            spans[name] = max(spans[name], duration)
            reports.append(RouteReport(name, tuple(route), distance, duration, load, part, vehicle))
    end = math.fsum([*spans.values(), instance.total_handling])
    faults += _late_visits(instance, plan, day) + _overtime(instance, plan, end)
    vehicles = max((report.vehicle for report in reports), default=0)
    if instance.vehicles is not None and vehicles > instance.vehicles:
        faults.append(f"{vehicles} vehicles are used, and the fleet has {instance.vehicles}")
    total_distance = math.fsum(report.distance for report in reports)
    cost = instance.distance_cost * total_distance + instance.vehicle_cost * vehicles
    only_narrow = len(faults) == narrow_overloads
    in_doubt = only_narrow and (bool(faults) or balance.uses_tie() or balance.may_hide_overload(sent))
    return Report(tuple(faults), float(cost), tuple(reports), spans, plan.allocation, in_doubt, vehicles, end)


def _route(name: str, process: Process, route: Route) -> str:
    """A route for a message."""
    return f"{name}: route [{', '.join(map(process.label, route))}]"


def exchanges(instance: Instance, allocation: ArrayLike) -> dict[str, tuple[Floats, Floats]]:
    """For each process, what its sites get and what they give, as [site from 0, product]."""
    balance, sent = _FlowBalance(instance, Plan({})), _sent(instance, allocation).clip(0)
    sent_back = balance.rate * sent
    for_suppliers = np.diag(balance.kept + sent_back.sum(axis=0))
    return {
        CUSTOMERS: (np.zeros_like(balance.returned), balance.returned),
        OUTLETS: (sent, sent_back),
        SUPPLIERS: (for_suppliers, np.zeros_like(for_suppliers)),
    }


def _sent(instance: Instance, allocation: ArrayLike) -> Floats:
    """An allocation as [outlet, product]. An empty one sends nothing."""
    sent = np.array(allocation, dtype=float)
    return sent if sent.size else np.zeros((instance.outlets.sites if instance.outlets else 0, instance.products))


def decimals(numbers: ArrayLike) -> Any:
    """A number, or each of a table, as the fraction that was written: the shortest decimal read as its float."""
    values, places = np.unique(numbers, return_inverse=True)
    return np.array([written(value) for value in values], object)[places.reshape(np.shape(numbers))]


def _exceeds(amount: float, limit: float) -> bool:
    """Whether an amount is over a limit, by more than the problem's allowance and the error of a sum."""
    return amount > (limit + ALLOWANCE) * (1 + NOISE)


def _is_near(amount: float, limit: float) -> bool:
    """Whether an amount may be over a limit and its allowance, for all that floating point can tell."""
    return amount > (limit + ALLOWANCE) * (1 - NOISE)


def _beyond(amount: Fraction, limit: Any) -> float:
    """How far an exact amount is over a limit, or 0 if it is within the allowance."""
    over = amount - decimals(limit)
    return float(over) if over > decimals(ALLOWANCE) else 0.0


def _overload(instance: Instance, route: Route) -> float:
    """`_beyond` for the load of a customers' route."""
    customers, rows = instance.customers, np.subtract(route, 1)
    returned = decimals(customers.demand[rows]) * decimals(customers.return_rate[rows])
    return _beyond((returned * decimals(instance.sizes)).sum(), instance.capacity)


def _overused_resources(name: str, process: Process, route: Route) -> list[str]:
    """A fault for each resource of which a route uses too much."""
    faults = []
    for resource in process.resources:
        at_sites, on_arcs = process.uses(resource)
        uses = np.append(at_sites[list(route)], on_arcs[(0, *route), (*route, 0)])
        if _is_near(used := math.fsum(uses), resource.limit) and _beyond(decimals(uses).sum(), resource.limit):
            cause = f"uses {used:.15g} of {resource.name}, more than {resource.limit:.15g}"
            faults.append(f"{_route(name, process, route)} {cause}")
    return faults


def _late_visits(instance: Instance, plan: Plan, day: dict[str, ProcessTimes]) -> list[str]:
    """A fault for each visit that begins after its site has closed. Wherever one may, exact sums decide."""

    def visits(times: dict[str, ProcessTimes]) -> Iterator[tuple[str, Process, int, Any]]:
        for name, process in instance.processes.items():
            for route, own in zip(plan.routes.get(name, ()), times[name].routes):
                for site, begins in zip(route, own.service_starts) if process.time_windows is not None else ():
                    yield name, process, site, begins

    if not any(_is_near(begins, process.closes[site]) for _, process, site, begins in visits(day)):
        return []
    return [
        f"{name}: site {process.label(site)} closes at {closes:.15g}, and its service begins at {float(begins):.15g}"
        for name, process, site, begins in visits(timetable(instance, plan.routes, written))
        if (closes := process.closes[site]) < math.inf and _beyond(begins, closes)
    ]


def _overtime(instance: Instance, plan: Plan, end: float) -> list[str]:
    """A fault if the day, whose `end` was added up in floating point, passes the horizon."""
    if (horizon := instance.horizon) is None or not _is_near(end, horizon):
        return []
    day = "the spans and the handling" if instance.handling_time else "the spans"
    if _exceeds(end, horizon):
        return [f"{day} add up to {end:.12g}, past the horizon of {horizon:.12g}"]
    *_, last = timetable(instance, plan.routes, written).values()
    return [f"{day} pass the horizon of {horizon:.12g} by {over:.6g}"] if (over := _beyond(last.end, horizon)) else []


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


class _FlowBalance:
    """What the rules ask of an allocation, given the sites that a plan visits. Tables are [outlet, product].

    `room` is the most that each outlet can get, and `unserved` marks the products whose supplier is not visited. `due`
    is the most of `resold` that fits the room and leaves such a supplier at most a tie, and so what the outlets get.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.routes = instance, plan.routes
        self.returned = instance.customers.demand * instance.customers.return_rate
        none = np.zeros((0, instance.products))
        self.demand = instance.outlets.demand if instance.outlets else none
        self.rate = instance.outlets.return_rate if instance.outlets else none
        collected = self.returned.sum(axis=0)
        self.resold = np.minimum(self.demand.sum(axis=0), (1 - instance.defect_rate) * collected)
        self.kept, self.tie = collected - self.resold, ROUNDED_TIE * collected
        self.least_due = np.maximum(self.resold - self.tie, 0)
        self.room = np.minimum(self.demand, self.resold) * self._visited(OUTLETS, len(self.demand))[:, None]
        self.unserved = ~self._visited(SUPPLIERS, instance.products) & (instance.suppliers is not None)
        may_come_back = np.where(self.unserved, np.maximum(self.tie - self.kept, 0), math.inf)
        self.due = self._filled(self.room, self.resold, may_come_back).sum(axis=0)

    def loads(self, sent: Floats) -> dict[str, Floats]:
        """Each site's load under an allocation: the room that its units take."""
        sizes = self.instance.sizes
        collected, delivered = ((units * sizes).sum(axis=1) for units in (self.returned, sent))
        return {CUSTOMERS: collected, OUTLETS: delivered, SUPPLIERS: self._for_suppliers(sent) * sizes}

    def _for_suppliers(self, sent: Floats) -> Floats:
        """The units that each supplier gets."""
        return np.asarray(self.kept + (self.rate * sent).sum(axis=0))

    def needs_visit(self, sent: Floats) -> dict[str, NDArray[np.bool_]]:
        """The sites with a load in this printed allocation, and the suppliers that no true one leaves within a tie."""
        printed, least = self._for_suppliers(sent), self._for_suppliers(self._filled(self.room, self.least_due))
        customers = self.instance.customers
        return {
            CUSTOMERS: ((customers.demand > 0) & (customers.return_rate > 0)).any(axis=1),  # a product may underflow
            OUTLETS: sent.sum(axis=1) > PRINTING,
            SUPPLIERS: (printed > self.tie + PRINTING) | (least > self.tie),
        }

    def faults(self, sent: Floats) -> list[str]:
        """What is wrong with a printed allocation, or with the outlets' room where the printing would hide it."""
        if (outlets := self.instance.outlets) is None:
            return []
        label, faults = self.instance.product_label, []
        delivered, room = sent.sum(axis=0), self.room.sum(axis=0)
        forgiven = PRINTING + ROUNDING * self.resold
        for k, resold in enumerate(self.resold.tolist()):
            if not max(self.due[k], self.least_due[k]) - forgiven[k] <= delivered[k] <= resold + forgiven[k]:  # or NaN
                faults.append(f"product {label(k)}: the outlets get {delivered[k]:.15g}, not {resold:.15g}")
            elif room[k] < self.least_due[k]:
                faults.append(f"product {label(k)}: the visited outlets lack room for {resold - room[k]:.6g} of it")
        for i, k in np.argwhere((sent < -PRINTING) | (sent > self.demand + PRINTING)):
            amount = f"{sent[i, k]:.12g} of product {label(k)}"
            faults.append(f"outlet {outlets.label(i + 1)} gets {amount}, outside 0 to {self.demand[i, k]:.12g}")
        return faults

    def uses_tie(self) -> bool:
        """Whether the outlets fall short, or an unvisited supplier must get something, by half of a tie or more."""
        least = self._for_suppliers(self._filled(self.room, self.due))
        return bool((np.maximum(self.resold - self.due, least * self.unserved) > self.tie / 2).any())

    def may_hide_overload(self, sent: Floats) -> bool:
        """Whether a vehicle may be overloaded once a printed allocation is mended. If not, a true allocation fits.

        Amounts are cut to their ranges, and to 0 where some would come back for an unvisited supplier. What is then
        missing goes to the lowest rates first, which sends back the least. A surplus may stay: it only adds to loads.
        """
        sound = np.clip(sent, 0, self.room) * ~(self.unserved & (self.rate > 0))
        missing = np.maximum(self.due - sound.sum(axis=0), 0)
        loads = self.loads(sound + self._filled(self.room - sound, missing))
        error = ROUNDING * loads[CUSTOMERS].sum()  # a supplier's load is a difference of such sums
        return any(
            _is_near(math.fsum(loads[name][site - 1] for site in route) + error, self.instance.capacity)
            for name in (OUTLETS, SUPPLIERS)
            for route in self.routes.get(name, ())
        )

    def _filled(self, room: Floats, amounts: Floats, may_come_back: Floats | float = math.inf) -> Floats:
        """The allocation that fills `room` from the lowest rate up, until `amounts` are sent or so much comes back."""
        sent, products = np.zeros_like(room), np.arange(len(amounts))
        for outlets in np.argsort(self.rate, axis=0):
            rate = self.rate[outlets, products]
            most = np.minimum(room[outlets, products], amounts)
            sent[outlets, products] = part = np.divide(may_come_back, rate, out=most, where=rate * most > may_come_back)
            amounts, may_come_back = np.maximum(amounts - part, 0), np.maximum(may_come_back - rate * part, 0)
        return sent

    def _visited(self, name: str, sites: int) -> NDArray[np.bool_]:
        visited = np.zeros(sites, bool)
        visited[[site - 1 for route in self.routes.get(name, ()) for site in route]] = True
        return visited
