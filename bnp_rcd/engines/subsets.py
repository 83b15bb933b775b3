"""The staircases of a small process at every span, from the dynamic programme over subsets in `subset_fronts`."""

from typing import NamedTuple

import numpy as np

from bnp_rcd.engines import tuned
from bnp_rcd.engines.subset_fronts import SubsetProblem, solve_subsets
from bnp_rcd.master.context import Context
from bnp_rcd.master.formulation import COUNT
from bnp_rcd.model.model import Solution
from bnp_rcd.model.routes import to_array
from bnp_rcd.runtime import work
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.staircases.block import Block
from bnp_rcd.staircases.engine import Engine, Offer, Request, Stage
from bnp_rcd.staircases.store import SolutionStore

NO_ROUTES = (0.0, 0.0, -1)
"""The one step of count 0, where nothing must be visited: a span, a cost and a label."""


class ExactStaircase(NamedTuple):
    """For the journal: a process's whole staircase at one count."""

    name: str
    routes: int
    spans: Array
    costs: Array


class SubsetEngine(Engine):
    """Runs the programme once on each small block."""

    stage = Stage.AT_START
    method = "subsets"

    def supports(self, request: Request) -> bool:
        """One small process, whose times add up, and whose other resources depend only on which sites are visited."""
        graph, *others = request.block.form.graphs
        knows_all = graph.clock.additive and all(resource.amounts is not None for resource in graph.resources[1:])
        return not others and knows_all and request.block.sites <= self.context.settings.subset_programme_sites

    def offer(self, request: Request) -> Offer | None:
        """Unless an earlier run of the same search has worked on the block."""
        if (block := request.block).probes or block.exact_counts:
            return None
        return Offer(lambda *_: solve_by_subsets(block, self.store, self.context))


def solve_by_subsets(block: Block, store: SolutionStore, context: Context) -> None:
    """Raise the staircases of a block of one process, and add each step's solution to the store.

    The programme knows only least loads. So a staircase is exact, unless the coupling refuses its routes, and
    then it is too low. Nothing is raised if the programme gives up.
    """
    context.limits.check()
    data, (graph,) = block.form.data, block.form.graphs
    min_routes = int(block.form.lower[COUNT])
    most_routes = block.sites if block.sites <= tuned.TINY_PROCESS else min_routes + tuned.EXTRA_ROUTES
    counts = np.array(block.staircases.counts[: most_routes + 1])
    members = (2 * np.arange(2**block.sites)[:, None] >> np.arange(graph.size)) & 1 == 1  # [set, site]
    serves_all = graph.min_routes(~members & graph.all_sites) == 0
    complete = serves_all & (counts[1:, None] >= min_routes)
    problem = SubsetProblem(graph.cost, graph.time, data.horizon, graph.can_serve(members), complete)
    if (fronts := solve_subsets(problem)) is None:
        return
    context.counters.charge(work.subset_programme(block.sites, len(counts)))

    can_refuse = data.coupling.can_refuse(graph.name)
    kept: list[Solution] = []  # by rising count
    staircases = {}
    for count in counts.tolist():
        steps = [] if count < min_routes else list(fronts.steps(count)) if count else [NO_ROUTES]
        spans, driving, _ = np.array(steps).reshape(-1, 3).T
        costs = driving + count * graph.vehicle_cost
        rounded = data.costs.round_up(costs)
        staircases[count] = spans, rounded
        block.journal.note(ExactStaircase(graph.name, count, spans, costs))
        for span, cost, (_, _, label) in zip(spans.tolist(), rounded.tolist(), steps):
            if not any(known.span <= span and known.cost <= cost for known in kept):
                routes = {graph.name: to_array(fronts.routes(label))}
                if not can_refuse or data.coupling.admits(routes, context):
                    kept.append(Solution(routes, cost, span, count))
                    store.add(kept[-1])
        context.limits.check()
    block.staircases.raise_counts(staircases)
    block.exact_counts = len(counts)
