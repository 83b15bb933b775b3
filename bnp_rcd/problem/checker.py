"""Checks a plan against the rules. It knows nothing of the solver, and works out the flows by itself."""

import math
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, SUPPLIERS, Floats, Instance
from bnp_rcd.problem.plan import Plan, Route
from bnp_rcd.problem.sharing import shares
from bnp_rcd.problem.tolerances import ALLOWANCE, PRINTING, ROUNDED_TIE, ROUNDING

NOISE = 2 * ROUNDING
"""Within this share of its limit, a sum in floating point does not tell on which side it is. The solver allows a load
`ROUNDING`, and adds it up in another order."""


@dataclass(frozen=True)
class RouteReport:
    """One route as the checker measures it. `load` is the sum of its sites' loads.

    `shares` has, for each site, the part of its load that this route carries: 1, unless vehicles share an outlet.
    """

    process: str
    sites: Route
    distance: float
    duration: float
    load: float
    shares: tuple[float, ...] = field(repr=False)


@dataclass(frozen=True)
class Report:
    """What a plan costs and which rules it breaks.

    `faults` has a sentence for each broken rule, and `spans` has the duration of each process's longest route. `cost`
    is NaN if the plan does not fit the instance's shape or takes a closed road, and so cannot be measured. The loads
    are those of `allocation`.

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

    @property
    def feasible(self) -> bool:
        """Whether the plan breaks no rule."""
        return not self.faults


def check(instance: Instance, plan: Plan, *, shared_outlets: bool = False) -> Report:
    """Measure a plan and list the rules that it breaks.

    The cost is `distance_cost * distance + vehicle_cost * routes`, the paper's equation (1). With `shared_outlets`, as
    in the paper's model as printed, several vehicles may visit one outlet.
    """
    instance.require_known_rules("the checker")
    if faults := shape_faults(instance, plan):
        return Report(tuple(faults))
    if faults := _closed_roads(instance, plan):
        return Report(tuple(faults))
    balance = _FlowBalance(instance, plan)
    sent = _sent(instance, plan.allocation)
    loads, needs_visit, faults = balance.loads(sent), balance.needs_visit(sent), balance.faults(sent)
    reports: list[RouteReport] = []
    spans, narrow_overloads = {}, 0
    for name, process in instance.processes.items():
        routes = plan.routes.get(name, ())
        visits = Counter(site for route in routes for site in route)
        for site, is_needed in enumerate(needs_visit[name], 1):
            if visits[site] > 1 and not (shared_outlets and name == OUTLETS):
                faults.append(f"{name}: site {process.label(site)} is visited {visits[site]} times")
            if not visits[site] and (is_needed or process.visit_all):
                faults.append(f"{name}: site {process.label(site)} is not visited")
        spans[name] = 0.0
        parts = shares(routes, loads[name], instance.capacity) if name == OUTLETS else [(1.0,) * len(r) for r in routes]
        for route, part in zip(routes, parts):
            arcs = list(pairwise((0, *route, 0)))
            distance = math.fsum(process.distance[arc] for arc in arcs)
            duration = math.fsum(process.duration[arc] for arc in arcs)
            load = math.fsum(share * loads[name][site - 1] for site, share in zip(route, part))
            if _exceeds(load, instance.capacity):
                stops = ", ".join(map(process.label, route))
                faults.append(f"{name}: route [{stops}] carries {load:.12g}, more than {instance.capacity:.12g}")
                is_allocated = name != CUSTOMERS and instance.outlets is not None
                narrow_overloads += is_allocated and not _exceeds(load - PRINTING, instance.capacity)
            elif name == CUSTOMERS and _is_near(load, instance.capacity) and (over := _overload(instance, route)):
                stops = ", ".join(map(process.label, route))
                faults.append(f"{name}: route [{stops}] passes the capacity of {instance.capacity:.12g} by {over:.6g}")
            spans[name] = max(spans[name], duration)
            reports.append(RouteReport(name, tuple(route), distance, duration, load, part))
    total_span = math.fsum(spans.values())
    if instance.horizon is not None and _exceeds(total_span, instance.horizon):
        faults.append(f"the spans add up to {total_span:.12g}, past the horizon of {instance.horizon:.12g}")
    elif (
        instance.horizon is not None and _is_near(total_span, instance.horizon) and (over := _overtime(instance, plan))
    ):
        faults.append(f"the spans pass the horizon of {instance.horizon:.12g} by {over:.6g}")
    if instance.vehicles is not None and len(reports) > instance.vehicles:
        faults.append(f"{len(reports)} vehicles are used, and the fleet has {instance.vehicles}")
    total_distance = math.fsum(report.distance for report in reports)
    cost = instance.distance_cost * total_distance + instance.vehicle_cost * len(reports)
    only_narrow = len(faults) == narrow_overloads
    in_doubt = only_narrow and (bool(faults) or balance.uses_tie() or balance.may_hide_overload(sent))
    return Report(tuple(faults), float(cost), tuple(reports), spans, plan.allocation, in_doubt)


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
    return np.array([Fraction(repr(float(value))) for value in values], object)[places.reshape(np.shape(numbers))]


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
    return _beyond((decimals(customers.demand[rows]) * decimals(customers.return_rate[rows])).sum(), instance.capacity)


def _overtime(instance: Instance, plan: Plan) -> float:
    """`_beyond` for the sum of a plan's spans."""
    total = Fraction(0)
    for name, process in instance.processes.items():
        service = np.zeros(process.sites) if process.service_time is None else process.service_time
        routes = plan.routes.get(name, ())
        times = (np.append(process.time[(0, *route), (*route, 0)], service[np.subtract(route, 1)]) for route in routes)
        total += max((decimals(each).sum() for each in times), default=0)
    return _beyond(total, instance.horizon)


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
        """Each site's load under an allocation."""
        for_suppliers = self.kept + (self.rate * sent).sum(axis=0)
        return {CUSTOMERS: self.returned.sum(axis=1), OUTLETS: sent.sum(axis=1), SUPPLIERS: for_suppliers}

    def needs_visit(self, sent: Floats) -> dict[str, NDArray[np.bool_]]:
        """The sites with a load in this printed allocation, and the suppliers that no true one leaves within a tie."""
        printed, least = self.loads(sent), self.loads(self._filled(self.room, self.least_due))
        customers = self.instance.customers
        return {
            CUSTOMERS: ((customers.demand > 0) & (customers.return_rate > 0)).any(axis=1),  # a product may underflow
            OUTLETS: printed[OUTLETS] > PRINTING,
            SUPPLIERS: (printed[SUPPLIERS] > self.tie + PRINTING) | (least[SUPPLIERS] > self.tie),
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
        least = self.loads(self._filled(self.room, self.due))[SUPPLIERS]
        return bool((np.maximum(self.resold - self.due, least * self.unserved) > self.tie / 2).any())

    def may_hide_overload(self, sent: Floats) -> bool:
        """Whether a vehicle may be overloaded once a printed allocation is mended. If not, a true allocation fits.

        Amounts are cut to their ranges, and to 0 where some would come back for an unvisited supplier. What is then
        missing goes to the lowest rates first, which sends back the least. A surplus may stay: it only adds to loads.
        """
        sound = np.clip(sent, 0, self.room) * ~(self.unserved & (self.rate > 0))
        missing = np.maximum(self.due - sound.sum(axis=0), 0)
        loads = self.loads(sound + self._filled(self.room - sound, missing))
        error = ROUNDING * self.returned.sum()  # a supplier's load is a difference of such sums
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
