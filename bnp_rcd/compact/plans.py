"""From SCIP's solutions to checked plans.

SCIP's tolerance is relative, so it accepts 960.0005 <= 960, and a model's numbers may be rounded. Only a solution's
routes are trusted. Its allocation is worked out anew, and routes that turn out not to fit are ruled out by a row.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise, permutations, product

import numpy as np
from pyscipopt import Expr, Variable, quicksum

from bnp_rcd.allocation.last_digits import ExactBalance
from bnp_rcd.compact.model import DRIVEN, CompactModel
from bnp_rcd.problem.checker import check
from bnp_rcd.problem.clock import timetable, written
from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, PROCESSES, SUPPLIERS, Floats
from bnp_rcd.problem.plan import Plan, Route
from bnp_rcd.problem.tolerances import ALLOWANCE, ROUNDING


class CompactSolution:
    """One of SCIP's integer solutions, in which `value` gives each variable's value.

    A no-good is an expression that is negative here, and at least 0 for every plan that is still of interest.
    """

    def __init__(self, mip: CompactModel, value: Callable[[Variable], float]) -> None:
        self.mip, self.own = mip, mip.loads.own
        self.routes = {name: mip.routes(name, value) if name in mip.layers else () for name in PROCESSES}
        self._balance = ExactBalance(mip.instance, self.routes)
        self._day = timetable(mip.instance, self.routes, written)
        outlet_layers = mip.layers[OUTLETS] if mip.revisits else []
        self._by_vehicle = [(x, value(x) > DRIVEN) for layer in outlet_layers for x in layer.values()]

    def plan(self) -> tuple[Plan, float] | None:
        """The checked plan with these routes, and its cost. None if there is none, or the checker refuses it."""
        if self._broken_rules() or (sent := self._allocation()) is None:
            return None
        plan = Plan(self.routes, tuple(map(tuple, sent.tolist())))
        report = check(self.mip.instance, plan, shared_outlets=self.mip.revisits)  # the allocation leaves no doubt
        return (plan, report.cost) if report.feasible else None

    def no_goods(self) -> list[Expr]:
        """No-goods against routes that give no `plan`. They cut off no plan.

        Raises an `ArithmeticError` if the routes keep every rule, and only the checker's rounding refused them.
        """
        if broken := self._broken_rules():
            return broken
        if self._allocation() is not None:
            raise ArithmeticError("the best plan breaks a rule by less than floating point can tell")
        return [self._other_sets(OUTLETS) + self._other_sets(SUPPLIERS) - 1]

    def any_other(self) -> Expr:
        """A no-good against this solution alone."""
        return quicksum(self._other_arcs(name) for name in self.mip.layers) - 1

    def _allocation(self) -> Floats | None:
        sent = self._balance.any_fitting(self.mip.check_limits)
        return None if sent is None else sent.astype(float)

    def _broken_rules(self) -> list[Expr]:
        """No-goods for the rules that are broken under any allocation."""
        return self._overloads() + self._overuses() + self._overtime() + self._late_visits() + self._missing_visits()

    def _overloads(self) -> list[Expr]:
        """The sites of an overloaded customers' route must not be on one route, in any order."""
        loads, allowed = self.own.least[CUSTOMERS], self.own.capacity[CUSTOMERS] * (1 + ROUNDING)
        overloaded = [route for route in self.routes[CUSTOMERS] if math.fsum(loads[i - 1] for i in route) > allowed]
        return [self._breaks_up(CUSTOMERS, route) - 1 for route in overloaded]

    def _overuses(self) -> list[Expr]:
        """A route that uses too much of a resource must not be driven, in any order if its visits alone do that."""
        no_goods = []
        for name, process in self.mip.instance.processes.items():
            for resource, route in product(process.resources, self.routes[name]):
                at_sites, on_arcs = process.uses(resource)
                visits = sum((written(at_sites[site]) for site in route), Fraction())
                if _passes(visits, resource.limit):
                    no_goods.append(self._breaks_up(name, route) - 1)
                elif _passes(visits + sum(written(on_arcs[arc]) for arc in pairwise((0, *route, 0))), resource.limit):
                    no_goods.append(self._undriven({name: (0, *route, 0)}) - 1)
        return no_goods

    def _overtime(self) -> list[Expr]:
        """If the day passes the horizon, the routes that end the processes must not all be driven."""
        mip, (*_, last) = self.mip, self._day.values()
        if mip.instance.horizon is None or not _passes(last.end, mip.instance.horizon):
            return []
        longest = {name: (0, *route, 0) for name, route in self._last_back().items()}
        shared = list(pairwise(longest.pop(OUTLETS, ()))) if mip.revisits else []
        unused = self._undriven(longest)
        if not shared:
            return [unused - 1]
        # Two vehicles may drive one arc, so each needs a row of its own.
        return [unused + quicksum(1 - layer[arc] for arc in shared) - 1 for layer in mip.layers[OUTLETS]]

    def _late_visits(self) -> list[Expr]:
        """The path to a late visit must not be driven, along with the routes that make its process start too late."""
        no_goods, last_back = [], self._last_back()
        for place, (name, process) in enumerate(self.mip.instance.processes.items()):
            for route in self.routes[name] if process.time_windows is not None else ():
                before = {key: last_back[key] for key in list(self._day)[:place] if key in last_back}
                if not (path := self._path_to_late_visit(before, name, route)):
                    continue
                for key in list(before):
                    fewer = {other: kept for other, kept in before.items() if other != key}
                    if self._path_to_late_visit(fewer, name, path):
                        before = fewer
                paths = {key: (0, *kept, 0) for key, kept in before.items()} | {name: (0, *path)}
                no_goods.append(self._undriven(paths) - 1)
        return no_goods

    def _path_to_late_visit(self, before: dict[str, Route], name: str, route: Route) -> Route:
        """A route's sites up to its first late visit, or none, if the earlier processes have just these routes."""
        instance, routes = self.mip.instance, {key: [only] for key, only in (before | {name: route}).items()}
        starts = timetable(instance, routes, written)[name].routes[0].service_starts
        closes = instance.processes[name].closes
        return next((route[: n + 1] for n, site in enumerate(route) if _passes(starts[n], closes[site])), ())

    def _last_back(self) -> dict[str, Route]:
        """The route that ends each process that has one. No other routes can make a process end earlier."""
        return {
            name: max(zip((route.back for route in times.routes), self.routes[name]))[1]
            for name, times in self._day.items()
            if times.routes
        }

    def _undriven(self, paths: dict[str, Route]) -> Expr:
        """The number of arcs that are not driven, on a path of nodes in each of some processes."""
        return quicksum(1 - self.mip.uses(name, arc) for name, nodes in paths.items() for arc in pairwise(nodes))

    def _missing_visits(self) -> list[Expr]:
        """Another site is due if the outlets cannot take a product, or must send an unvisited supplier over a tie."""
        balance, no_goods = self._balance, []
        for k in np.flatnonzero(balance.lack_room | balance.lack_supplier).tolist():
            outlets = [i for i in self._unvisited(OUTLETS) if balance.room[i - 1, k]]
            suppliers = [] if balance.lack_room[k] else [k + 1]
            no_goods.append(self._visits(OUTLETS, outlets) + self._visits(SUPPLIERS, suppliers) - 1)
        return no_goods

    def _other_sets(self, name: str) -> Expr:
        """It is 0 if a process's routes only reorder or join these, and at least 1 otherwise.

        Neither helps an allocation to fit.
        """
        if name == OUTLETS and self.mip.revisits:
            return self._other_arcs(name)
        broken_up = quicksum(self._breaks_up(name, route) for route in self.routes[name])
        return broken_up + self._visits(name, self._unvisited(name))

    def _other_arcs(self, name: str) -> Expr:
        """The number of a process's arcs that differ from this solution's."""
        if name == OUTLETS and self.mip.revisits:
            return quicksum(1 - x if is_driven else x for x, is_driven in self._by_vehicle)
        driven = {arc for route in self.routes[name] for arc in pairwise((0, *route, 0))}
        uses = {arc: self.mip.uses(name, arc) for arc in self.mip.open_arcs(name)}
        return quicksum(1 - used if arc in driven else used for arc, used in uses.items())

    def _breaks_up(self, name: str, sites: Route) -> Expr:
        """It is 0 if one route visits these sites in a row, and at least 1 otherwise. For one site it is always 0."""
        return len(sites) - 1 - quicksum(self.mip.uses(name, (i, j)) for i, j in permutations(sites, 2))

    def _visits(self, name: str, sites: list[int]) -> Expr:
        """The number of visits to these sites."""
        return quicksum(self.mip.uses(name, arc) for arc in self.mip.open_arcs(name) if arc[1] in sites)

    def _unvisited(self, name: str) -> list[int]:
        process = self.mip.instance.processes.get(name)
        visited = {site for route in self.routes[name] for site in route}
        return [site for site in range(1, process.sites + 1) if site not in visited] if process else []


def _passes(amount: Fraction, limit: float) -> bool:
    """Whether an exact amount is over a limit and its allowance."""
    return limit < math.inf and amount > written(limit) + written(ALLOWANCE)
