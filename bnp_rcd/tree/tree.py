"""Best-first branch and bound, on a plain queue of open nodes."""

import heapq
import itertools
import math
from collections.abc import Sequence

from bnp_rcd.master.case import Case
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.tree.incumbent import Incumbent
from bnp_rcd.tree.node import Node
from bnp_rcd.tree.node_solver import NodeSolver
from bnp_rcd.tree.shaving.node import ShavingNode
from bnp_rcd.tree.shaving.steps import Shaving


class Tree:
    """The nodes in `open` hold every solution under the cutoff that the incumbent lacks, so it can stop anywhere."""

    def __init__(
        self,
        form: MasterFormulation,
        nodes: Sequence[Node | ShavingNode],
        incumbent: Incumbent,
        node_solver: NodeSolver,
        counters: Counters,
    ) -> None:
        self.form, self.incumbent = form, incumbent
        self.open = dict.fromkeys(nodes)  # a set that keeps its order
        self.cases: list[Case] = []
        """Those of the nodes that it has worked on."""
        self._node_solver, self._counters = node_solver, counters
        self._shaving: Shaving | None = None

    def search(self, work: float) -> None:
        """Go on until no node is open, or for about this much work. Among equal bounds, the newest node goes first."""
        pause_at, newer = self._counters.work + work, itertools.count(0, -1)
        queue = sorted((node.bound, next(newer), node) for node in self.open)
        while queue:
            *_, node = heapq.heappop(queue)
            for successor in self.expand(node, pause_at):
                heapq.heappush(queue, (successor.bound, next(newer), successor))
            if self._counters.work > pause_at:
                return

    def expand(self, node: Node | ShavingNode, pause_at: float = math.inf) -> Sequence[Node | ShavingNode]:
        """Solve an open node, unless its bound prunes it, and put its successors in its place."""
        successors: Sequence[Node | ShavingNode] = []
        if node.bound < self.incumbent.pruning_bound:
            self._counters.nodes += 1
            self.cases.append(node.case)
            if isinstance(node, ShavingNode):
                successors = self._shave(node)
            else:
                successors = self._node_solver.solve(self.form, node, self.incumbent, pause_at)
        self.open.update(dict.fromkeys(successors))
        if node not in successors:
            del self.open[node]
        return successors

    def _shave(self, node: ShavingNode) -> list[ShavingNode]:
        with self._counters.pricing():
            if self._shaving is None:
                self._shaving = Shaving(self.form.data, node, self.incumbent, self._node_solver.limits, self._counters)
            return self._shaving.solve(node)
