"""The constraint handler for what the rows leave out: whole routes, exact spans, and the coupling."""

from typing import Any

from pyscipopt import SCIP_RESULT, SCIP_STAGE, Conshdlr

from bnp_rcd.master import ng_sets
from bnp_rcd.master.context import Context
from bnp_rcd.master.point import Point, fractional
from bnp_rcd.model.model import ProcessNames, Solution
from bnp_rcd.problem.tolerances import CLOSING
from bnp_rcd.scip.current import CurrentNode
from bnp_rcd.scip.plugins import branching
from bnp_rcd.scip.plugins.propagator import propagate
from bnp_rcd.scip.state import Answer, Plugin, SearchState, guarded
from bnp_rcd.tree.branching import Branch


def _put_off(handler: "PlanHandler") -> Answer:
    """Leave a node to a single child, which keeps its bound. SCIP needs each node closed or split."""
    handler.model.createChild(0.0, handler.model.getLocalEstimate())
    return {"result": SCIP_RESULT.BRANCHED}


class PlanHandler(Plugin, Conshdlr):
    """It has no constraints of its own, and sees each LP's solution before SCIP looks for fractional variables."""

    @guarded(otherwise=_put_off)
    def consenfolp(self, constraints: Any, nusefulconss: int, solinfeasible: bool) -> Answer:
        """Close the node, cut its solution off, or see that it is branched on."""
        state, current = self.state, self.state.current()
        if result := propagate(state, current):
            return {"result": result}
        if not current.priced:  # one of SCIP's limits has ended the pricing
            return _put_off(self)
        point = state.master.lp_point()
        refused = self._collect_solutions(point)
        if state.is_closed(current):
            return {"result": SCIP_RESULT.CUTOFF}
        known = branching.known_solutions(state, current, point)
        if refused and state.form.names.index(refused[0]) not in known:
            return self._cut_off(current, point)
        if branch := branching.choose(state, current, point, known):
            return self._lead_to_branching(current, branch)
        if len(known) == len(state.form.names) and state.store.offer(list(known.values())):
            state.hand_over_best()
        if state.is_closed(current) or (current.node.converge and current.node.bound >= state.cutoff * (1 - CLOSING)):
            return {"result": SCIP_RESULT.CUTOFF}
        if not current.node.converge:  # a plan is as cheap as the LP, so the bound may only lack its last digits
            current.node.converge = True
            return _put_off(self)  # after SOLVELP, SCIP would not call us again unless the LP had changed
        return self._cut_off(current, point) if refused else self._make_whole(current, point)

    def _make_whole(self, current: CurrentNode, point: Point) -> Answer:
        """The known solutions have not closed the node, so the LP's own routes must become a plan."""
        state = self.state
        if branch := branching.choose(state, current, point, {}):
            return self._lead_to_branching(current, branch)
        if not point.integral:  # the flows are whole and the routes are not, so some route goes to and fro
            if ng_sets.grow(current, point, state.settings.ng_max_size, forced=True):
                current.close_unfit_columns()
                return {"result": SCIP_RESULT.REDUCEDDOM}
            raise ArithmeticError("the LP's solution is fractional, yet offers nothing to branch on")
        if state.refused_a_plan:  # it is for the user's handlers to cut this one off
            return {"result": SCIP_RESULT.FEASIBLE}
        if branch := branching.slight_branch(state.form, point):
            branching.create_children(state, current, branch)
            return {"result": SCIP_RESULT.BRANCHED}
        raise ArithmeticError("the costs span too many orders of magnitude for the LP solver")

    def _lead_to_branching(self, current: CurrentNode, branch: Branch) -> Answer:
        """SCIP calls branching rules only where an integer variable is fractional. So an arc may need one first."""
        state = self.state
        if self.model.getNLPBranchCands():
            state.awaits_branching = True
            return {"result": SCIP_RESULT.INFEASIBLE}
        if branch.kind in ("arc", "edge") and branching.arc_of(branch) not in state.form.arc_variables:
            state.master.arc_variable(branching.arc_of(branch))
            return {"result": SCIP_RESULT.CONSADDED}
        branching.create_children(state, current, branch)
        return {"result": SCIP_RESULT.BRANCHED}

    def _collect_solutions(self, point: Point) -> ProcessNames:
        """Keep the whole routes, and hand SCIP any better plan. Returns the processes that the coupling refuses."""
        state, form, coupling = self.state, self.state.form, self.state.data.coupling
        refused: ProcessNames = ()
        chosen = dict(zip(form.names, point.chosen_routes()))
        whole = {name for name, values in zip(form.names, point.values) if not fractional(values).any()}
        groups = dict.fromkeys(coupling.joined if name in coupling.joined else (name,) for name in form.names)
        for group in filter(whole.issuperset, groups):
            if coupling.admits(routes := {name: chosen[name] for name in group}, state.context):
                state.store.add(state.data.solution(routes))
            else:
                refused = group
        state.hand_over_best()
        if point.integral and not refused and (plan := state.data.solution(chosen)).span <= state.data.horizon:
            state.store.offer([plan])
            state.hand_over(plan)  # a user's constraints may have refused the store's best
        return refused

    def _cut_off(self, current: CurrentNode, point: Point) -> Answer:
        """Add cuts that remove whole routes which the coupling refuses."""
        self.state.data.coupling.cut_off(current.form, point, current.add_cuts, self.state.context)
        return {"result": SCIP_RESULT.SEPARATED}

    @guarded(otherwise=_put_off)
    def consenfops(self, constraints: Any, nusefulconss: int, solinfeasible: bool, objinfeasible: bool) -> Answer:
        """Without an LP there are no routes to judge. SCIP then branches on some variable, or solves the LP."""
        return {"result": SCIP_RESULT.INFEASIBLE}

    @guarded(otherwise=lambda _: {"result": SCIP_RESULT.INFEASIBLE}, stoppable=False)
    def conscheck(self, constraints: Any, solution: Any, *flags: bool) -> Answer:
        """Accept a solution whose routes are whole, keep to the horizon, and keep to the coupling."""
        has_routes = self.model.getStage() in (SCIP_STAGE.SOLVING, SCIP_STAGE.SOLVED)
        fine = has_routes and plan_at(self.state, solution) is not None
        return {"result": SCIP_RESULT.FEASIBLE if fine else SCIP_RESULT.INFEASIBLE}

    def conslock(self, constraint: Any, locktype: Any, nlockspos: int, nlocksneg: int) -> None:
        """A change of any variable, either way, can break a plan."""
        for variable in self.model.getVars():
            self.model.addVarLocksType(variable, locktype, nlockspos + nlocksneg, nlockspos + nlocksneg)


def plan_at(state: SearchState, solution: Any) -> Solution | None:
    """The routes of a solution that meets SCIP's rows, or None if they make no plan. No limit stops this."""
    point = state.master.point_at(solution)
    plan = state.data.solution(dict(zip(state.form.names, point.chosen_routes())))
    is_whole = point.integral and plan.span <= state.data.horizon
    return plan if is_whole and state.data.coupling.admits(plan.routes, Context(counters=state.counters)) else None
