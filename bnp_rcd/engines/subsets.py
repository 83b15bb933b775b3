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
    """For the journal: a process's whole staircase at one count, from a start, or with None, without windows."""

    name: str
    routes: int
    spans: Array
    costs: Array
    start: float | None = None


class SubsetEngine(Engine):
    """Runs the programme once on each small block, for the staircases that hold from any start."""

    stage = Stage.AT_START
    method = "subsets"

    def supports(self, request: Request) -> bool:
        """One small process. A resource that the programme leaves out only weakens its bound."""
        return len(request.block.names) == 1 and request.block.sites <= self.context.settings.subset_programme_sites

    def offer(self, request: Request) -> Offer | None:
        """Unless an earlier run of the same search has worked on the block."""
        if (block := request.block).probes or block.exact_counts:
            return None
        return Offer(lambda *_: solve_by_subsets(block, self.store, self.context))


class SubsetLayerEngine(SubsetEngine):
    """Runs it again at each start that a split gives a small block with windows. That makes a layer of its surface."""

    stage = Stage.WHERE_UNMET

    def __init__(self, store: SolutionStore, context: Context) -> None:
        super().__init__(store, context)
        self._most_routes: dict[tuple[Block, float], int] = {}  # that it has taken, by block and start

    def supports(self, request: Request) -> bool:
        """Unless it has given up on the block, or has had its turn at this start and count."""
        block, part = request.block, request.part
        is_new = block.surface.depends_on_start and self._most_routes.get((block, part.start), -1) < part.count
        return is_new and block.exact_counts > 0 and super().supports(request)

    def handicap(self, request: Request) -> float:
        """None at all, since a probe would prove one step in the time in which this proves all."""
        return 0.0

    def offer(self, request: Request) -> Offer:
        """One layer."""
        block, part, counters = request.block, request.part, self.context.counters

        def add_layer(*_: float) -> None:
            work_before, most_routes = counters.work, max(block.exact_counts - 1, part.count)
            self._most_routes[block, part.start] = most_routes
            _raise(block, part.start, most_routes, self.store, self.context)
            block.work += counters.work - work_before

        return Offer(add_layer)


def solve_by_subsets(block: Block, store: SolutionStore, context: Context) -> None:
    """Raise the staircases for any start of a block of one process, and add each step's solution to the store."""
    min_routes = int(block.form.lower[COUNT])
    most_routes = block.sites if block.sites <= tuned.TINY_PROCESS else min_routes + tuned.EXTRA_ROUTES
    start = 0.0 if block.form.has_windows and not block.surface.depends_on_start else None
    if _raise(block, start, most_routes, store, context):
        block.exact_counts = len(block.staircases.counts[: most_routes + 1])


def _raise(block: Block, start: float | None, most_routes: int, store: SolutionStore, context: Context) -> bool:
    """Run the programme from this start, or with None, as if there were no windows. False if it gives up.

    It knows only least loads, and no resource on arcs but time. So a staircase is exact, unless its routes break such a
    resource or the coupling refuses them, and then it is too low.
    """
    context.limits.check()
    data, (graph,) = block.form.data, block.form.graphs
    min_routes, leaves_at = int(block.form.lower[COUNT]), start or 0.0
    counts = np.array(block.staircases.counts[: most_routes + 1])
    members = (2 * np.arange(2**block.sites)[:, None] >> np.arange(graph.size)) & 1 == 1  # [set, site]
    serves_all = graph.min_routes(~members & graph.all_sites) == 0
    complete = serves_all & (counts[1:, None] >= min_routes)
    clock = graph.clock.summed() if start is None else graph.clock
    lower, upper = (limits - leaves_at for limits in clock.ranges)
    upper[0] = data.horizon - leaves_at
    problem = SubsetProblem(graph.cost, graph.time, lower, upper, graph.can_serve(members), complete)
    if (fronts := solve_subsets(problem)) is None:
        return False
    context.counters.charge(work.subset_programme(block.sites, len(counts)))

    can_refuse, has_solutions = data.coupling.can_refuse(graph.name), start is not None or not graph.has_windows
    known = [(each.count, each.timing.span_from(leaves_at), each.cost) for each in store.solutions(block.names)]
    staircases = {}
    for count in counts.tolist():
        steps = [] if count < min_routes else list(fronts.steps(count)) if count else [NO_ROUTES]
        spans, driving, _ = np.array(steps).reshape(-1, 3).T
        costs = driving + count * graph.vehicle_cost
        rounded = data.costs.round_up(costs)
        staircases[count] = spans, rounded
        block.journal.note(ExactStaircase(graph.name, count, spans, costs, start))
        for span, cost, (_, _, label) in zip(spans.tolist(), rounded.tolist(), steps if has_solutions else ()):
            if not any(paid <= cost and taken <= span and used <= count for used, taken, paid in known):
                routes = {graph.name: to_array(fronts.routes(label))}
                is_feasible = not graph.further or graph.feasible(routes[graph.name]).all()
                if is_feasible and (not can_refuse or data.coupling.admits(routes, context)):
                    store.add(data.solution(routes) if graph.has_windows else Solution(routes, cost, span, count))
                    known.append((count, span, cost))
        context.limits.check()
    block.surface.from_start(start).raise_counts(staircases)
    return True
