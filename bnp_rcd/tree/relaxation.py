"""The LP relaxation of one node: column generation and cuts by turns, until neither raises the bound."""

import math
from dataclasses import replace

import numpy as np

from bnp_rcd.allocation.allocator import Allocator, Misfit
from bnp_rcd.master.case import Case
from bnp_rcd.master.column_generation import ColumnGeneration
from bnp_rcd.master.cuts import separation
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.master.point import Point
from bnp_rcd.master.region import Domain
from bnp_rcd.master.restricted import RestrictedMaster
from bnp_rcd.master.rows import Row
from bnp_rcd.master.subproblems import ng_sets
from bnp_rcd.params import Settings
from bnp_rcd.pricing.pricer import Pricer, WorkLimitExceeded
from bnp_rcd.problem.tolerances import CLOSING, LP
from bnp_rcd.runtime import work
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.limits import Limits
from bnp_rcd.tree.branching import count_or_span_branch
from bnp_rcd.tree.incumbent import Incumbent
from bnp_rcd.tree.node import Node

ROOT_TOLERANCE = 0.02
"""At a root, column generation may end this share of the gap short of the LP's value, or of a typical arc if that is
less. The last passes raise the bound very little. `Tuning.node_tolerance` is the same below the root."""
ROUGH_TOLERANCE = 0.2
"""The same in typical arcs at a rough root, whose ng-sets do not grow either. Inspection makes up for both."""
HEURISTIC_LOOSENING = 10
"""The factor on the usual tolerance where no bound is wanted, as in a dive."""

STALLED_RISE, STALLED_ROUNDS = 5, 2
"""Robust cuts end after `STALLED_ROUNDS` rounds in a row that each raise the LP by under `STALLED_RISE` tolerances."""

GROWTH_LIMIT = 0.1 * work.SECOND
"""Once an exact pricing pass takes this, the ng-sets grow no more."""
SUBSET_ROW_LIMIT = 0.4 * work.SECOND
"""Once an exact pricing pass takes this, no more subset-row cuts are added..."""
ROLLBACK_LIMIT = 10 * SUBSET_ROW_LIMIT
"""...and at this, the last round of them is taken back."""

INHERITED_POOL = 60_000
"""In routes: the largest pool that children inherit. Subset-row cuts get full memory only beside such a pool,
since labelling, which could not bear them, is then over for good."""

ROUNDS_AFTER_SUBSET_ROWS = 1
"""The rounds of robust cuts after each round of subset-row cuts, which moves the point only a little."""

COLUMNS_PER_ROW_FOR_CUTS = 3
"""The columns that are kept before a round of subset-row cuts, each of which needs a coefficient in every column."""

PENALTY_GROWTH = 8
"""The factor on the artificials' cost each time that they stay in the LP's optimum."""
RAISES_BEFORE_FARKAS, MOST_RAISES = 3, 20
"""At the third such time the node is tested for feasibility. After twenty, the cost has outgrown floating point."""
FARKAS_BOUND = 10 * LP
"""With all costs zero, a Lagrangian bound this far above zero proves that a node is infeasible."""


def bound_tolerance(node: Node, settings: Settings, pruning_bound: float, typical_arc: float) -> float:
    """How far below the LP's value a node's bound may stay."""
    if node.rough:
        return ROUGH_TOLERANCE * typical_arc
    share = settings.node_tolerance if node.depth else ROOT_TOLERANCE
    return max(0.0, share * min(pruning_bound - node.bound, typical_arc))


def may_grow_ng_sets(node: Node, settings: Settings) -> bool:
    """Whether a node's pricing can bear larger ng-sets."""
    pricing_is_slow = GROWTH_LIMIT < node.pricing_work < math.inf
    return settings.ng_growth and not pricing_is_slow and not node.rough


def without_cycle_cuts(cuts: list[Row]) -> list[Row]:
    """For a root that shaves. Its tree has no cycles, and could not undo what the dual of such a cut gives away."""
    return [cut for cut in cuts if cut.key[0] != "capacity" or cut.rhs > 1]


def keeps_pool(domain: Domain) -> bool:
    """Whether a process has a pool that is small enough for a node's children to inherit."""
    return domain.pool is not None and len(domain.pool) <= INHERITED_POOL


