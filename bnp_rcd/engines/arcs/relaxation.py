"""The LP of the vehicle-indexed model, which serves one node after another and keeps its cuts between them."""

import numpy as np

from bnp_rcd.engines import tuned
from bnp_rcd.engines.arcs import separation
from bnp_rcd.engines.arcs.model import ArcDuals, ArcModel, RouteCut
from bnp_rcd.engines.arcs.node import ArcNode
from bnp_rcd.lp.bounded import BoundedProgramme, Solved, SparseRow
from bnp_rcd.master.context import Context
from bnp_rcd.master.point import fractional
from bnp_rcd.runtime import work
from bnp_rcd.runtime.kernels import Array


class ArcRelaxation:
    """The LP over the variables whose `upper` is positive. Arrays that go in and out have all the model's variables."""

    def __init__(self, model: ArcModel, upper: Array, cuts: list[RouteCut], context: Context) -> None:
        self._model, self._context, self._counters = model, context, context.counters
        self._cost_unit = model.form.data.costs.typical_arc
        self._variables = np.flatnonzero(upper)
        self._column = np.full(len(upper), -1)
        self._column[self._variables] = np.arange(len(self._variables))
        costs = model.costs[self._variables]
        self._lp = BoundedProgramme(costs, upper[self._variables], self._cost_unit, context.limits, self._counters)
        standing = model.standing_rows().values()
        self._standing = len(standing)
        self._lp.add_rows([self._on_columns(row) for row in standing])
        self.cuts: list[RouteCut] = []
        """Those in the LP, in the order of its rows."""
        self.duals: ArcDuals
        """Those of the last solve."""
        self._idle_solves = np.zeros(0, np.intp)  # of each cut
        self.add_cuts(cuts)

    def _on_columns(self, row: SparseRow) -> SparseRow:
        columns = self._column[row.columns]
        used = (columns >= 0) & (row.values != 0)
        self._counters.charge(work.ARC_ROW)
        return row._replace(columns=columns[used], values=row.values[used])

    def add_cuts(self, cuts: list[RouteCut]) -> int:
        """Add the cuts that the LP lacks, and return their number."""
        present = {(cut.row.key, cut.route) for cut in self.cuts}
        if new := [cut for cut in cuts if (cut.row.key, cut.route) not in present]:
            self._lp.add_rows([self._on_columns(self._model.cut_row(cut)) for cut in new])
            self.cuts = self.cuts + new
            self._idle_solves = np.append(self._idle_solves, np.zeros(len(new), np.intp))
        return len(new)

    def solve(self, node: ArcNode, pruning_bound: float, cut_rounds: int, last_work: float = np.inf) -> Solved:
        """Solve a node's LP with up to so many rounds of cuts, and more at whole points, and raise the node's bound.

        The rounds also end once the counted work has passed `last_work`.
        """
        self._lp.set_ranges(node.lower[self._variables], node.upper[self._variables])
        last_bound, stalled_rounds = -np.inf, 0
        while True:
            self._drop_idle_cuts()
            solved = self._solve_once(pruning_bound)
            self.duals = ArcDuals(self.cuts, solved.duals, float(solved.bound < np.inf))
            if solved.bound > node.bound:
                node.case.raise_to(solved.bound, self.duals)
            if solved.values is None or node.bound >= pruning_bound:
                return solved
            is_stalled = solved.bound < last_bound + tuned.STALLED_RISE * self._cost_unit
            stalled_rounds = stalled_rounds + 1 if is_stalled else 0
            last_bound, cut_rounds = solved.bound, cut_rounds - 1
            is_over = cut_rounds < 0 or stalled_rounds >= tuned.STALLED_ROUNDS or self._counters.work > last_work
            if is_over and fractional(solved.values).any():
                return solved
            self._counters.charge(self._model.routes * work.robust_separation(self._model.graph.size))
            added = self.add_cuts(separation.separate(self._model, solved.values, self._context))
            if not added:
                return solved
            self._counters.cuts.update(cut.row.family for cut in self.cuts[-added:])

    def _solve_once(self, pruning_bound: float) -> Solved:
        solved = self._lp.solve(pruning_bound)
        self._idle_solves = np.where(solved.duals[self._standing :] == 0, self._idle_solves + 1, 0)
        values = None if solved.values is None else self._on_variables(solved.values)
        return solved._replace(values=values, reduced_costs=self._on_variables(solved.reduced_costs))

    def _on_variables(self, by_column: Array) -> Array:
        by_variable = np.zeros(len(self._column))
        by_variable[self._variables] = by_column
        return by_variable

    def _drop_idle_cuts(self) -> None:
        idle = self._idle_solves >= tuned.IDLE_SOLVES
        if idle.sum() >= tuned.IDLE_CUTS:
            self._lp.drop_rows(np.append(np.zeros(self._standing, bool), idle))
            self.cuts = [cut for cut, dropped in zip(self.cuts, idle.tolist()) if not dropped]
            self._idle_solves = self._idle_solves[~idle]
