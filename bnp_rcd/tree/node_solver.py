"""The steps at one node, in order: the LP, reductions by reduced cost, subset-row cuts, and branching."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.master.subproblems import ng_sets
from bnp_rcd.params import Settings
from bnp_rcd.pricing.pricer import Pricer
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.limits import Limits
from bnp_rcd.tree import branching
from bnp_rcd.tree.branching import Branch
from bnp_rcd.tree.incumbent import Incumbent
from bnp_rcd.tree.node import Node
from bnp_rcd.tree.reduction import Reduction, is_due
from bnp_rcd.tree.relaxation import Relaxation, keeps_pool
from bnp_rcd.tree.shaving.node import ShavingNode, whole_root

NODE_CUT_ROUNDS, POOL_CUT_ROUNDS = 3, 2
"""The rounds of robust cuts below the root, and after enumeration. The root has found most of them."""

SLOW_RISE = 0.04
"""A round of subset-row cuts is slow if it closes less than this share of the gap..."""
SLOW_GAP = 2
"""...or of this many typical arcs, if that is less: under a far cutoff, every round would count as slow."""
SLOW_ROUNDS_AT_ROOT, SLOW_ROUNDS = 2, 1
"""The slow rounds after which a node branches. A root's cuts serve the whole tree, so it tries once more."""

WORTHWHILE_RISE = 0.15
"""If subset-row cuts close less than this share of a root's gap, its tree does without them. They slow inspection."""

COLUMNS_PER_ROW_FOR_BRANCHING = 2
"""The columns that are kept for strong branching, which solves the LP twice for each candidate."""


def closed_share(before: float, after: float, pruning_bound: float, typical_arc: float) -> float:
    """The share of the gap that a rise in the LP's value has closed, where the gap counts as at most `SLOW_GAP`."""
    gap = min(pruning_bound - before, SLOW_GAP * typical_arc)
    return (after - before) / gap if gap > 0 else math.inf


def is_slow_round(before: float, after: float, pruning_bound: float, typical_arc: float) -> bool:
    """Whether a round of subset-row cuts, which has raised the LP's value from `before` to `after`, was slow."""
    return closed_share(before, after, pruning_bound, typical_arc) < SLOW_RISE


