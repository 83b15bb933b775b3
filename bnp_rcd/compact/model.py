"""What the compact models share: a SCIP model, the variables that hold its routes, and the instance's limits."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike
from pyscipopt import Constraint, Expr, ExprCons, Model, Variable, quicksum

from bnp_rcd.compact import scaling
from bnp_rcd.compact.durations import ModelDurations
from bnp_rcd.compact.loads import ModelLoads
from bnp_rcd.compact.sums import resource_sum
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import SUPPLIERS, Floats, Instance
from bnp_rcd.problem.plan import Route

Arc = tuple[int, int]
ArcVariables = dict[Arc, Variable]

NoGood = tuple[dict[str, float], float]
"""A row apart from any one model: each variable's coefficient, by its name, and the least that the sum may be."""


DRIVEN = 0.5
"""A binary arc variable above this value is 1. SCIP's values are integers only up to its tolerance."""

_ORDINARY_OPTIMA = (16, 2**17)
"""Costs need no unit if a bound on the optimum lies in this range. SCIP errs on tiny costs, and stalls on huge ones."""

_SCALED_OPTIMUM = 2**14
"""Otherwise the bound is scaled to about this, where SCIP's absolute tolerances are far below the promised gap."""

_COST_CAP = 1e4
"""An arc costs SCIP at most this many times the bound. Its tolerance on the arc is then worth 1% of the bound."""


