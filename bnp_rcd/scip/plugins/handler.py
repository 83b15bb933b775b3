"""The constraint handler for what the rows leave out: whole routes, exact spans, and an allocation that fits."""

from typing import Any

from pyscipopt import SCIP_RESULT, SCIP_STAGE, Conshdlr

from bnp_rcd.allocation.allocator import Allocator, Misfit
from bnp_rcd.master.cuts import separation
from bnp_rcd.master.point import Point, fractional
from bnp_rcd.master.subproblems import ng_sets
from bnp_rcd.preprocessing.data import Solution
from bnp_rcd.problem.instance import OUTLETS
from bnp_rcd.problem.tolerances import CLOSING
from bnp_rcd.runtime.limits import Limits
from bnp_rcd.scip.focus import Focus
from bnp_rcd.scip.plugins import branching
from bnp_rcd.scip.plugins.propagator import propagate
from bnp_rcd.scip.state import Answer, SearchState, guarded
from bnp_rcd.staircases.pool import COUPLED
from bnp_rcd.tree.branching import Branch


def _put_off(handler: "PlanHandler") -> Answer:
    """Leave a node to a single child, which keeps its bound. SCIP needs each node closed or split."""
    handler.model.createChild(0.0, handler.model.getLocalEstimate())
    return {"result": SCIP_RESULT.BRANCHED}


class PlanHandler(Conshdlr):
    """It has no constraints of its own, and sees each LP's solution before SCIP looks for fractional variables."""

    def __init__(self, state: SearchState) -> None:
        self.state = state

    @guarded(otherwise=_put_off)
    def consenfolp(self, constraints: Any, nusefulconss: int, solinfeasible: bool) -> Answer:
        """Close the node, cut its solution off, or see that it is branched on."""
        state, focus = self.state, self.state.focus()
        if result := propagate(state, focus):
            return {"result": result}
        if not focus.priced:  # one of SCIP's limits has ended the pricing
            return _put_off(self)
        point = state.master.lp_point()
        misfit = self._collect_solutions(point)
        if state.is_closed(focus):
            return {"result": SCIP_RESULT.CUTOFF}
        known = branching.known_solutions(state, focus, point)
        if misfit is not None and state.form.names.index(OUTLETS) not in known:
            return self._cut_off(point, misfit)
        if branch := branching.choose(state, focus, point, known):
            return self._lead_to_branching(focus, branch)
        if len(known) == len(state.form.names) and state.pool.offer(list(known.values())):
            state.hand_over_best()
        if state.is_closed(focus) or (focus.node.converge and focus.node.bound >= state.cutoff * (1 - CLOSING)):
            return {"result": SCIP_RESULT.CUTOFF}
        if not focus.node.converge:  # a plan is as cheap as the LP, so the bound may only lack its last digits
            focus.node.converge = True
            return _put_off(self)  # after SOLVELP, SCIP would not call us again unless the LP had changed
        return self._cut_off(point, misfit) if misfit is not None else self._make_whole(focus, point)

    def _make_whole(self, focus: Focus, point: Point) -> Answer:
        """The known solutions have not closed the node, so the LP's own routes must become a plan."""
        state = self.state
        if branch := branching.choose(state, focus, point, {}):
            return self._lead_to_branching(focus, branch)
        if not point.integral:  # the flows are whole and the routes are not, so some route goes to and fro
            if ng_sets.grow(focus.subproblems, point, state.settings.ng_max_size, forced=True):
                focus.close_unfit_columns()
                return {"result": SCIP_RESULT.REDUCEDDOM}
            raise ArithmeticError("the LP's solution is fractional, yet offers nothing to branch on")
        if state.refused_a_plan:  # it is for the user's handlers to cut this one off
            return {"result": SCIP_RESULT.FEASIBLE}
        if branch := branching.slight_branch(state.form, point):
            branching.create_children(state, focus, branch)
            return {"result": SCIP_RESULT.BRANCHED}
        raise ArithmeticError("the costs span too many orders of magnitude for the LP solver")

    def _lead_to_branching(self, focus: Focus, branch: Branch) -> Answer:
        """SCIP calls branching rules only where an integer variable is fractional. So an arc may need one first."""
        state = self.state
        if self.model.getNLPBranchCands():
            state.awaits_branching = True
            return {"result": SCIP_RESULT.INFEASIBLE}
        if branch.kind in ("arc", "edge") and branching.arc_of(branch) not in state.form.arc_variables:
            state.master.arc_variable(branching.arc_of(branch))
            return {"result": SCIP_RESULT.CONSADDED}
        branching.create_children(state, focus, branch)
        return {"result": SCIP_RESULT.BRANCHED}

    def _collect_solutions(self, point: Point) -> Misfit | None:
        """Keep the processes' routes that are whole, and hand SCIP any better plan. Returns why no allocation fits."""
        state, form, misfit = self.state, self.state.form, None
        chosen = dict(zip(form.names, point.chosen_routes()))
        whole = {name for name, values in zip(form.names, point.values) if not fractional(values).any()}
        groups = [(name,) for name in form.names if not (form.coupled and name in COUPLED)] + form.coupled * [COUPLED]
        for group in filter(whole.issuperset, groups):
            routes = {name: chosen[name] for name in group}
            if isinstance(settled := state.allocator.settle(routes), Misfit):
                misfit = settled
            else:
                state.pool.add(state.data.solution(routes))
        state.hand_over_best()
        if point.integral and misfit is None and (plan := state.data.solution(chosen)).span <= state.data.horizon:
            state.pool.offer([plan])
            state.hand_over(plan)  # a user's constraints may have refused the pool's best
        return misfit

    def _cut_off(self, point: Point, misfit: Misfit) -> Answer:
        """Add cuts that remove whole routes which no allocation fits."""
        state = self.state
        separation.cut_off_misfit(
            state.form,
            point,
            misfit,
            state.add_cuts,
            state.counters,
            with_allocation_cuts=state.settings.allocation_cuts,
        )
        return {"result": SCIP_RESULT.SEPARATED}

    @guarded(otherwise=_put_off)
    def consenfops(self, constraints: Any, nusefulconss: int, solinfeasible: bool, objinfeasible: bool) -> Answer:
        """Without an LP there are no routes to judge. SCIP then branches on some variable, or solves the LP."""
        return {"result": SCIP_RESULT.INFEASIBLE}

    @guarded(otherwise=lambda _: {"result": SCIP_RESULT.INFEASIBLE}, stoppable=False)
    def conscheck(self, constraints: Any, solution: Any, *flags: bool) -> Answer:
        """Accept a solution whose routes are whole, keep to the horizon, and have an allocation."""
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
    allocator = Allocator(state.data, Limits(), state.counters)
    return plan if point.integral and plan.span <= state.data.horizon and allocator.fits(plan.routes) else None
