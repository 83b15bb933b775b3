"""What the engines share that bound a block by probes: first the LP of a root, and then trees under rising cutoffs."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Generic, TypeVar, cast

import numpy as np

from bnp_rcd.staircases import tuned
from bnp_rcd.staircases.aim import Aim
from bnp_rcd.staircases.block import Block
from bnp_rcd.staircases.engine import Engine, Interval, Offer, Request
from bnp_rcd.staircases.probe import Probe
from bnp_rcd.tasks.executor import Job
from bnp_rcd.tasks.tasks import HeuristicTask, Outcome, SearchTree, SolveRoot
from bnp_rcd.tree.tree import NodeSolver, OpenNode, Root

AnyRoot = TypeVar("AnyRoot", bound=Root)


@dataclass(frozen=True, eq=False)
class ProbeJob(Job):
    """A job on a probe. While it runs, the search plans ahead as if the probe had reached `expected_bound`."""

    block: Block
    probe: Probe
    expected_bound: float


class ProbingEngine(Engine, Generic[AnyRoot]):
    """A subclass says how a root is made, and which `solver` works on it. `aim` chooses the spans and the cutoffs."""

    solver: ClassVar[type[NodeSolver[Any]]]
    takes_whole_gap: ClassVar[bool] = True
    """Whether its trees can bear the best plan's cost as their cutoff."""

    @abstractmethod
    def new_root(self, request: Request, span: float, start: float = 0.0) -> AnyRoot:
        """The node of all of the block's solutions within this span from this start, at the request's counts."""

    def refine(self, block: Block, probe: Probe) -> bool:
        """Change a solved root if its LP should be solved again before the next tree, and say whether it has."""
        return False

    def start_tree(self, block: Block, probe: Probe, cutoff: float) -> None:
        """Begin a new tree under a copy of the root. What a tree fixes holds only under its own cutoff."""
        root = probe.root.tree_root()
        probe.engine, probe.cutoff, probe.case, probe.tree_work = self, cutoff, root.case, 0.0
        probe.waiting, probe.running = [root], []

    def roots(self, block: Block) -> list[AnyRoot]:
        """Those of a block's probes that are of this engine's method."""
        return [cast(AnyRoot, probe.root) for probe in block.probes if probe.method == self.method]

    def offer(self, request: Request) -> Offer | None:
        """The LP of a new probe, or the next job of an earlier one, unless workers have all of that in hand."""
        aim = Aim(request, self.method, self.store, self.context.settings, self.takes_whole_gap)
        if (probe := aim.probe) is not None and (probe.has_failed or (probe.jobs and not probe.waiting)):
            return None
        searches = probe is not None and probe.needs_tree
        block, hard_at = request.block, None
        tree_work = max(probe.tree_work, block.tree_work) if probe is not None and searches else 0.0
        if tree_work > tuned.LONG_TREE or block.lp_work > tuned.LONG_LP:
            hard_at = Interval(aim.start, aim.new_span() if probe is None else probe.span)
        return Offer(partial(self._job, request, aim), searches, hard_at)

    def _job(self, request: Request, aim: Aim, turn: float, workers: int) -> ProbeJob:
        block = request.block
        if (probe := aim.probe) is None:
            span = aim.new_span()
            probe = Probe(span, request.counts, self.new_root(request, span, aim.start), self, aim.start)
            block.probes.append(probe)
        probe.jobs += 1
        if probe.needs_tree and not self.refine(block, probe):
            return self._tree_job(request, aim, probe, turn, workers)
        task = SolveRoot(
            self.solver, block.names, probe.root, aim.lp_cutoff(), min(turn, max(tuned.ROOT_WORK, block.work))
        )
        return ProbeJob(task, partial(_take_root, block, probe), block, probe, aim.cutoff(aim.likely_rise))

    def _tree_job(self, request: Request, aim: Aim, probe: Probe, turn: float, workers: int) -> ProbeJob:
        block = request.block
        if not probe.running and (not probe.waiting or probe.cutoff <= request.part.bound):
            self.start_tree(block, probe, aim.tree_cutoff(probe))
        probe.cutoff = min(probe.cutoff, aim.cutoff(request.gap))
        probe.waiting.sort(key=lambda node: node.case.bound)
        nodes = probe.waiting[::workers][: tuned.NODES_PER_TASK]  # each worker gets some of the lowest
        probe.waiting = [node for node in probe.waiting if node not in nodes]
        probe.running.append(nodes)
        least, most = tuned.TASK_WORK_RANGE
        wanted = max(tuned.TASK_LPS * block.lp_work, tuned.TASK_TREE_SHARE * probe.tree_work)
        task_work = max(least, min(wanted, most, turn))
        task = SearchTree(probe.engine.solver, block.names, nodes, probe.cutoff, task_work)
        expected = probe.tree_bound(probe.waiting, block.form.data.costs)
        return ProbeJob(task, partial(probe.engine.take_tree, block, probe, nodes), block, probe, expected)

    def take_tree(self, block: Block, probe: Probe, given: list[OpenNode], outcome: Outcome) -> None:
        """Raise the staircases by the outcome of a `SearchTree` under the `given` nodes."""
        probe.jobs -= 1
        if not any(nodes is given for nodes in probe.running):  # their tree has been given up
            return
        costs = block.form.data.costs
        probe.running = [nodes for nodes in probe.running if nodes is not given]
        probe.cutoff = min([probe.cutoff, *(solution.cost for solution in outcome.solutions)])
        pruning_bound = costs.pruning_bound(probe.cutoff)
        probe.waiting = [node for node in probe.waiting + outcome.nodes if node.case.bound < pruning_bound]
        probe.strong_root = outcome.strong_root or probe.strong_root
        block.note_tree(probe, outcome.work)
        block.take_bound(probe, probe.counts, probe.tree_bound(probe.open_nodes, costs))
        assert probe.case is not None
        block.record(probe, probe.counts, probe.case, outcome.cases)
        self.review_tree(block, probe, outcome)

    def review_tree(self, block: Block, probe: Probe, outcome: Outcome) -> None:
        """After each part of a tree: learn from it, if it has ended."""
        if not probe.open_nodes:
            block.learn_from_tree(probe, found_solution=bool(outcome.solutions))

    def diver(self, block: Block, probe: Probe) -> Callable[[float, int], HeuristicTask] | None:
        """What makes a search for solutions under a solved root, from its cutoff and a seed. None if it has none."""
        return None


def _take_root(block: Block, probe: Probe, outcome: Outcome) -> None:
    """Raise the staircases by the outcome of a `SolveRoot`."""
    (probe.root,) = outcome.nodes
    probe.jobs -= 1
    probe.needs_tree, probe.retries = outcome.root.needs_tree, 0
    block.note_lp(probe, outcome.work)
    block.take_bound(probe, probe.counts, outcome.bound)
    block.record(probe, probe.counts, probe.root.case.copy())
    if outcome.root.bound_per_route is None:
        return
    # The Lagrangian bound is linear in the count, so the duals that bound one count bound every other.
    counts = block.staircases.counts
    bounds = probe.root.case.bound + outcome.root.bound_per_route * (np.array(counts) - probe.max_routes)
    rounded = block.form.data.costs.round_up(bounds)
    for count in np.flatnonzero(rounded > block.surface.at(probe.start, probe.span)).tolist():
        case = probe.root.case.at_another_count(float(bounds[count]))
        block.record(probe, range(count, count + 1), case)
    block.take_bound(probe, counts, rounded)
