"""When a block's trees are of shaving, and when that is given up."""

from typing import cast

from bnp_rcd.engines import tuned
from bnp_rcd.engines.routes import RouteEngine
from bnp_rcd.engines.shaving.dive import ShavedDive
from bnp_rcd.engines.shaving.node import FEWEST_ROUTES, ShavingNode
from bnp_rcd.engines.shaving.steps import ShavingSolver
from bnp_rcd.master.context import Context
from bnp_rcd.pricing import tours
from bnp_rcd.staircases.block import Block
from bnp_rcd.staircases.engine import Request
from bnp_rcd.staircases.probe import Probe
from bnp_rcd.staircases.store import SolutionStore
from bnp_rcd.tasks.tasks import HeuristicTask, Outcome
from bnp_rcd.tree.node import Node


class ShavingEngine(RouteEngine):
    """Its roots are those of branch-cut-and-price, so either engine can go on with the other's probes."""

    solver = ShavingSolver
    takes_whole_gap = False

    def __init__(self, store: SolutionStore, context: Context) -> None:
        super().__init__(store, context)
        self._given_up: set[Block] = set()

    def supports(self, request: Request) -> bool:
        """One large process off the map, all of whose sites must be visited, and whose last route can be sought."""
        graph, *others = request.block.form.graphs
        if others or request.block in self._given_up or len(request.counts) > 1 or request.part.count < FEWEST_ROUTES:
            return False
        is_large = graph.size > tuned.SHAVING_SITES
        return is_large and tours.supports(graph) and bool(graph.mandatory[1:].all()) and not graph.is_map

    def new_root(self, request: Request, span: float, start: float = 0.0) -> Node:
        """The tree has no cycles, and could not undo what the dual of a cut against them gives away."""
        root = super().new_root(request, span, start)
        root.takes_cycle_cuts = False
        root.rows = list(filter(root.takes, root.rows))
        return root

    def may_be_rough(self, request: Request) -> bool:
        """Always, since shaving improves on a rough LP's duals by itself."""
        return True

    def refine(self, block: Block, probe: Probe) -> bool:
        """Never, for the same reason."""
        return False

    def review_tree(self, block: Block, probe: Probe, outcome: Outcome) -> None:
        """A tree that fails or takes too long begins again by branch-cut-and-price, which then keeps the block."""
        is_shaving = any(isinstance(node, ShavingNode) for node in probe.waiting)
        is_too_long = probe.tree_work > tuned.SHAVING_WORK + tuned.SHAVING_GROWTH * (block.work - probe.tree_work)
        if outcome.gave_up or (is_shaving and is_too_long):
            self._given_up.add(block)
            RouteEngine(self.store, self.context).start_tree(block, probe, probe.cutoff)
        else:
            super().review_tree(block, probe, outcome)

    def dive(self, block: Block, probe: Probe, cutoff: float, seed: int) -> HeuristicTask:
        """By shaving, once the block has had work enough to pay for a long one."""
        longer_work = min(tuned.SHAVED_DIVE_SHARE * block.work, tuned.LONGEST_DIVE)
        if block in self._given_up or longer_work <= tuned.SHAVED_DIVE_LPS * block.lp_work:
            return super().dive(block, probe, cutoff, seed)
        return ShavedDive(longer_work, block.names, cast(Node, probe.root), cutoff, seed)
