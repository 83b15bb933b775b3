"""The restricted master problem: a region's LP over the routes that have been generated so far."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bnp_rcd.lp.programme import BASIC, Basis, LinearProgramme
from bnp_rcd.master import tuned
from bnp_rcd.master.context import Context
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.master.interface import MasterLP
from bnp_rcd.master.matrix import RowMatrix
from bnp_rcd.master.point import ZERO_VALUE, Point, point_of
from bnp_rcd.master.region import Region
from bnp_rcd.master.rows import Row
from bnp_rcd.master.subproblems import Subproblems
from bnp_rcd.model.routes import fingerprints, first_unseen, stack, to_array, totals
from bnp_rcd.problem.tolerances import LP
from bnp_rcd.runtime.kernels import Array


class RestrictedMaster(MasterLP):
    """The LP of one region. What it learns of rows, ranges and domains, it writes back to that region.

    After `solve`, `value` and `duals` are the LP's. With `cost_weight` 0, costs are left out and the LP seeks only to
    be feasible.
    """

    def __init__(self, form: MasterFormulation, region: Region, context: Context, cost_weight: float = 1.0) -> None:
        self.form, self.region, self.cost_weight = form, region, cost_weight
        limits, counters = self._limits, self._counters = context.limits, context.counters
        self.lower, self.upper = region.ranges(form)

        standing_rows = form.rows + region.linking_rows(form)
        self._standing = len(standing_rows)
        self.matrix = RowMatrix(form, standing_rows + region.rows)
        self.cost_unit = form.data.costs.typical_arc if cost_weight else 1.0
        costs = cost_weight * form.costs
        self.can_cap_duals = bool(region.stability_centre) and not region.enumerated
        """Whether the next column generation may have caps, which it may at first and after new cuts."""
        self._rows_with_caps = len(self.rows) * self.can_cap_duals
        self._lp = LinearProgramme(
            self.rows, costs, self.lower, self.upper, self.cost_unit, limits, counters, self.can_cap_duals
        )
        vehicle_cost = max(graph.vehicle_cost for graph in form.graphs) if len(form.graphs) > 1 else 0.0
        vehicle_cost += form.costs[form.vehicles].sum()
        penalty = tuned.PENALTY_ARCS * self.cost_unit + tuned.PENALTY_VEHICLES * vehicle_cost
        self.set_penalty(penalty if cost_weight else 1.0)
        self.value, self.duals = math.inf, np.zeros(len(self.rows))
        self._needs_dual_simplex = True

        # The columns. One that no longer fits is held at 0, and so is not active, until the next purge.
        self._routes = to_array([])
        self._process = np.zeros(0, np.int8)
        self._costs = np.zeros(0)
        self._active = np.zeros(0, bool)
        self._fingerprints = np.zeros(0, np.int64)

        self.subproblems = Subproblems(form, region, counters)
        for process, domain in enumerate(region.domains):
            if domain.pool is not None:
                self.restrict(process, pool=domain.pool[self.subproblems.fitting(process, domain.pool)])
        # The region's columns join at the first `solve`. Most trees' roots are closed without one.
        self._waiting_columns = dict(enumerate(domain.columns for domain in region.domains))

    @property
    def rows(self) -> list[Row]:
        """The standing rows, then the region's own."""
        return self.matrix.rows

    @property
    def column_count(self) -> int:
        """The routes in the LP, active or not."""
        return len(self._routes)

    def restrict(self, process: int, **changes: Any) -> None:
        """Change fields of a process's `Domain`, and hold at 0 the columns that no longer fit it."""
        self.subproblems.restrict(process, **changes)
        self.keep_active(process, self.subproblems.fitting(process, self.active_routes(process)))

    def fix(self, variable: int, value: float) -> None:
        """Fix a count or a visit."""
        for bounds in (self.lower, self.upper, self.region.lower, self.region.upper):
            bounds[variable] = value
        self._lp.set_bounds(variable, value, value)
        self._needs_dual_simplex = True

    # Columns

    def active_routes(self, process: int) -> Array:
        """The routes of one process that the LP can use."""
        return self._routes[self._active & (self._process == process)]

    def keep_active(self, process: int, wanted: Array) -> None:
        """Hold at 0 those of `active_routes(process)` that the mask `wanted` leaves out."""
        self._deactivate(np.flatnonzero(self._active & (self._process == process))[~wanted])

    def _deactivate(self, columns: Array) -> None:
        for column in columns.tolist():
            self._lp.set_bounds(self._lp.first_column + column, 0, 0)
            self._needs_dual_simplex = True
        self._active[columns] = False

    def add_routes(self, process: int, routes: Array, improving_only: bool = False) -> int:
        """Add as columns the routes that the LP lacks, and return their number.

        With `improving_only`, a route also needs a negative reduced cost under the LP's duals.
        """
        graph = self.form.graphs[process]
        coefficients = self.matrix.route_coefficients(process, routes)
        costs = self.cost_weight * totals(routes, graph.cost)
        marks, wanted = fingerprints(routes, graph.symmetric) + process, np.ones(len(routes), bool)
        if improving_only:
            wanted = costs - coefficients @ self.duals < -LP * self.cost_unit
        if not len(new := first_unseen(marks, wanted, self._fingerprints, self._active)):
            return 0
        self._lp.add_columns(coefficients[new], costs[new])
        self._routes = stack([self._routes, routes[new]])
        self._process = np.concatenate([self._process, np.full(len(new), process, np.int8)])
        self._costs = np.concatenate([self._costs, costs[new]])
        self._active = np.concatenate([self._active, np.ones(len(new), bool)])
        self._fingerprints = np.concatenate([self._fingerprints, marks[new]])
        return len(new)

    def _coefficients(self, matrix: RowMatrix, routes: Array, processes: Array) -> Array:
        if len(self.form.graphs) == 1:
            return matrix.route_coefficients(0, routes)
        coefficients = np.zeros((len(routes), len(matrix.rows)))
        for process in self.form.processes:
            coefficients[processes == process] = matrix.route_coefficients(process, routes[processes == process])
        return coefficients

    # Rows

    def add_cuts(self, cuts: list[Row]) -> bool:
        """Add the cuts whose keys the LP lacks, and say whether there were any."""
        present = {row.key for row in self.rows}
        if new := [row for row in cuts if row.key not in present]:
            self._lp.add_rows(new, self._coefficients(RowMatrix(self.form, new), self._routes, self._process))
            self.can_cap_duals = self._rows_with_caps > 0 and not self.region.enumerated and self.form.is_degenerate
            self.region.rows = self.region.rows + new
            self.matrix = RowMatrix(self.form, self.rows + new)
            self._needs_dual_simplex = True
            self._counters.cuts.update(row.family for row in new)
        return bool(new)

    def value_with(self, row: Row, pivots: int, enough: float) -> float:
        """For strong branching, the value after so many pivots with one more row, as far as `enough`. No row stays."""
        coefficients = self._coefficients(RowMatrix(self.form, [row]), self._routes, self._process)
        return self._lp.value_with(row, coefficients, pivots, enough)

    # Solving

    def set_penalty(self, penalty: float) -> None:
        """Set the cost of the artificials that keep the LP feasible."""
        self.penalty = penalty
        self._lp.set_penalty(penalty)

    def cap_duals(self, caps: Array | None) -> None:
        """Keep each first row's dual under a cap, as far as a shortfall of 1 in it can; or with None, no longer."""
        self._lp.cap_duals(None if caps is None else caps[: self._rows_with_caps])
        self._needs_dual_simplex |= caps is None

    @property
    def uses_caps(self) -> bool:
        """Whether a cap binds in the last solution, which then falls short of some row."""
        return self._lp.shortfall_at_caps() > ZERO_VALUE

    def solve(self) -> None:
        """Solve the LP over the columns that it has, and set `value` and `duals`."""
        self._limits.check()
        for process, routes in self._waiting_columns.items():
            self.add_routes(process, routes[self.subproblems.fitting(process, routes)])
        self._waiting_columns = {}
        self.value = self._lp.solve(dual=self._needs_dual_simplex)
        self.duals = self._lp.duals(self.matrix.equal)
        self._needs_dual_simplex = False

    def point(self) -> Point:
        """The solution of the last `solve`."""
        primal = self._lp.primal()
        return point_of(self.form, primal.variables, self._routes, self._process, primal.columns, primal.infeasibility)

    # Keeping the LP small

    def purge(self, columns_per_row: float, unwanted: Array | None = None, keep_cuts: bool = False) -> None:
        """Drop the columns of highest reduced cost, the slack cuts, and the rows in the mask `unwanted`.

        The LP must be solved, and is solved again. Basic columns, and those of negative reduced cost, always stay.
        """
        basis, first = self._lp.basis(), self._lp.first_column
        scores = self._active_reduced_costs()
        scores[basis.columns[first:] == BASIC] = -np.inf
        wanted = max(tuned.SPARE_COLUMNS + int(columns_per_row * len(self.rows)), int((scores < 0).sum()))
        kept = np.sort(np.argsort(scores, kind="stable")[:wanted])
        kept = kept[scores[kept] < np.inf]
        dropped = (basis.rows == BASIC) & np.array([row.removable and not keep_cuts for row in self.rows])
        if unwanted is not None:
            dropped |= unwanted

        # The LP interface deletes only ranges, so all columns go, and those that are kept are added again.
        self._lp.delete_added_columns()
        if dropped.any():
            self._drop_rows(dropped)
        self._reload_columns(kept)
        if (basis.rows[dropped] == BASIC).all():  # otherwise what is left of the basis is not one
            columns = np.append(basis.columns[:first], basis.columns[first:][kept])
            self._lp.set_basis(Basis(columns, basis.rows[~dropped]))
        self._needs_dual_simplex = True
        self.solve()

    def _drop_rows(self, dropped: Array) -> None:
        first_dropped, self.can_cap_duals = int(dropped.argmax()), False
        self._rows_with_caps = min(self._rows_with_caps, first_dropped)
        rows = [row for row, out in zip(self.rows, dropped) if not out]
        self._lp.delete_rows(first_dropped)
        if later := rows[first_dropped:]:
            self._lp.add_rows(later, np.zeros((0, len(later))))
        self.matrix = RowMatrix(self.form, rows)
        self.region.rows = rows[self._standing :]

    def _reload_columns(self, kept: Array) -> None:
        routes, was_active = self._routes[kept], self._active[kept]
        self._routes = np.ascontiguousarray(routes[:, : int(routes.any(axis=0).sum()) + 1])
        self._process, self._costs = self._process[kept], self._costs[kept]
        self._fingerprints = self._fingerprints[kept]
        self._lp.add_columns(self._coefficients(self.matrix, self._routes, self._process), self._costs)
        self._active = np.ones(len(kept), bool)
        self._deactivate(np.flatnonzero(~was_active))

    def save_warm_start(self, copy: Region | None = None) -> None:
        """Leave in the region, or a copy, the columns of least reduced cost, and of the cuts only those that bind."""
        region = copy or self.region
        wanted = min(tuned.SAVED_COLUMNS + int(tuned.SAVED_COLUMNS_PER_ROW * len(self.rows)), int(self._active.sum()))
        best = np.argsort(self._active_reduced_costs(), kind="stable")[:wanted]
        for process, domain in enumerate(region.domains):
            region.domains[process] = replace(domain, columns=self._routes[best[self._process[best] == process]])
        slack = self._lp.slack_rows()[self._standing :]
        region.rows = [row for row, idle in zip(region.rows, slack) if not (idle and row.removable)]

    def _active_reduced_costs(self) -> Array:
        return np.where(self._active, self._lp.reduced_costs(), np.inf)