class CompactModel:
    """A SCIP model of an instance, with the arc variables from which its routes are read.

    `layers` holds each process's arc variables: one layer for each vehicle, or a single one for them all. With
    `revisits`, several vehicles may visit one outlet. `amounts` and `horizon` are in the model's units, and include the
    problem's allowance, as do each process's `resources`. `rounded_tables` names the numbers, if any, whose rounding
    makes the model a relaxation. `check_limits` is called for each new row and variable, and may raise to end the
    building of a large model.

    The model has no objective until `set_objective` or `focus` is called.
    """

    def __init__(self, instance: Instance, name: str, check_limits: Callable[[], None]) -> None:
        self.instance, self.check_limits = instance, check_limits
        self.durations, self.loads = ModelDurations(instance), ModelLoads(instance)
        self.amounts, self.horizon = self.loads.amounts, self.durations.horizon
        self.rounded_tables = ["times"] * self.durations.is_rounded + ["loads"] * self.loads.is_rounded
        self.resources = {
            key: [resource_sum(instance, key, resource) for resource in process.resources]
            for key, process in instance.processes.items()
        }
        if any(resource.is_rounded for resources in self.resources.values() for resource in resources):
            self.rounded_tables.append("uses")
        self.model = Model(name)
        self.model.hideOutput()
        # In SCIP 10.0 this presolving step loses the optimum of the flow model on tests/data/coupled/coupled-10.
        # It errs on the `implied_rows`. A file cannot switch it off, and so is written without them.
        self.implied_rows: list[Constraint] = []
        self.model.setParam("constraints/linear/simplifyinequalities", False)
        self.layers: dict[str, list[ArcVariables]] = {process: [] for process in instance.processes}
        self.revisits = False
        self.cost_unit, self.cost_cap = 1.0, math.inf
        self._costs = {process: _arc_costs(instance, process) for process in instance.processes}
        self._vehicles: Variable | None = None
        self._vehicle_cost = instance.vehicle_cost * instance.reuse_vehicles  # otherwise the arcs pay for it

    def variable(self, *name: object, low: float = 0.0, high: float | None = None, kind: str = "C") -> Variable:
        """Add a variable without cost. `kind` is "C", "I" or "B", and the parts of `name` are joined by "_"."""
        self.check_limits()
        return self.model.addVar(_name(name), kind, low, high)

    def row(self, row: ExprCons, *name: object) -> Constraint:
        """Add a constraint. The parts of `name` are joined by "_"."""
        self.check_limits()
        return self.model.addCons(row, _name(name))

    def add_no_goods(self, no_goods: Iterable[NoGood]) -> None:
        """Add rows that rule out solutions of this model, or of another one that was built alike."""
        variables = {x.name: x for x, _ in self._priced()}
        for terms, least in no_goods:
            total = quicksum(factor * variables[name] for name, factor in terms.items())
            self.row(total >= least, "excluded", self.model.getNConss())

    def open_arcs(self, process: str) -> list[Arc]:
        """The arcs that are neither closed nor longer than the horizon. Only they may have variables."""
        if process not in self.layers:
            return []
        is_open = self.durations.is_open[process]
        return [(i, j) for i, j in permutations(range(len(is_open)), 2) if is_open[i, j]]

    def add_layer(self, process: str, arcs: list[Arc], *name: object) -> ArcVariables:
        """Add a binary variable for each arc."""
        layer = {(i, j): self.variable("x", process, *name, i, j, high=1, kind="B") for i, j in arcs}
        self.layers[process].append(layer)
        return layer

    def add_vehicles(self) -> Variable:
        """Add the number of vehicles, which bears their cost where they are reused."""
        most = max(process.sites for process in self.instance.processes.values())
        fleet = self.instance.vehicles
        self._vehicles = self.variable("vehicles", high=most if fleet is None else min(most, fleet), kind="I")
        return self._vehicles

    def require_visits(self, process: str, visits: Callable[[int], Expr]) -> None:
        """Add a row for each site that every plan visits, where the loads are too odd to see to that."""
        if not self.loads.is_ordinary:
            for site in np.flatnonzero(self.loads.needed[process]).tolist():
                self.row(visits(site + 1) >= 1, "needed", process, site + 1)

    def call_suppliers(self, visits: Callable[[int], Expr], sent: Callable[[int, int], Expr]) -> None:
        """Add rows by which a supplier is visited if outlets send something back, where its load is too odd for that.

        `sent(i, k)` is what outlet i gets of product k, which counts from 0.
        """
        if not self.loads.is_ordinary:
            for i, k in np.argwhere(self.loads.calls_supplier).tolist():
                most = float(self.amounts.most_sent[i, k])
                self.row(sent(i + 1, k) <= most * visits(k + 1), "called", SUPPLIERS, k + 1, i + 1)

    def set_objective(self, unit: float = 1.0, cap: float = math.inf) -> None:
        """Set the objective (1), counted in `unit`, and with no arc dearer than `cap`."""
        self.cost_unit, self.cost_cap = unit, cap
        self.model.setObjective(quicksum(min(cost, cap) / unit * x for x, cost in self._priced()))

    def focus(self, bound: float) -> None:
        """Set an objective that is precise for an optimum a little above this positive `bound`.

        Capping the dear arcs' costs keeps every bound valid, and an optimum that uses none of them is the true one.
        """
        is_ordinary = _ORDINARY_OPTIMA[0] <= bound <= _ORDINARY_OPTIMA[1]
        self.set_objective(1.0 if is_ordinary else scaling.unit_for(bound, _SCALED_OPTIMUM), _COST_CAP * bound)

    def capped_use(self, value: Callable[[Variable], float]) -> float:
        """The total, in a solution, of the arcs whose cost is capped."""
        return sum(value(x) for x, cost in self._priced() if cost > self.cost_cap)

    def close_arcs_above(self, limit: float) -> None:
        """Fix at 0 the arcs that cost more than `limit`, and take them out of the objective."""
        for x, cost in self._priced():
            if cost > limit:
                self.model.chgVarUb(x, 0)
        self._costs = {name: np.where(costs > limit, 0, costs) for name, costs in self._costs.items()}
        self._vehicle_cost *= self._vehicle_cost <= limit

    def dearest_cost(self) -> float:
        """The largest cost of a variable."""
        return max((cost for _, cost in self._priced()), default=0.0)

    def least_cost(self) -> float:
        """A positive lower bound on the cost of any plan that is not free.

        A plan enters each site that needs a visit, and then also leaves and enters the dock.
        """
        bound = self._vehicle_cost  # it has some route
        for name, costs in self._costs.items():
            if self.loads.needed[name].any():
                usable = np.where(self.durations.is_open[name] & ~np.eye(len(costs), dtype=bool), costs, math.inf)
                bound += max(usable.min(axis=0)[np.append(True, self.loads.needed[name])].sum(), usable[0].min())
        least = max(float(bound), scaling.least_positive(*self._costs.values()))
        return least if least < math.inf else self.dearest_cost() or 1.0  # any will do: no plan has a cost

    def _priced(self) -> Iterator[tuple[Variable, float]]:
        """Each variable that has a cost, with it: the arcs, and the number of vehicles if they are reused."""
        if self._vehicles is not None:
            yield self._vehicles, self._vehicle_cost
        for name, layers in self.layers.items():
            costs = self._costs[name].tolist()
            for layer in layers:
                self.check_limits()
                yield from ((x, costs[i][j]) for (i, j), x in layer.items())

    def uses(self, process: str, arc: Arc) -> Expr:
        """How many vehicles drive an arc."""
        return quicksum(layer[arc] for layer in self.layers[process] if arc in layer)

    def routes(self, process: str, value: Callable[[Variable], float]) -> tuple[Route, ...]:
        """One process's routes in an integer solution, in which `value` gives each variable's value."""
        routes = []
        for layer in self.layers[process]:
            driven = [arc for arc, variable in layer.items() if value(variable) > DRIVEN]
            successor = dict(driven)
            for first in (j for i, j in driven if i == 0):
                route = [first]
                while successor[route[-1]]:
                    route.append(successor[route[-1]])
                routes.append(tuple(route))
        return tuple(sorted(routes))


