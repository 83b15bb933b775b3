"""The propagator: it turns a node's decisions into bounds in SCIP, and fixes variables and arcs by reduced cost."""

from dataclasses import replace
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Prop

from bnp_rcd.scip.focus import Focus
from bnp_rcd.scip.state import Answer, SearchState, guarded
from bnp_rcd.scip.steps import costs_through
from bnp_rcd.tree import reduction
from bnp_rcd.tree.inspection import safe_gap


class RegionPropagator(Prop):
    """Runs before a node's LP, and after each of its pricing loops."""

    def __init__(self, state: SearchState) -> None:
        self.state = state

    @guarded()
    def propexec(self, proptiming: Any) -> Answer:
        """Close the node, or tighten what can be tightened."""
        if not self.state.master.solving or self.model.inRepropagation():  # an ancestor's record is gone
            return {"result": SCIP_RESULT.DIDNOTRUN}
        state, focus = self.state, self.state.focus()
        if focus.feasible and state.form.steps:
            self._split_the_horizon(focus)
        if not state.is_closed(focus) and state.settings.arc_fixing:
            self._fix_by_reduced_cost(focus)
        return {"result": propagate(state, focus) or SCIP_RESULT.DIDNOTFIND}

    def _split_the_horizon(self, focus: Focus) -> None:
        """Bound the node by the cheapest split over its open steps, and close those through which all are too dear.

        The rows allow a blend of steps, so the LP alone can lie far lower.
        """
        state, node = self.state, focus.node
        is_open = [node.upper[binaries] > 0 for binaries in state.form.binaries]
        for binaries, costs in zip(state.form.binaries, costs_through(state.data, state.form.steps, is_open)):
            node.upper[binaries[costs >= state.pruning_bound]] = 0
            node.case.bound = max(node.bound, float(costs.min()))
        self.model.updateNodeLowerbound(self.model.getCurrentNode(), state.bound_for_scip(focus))

    def _fix_by_reduced_cost(self, focus: Focus) -> None:
        """Remove the values and the arcs that no plan under the cutoff can use, as in `tree.reduction`."""
        state, node, priced = self.state, focus.node, focus.best
        if priced is None:
            return
        focus.best, typical_arc = None, state.data.costs.typical_arc
        gap = safe_gap(priced.bound, state.pruning_bound, typical_arc)
        known = slice(len(priced.reduced_costs))
        for variable, value in reduction.fixed_values(priced, gap, node.lower[known], node.upper[known]).items():
            if state.form.whole[variable]:
                node.lower[variable] = node.upper[variable] = value
        if not reduction.is_due(node, gap, typical_arc):
            return
        node.last_reduced_gap = gap
        for process, domain in enumerate(node.domains):
            problem = focus.subproblems.problem(process, priced.matrix, priced.duals, cost_weight=1.0)
            if problem.cost.min() < 0:  # otherwise its step sets its cost, and the duals say nothing of its routes
                useful = reduction.useful_arcs(state.pricer, node, problem, gap + priced.cheapest[process])
                if useful is not None:
                    node.domains[process] = replace(domain, allowed=domain.allowed & useful)


def propagate(state: SearchState, focus: Focus) -> Any:
    """Give SCIP the node's ranges, and close the columns that do not fit it. SCIP's result, or None if that is all."""
    focus.narrow()
    if state.is_closed(focus):
        return SCIP_RESULT.CUTOFF
    model, variables, changed = state.model, state.master.variables, False
    (lower, upper), (scip_lower, scip_upper) = focus.node.ranges(state.form), state.master.local_ranges()
    for tighten, bounds, tighter in (
        (model.tightenVarLb, lower, lower > scip_lower),
        (model.tightenVarUb, upper, upper < scip_upper),
    ):
        for variable in np.flatnonzero(tighter).tolist():
            infeasible, tightened = tighten(
                variables[variable], bounds[variable] / state.master.units[variable], force=True
            )
            if infeasible:
                return SCIP_RESULT.CUTOFF
            changed |= tightened
    return SCIP_RESULT.REDUCEDDOM if focus.close_unfit_columns() or changed else None
