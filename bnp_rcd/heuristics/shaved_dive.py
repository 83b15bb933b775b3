"""Seeks solutions under a root that shaves: by that tree itself, with its most promising nodes first.

The cutoff is far too high for a proof. A node goes first if its bound is low, if it has few routes left to choose, and
if few routes have been tried in its place before, as in a search with limited discrepancy.
"""

import heapq
import itertools
from contextlib import suppress

import numpy as np

from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.tree.incumbent import Incumbent
from bnp_rcd.tree.node import Node
from bnp_rcd.tree.node_solver import NodeSolver
from bnp_rcd.tree.shaving.steps import Shaving, ShavingFailed

WIDEST_GAP = 8
"""In typical arcs: the cutoff is at most this far above the root's bound: twice as far as a first dive gets."""

PER_ROUTE_LEFT = 0.7
"""In typical arcs: what each route that is still to choose is expected to add to a node's bound."""
PER_ROUTE_TRIED = 0.25
"""In typical arcs: a node's handicap for each route that has been shaved since the last was chosen."""


def dive_by_shaving(
    form: MasterFormulation, root: Node, incumbent: Incumbent, seed: int, work: float, solver: NodeSolver
) -> None:
    """Search for about this much work, and offer what is found. The root's LP must have been solved."""
    counters, costs = solver.counters, form.data.costs
    last_work = counters.work + work
    incumbent.cutoff = min(incumbent.cutoff, costs.round_up(root.bound + WIDEST_GAP * costs.typical_arc))
    relaxation = solver.relaxation(form, root.tree_root(), incumbent)
    relaxation.generation.price_at_centre()
    if relaxation.closed or (first := solver.for_shaving(relaxation)) is None:
        return
    random = np.random.default_rng(seed) if seed else None
    shaving, newer = Shaving(form.data, first, incumbent, solver.limits, counters, random), itertools.count(0, -1)
    queue = [(0.0, next(newer), 0, first)]
    with suppress(ShavingFailed), counters.pricing():
        while queue and counters.work < last_work:
            *_, tried, node = heapq.heappop(queue)
            if children := shaving.solve(node):
                without, with_it = children
                score = without.rise + (PER_ROUTE_LEFT * without.count + PER_ROUTE_TRIED * tried) * costs.typical_arc
                heapq.heappush(queue, (score + PER_ROUTE_TRIED * costs.typical_arc, next(newer), tried + 1, without))
                heapq.heappush(queue, (score, next(newer), 0, with_it))