@dataclass
class NodeSolver:
    """Solves nodes of any master. It owns the pricer, whose arrays of labels serve one node after another."""

    settings: Settings
    limits: Limits
    counters: Counters
    _pricer: Pricer = field(init=False)

    def __post_init__(self) -> None:
        self._pricer = Pricer(self.limits, self.counters, self.settings.bidirectional)

    def relaxation(self, form: MasterFormulation, node: Node, incumbent: Incumbent) -> Relaxation:
        """A node's LP, built and not yet solved."""
        return Relaxation(form, node, incumbent, self.settings, self._pricer, self.limits, self.counters)

    def solve(
        self, form: MasterFormulation, node: Node, incumbent: Incumbent, pause_at: float
    ) -> Sequence[Node | ShavingNode]:
        """The open nodes that take this one's place: none if it is closed, or else its children.

        If the counted work passes `pause_at` while cuts still raise the bound quickly, it is the node itself. A root
        that is to be shaved gives way to the first node of that tree.
        """
        work_before, at_root = self.counters.work, node.depth == 0
        relaxation = self.relaxation(form, node, incumbent)
        judges_subset_rows = node.solved and self.settings.inspection and len(form.graphs) == 1
        if node.solved:  # its probe has solved the LP, and those duals are all that the reductions need
            relaxation.generation.price_at_centre()
            if relaxation.closed:
                return []
            if node.shaves and (first := self.for_shaving(relaxation)) is not None:
                return [first]
            if self.reduce(relaxation, self.counters.work - work_before):
                return []
            node.rough = node.solved = False
        relaxation.solve(self.settings.root_cut_rounds if at_root else NODE_CUT_ROUNDS)
        master, slow_rounds, first_value = relaxation.master, 0, relaxation.master.value
        while not relaxation.closed:
            if branch := branching.count_or_span_branch(form, node, relaxation.point):
                return self._children(relaxation, branch)

            value_before, was_enumerated = master.value, node.enumerated
            if self.reduce(relaxation, self.counters.work - work_before) or relaxation.closed:
                return []
            if node.enumerated and not was_enumerated:  # a pool has no routes with cycles, so the LP rises
                slow_rounds = 0
                relaxation.solve(POOL_CUT_ROUNDS)
                continue

            most_slow_rounds = SLOW_ROUNDS_AT_ROOT if at_root else SLOW_ROUNDS
            if node.takes_subset_rows and slow_rounds < most_slow_rounds and relaxation.add_subset_rows():
                slow_rounds += is_slow_round(value_before, master.value, incumbent.pruning_bound, master.cost_unit)
                if self.counters.work > pause_at and slow_rounds == 0 and not relaxation.closed:
                    master.save_warm_start()
                    return [node]
            elif branch := self._choose_branch(relaxation):
                if judges_subset_rows and not node.enumerated:
                    closed = closed_share(first_value, master.value, incumbent.pruning_bound, master.cost_unit)
                    node.takes_subset_rows = closed > WORTHWHILE_RISE
                return self._children(relaxation, branch)
        return []

    def for_shaving(self, relaxation: Relaxation) -> ShavingNode | None:
        """The first node of a tree of shaving under a root that has been priced exactly, if it can have one."""
        priced, pruning_bound = relaxation.generation.best, relaxation.incumbent.pruning_bound
        if priced is None or not is_due(relaxation.node, pruning_bound - priced.bound, relaxation.master.cost_unit):
            return None
        return whole_root(relaxation.master, priced, pruning_bound)

    def reduce(self, relaxation: Relaxation, work_at_node: float) -> bool:
        """Fix arcs, enumerate routes and inspect them, as far as the gap allows. True if that has closed the node.

        The more work the node has taken so far, the more these steps may take.
        """
        priced = relaxation.generation.best
        if priced is None or not (self.settings.arc_fixing or self.settings.enumeration):
            return False
        with self.counters.pricing():
            return Reduction(
                relaxation, priced, work_at_node, self.settings, self._pricer, self.limits, self.counters
            ).run()

    def _choose_branch(self, relaxation: Relaxation) -> Branch | None:
        """A branch on a visit, a pair, an edge or an arc; or None, after a new LP that calls for another look."""
        form, node, master = relaxation.form, relaxation.node, relaxation.master
        master.solve()  # the reductions may have taken columns away
        point = master.point()
        if not point.feasible or point.integral or branching.count_or_span_branch(form, node, point):
            relaxation.solve(cut_rounds=0, converge=True)
            return None
        master.purge(COLUMNS_PER_ROW_FOR_BRANCHING)
        pooled = [process for process, domain in enumerate(node.domains) if keeps_pool(domain)]
        most = self.settings.branching_candidates
        if candidates := branching.candidates(form, point, most, pooled) or branching.candidates(form, point, most):
            if len(candidates) == 1 or not self.settings.strong_branching:
                return candidates[0]
            tried = branching.candidates_to_try(self.settings.branching_candidates, node.depth)
            return branching.strong_branch(master, candidates[:tried], relaxation.incumbent.pruning_bound)
        # The flows are whole and the routes are not, so some route goes to and fro.
        if not ng_sets.grow(master, point, self.settings.ng_max_size, forced=True):
            raise ArithmeticError("the LP's solution is fractional, yet offers nothing to branch on")
        relaxation.solve(cut_rounds=0)
        return None

    def _children(self, relaxation: Relaxation, branch: Branch) -> list[Node]:
        node = relaxation.node
        relaxation.master.solve()
        relaxation.master.save_warm_start()
        node.rows = [row for row in node.rows if node.takes_subset_rows or row.family != "subset_row"]
        for process, domain in enumerate(node.domains):
            on_its_arcs = branch.process == process and branch.kind in ("arc", "edge")
            if domain.pool is not None and (on_its_arcs or not keeps_pool(domain)):
                node.domains[process] = replace(domain, pool=None)
                node.last_reduced_gap = math.inf  # so that each child enumerates a smaller pool of its own
        return branching.children(relaxation.form, node, branch)
