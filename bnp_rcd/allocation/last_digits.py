"""Whether an allocation fits given routes, by the rules alone, on the instance's numbers as they are written.

The search gives every limit a little room for rounding, so that it loses no plan. Where a plan may lie in that room,
the checker's report is `in_doubt`, and this decides. It also gives the routes of a compact model their allocation.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bnp_rcd.allocation.exact import FarkasProof, Table, exact_allocation, lowest_rates_first
from bnp_rcd.problem.checker import Report, check, decimals
from bnp_rcd.problem.instance import OUTLETS, SUPPLIERS, Instance
from bnp_rcd.problem.plan import Plan
from bnp_rcd.problem.tolerances import ALLOWANCE, TIE

HIDDEN_OVERLOAD = "no allocation fits these routes: this one keeps to the rules only by an error in its last digits"


def exact_check(instance: Instance, plan: Plan, check_limits: Callable[[], None] = lambda: None) -> Report:
    """The checker's report. If that finds no fault and is in doubt, exact arithmetic settles it."""
    report = check(instance, plan)
    if not (report.feasible and report.in_doubt):
        return report
    balance = ExactBalance(instance, plan.routes)
    printed = np.reshape(plan.allocation, balance.most.shape) if plan.allocation else np.zeros(balance.most.shape)
    fits = balance.fitting(decimals(printed), check_limits) is not None
    return replace(report, faults=() if fits else (HIDDEN_OVERLOAD,), in_doubt=False)


class ExactBalance:
    """What the rules ask of an allocation on these routes, in fractions. Tables are [outlet, product].

    Each outlet gets at most `most`, which is its `room` if it is visited. Together they get `due`: all that is resold,
    or as much as they can take while no unvisited supplier gets more than a tie. No allocation fits, in vehicles of any
    size, if for some product the visited outlets `lack_room`, or the routes `lack_supplier`.

    An outlet may be on several routes, as in the paper's model as printed. Each then brings any part of its load.
    """

    def __init__(self, instance: Instance, routes: Mapping[str, Sequence[Sequence[int]]]) -> None:
        customers, outlets, none = instance.customers, instance.outlets, np.zeros((0, instance.products))
        demand, self._rate = map(decimals, (outlets.demand, outlets.return_rate) if outlets else (none, none))
        collected = (decimals(customers.demand) * decimals(customers.return_rate)).sum(axis=0)
        resold = np.minimum(demand.sum(axis=0), (1 - decimals(instance.defect_rate)) * collected)
        self._kept, tie = collected - resold, decimals(TIE) * collected
        self._capacity, self._sizes = decimals(instance.capacity), decimals(instance.sizes)
        self._outlet_sets = _members(routes.get(OUTLETS, ()), len(demand))
        supplier_sets = _members(routes.get(SUPPLIERS, ()), instance.products)
        self.room = np.minimum(demand, resold)
        self.most = self.room * np.asarray(self._outlet_sets.any(axis=0))[:, None]
        self._unserved = ~supplier_sets.any(axis=0) & (instance.suppliers is not None)
        self._due = np.minimum(resold, self.most.sum(axis=0))
        self.lack_room = self._due < resold - tie
        for k in np.flatnonzero(self._unserved):
            may_come_back = max(tie[k] - self._kept[k], 0)
            self._due[k] = lowest_rates_first(self.most[:, k], self._rate[:, k], resold[k], may_come_back).sum()
        self.lack_supplier = self._unserved & ((self._due < resold - tie) | (self._kept > tie))

        # There is a row for each route, and then one for each unvisited supplier.
        self._route_count, self._ties = len(self._outlet_sets) + len(supplier_sets), (tie * self._sizes)[self._unserved]
        self._supplier_sets = np.vstack([supplier_sets, np.eye(instance.products, dtype=bool)[self._unserved]])

    def overload(self, sent: Table, allowance: float = ALLOWANCE) -> Any:
        """The most by which a route passes the capacity and the allowance, or an unvisited supplier its tie; or 0.

        Each route counts with the whole load of each of its outlets.
        """
        to_outlets = (sent * self._sizes).sum(axis=1)
        to_suppliers = (self._kept + (sent * self._rate).sum(axis=0)) * self._sizes
        loads = [to_outlets[members].sum() for members in self._outlet_sets]
        loads += [to_suppliers[members].sum() for members in self._supplier_sets]
        return max([0, *(np.array(loads, object) - self._limits(allowance))])

    def balanced(self, printed: Table) -> Table:
        """An allocation near this one that delivers just what is due, with the lowest return rates preferred."""
        sent = np.clip(printed, 0, self.most) * ~(self._unserved & (self._rate > 0))
        for k, missing in enumerate(self._due - sent.sum(axis=0)):
            for outlet in np.argsort(self._rate[:, k])[:: 1 if missing > 0 else -1] if missing else ():
                change = min(max(missing, -sent[outlet, k]), self.most[outlet, k] - sent[outlet, k])
                sent[outlet, k], missing = sent[outlet, k] + change, missing - change
        return np.asarray(sent)

    def fitting(
        self, printed: Table, check_limits: Callable[[], None] = lambda: None, allowance: float = ALLOWANCE
    ) -> Table | None:
        """An allocation that keeps every rule, or None if there is none. The search for it starts from `printed`."""
        if (self.lack_room | self.lack_supplier).any():
            return None
        if not self.overload(start := self.balanced(printed), allowance):
            return start
        if not self._outlet_sets.any():
            return None

        # The unknowns are [visit, product]. A further row for each product holds a shared outlet to its room.
        route, outlet = np.nonzero(self._outlet_sets)
        visits = np.arange(len(start))[:, None] == outlet  # [outlet, visit]
        shared, products = np.flatnonzero(visits.sum(axis=1) > 1), np.eye(len(self._due), dtype=object)
        weights = [(route == r)[:, None] * self._sizes for r in range(len(self._outlet_sets))]
        weights += [members * self._sizes * self._rate[outlet] for members in self._supplier_sets]
        weights += [visits[i][:, None] * product for i in shared for product in products]
        kept = [(self._kept * self._sizes)[members].sum() for members in self._supplier_sets]
        fixed = np.array([0] * len(self._outlet_sets) + kept + [0] * self.most[shared].size, object)
        limits = np.append(self._limits(allowance), self.most[shared])
        start = (start / np.maximum(visits.sum(axis=1), 1).astype(object)[:, None])[outlet]
        found = exact_allocation(self.most[outlet], self._due, np.array(weights), fixed, limits, start, check_limits)
        return None if isinstance(found, FarkasProof) else np.array([found[own].sum(axis=0) for own in visits])

    def any_fitting(self, check_limits: Callable[[], None]) -> Table | None:
        """As `fitting`, with no allocation to start from. It leaves the allowance unused if it can."""
        nothing = 0 * self.most
        within = self.fitting(nothing, check_limits, allowance=0)
        return self.fitting(nothing, check_limits) if within is None else within

    def _limits(self, allowance: float) -> Table:
        return np.array([*[self._capacity + decimals(allowance)] * self._route_count, *self._ties], object)


def _members(routes: Sequence[Sequence[int]], sites: int) -> Table:
    """Whether each route visits each site, as [route, site from 0]."""
    return np.array([np.isin(np.arange(sites) + 1, route) for route in routes], bool).reshape(len(routes), sites)
