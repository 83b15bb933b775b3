"""The staircases of a small process at every span, from the dynamic programme over subsets in `pricing.subsets`."""

import numpy as np

from bnp_rcd.allocation.allocator import Allocator
from bnp_rcd.master.formulation import COUNT
from bnp_rcd.preprocessing.data import Solution
from bnp_rcd.pricing.routes import to_array
from bnp_rcd.pricing.subsets import SubsetProblem, solve_subsets
from bnp_rcd.problem.instance import OUTLETS
from bnp_rcd.runtime import work
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.limits import Limits
from bnp_rcd.staircases.block import Block
from bnp_rcd.staircases.pool import SolutionPool

TINY_PROCESS = 6
"""In sites. Up to this, the programme is so quick that it takes every count."""
USUAL_COUNTS, EXTRA_ROUTES = 3, 2
"""Otherwise it takes the counts up to `USUAL_COUNTS`, or to `EXTRA_ROUTES` more than the loads need. Each count
costs as much again, and the larger ones seldom matter, so they are left to probes."""

NO_ROUTES = (0.0, 0.0, -1)
"""The one step of count 0, where nothing must be visited: a span, a cost and a label."""


def solve_by_subsets(block: Block, pool: SolutionPool, limits: Limits, counters: Counters) -> None:
    """Raise the staircases of a block of one process, and add each step's solution to the pool.

    The programme knows only least loads. So a staircase is exact, unless the allocation can overload its routes, and
    then it is too low. Nothing is raised if the programme gives up.
    """
    data, (graph,) = block.form.data, block.form.graphs
    min_routes = int(block.form.lower[COUNT])
    largest = TINY_PROCESS if block.sites <= TINY_PROCESS else max(USUAL_COUNTS, min_routes + EXTRA_ROUTES)
    counts = np.array(block.staircases.counts[: largest + 1])
    members = (2 * np.arange(2**block.sites)[:, None] >> np.arange(graph.size)) & 1 == 1  # [set, site]
    fits_a_vehicle = graph.loads.least(members) <= data.capacity
    serves_all = data.min_routes(graph, ~members & graph.all_sites) == 0
    complete = serves_all & (counts[1:, None] >= min_routes)
    if (fronts := solve_subsets(SubsetProblem(graph.cost, graph.time, data.horizon, fits_a_vehicle, complete))) is None:
        return
    counters.charge(work.subset_programme(block.sites, len(counts)))

    allocator = Allocator(data, limits, counters)
    may_overload = graph.name == OUTLETS and data.flows.resold.sum() > data.instance.capacity
    kept: list[Solution] = []  # by rising count
    for count in counts.tolist():
        steps = list(fronts.steps(count)) if count else [NO_ROUTES] if min_routes == 0 else []
        spans, driving, _ = np.array(steps).reshape(-1, 3).T
        costs = driving + count * data.vehicle_cost
        rounded = data.costs.round_up(costs)
        block.staircases.raise_count(count, spans, rounded)
        block.journal.note_exact_staircase(graph.name, count, spans, costs)
        for span, cost, (_, _, label) in zip(spans.tolist(), rounded.tolist(), steps):
            if not any(known.span <= span and known.cost <= cost for known in kept):
                routes = {graph.name: to_array(fronts.routes(label))}
                if not may_overload or allocator.fits(routes):
                    kept.append(Solution(routes, cost, span, count))
                    pool.add(kept[-1])
        limits.check()
    block.exact_counts = len(counts)
