"""The LP relaxation of one node: column generation and cuts by turns, until neither raises the bound."""

import math
from dataclasses import replace

import numpy as np

from bnp_rcd.master.case import Case
from bnp_rcd.master.column_generation import ColumnGeneration
from bnp_rcd.master.context import Context
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.master.point import Point
from bnp_rcd.master.restricted import RestrictedMaster
from bnp_rcd.params import Settings
from bnp_rcd.pricing.pricer import WorkLimitExceeded
from bnp_rcd.problem.tolerances import CLOSING, LP
from bnp_rcd.runtime import work
from bnp_rcd.tree import tuned
from bnp_rcd.tree.branching import count_or_span_branch
from bnp_rcd.tree.cut_rounds import CutRounds
from bnp_rcd.tree.node import Node
from bnp_rcd.tree.tree import Incumbent

FARKAS_BOUND = 10 * LP
"""With all costs zero, a Lagrangian bound this far above zero proves that a node is infeasible."""


def bound_tolerance(node: Node, settings: Settings, pruning_bound: float, typical_arc: float) -> float:
    """How far below the LP's value a node's bound may stay."""
    if node.rough:
        return tuned.ROUGH_TOLERANCE * typical_arc
    share = settings.node_tolerance if node.depth else tuned.ROOT_TOLERANCE
    return max(0.0, share * min(pruning_bound - node.bound, typical_arc))


