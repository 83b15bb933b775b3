"""Seeks solutions under a root that shaves: by that tree itself, with its most promising nodes first.

The cutoff is far too high for a proof. A node goes first if its bound is low, if it has few routes left to choose, and
if few routes have been tried in its place before, as in a search with limited discrepancy.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from bnp_rcd.engines import tuned
from bnp_rcd.engines.shaving.node import first_node
from bnp_rcd.engines.shaving.steps import ShavingSolver
from bnp_rcd.master.context import Context
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.model.model import ProcessNames
from bnp_rcd.tasks.tasks import HeuristicTask, Outcome, TaskRunner
from bnp_rcd.tree.node import Node
from bnp_rcd.tree.relaxation import Relaxation
from bnp_rcd.tree.tree import GaveUp, Incumbent, Tree


@dataclass(frozen=True, eq=False)
class ShavedDive(HeuristicTask):
    """The root's LP must have been solved. The dive of seed 0 has no noise."""

    names: ProcessNames
    root: Node
    cutoff: float
    seed: int

    def run(self, runner: TaskRunner, outcome: Outcome) -> None:
        """The outcome has only solutions."""
        form, context, costs = runner.form(self.names), runner.context, runner.data.costs
        last_work = context.counters.work + self.work
        cutoff = min(self.cutoff, costs.round_up(self.root.bound + tuned.WIDEST_GAP * costs.typical_arc))
        incumbent = Incumbent(costs, cutoff, outcome.solutions)
        relaxation = Relaxation(form, self.root.tree_root(), incumbent, context)
        relaxation.generation.price_at_centre()
        if not relaxation.closed and (first := first_node(relaxation)) is not None:
            with suppress(GaveUp):
                diver = _ShavingDiver(form, first, incumbent, context, self.seed)
                Tree(diver).search(last_work - context.counters.work)


class _ShavingDiver(ShavingSolver):
    def __init__(self, form: MasterFormulation, first: Any, incumbent: Incumbent, context: Context, seed: int) -> None:
        super().__init__(form, [first], incumbent, context)
        self.random = np.random.default_rng(seed) if seed else None
        self._ranks = {first: (0.0, 0)}  # each open node's, with the routes that were shaved since one was chosen

    def rank(self, node: Any) -> float:
        return self._ranks[node][0]

    def solve(self, node: Any, pause_at: float) -> Sequence[Any]:
        (_, tried), typical_arc = self._ranks.pop(node), self.form.data.costs.typical_arc
        if children := super().solve(node, pause_at):
            without, with_it = children
            rank = without.rise + (tuned.PER_ROUTE_LEFT * without.count + tuned.PER_ROUTE_TRIED * tried) * typical_arc
            self._ranks |= {without: (rank + tuned.PER_ROUTE_TRIED * typical_arc, tried + 1), with_it: (rank, 0)}
        return children
