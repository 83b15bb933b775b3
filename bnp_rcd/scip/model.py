"""The master inside a `pyscipopt.Model`: our variables, rows and routes, beside SCIP's objects for them.

Every row is modifiable and global, and gets the coefficient of every new route, even while it is out of the LP.
"""

from typing import Any

import numpy as np
from pyscipopt import SCIP_STAGE, Model, quicksum

from bnp_rcd.master.matrix import RowMatrix
from bnp_rcd.master.point import Point, point_of
from bnp_rcd.master.rows import Key, Row
from bnp_rcd.model.routes import stack, to_array, to_tuples, totals
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.plan import Route
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.scip.formulation import Arc, SteppedFormulation
from bnp_rcd.scip.parameters import amount_unit

NOT_OF_A_PROCESS = ("resold", "balance")
"""The kinds of standing row whose key goes on with a product. In the others it goes on with a process, if at all."""


class MasterModel:
    """`variables` has SCIP's variable for each of the formulation's, and `columns` for each of the `routes`.

    Costs are ours everywhere but in SCIP, whose objective is in units of `cost_unit`. Likewise SCIP has each
    variable in its `units`, and each row in its own, so that loads in milligrams suit its tolerances.
    """

    def __init__(self, model: Model, form: SteppedFormulation, rows: list[Row], cost_unit: float) -> None:
        self.model, self.form, self.cost_unit = model, form, cost_unit
        self.variables: list[Any] = []
        self.units = np.zeros(0)
        self._row_units: list[float] = []
        self._as_made: dict[str, tuple[float, float, float]] = {}  # the range and the cost of each, by name
        self.columns: list[Any] = []
        self.routes, self.processes = to_array([]), np.zeros(0, np.int8)
        self._latest_column: dict[tuple[int, Route], Any] = {}
        self.rows: list[Row] = []
        self._has_foreign_rows = False  # whether the LP has had a row that none of our plugins made
        self.constraints: dict[int, Any] = {}  # SCIP's linear constraints, by place in `rows`
        self.cuts: dict[int, Any] = {}  # SCIP's rows, likewise
        self._place_of_name: dict[str, int] = {}
        self._place_of_key: dict[Key, int] = {}
        self._matrix: RowMatrix | None = None
        self._add_new_variables()
        for row in rows:
            self._add_constraint(row)
        # SCIP ends with an error if it is stopped during Farkas pricing at a node whose integers are all fixed.
        self._add_variable("never_fixed", "B", 0.0, 1.0, 0.0)

    @property
    def matrix(self) -> RowMatrix:
        """Of all rows so far. Rows are only ever appended."""
        if self._matrix is None:
            self._matrix = RowMatrix(self.form, list(self.rows))
        return self._matrix

    @property
    def is_restricted(self) -> bool:
        """Whether a user has added a constraint or a row, changed a bound, or set a limit on the objective."""
        model = self.model
        ranges = {variable.name: (variable.getLbOriginal(), variable.getUbOriginal()) for variable in model.getVars()}
        constraints = [*model.getConss(transformed=False), *model.getConss(transformed=True)]
        return (
            self._has_foreign_rows
            or not model.isInfinity(model.getObjlimit())
            or any(constraint.name not in self._place_of_name for constraint in constraints)
            or any(ends != self._as_made[name][:2] for name, ends in ranges.items())
        )

    def transform(self) -> None:
        """From now on, work on the copy of the problem that SCIP solves. Refuses what our bounds would not hold for."""
        for variable in self.model.getVars():
            if variable.name not in self._as_made:
                raise InputError(f"the variable {variable.name} is not the master's: pricing knows only its own")
            if variable.getObj() != self._as_made[variable.name][2] or self.model.getObjoffset():
                raise InputError("the master's objective must stay as it is: change the instance's costs instead")
        if self.model.getObjectiveSense() != "minimize":
            raise InputError("the master's objective must be minimised")
        self.variables = [self.model.getTransformedVar(variable) for variable in self.variables]
        self.constraints = {place: self.model.getTransformedCons(each) for place, each in self.constraints.items()}

    # Variables and rows

    def _add_new_variables(self) -> None:
        form = self.form
        for number in range(len(self.variables), len(form.costs)):
            lower, upper, cost = form.lower[number], form.upper[number], form.costs[number] / self.cost_unit
            kind = "C" if not form.whole[number] else "B" if upper == 1 else "I"
            lower = min(lower, upper)  # they cross only if there is plainly no plan
            unit = amount_unit(upper) if form.coupling.start <= number < form.coupling.stop else 1.0
            self.units = np.append(self.units, unit)
            variable = self._add_variable(form.labels[number], kind, lower / unit, upper / unit, cost * unit)
            self.variables.append(variable)

    def _add_variable(self, name: str, kind: str, lower: float, upper: float, cost: float) -> Any:
        self._as_made[name] = lower, upper, cost
        return self.model.addVar(name, kind, lower, upper, cost)

    def arc_variable(self, arc: Arc) -> Any:
        """The integer variable for the uses of an arc. It is made, with its row, when it is first asked for."""
        if arc not in self.form.arc_variables:
            row = self.form.add_arc(arc)
            self._add_new_variables()
            self._add_constraint(row)
        return self.variables[self.form.arc_variables[arc]]

    def _note_row(self, row: Row, name: str | None = None) -> int:
        """Append a row, which SCIP knows by `name`, and return its place."""
        place = self._place_of_key[row.key] = len(self.rows)
        if name is not None:
            self._place_of_name[name] = place
        self.rows.append(row)
        self._row_units.append(1.0 if name is None else self._unit_of(row))
        self._matrix = None
        return place

    def _unit_of(self, row: Row) -> float:
        """What SCIP has a row divided by: about its largest coefficient if it is on amounts, and otherwise 1."""
        amounts = self.form.coupling
        if not any(amounts.start <= variable < amounts.stop for variable in row.terms):
            return 1.0
        largest = max(abs(value) * self.form.upper[variable] for variable, value in row.terms.items())
        return amount_unit(max(largest, abs(row.rhs)))

    def _entries(self, row: Row) -> list[tuple[Any, float]]:
        """A row's coefficients other than 0, as SCIP has them, each after its variable or column."""
        unit = self._unit_of(row)
        terms = row.terms.items()
        entries = [(self.variables[number], float(value * self.units[number] / unit)) for number, value in terms]
        matrix, coefficients = RowMatrix(self.form, [row]), np.zeros(len(self.columns))
        for process in {row.process, *(whose for whose, _ in row.inflows)} - {-1}:
            own = self.processes == process
            coefficients[own] = matrix.route_coefficients(process, self.routes[own])[:, 0] / unit
        used = np.flatnonzero(coefficients)
        return entries + list(zip([self.columns[column] for column in used.tolist()], coefficients[used].tolist()))

    def _add_constraint(self, row: Row) -> None:
        kind, *rest = row.key
        if rest and kind not in NOT_OF_A_PROCESS:
            rest[0] = self.form.names[rest[0]]
        name = "_".join(map(str, ["row", kind.replace(" ", "_"), *rest]))
        left = quicksum(value * variable for variable, value in self._entries(row))
        right = row.rhs / self._unit_of(row)
        constraint = self.model.addCons(left == right if row.equal else left >= right, name, modifiable=True)
        self.constraints[self._note_row(row, name)] = constraint

    def add_cuts(self, cuts: list[Row]) -> list[Row]:
        """Put into the LP those of these cuts that it lacks, and return them. An earlier one is used again."""
        added = {}
        for cut in cuts:
            if cut.key not in self._place_of_key:
                name = f"cut_{cut.family}_{len(self.rows)}"
                made = self.model.createEmptyRowUnspec(name, cut.rhs / self._unit_of(cut), local=False, modifiable=True)
                self.model.cacheRowExtensions(made)
                for variable, value in self._entries(cut):
                    self.model.addVarToRow(made, variable, value)
                self.model.flushRowExtensions(made)
                self.cuts[self._note_row(cut, name)] = made
            in_scip = self.cuts[self._place_of_key[cut.key]]
            if in_scip.getLPPos() < 0 and cut.key not in added:
                self.model.addCut(in_scip, forcecut=True)
                added[cut.key] = cut
        return list(added.values())

    def release_cuts(self) -> None:
        """Hand the cuts' rows back to SCIP, which is about to free its LP."""
        for row in self.cuts.values():
            self.model.releaseRow(row)
        self.cuts = {}

    # Routes

    def _name_of(self, process: int, route: Route) -> tuple[int, Route]:
        """On a symmetric graph, a route and its reverse are one column."""
        return process, min(route, route[::-1]) if self.form.graphs[process].symmetric else route

    def add_routes(self, process: int, routes: Array, priced: bool = True) -> int:
        """Add a column for each route that has none which this node may use, and return their number."""
        new = {}
        for place, route in enumerate(to_tuples(routes)):
            known = self._latest_column.get(name := self._name_of(process, route))
            if known is None or (priced and known.getUbLocal() == 0):
                new[name] = place
        if not new:
            return 0
        model, routes = self.model, routes[list(new.values())]
        costs = totals(routes, self.form.graphs[process].cost) / self.cost_unit
        scaled = self.matrix.route_coefficients(process, routes) / self._row_units
        for name, cost, coefficients in zip(new, costs.tolist(), scaled):
            label = "_".join(map(str, ["route", self.form.names[process], *name[1]]))
            column = self._latest_column[name] = model.addVar(label, obj=cost, pricedVar=priced)
            self.columns.append(column)
            places = coefficients.nonzero()[0]
            for place, value in zip(places.tolist(), coefficients[places].tolist()):
                if place in self.cuts:
                    model.addVarToRow(self.cuts[place], column, value)
                else:
                    model.addCoefLinear(self.constraints[place], column, value)
        self.routes = stack([self.routes, routes])
        self.processes = np.append(self.processes, np.full(len(routes), process, np.int8))
        return len(new)

    def columns_of(self, process: int, routes: Array) -> list[Any]:
        """The columns of these routes. Those that are missing are added."""
        self.add_routes(process, routes, priced=False)
        return [self._latest_column[self._name_of(process, route)] for route in to_tuples(routes)]

    def routes_of(self, process: int) -> Array:
        """Those of one process that have a column."""
        return np.asarray(self.routes[self.processes == process])

    # What SCIP has found

    @property
    def solving(self) -> bool:
        """Whether SCIP is in its tree."""
        return bool(self.model.getStage() == SCIP_STAGE.SOLVING)

    @property
    def lp_value(self) -> float:
        """Of the LP over the columns that it has. It is no bound."""
        return float(self.model.getLPObjVal() * self.cost_unit)

    def local_ranges(self) -> tuple[Array, Array]:
        """The variables' lower and upper bounds at the current node."""
        lower = np.array([variable.getLbLocal() for variable in self.variables])
        return lower * self.units, np.array([variable.getUbLocal() for variable in self.variables]) * self.units

    def lp_point(self) -> Point:
        """The solution of the current LP."""
        values = np.array([column.getLPSol() for column in self.columns])
        variables = np.array([variable.getLPSol() for variable in self.variables]) * self.units
        return point_of(self.form, variables, self.routes, self.processes, values)

    def point_at(self, solution: Any) -> Point:
        """One of SCIP's solutions."""
        values = np.array([solution[column] for column in self.columns])
        variables = np.array([solution[variable] for variable in self.variables]) * self.units
        return point_of(self.form, variables, self.routes, self.processes, values)

    def duals(self, farkas: bool = False) -> Array:
        """A dual of the right sign for each of `rows`, or a Farkas multiplier. A row outside the LP gets 0."""
        by_place: dict[int, float] = {}
        for row in self.model.getLPRowsData():
            if dual := row.getDualfarkas() if farkas else row.getDualsol() * self.cost_unit:
                if (place := self._place_of_name.get(row.name)) is not None:
                    by_place[place] = dual / self._row_units[place]
                elif (place := self._adopt(row, np.sign(dual))) is not None:
                    by_place[place] = by_place.get(place, 0.0) + abs(dual)
        duals = np.zeros(len(self.rows))
        duals[list(by_place)] = list(by_place.values())
        return np.where(self.matrix.equal, duals, np.maximum(duals, 0))

    def farkas_ray(self) -> Array:
        """The Farkas multipliers, scaled so that the largest is 1 on the rows as SCIP has them.

        In our own units, the multiplier of a row on tiny amounts would dwarf the rest, and the proof with them.
        """
        ray = self.duals(farkas=True)
        return np.asarray(ray / (abs(ray * self._row_units).max() or 1.0))

    def _adopt(self, row: Any, sign: float) -> int | None:
        """The place of the left side of a user's row, or with a `sign` of -1 its right. None if it has no such side."""
        side = row.getLhs() if sign > 0 else row.getRhs()
        if self.model.isInfinity(abs(side)):
            return None
        numbers = {variable.ptr(): number for number, variable in enumerate(self.variables)}
        terms = {}
        for column, value in zip(row.getCols(), row.getVals()):
            if (variable := column.getVar()).ptr() not in numbers:
                raise InputError(f"the row {row.name} is on {variable.name}: use counts, visits and arcs alone")
            terms[numbers[variable.ptr()]] = sign * value / self.units[numbers[variable.ptr()]]
        rhs = sign * (side - row.getConstant())
        key, self._has_foreign_rows = ("foreign", rhs, *sorted(terms.items())), True
        return self._place_of_key[key] if key in self._place_of_key else self._note_row(Row(key, terms=terms, rhs=rhs))