class Relaxation:
    """Raises one node's bound. Integral points that the coupling admits are offered to the incumbent on the way."""

    def __init__(self, form: MasterFormulation, node: Node, incumbent: Incumbent, context: Context) -> None:
        self.form, self.node, self.incumbent, self.context = form, node, incumbent, context
        self.master = RestrictedMaster(form, node, context)
        self.generation = ColumnGeneration(self.master, context)
        self.cut_rounds = CutRounds(self.master, node, context)
        self.point: Point
        """The LP's solution after `solve`, unless the node is closed."""
        self._solved = False  # whether the LP's optimum is a solution
        self._penalty_raises = 0

    @property
    def closed(self) -> bool:
        """Whether the node holds no solution under the cutoff that the incumbent lacks."""
        return self._solved or self.node.bound >= self.incumbent.pruning_bound

    def solve(self, cut_rounds: int | None = None, converge: bool = False, heuristic: bool = False) -> None:
        """Generate columns, with robust cuts and larger ng-sets in between: so many rounds, or else the node's usual.

        Pricing is heuristic while cuts still come, and exact at the end. With `converge` it leaves no tolerance. With
        `heuristic` only the LP's solution is wanted: pricing need never be exact, and a closed node proves nothing.
        """
        exact = False
        if cut_rounds is not None:
            self.cut_rounds.allow_robust(cut_rounds)
        while True:
            target = math.inf if heuristic else self.incumbent.pruning_bound
            tolerance = self._tolerance() * (tuned.HEURISTIC_LOOSENING if heuristic else 1)
            self.generation.run(target, exact, 0.0 if converge else tolerance)
            if self.closed:
                return
            point = self.point = self.master.point()
            priced_exactly = self.generation.best is not None
            if not point.feasible:
                if heuristic and self._penalty_raises:
                    return
                self._drive_out_artificials()
            elif self._is_solution(point):
                if self._offer_or_cut_off(point):
                    if not self.closed and not heuristic and priced_exactly and converge:
                        self._require_bound_at_cutoff()
                    self._solved = self.closed or heuristic or (priced_exactly and converge)
                    exact = converge = True  # the next pass shows whether this point is the LP's optimum
            else:
                exact = not self.cut_rounds.add_robust(point, self._tolerance(), self.form.processes)
                if exact and (priced_exactly or heuristic):
                    return
            if self.closed:
                return

    def _tolerance(self) -> float:
        return bound_tolerance(self.node, self.context.settings, self.incumbent.pruning_bound, self.master.cost_unit)

    def _require_bound_at_cutoff(self) -> None:
        """At an integral optimum of the LP, the bound may miss the cost only by the LP solver's tolerance."""
        cutoff = self.incumbent.cutoff
        if cutoff > 0 and self.node.bound < cutoff * (1 - CLOSING):
            raise ArithmeticError("the costs span too many orders of magnitude for the LP solver")

    def _is_solution(self, point: Point) -> bool:
        """Whether a feasible point is whole and keeps to the horizon, so that only the coupling is in question."""
        return point.integral and count_or_span_branch(self.form, self.node, point) is None

    def _offer_or_cut_off(self, point: Point) -> bool:
        """Offer an integral point as a solution, and return True, if the coupling admits it. Otherwise cut it off."""
        data = self.form.data
        solution = data.solution(dict(zip(self.form.names, point.chosen_routes())))
        if data.coupling.admits(solution.routes, self.context):
            self.incumbent.offer(solution)
            return True
        data.coupling.cut_off(self.form, point, self.master.add_cuts, self.context)
        return False

    def _drive_out_artificials(self) -> None:
        """Make the artificials dearer. If that has not helped, ask whether any routes can replace them."""
        self._penalty_raises += 1
        if self._penalty_raises == tuned.RAISES_BEFORE_FARKAS:
            self._price_for_feasibility()
            if self.closed:  # a new penalty would discard the LP's solution, from which a warm start is still saved
                return
        if self._penalty_raises > tuned.MOST_RAISES:
            raise ArithmeticError("the LP solver cannot tell whether this instance is feasible")
        self.master.set_penalty(self.master.penalty * tuned.PENALTY_GROWTH)

    def _price_for_feasibility(self) -> None:
        """Farkas pricing: with all costs zero, either prove the node infeasible or add routes that make it feasible."""
        twin = replace(self.node, domains=list(self.node.domains), stability_centre={}, case=Case(-math.inf))
        master = RestrictedMaster(self.form, twin, self.context, cost_weight=0.0)
        for process, routes in enumerate(self.point.routes):
            master.add_routes(process, routes)
        generation = ColumnGeneration(master, self.context)
        generation.run(FARKAS_BOUND, exact=True)
        if generation.proof is not None and generation.proof.bound >= FARKAS_BOUND:
            self.node.case.raise_to(math.inf, generation.proof.multipliers)
            self.generation.proof = None
        else:
            for process, routes in enumerate(master.point().routes):
                self.master.add_routes(process, routes)

    def add_subset_rows(self) -> bool:
        """Add a round of subset-row cuts and solve again. False if there were none, or those rounds are over."""
        node, master = self.node, self.master
        if (cuts := self.cut_rounds.subset_rows(self.point, self.form.processes)) is None:
            return False
        master.solve()
        master.purge(tuned.KEPT_COLUMNS_PER_ROW)
        if not master.add_cuts(cuts):
            return False
        if not self.solve_within(0, per_pass=tuned.ROLLBACK_LIMIT):
            master.solve()
            master.purge(tuned.KEPT_COLUMNS_PER_ROW, unwanted=np.array([row in cuts for row in master.rows]))
            self.solve(cut_rounds=0)
            node.pricing_work = max(node.pricing_work, 2 * tuned.SUBSET_ROW_LIMIT)  # so that no further round is tried
        self.cut_rounds.judge_subset_rows(self.incumbent.pruning_bound)
        return True

    def solve_within(
        self, cut_rounds: int | None = None, *, in_all: float = math.inf, per_pass: float = math.inf
    ) -> bool:
        """Solve, unless pricing takes more work than this, in all or in one pass. False if it does.

        The node's bound is then still valid, and the LP must be solved again before it is read.
        """
        passes = self.generation.passes
        passes.last_work, passes.max_steps = self.context.counters.work + in_all, per_pass / work.LABELLING_STEP
        try:
            self.solve(cut_rounds)
        except WorkLimitExceeded:
            return False
        finally:
            passes.last_work = passes.max_steps = math.inf
        return True
