"""A linear programme for branch and cut: its columns are bounded and stay, while their ranges and the cuts change.

It has no artificials, so the dual simplex can stop at a cutoff or at a proof of infeasibility. No bound rests on the
solver: each is the Lagrangian bound of the multipliers that it returns, worked out here.
"""

import contextlib
import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyscipopt

from bnp_rcd.lp.programme import LEAST_PIVOTS_BETWEEN_CHECKS, STALLING_PIVOTS_PER_ROW, WORK_BETWEEN_CHECKS, new_solver
from bnp_rcd.problem.tolerances import LP, ROUNDING
from bnp_rcd.runtime import work
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.runtime.limits import Limits

PAST_THE_CUTOFF = 1000 * LP
"""In cost units: the simplex goes this far past the cutoff, so that our own, slightly lower, bound meets it."""

_PARAM = pyscipopt.SCIP_LPPARAM


class SparseRow(NamedTuple):
    """`values * x[columns] >= rhs`, or `== rhs` if `equal`. No value should be much larger than 1."""

    columns: Array
    values: Array
    rhs: float
    equal: bool = False


class Solved(NamedTuple):
    """A valid lower bound, which is infinite if there is no point, and the multipliers that prove it."""

    bound: float
    duals: Array
    reduced_costs: Array
    values: Array | None = None  # an optimal point; None at the cutoff, or if the solver has failed


class BoundedProgramme:
    """A minimisation over columns that range from 0 to `upper` at first. The solver sees costs in `cost_unit`."""

    def __init__(self, costs: Array, upper: Array, cost_unit: float, limits: Limits, counters: Counters) -> None:
        self._costs, self._cost_unit, self._limits, self._counters = costs, cost_unit, limits, counters
        self._lower, self._upper = np.zeros_like(upper), upper
        self._lp = new_solver()
        self._lp.addCols([[]] * len(costs), (costs / cost_unit).tolist(), None, upper.tolist())
        self._rhs, self._equal = np.zeros(0), np.zeros(0, bool)
        # The matrix in coordinate form.
        self._row, self._column, self._value = np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0)

    def add_rows(self, rows: Sequence[SparseRow]) -> None:
        """Append one or more rows."""
        columns, values, rhs, equal = zip(*rows)
        entries = [list(zip(row.columns.tolist(), row.values.tolist())) for row in rows]
        self._lp.addRows(entries, rhs, [row.rhs if row.equal else self._lp.infinity() for row in rows])
        places = np.repeat(len(self._rhs) + np.arange(len(rows)), list(map(len, columns)))
        self._row = np.append(self._row, places)
        self._column, self._value = np.concatenate([self._column, *columns]), np.concatenate([self._value, *values])
        self._rhs, self._equal = np.append(self._rhs, rhs), np.append(self._equal, equal)
        self._counters.charge(work.lp_entries(len(places)))

    def drop_rows(self, dropped: Array) -> None:
        """Delete the rows in this mask. The others keep their order."""
        for row in np.flatnonzero(dropped)[::-1].tolist():
            self._lp.delRows(row, row)
        kept = ~dropped[self._row]
        self._row = (np.cumsum(~dropped) - 1)[self._row[kept]]
        self._column, self._value = self._column[kept], self._value[kept]
        self._rhs, self._equal = self._rhs[~dropped], self._equal[~dropped]

    def set_ranges(self, lower: Array, upper: Array) -> None:
        """Give every column a range, which must not be empty."""
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        for column, low, high in zip(changed.tolist(), lower[changed].tolist(), upper[changed].tolist()):
            self._lp.chgBound(column, low, high)
        self._lower, self._upper = lower, upper

    def solve(self, cutoff: float) -> Solved:
        """Run the dual simplex until it has an optimum, or its bound has reached the cutoff."""
        start = time.perf_counter()
        solved = self._solve_up_to(cutoff)
        if solved.values is None and solved.bound < cutoff:  # numerical trouble
            self._lp.setIntParam(_PARAM.FROMSCRATCH, 1)
            solved = self._solve_up_to(math.inf)
            self._lp.setIntParam(_PARAM.FROMSCRATCH, 0)
        self._counters.lp_seconds += time.perf_counter() - start
        return solved

    def _solve_up_to(self, cutoff: float) -> Solved:
        lp, rows = self._lp, len(self._rhs)
        lp.setRealParam(_PARAM.OBJLIM, min(cutoff / self._cost_unit + PAST_THE_CUTOFF, lp.infinity()))
        pivots = int(LEAST_PIVOTS_BETWEEN_CHECKS + WORK_BETWEEN_CHECKS / self._pivot_work)
        with contextlib.suppress(ArithmeticError):
            for _ in range(0, STALLING_PIVOTS_PER_ROW * rows, pivots):
                self._limits.check()
                self._pivot(pivots)
                if lp.getNIterations() < pivots:
                    break
            if lp.isOptimal():
                values = np.clip(lp.getPrimal(), self._lower, self._upper)
                return self._lagrangian(np.array(lp.getDual()) * self._cost_unit)._replace(values=values)
            if (ray := lp.getDualRay()) is None:
                return self._lagrangian(np.array(lp.getDual()) * self._cost_unit)
            if (farkas := self._lagrangian(np.array(ray), cost_weight=0.0)).bound > 0:
                return farkas._replace(bound=math.inf)
        return self._lagrangian(np.zeros(rows))

    @property
    def _pivot_work(self) -> float:
        return work.sparse_pivot(len(self._rhs), len(self._value))

    def _pivot(self, most: int) -> float:
        """Make up to so many pivots, and return the solver's value. Raises `ArithmeticError` if it fails."""
        self._lp.setIntParam(_PARAM.LPITLIM, most)
        try:
            value = self._lp.solve(dual=True)
        except Exception as error:  # PySCIPOpt raises a plain one
            raise ArithmeticError from error
        self._counters.charge(work.sparse_solve(len(self._costs)) + self._lp.getNIterations() * self._pivot_work)
        return float(value) * self._cost_unit

    def _lagrangian(self, duals: Array, cost_weight: float = 1.0) -> Solved:
        """`duals * rhs + the least of reduced costs * x` over the ranges, less what rounding can have added.

        With `cost_weight` 0, a positive bound proves that no point meets the rows.
        """
        duals = np.where(np.isfinite(duals) & (self._equal | (duals > 0)), duals, 0.0)
        paid = self._value * duals[self._row]
        reduced_costs = cost_weight * self._costs - np.bincount(self._column, paid, len(self._costs))
        error = ROUNDING * (abs(duals) @ (1 + abs(self._rhs)))
        least = reduced_costs @ np.where(reduced_costs > 0, self._lower, self._upper)
        return Solved(float(duals @ self._rhs + least - error), duals, reduced_costs)
