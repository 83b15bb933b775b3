"""What the compact models share: a SCIP model, the variables that hold its routes, and the instance's limits."""

import math
from collections.abc import Callable

import numpy as np
from pyscipopt import Expr, ExprCons, Model, Variable, quicksum

from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, SUPPLIERS, Floats, Instance
from bnp_rcd.problem.plan import Route
from bnp_rcd.problem.tolerances import ALLOWANCE, ROUNDING

Arc = tuple[int, int]
Arcs = dict[Arc, Variable]


class Amounts:
    """The product flows that the data fix, and the range of each site's load over all allocations.

    They are worked out apart from `problem.flows`, so that these models are an independent check of branch-and-price.
    """

    def __init__(self, instance: Instance) -> None:
        returned = instance.customers.demand * instance.customers.return_rate
        none = np.zeros((0, instance.products))
        self.demand = instance.outlets.demand if instance.outlets else none
        self.rate = instance.outlets.return_rate if instance.outlets else none
        self.collected = returned.sum(axis=0)
        self.sound = (1 - instance.defect_rate) * self.collected
        self.wanted = self.demand.sum(axis=0)
        self.resold = np.minimum(self.wanted, self.sound)
        self.most_sent = np.minimum(self.demand, self.resold)
        self.least_sent = _denoised(self.demand - (self.wanted - self.resold), self.wanted)
        left = _denoised(self.collected - self.resold, self.collected)
        self.least = {
            CUSTOMERS: returned.sum(axis=1),
            OUTLETS: self.least_sent.sum(axis=1),
            SUPPLIERS: left + self._taken_back(np.argsort(self.rate, axis=0)),
        }
        self.most = {
            CUSTOMERS: returned.sum(axis=1),
            OUTLETS: self.most_sent.sum(axis=1),
            SUPPLIERS: left + self._taken_back(np.argsort(-self.rate, axis=0)),
        }
        self.left = left

    def _taken_back(self, order: np.ndarray) -> Floats:
        """What the outlets return of each product, when they are filled in this order."""
        demand, rate = (np.take_along_axis(table, order, axis=0) for table in (self.demand, self.rate))
        before = demand.cumsum(axis=0) - demand
        return (np.minimum(_denoised(self.resold - before, self.resold), demand) * rate).sum(axis=0)

    def total(self, process: str) -> float:
        """The most that all the routes of a process can carry together."""
        return float((self.resold if process == OUTLETS else self.most[process]).sum())


def _denoised(difference: Floats, scale: Floats) -> Floats:
    """Rounding must not turn "no load" into a load, which would force a visit."""
    return np.where(difference > ROUNDING * scale, difference, 0.0)


class Formulation:
    """A model under construction. `watch` is called for each row and variable, and may raise to end the work.

    `layers` holds each process's arc variables: one layer for each vehicle, or a single one for them all.
    """

    def __init__(self, instance: Instance, name: str, watch: Callable[[], None] = lambda: None) -> None:
        self.instance, self.amounts, self._watch = instance, Amounts(instance), watch
        self.model = Model(name)
        self.model.hideOutput()
        # In SCIP 10.0 this presolving step loses the optimum of the flow model on tests/data/coupled/coupled-10.
        self.model.setParam("constraints/linear/simplifyinequalities", False)
        self.layers: dict[str, list[Arcs]] = {process: [] for process in instance.processes}
        self.unit = 1.0
        self.capacity = instance.capacity + ALLOWANCE
        self.horizon = None if instance.horizon is None else instance.horizon + ALLOWANCE
        if self.horizon is not None and not any((p.time % 1).any() for p in instance.processes.values()):
            self.horizon = math.floor(self.horizon)

    def variable(self, *name: object, low: float = 0.0, high: float | None = None, kind: str = "C") -> Variable:
        self._watch()
        return self.model.addVar(_name(name), kind, low, high)

    def row(self, row: ExprCons, *name: object) -> None:
        self._watch()
        self.model.addCons(row, _name(name))

    def add_layer(self, process: str, arcs: list[Arc], *name: object) -> Arcs:
        """Binary arc variables, with their share of the objective (1)."""
        instance, distance = self.instance, self.instance.processes[process].distance
        layer = {}
        for i, j in arcs:
            self._watch()
            cost = instance.distance_cost * distance[i, j] + (instance.vehicle_cost if i == 0 else 0)
            layer[i, j] = self.model.addVar(_name(("x", process, *name, i, j)), "B", obj=float(cost))
        self.layers[process].append(layer)
        return layer

    def rescale(self) -> None:
        """Count costs in `unit`, a power of two. SCIP stalls if all of them are huge, and errs if all are tiny."""
        objective = self.model.getObjective()
        costs = [cost for cost in objective.terms.values() if cost > 0]
        if costs and (min(costs) > 1024 or max(costs) < 1):
            self.unit = 2.0 ** math.floor(math.log2(min(costs) / 32 if min(costs) > 1024 else max(costs) / 1024))
            self.model.setObjective(objective * (1 / self.unit))

    def uses(self, process: str, arc: Arc) -> Expr:
        """How many vehicles drive an arc."""
        return quicksum(layer[arc] for layer in self.layers[process] if arc in layer)

    def routes(self, process: str, value: Callable[[Variable], float]) -> tuple[Route, ...]:
        """The routes from the dock in an integer solution."""
        routes = []
        for layer in self.layers[process]:
            driven = [arc for arc, variable in layer.items() if value(variable) > 0.5]
            successor = dict(driven)
            for first in (j for i, j in driven if i == 0):
                route = [first]
                while successor[route[-1]]:
                    route.append(successor[route[-1]])
                routes.append(tuple(route))
        return tuple(sorted(routes))


def _name(parts: tuple[object, ...]) -> str:
    return "_".join(map(str, parts))
