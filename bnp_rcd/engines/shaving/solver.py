"""Solves the nodes of a tree of shaving. Its root is that of a master, which gives way to the first node of shaving."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bnp_rcd.engines.shaving.node import ShavingNode, first_node
from bnp_rcd.engines.shaving.steps import Shaving
from bnp_rcd.tree.node_solver import RouteNodeSolver
from bnp_rcd.tree.relaxation import Relaxation


class ShavingSolver(RouteNodeSolver):
    """A root that cannot be shaved under its cutoff gets the usual steps, and so do its successors."""

    random: np.random.Generator | None = None
    _shaving: Shaving | None = None

    def solve(self, node: Any, pause_at: float) -> Sequence[Any]:
        """The successors of a node of either kind."""
        if not isinstance(node, ShavingNode):
            return super().solve(node, pause_at)
        with self.context.counters.pricing():
            if self._shaving is None:
                self._shaving = Shaving(self.form.data, node, self.incumbent, self.context, self.random)
            return self._shaving.solve(node)

    def settle_at_centre(self, relaxation: Relaxation, work_at_node: float) -> Sequence[Any] | None:
        """Shaving takes the place of fixing and inspection."""
        first = first_node(relaxation)
        return super().settle_at_centre(relaxation, work_at_node) if first is None else [first]
