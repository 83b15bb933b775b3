"""The separator: rounds of robust cuts and larger ng-sets, and then subset-row cuts, for as long as they pay."""

import math

from pyscipopt import SCIP_RESULT, Sepa

from bnp_rcd.master.cuts import separation
from bnp_rcd.master.point import Point, fractional
from bnp_rcd.master.rows import Row
from bnp_rcd.master.subproblems import ng_sets
from bnp_rcd.scip.focus import Focus
from bnp_rcd.scip.plugins import branching
from bnp_rcd.scip.state import Answer, SearchState, guarded
from bnp_rcd.tree.node_solver import NODE_CUT_ROUNDS, SLOW_ROUNDS, is_slow_round
from bnp_rcd.tree.relaxation import STALLED_RISE, STALLED_ROUNDS, SUBSET_ROW_LIMIT, may_grow_ng_sets

POOL_VIOLATION = 0.02
"""In routes: a cut that has left the LP returns if it is violated by this much, as much as a new one must be."""


class CutSeparator(Sepa):
    """Looks only at the processes whose routes are fractional, and for which no known solution is as cheap."""

    def __init__(self, state: SearchState) -> None:
        self.state = state

    @guarded()
    def sepaexeclp(self) -> Answer:
        """One round."""
        state, focus = self.state, self.state.focus()
        if state.is_closed(focus):
            return {"result": SCIP_RESULT.CUTOFF}
        point = state.master.lp_point()
        known = branching.known_solutions(state, focus, point)
        processes = [
            each for each in state.form.processes if each not in known and fractional(point.values[each]).any()
        ]
        if not processes:
            return {"result": SCIP_RESULT.DIDNOTFIND}

        added, grown = False, False
        if self._robust_round_is_due(focus):
            added = state.add_cuts(self._robust_cuts(focus, point, processes))
            if may_grow_ng_sets(focus.node, state.settings):
                grown = ng_sets.grow(focus.subproblems, point.only(processes), state.settings.ng_max_size)
        if not added and not grown and branching.count_or_span_branch(state, focus, point, known) is None:
            added = state.add_cuts(self._subset_row_cuts(focus, point, processes))
        if grown and focus.close_unfit_columns() and not added:
            return {"result": SCIP_RESULT.REDUCEDDOM}
        return {"result": SCIP_RESULT.SEPARATED if added else SCIP_RESULT.DIDNOTFIND}

    def _robust_round_is_due(self, focus: Focus) -> bool:
        state, rounds, value = self.state, focus.cut_rounds, self.state.master.lp_value
        stalled = value - rounds.last_value < STALLED_RISE * state.tolerance(focus)
        rounds.stalled, rounds.last_value = rounds.stalled + 1 if stalled else 0, value
        rounds.robust += 1
        most = NODE_CUT_ROUNDS if focus.node.depth else state.settings.root_cut_rounds
        return rounds.robust <= most and rounds.stalled < STALLED_ROUNDS

    def _robust_cuts(self, focus: Focus, point: Point, processes: list[int]) -> list[Row]:
        state, cuts = self.state, self._violated_earlier_cuts()
        for process in processes:
            at_root = focus.node.depth == 0
            cuts += separation.robust_cuts(state.form, point, process, state.settings, state.counters, at_root)
            cuts += separation.user_cuts(state.form, point, process, state.settings, state.counters)
        return cuts

    def _subset_row_cuts(self, focus: Focus, point: Point, processes: list[int]) -> list[Row]:
        """A round of them, unless the last one was slow or pricing cannot bear more."""
        state, rounds, value = self.state, focus.cut_rounds, self.state.master.lp_value
        if rounds.before_subset_rows is not None:
            typical_arc = state.data.costs.typical_arc
            rounds.slow += is_slow_round(rounds.before_subset_rows, value, state.pruning_bound, typical_arc)
            rounds.before_subset_rows = None
        pricing_is_slow = SUBSET_ROW_LIMIT < focus.node.pricing_work < math.inf
        if not state.settings.subset_row_cuts or rounds.slow >= SLOW_ROUNDS or pricing_is_slow:
            return []
        rounds.before_subset_rows, cuts = value, []
        for process in processes:
            cuts += separation.subset_row_cuts(state.form, point, process, state.counters, full_memory=False)
        return cuts

    def _violated_earlier_cuts(self) -> list[Row]:
        """The robust cuts that have left the LP, and that its solution violates."""
        master = self.state.master
        outside = [(master.rows[place], row) for place, row in master.cuts.items() if row.getLPPos() < 0]
        return [
            cut
            for cut, row in outside
            if cut.members is None and cut.rhs - self.model.getRowLPActivity(row) > POOL_VIOLATION * abs(cut.weight)
        ]
