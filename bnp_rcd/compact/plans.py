"""From SCIP's solutions to checked plans.

SCIP's tolerance is relative, so it accepts 960.0005 <= 960, and a model's numbers may be rounded. Only a solution's
routes are trusted. Its allocation is worked out anew, and routes that turn out not to fit are ruled out by a row.
"""

import math
from collections.abc import Callable
from itertools import pairwise, permutations

import numpy as np
from pyscipopt import Expr, Variable, quicksum

from bnp_rcd.allocation.last_digits import ExactBalance
from bnp_rcd.compact.durations import time_allowed
from bnp_rcd.compact.model import DRIVEN, CompactModel
from bnp_rcd.problem.checker import check
from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, PROCESSES, SUPPLIERS, Floats
from bnp_rcd.problem.plan import Plan, Route
from bnp_rcd.problem.tolerances import ROUNDING


class CompactSolution:
    """One of SCIP's integer solutions, in which `value` gives each variable's value.

    A no-good is an expression that is negative here, and at least 0 for every plan that is still of interest.
    """

    def __init__(self, mip: CompactModel, value: Callable[[Variable], float]) -> None:
        self.mip, self.own = mip, mip.loads.own
        self.routes = {name: mip.routes(name, value) if name in mip.layers else () for name in PROCESSES}
        self._balance = ExactBalance(mip.instance, self.routes)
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
        return self._overloads() + self._overtime() + self._missing_visits()

    def _overloads(self) -> list[Expr]:
        """The sites of an overloaded customers' route must not be on one route, in any order."""
        loads, allowed = self.own.least[CUSTOMERS], self.own.capacity[CUSTOMERS] * (1 + ROUNDING)
        overloaded = [route for route in self.routes[CUSTOMERS] if math.fsum(loads[i - 1] for i in route) > allowed]
        return [self._breaks_up(CUSTOMERS, route) - 1 for route in overloaded]

    def _overtime(self) -> list[Expr]:
        """If the processes' longest routes pass the horizon, they must not all be driven."""
        mip, longest, spans = self.mip, {}, []
        for name, process in mip.instance.processes.items():
            if routes := [list(pairwise((0, *route, 0))) for route in self.routes[name]]:
                span, longest[name] = max((math.fsum(process.duration[arc] for arc in arcs), arcs) for arcs in routes)
                spans.append(span)
        if math.fsum(spans) <= time_allowed(mip.instance):
            return []
        shared = longest.pop(OUTLETS, []) if mip.revisits else []
        unused = quicksum(1 - mip.uses(name, arc) for name, arcs in longest.items() for arc in arcs)
        if not shared:
            return [unused - 1]
        # Two vehicles may drive one arc, so each needs a row of its own.
        return [unused + quicksum(1 - layer[arc] for arc in shared) - 1 for layer in mip.layers[OUTLETS]]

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
