"""Branch-cut-and-price at one node: the LP, reduced-cost fixing, subset-row cuts, and branching."""

import math
from collections.abc import Sequence
from dataclasses import replace

from bnp_rcd.master import ng_sets
from bnp_rcd.master.formulation import COUNT
from bnp_rcd.tree import branching, tuned
from bnp_rcd.tree.branching import Branch
from bnp_rcd.tree.cut_rounds import keeps_pool
from bnp_rcd.tree.fixing import fix_and_inspect
from bnp_rcd.tree.node import Node
from bnp_rcd.tree.relaxation import Relaxation
from bnp_rcd.tree.tree import NodeSolver, RootState


class RouteNodeSolver(NodeSolver[Node]):
    """Solves the nodes of a master whose columns are routes."""

    def solve_root(self, root: Node, max_work: float, state: RootState) -> None:
        """Generate columns and robust cuts, and leave a warm start in the root."""
        if not root.propagate(self.form):
            root.case.bound = math.inf
            return
        relaxation = Relaxation(self.form, root, self.incumbent, self.context)
        try:
            finished = relaxation.solve_within(in_all=max_work)
            if not finished:
                relaxation.master.solve()
            relaxation.master.save_warm_start()
            state.needs_tree = finished and not relaxation.closed
        finally:
            state.closed = relaxation.closed
            # With no vehicle, no route was priced, and the duals say nothing of other counts.
            one_count = len(self.form.graphs) == 1 and 0 < root.lower[COUNT] == root.upper[COUNT]
            if one_count and (proof := relaxation.generation.proof) is not None:
                state.bound_per_route = float(proof.reduced_costs[COUNT])

    def solve(self, node: Node, pause_at: float) -> Sequence[Node]:
        """Take the steps in order, until the node is closed or branched on."""
        form, counters = self.form, self.context.counters
        work_before = counters.work
        relaxation = Relaxation(form, node, self.incumbent, self.context)
        if node.solved:  # its probe has solved the LP, and those duals are all that fixing needs
            relaxation.generation.price_at_centre()
            if relaxation.closed:
                return []
            if (successors := self.settle_at_centre(relaxation, counters.work - work_before)) is not None:
                return successors
            node.rough = node.solved = False
            if node.earlier_root is not None and not node.enumerated:
                node.start_from(node.earlier_root)
                relaxation = Relaxation(form, node, self.incumbent, self.context)
        relaxation.solve()
        master, cut_rounds = relaxation.master, relaxation.cut_rounds
        while not relaxation.closed:
            if not self._counts_can_wait and (branch := branching.count_or_span_branch(form, node, relaxation.point)):
                return self.children(relaxation, branch)
            self.seek_solutions(relaxation)
            was_enumerated = node.enumerated
            if fix_and_inspect(relaxation, counters.work - work_before) or relaxation.closed:
                return []
            if node.enumerated and not was_enumerated:  # a pool has no routes with cycles, so the LP rises
                cut_rounds.was_slow = False
                relaxation.solve(tuned.NODE_CUT_ROUNDS)
            elif relaxation.add_subset_rows():
                if not (node.depth or relaxation.closed or any(domain.pool is not None for domain in node.domains)):
                    self.strong_root = node.child()
                    master.save_warm_start(self.strong_root)
                if counters.work > pause_at and not cut_rounds.was_slow and not relaxation.closed:
                    master.save_warm_start()
                    return [node]
            elif branch := self._choose_branch(relaxation):
                return self.children(relaxation, branch)
        return []

    @property
    def _counts_can_wait(self) -> bool:
        """Where a vehicle costs less than an arc, one process's count decides little, so its cuts come first."""
        graph, *others = self.form.graphs
        return not others and graph.vehicle_cost < self.form.data.costs.typical_arc

    def seek_solutions(self, relaxation: Relaxation) -> None:
        """A heuristic may offer the incumbent what it can make of the LP's point. By default there is none."""

    def settle_at_centre(self, relaxation: Relaxation, work_at_node: float) -> Sequence[Node] | None:
        """The successors of a tree's root, if its probe's duals are enough to find them; or else None."""
        return [] if fix_and_inspect(relaxation, work_at_node) else None

    def _choose_branch(self, relaxation: Relaxation) -> Branch | None:
        """A branch on a count that has waited, a visit, two sites, an edge or an arc; or None, after a new LP."""
        form, node, master = relaxation.form, relaxation.node, relaxation.master
        master.solve()  # fixing may have taken columns away
        point = master.point()
        if self._counts_can_wait and point.feasible and (branch := branching.count_branch(form, point)):
            return branch
        if not point.feasible or point.integral or branching.count_or_span_branch(form, node, point):
            relaxation.solve(cut_rounds=0, converge=True)
            return None
        master.purge(tuned.KEPT_COLUMNS_PER_ROW)
        pooled = [process for process, domain in enumerate(node.domains) if keeps_pool(domain)]
        most = self.context.settings.branching_candidates
        if candidates := branching.candidates(form, point, most, pooled) or branching.candidates(form, point, most):
            if len(candidates) == 1 or not self.context.settings.strong_branching:
                return candidates[0]
            sets = branching.set_candidates(form, point, most) if self.context.settings.set_branching else []
            if sets := [branch for branch in sets if branch.process not in pooled]:
                candidates = [branch for branch in candidates if not branching.is_at_a_twin(form, branch)]
            return branching.strong_branch(master, candidates[:most] + sets, relaxation.incumbent.pruning_bound)
        # The flows are whole and the routes are not, so some route goes to and fro.
        if not ng_sets.grow(master, point, self.context.settings.ng_max_size, forced=True):
            raise ArithmeticError("the LP's solution is fractional, yet offers nothing to branch on")
        relaxation.solve(cut_rounds=0)
        return None

    def children(self, relaxation: Relaxation, branch: Branch) -> list[Node]:
        """The two sides of a branch, with a warm start."""
        node = relaxation.node
        relaxation.master.solve()
        relaxation.master.save_warm_start()
        for process, domain in enumerate(node.domains):
            on_its_arcs = branch.process == process and branch.kind in ("arc", "edge", "set")
            if domain.pool is not None and (on_its_arcs or not keeps_pool(domain)):
                node.domains[process] = replace(domain, pool=None)
                node.last_reduced_gap = math.inf  # so that each child enumerates a smaller pool of its own
        return branching.children(relaxation.form, node, branch)