class Relaxation:
    """Raises one node's bound. Integral points that an allocation fits are offered to the incumbent on the way."""

    def __init__(
        self,
        form: MasterFormulation,
        node: Node,
        incumbent: Incumbent,
        settings: Settings,
        pricer: Pricer,
        limits: Limits,
        counters: Counters,
    ) -> None:
        self.form, self.node, self.incumbent = form, node, incumbent
        self._settings, self._pricer, self._limits, self._counters = settings, pricer, limits, counters
        self.master = RestrictedMaster(form, node, limits, counters)
        self.generation = ColumnGeneration(self.master, pricer, settings, counters)
        self.point: Point
        """The LP's solution after `solve`, unless the node is closed."""
        self._solved = False  # whether the LP's optimum is a solution
        self._penalty_raises = 0
        self._allocation_cuts = settings.allocation_cuts

    @property
    def closed(self) -> bool:
        """Whether the node holds no solution under the cutoff that the incumbent lacks."""
        return self._solved or self.node.bound >= self.incumbent.pruning_bound

    def solve(self, cut_rounds: int, converge: bool = False, heuristic: bool = False) -> None:
        """Generate columns, with up to `cut_rounds` of robust cuts and larger ng-sets in between.

        Pricing is heuristic while cuts still come, and exact at the end. With `converge` it leaves no tolerance. With
        `heuristic` only the LP's solution is wanted: pricing need never be exact, and a closed node proves nothing.
        """
        exact, last_value, stalled_rounds = False, -math.inf, 0
        while True:
            if heuristic:
                target, tolerance = math.inf, HEURISTIC_LOOSENING * self._tolerance()
            else:
                target, tolerance = self.incumbent.pruning_bound, self._tolerance()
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
                        if self._drop_allocation_rows():
                            continue
                        self._require_bound_at_cutoff()
                    self._solved = self.closed or heuristic or (priced_exactly and converge)
                    exact = converge = True  # the next pass shows whether this point is the LP's optimum
            else:
                stalled = self.master.value - last_value < STALLED_RISE * self._tolerance()
                stalled_rounds = stalled_rounds + 1 if stalled else 0
                last_value = self.master.value
                cut_rounds -= 1
                exact = cut_rounds < 0 or stalled_rounds >= STALLED_ROUNDS or not self._strengthen(point)
                if exact and (priced_exactly or heuristic):
                    return
            if self.closed:
                return

    def _tolerance(self) -> float:
        return bound_tolerance(self.node, self._settings, self.incumbent.pruning_bound, self.master.cost_unit)

    def _drop_allocation_rows(self) -> bool:
        """Go on without the rows of allocation cuts, and say whether there were any.

        The capacity's allowance can let the LP mix a millionth of a misfit into a solution at such a row. That point
        looks whole, and yet its value falls short of the solution's cost.
        """
        unwanted = np.array([row.key[0] == "allocation" for row in self.master.rows])
        if unwanted.any():
            self._allocation_cuts = False
            self.master.purge(COLUMNS_PER_ROW_FOR_CUTS, unwanted=unwanted, keep_cuts=True)
        return bool(unwanted.any())

    def _require_bound_at_cutoff(self) -> None:
        """At an integral optimum of the LP, the bound may miss the cost only by the LP solver's tolerance."""
        cutoff = self.incumbent.cutoff
        if cutoff > 0 and self.node.bound < cutoff * (1 - CLOSING):
            raise ArithmeticError("the costs span too many orders of magnitude for the LP solver")

    def _strengthen(self, point: Point) -> bool:
        """One round of robust cuts and of larger ng-sets. False if neither found anything."""
        cuts: list[Row] = []
        for process in self.form.processes:
            cuts += self._robust_cuts(point, process)
            cuts += separation.user_cuts(self.form, point, process, self._settings, self._counters)
        added = self._add_cuts(without_cycle_cuts(cuts) if self.node.shaves else cuts)
        grown = may_grow_ng_sets(self.node, self._settings) and ng_sets.grow(
            self.master, point, self._settings.ng_max_size
        )
        return grown or added

    def _robust_cuts(self, point: Point, process: int) -> list[Row]:
        return separation.robust_cuts(self.form, point, process, self._settings, self._counters, self.node.depth == 0)

    def _add_cuts(self, cuts: list[Row]) -> bool:
        before = len(self.master.rows)
        added = self.master.add_rows(cuts)
        self._counters.count_cuts(row.family for row in self.master.rows[before:])
        return added > 0

    def _is_solution(self, point: Point) -> bool:
        """Whether a feasible point is whole and keeps to the horizon, so that only its allocation is in question."""
        return point.integral and count_or_span_branch(self.form, self.node, point) is None

    def _offer_or_cut_off(self, point: Point) -> bool:
        """Offer an integral point as a solution, and return True, if an allocation fits it. Otherwise cut it off."""
        data = self.form.data
        solution = data.solution(dict(zip(self.form.names, point.chosen_routes())))
        settled = Allocator(data, self._limits, self._counters).settle(solution.routes)
        if not isinstance(settled, Misfit):
            self.incumbent.offer(solution)
            return True
        separation.cut_off_misfit(
            self.form, point, settled, self._add_cuts, self._counters, with_allocation_cuts=self._allocation_cuts
        )
        return False

    def _drive_out_artificials(self) -> None:
        """Make the artificials dearer. If that has not helped, ask whether any routes can replace them."""
        self._penalty_raises += 1
        if self._penalty_raises == RAISES_BEFORE_FARKAS:
            self._price_for_feasibility()
            if self.closed:  # a new penalty would discard the LP's solution, from which a warm start is still saved
                return
        if self._penalty_raises > MOST_RAISES:
            raise ArithmeticError("the LP solver cannot tell whether this instance is feasible")
        self.master.set_penalty(self.master.penalty * PENALTY_GROWTH)

    def _price_for_feasibility(self) -> None:
        """Farkas pricing: with all costs zero, either prove the node infeasible or add routes that make it feasible."""
        twin = replace(self.node, domains=list(self.node.domains), stability_centre={}, case=Case(-math.inf))
        master = RestrictedMaster(self.form, twin, self._limits, self._counters, cost_weight=0.0)
        for process, routes in enumerate(self.point.routes):
            master.add_routes(process, routes)
        generation = ColumnGeneration(master, self._pricer, self._settings, self._counters)
        generation.run(FARKAS_BOUND, exact=True)
        if generation.proof is not None and generation.proof.bound >= FARKAS_BOUND:
            self.node.case.raise_to(math.inf, generation.proof.multipliers)
            self.generation.proof = None
        else:
            for process, routes in enumerate(master.point().routes):
                self.master.add_routes(process, routes)

    def add_subset_rows(self) -> bool:
        """Add a round of subset-row cuts and solve again. False if there were none, or pricing cannot bear more."""
        node, master = self.node, self.master
        if not self._settings.subset_row_cuts or (node.pricing_work > SUBSET_ROW_LIMIT and not node.enumerated):
            return False
        cuts = []
        for process, domain in enumerate(node.domains):
            cuts += separation.subset_row_cuts(self.form, self.point, process, self._counters, keeps_pool(domain))
        master.solve()
        master.purge(COLUMNS_PER_ROW_FOR_CUTS)
        if not self._add_cuts(cuts):
            return False
        if not self.solve_within(ROUNDS_AFTER_SUBSET_ROWS, per_pass=ROLLBACK_LIMIT):
            master.solve()
            master.purge(COLUMNS_PER_ROW_FOR_CUTS, unwanted=np.array([row in cuts for row in master.rows]))
            self.solve(cut_rounds=0)
            node.pricing_work = max(node.pricing_work, 2 * SUBSET_ROW_LIMIT)  # so that no further round is tried
        return True

    def solve_within(self, cut_rounds: int, *, in_all: float = math.inf, per_pass: float = math.inf) -> bool:
        """Solve, unless pricing takes more work than this, in all or in one pass. False if it does.

        The node's bound is then still valid, and the LP must be solved again before it is read.
        """
        passes = self.generation.passes
        passes.last_work, passes.max_steps = self._counters.work + in_all, per_pass / work.LABELLING_STEP
        try:
            self.solve(cut_rounds)
        except WorkLimitExceeded:
            return False
        finally:
            passes.last_work = passes.max_steps = math.inf
        return True