def refusal(instance: Instance, method: str, cause: str, tables: Iterable[str] = ()) -> InputError:
    """The error for numbers that a model cannot take. It gives the range of these `tables`, or else of all."""
    numbers, ranges = _numbers(instance), []
    for table in tables or numbers:
        source, parts = numbers[table]
        values = np.concatenate([np.ravel(part) for part in parts])
        if len(values := values[(values > 0) & (values < math.inf)]):
            ranges.append(f"{source} give {table} from {values.min():.3g} to {values.max():.3g}")
    advice = "Round or rescale the numbers, and write null for a closed road"
    return InputError(f"{instance.name}: the {method} model {cause}: {'; '.join(ranges)}. {advice}.")


def _numbers(instance: Instance) -> dict[str, tuple[str, Sequence[ArrayLike]]]:
    """Each kind of number in a model, with the fields that give it, and its values."""
    processes = instance.processes.values()
    windows = [process.time_windows for process in processes if process.time_windows is not None]
    times: list[ArrayLike] = [instance.horizon or 0, instance.handling_time, *windows, *(p.duration for p in processes)]
    units = [instance.customers.demand * instance.customers.return_rate]
    if instance.outlets:
        units += [instance.outlets.demand, instance.outlets.demand * instance.outlets.return_rate]
    loads: list[ArrayLike] = [instance.capacity, *(table * instance.sizes for table in units)]
    uses = [part for p in processes for resource in p.resources for part in (resource.limit, *p.uses(resource))]
    costs: list[ArrayLike] = [_arc_costs(instance, name) for name in instance.processes]
    clock = "time_windows, " * bool(windows) + "handling_time, " * bool(instance.handling_time)
    sizes = "product_size, " * (instance.product_size is not None)
    return {
        "times": (f"time, {clock}service_time and horizon", times),
        "loads": (f"demand, {sizes}return_rate and capacity", loads),
        "uses": ("the resources", [0, *uses]),
        "costs": ("distance and the two costs", [*costs, instance.vehicle_cost * instance.reuse_vehicles]),
    }


@contextmanager
def refusing_failures(instance: Instance, method: str) -> Iterator[None]:
    """Turn a failure of SCIP, or a plain `ArithmeticError` of ours, into an `InputError`."""
    try:
        yield
    except Exception as error:
        # PySCIPOpt's errors have no class of their own.
        if type(error) is not ArithmeticError and not str(error).startswith("SCIP:"):
            raise
        raise refusal(instance, method, f"failed ({str(error).rstrip('!')})") from error


def _arc_costs(instance: Instance, name: str) -> Floats:
    """An arc costs `distance_cost * distance`, and one that leaves the dock also pays for a vehicle that is not reused.

    Where there is no arc, the entry is 0.
    """
    process = instance.processes[name]
    is_arc = ~process.closed & ~np.eye(process.sites + 1, dtype=bool)
    costs = instance.distance_cost * np.where(is_arc, process.distance, 0)
    if not instance.reuse_vehicles:
        costs[0] += instance.vehicle_cost * is_arc[0]
    return costs


def _name(parts: tuple[object, ...]) -> str:
    return "_".join(map(str, parts))
