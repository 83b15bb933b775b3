"""The tasks of a probe, and those of the heuristics."""

import math
from dataclasses import dataclass
from typing import Any

from bnp_rcd.heuristics.annealing import AnnealingRun, ruin_and_recreate
from bnp_rcd.heuristics.diving import Diver
from bnp_rcd.model.model import ProcessNames
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.tasks.runner import Outcome, Task, TaskRunner
from bnp_rcd.tree.node import Node
from bnp_rcd.tree.tree import GaveUp, Incumbent, NodeSolver, OpenNode, Root, Tree


@dataclass(frozen=True, eq=False)
class SolveRoot(Task):
    """Solve a root's LP, or stop as soon as its bound reaches the cutoff, or once it has taken `max_work`."""

    solver: type[NodeSolver[Any]]
    names: ProcessNames
    root: Root
    cutoff: float
    max_work: float = math.inf

    def run(self, runner: TaskRunner, outcome: Outcome) -> None:
        """The outcome has the root, its bound and its state."""
        outcome.nodes, costs = [self.root], runner.data.costs
        runner.context.counters.probes += 1
        incumbent = Incumbent(costs, self.cutoff, outcome.solutions)
        solver = self.solver(runner.form(self.names), [self.root], incumbent, runner.context)
        try:
            solver.solve_root(self.root, self.max_work, outcome.root)
        finally:
            outcome.bound = costs.round_up(self.root.case.bound)
            if outcome.root.closed:
                outcome.bound = max(outcome.bound, incumbent.cutoff)


@dataclass(frozen=True, eq=False)
class SearchTree(Task):
    """Branch and bound under some open nodes of one tree, for about this much work."""

    solver: type[NodeSolver[Any]]
    names: ProcessNames
    nodes: list[OpenNode]
    cutoff: float
    work: float

    def run(self, runner: TaskRunner, outcome: Outcome) -> None:
        """The outcome has the nodes that are still open, and the cases of those that were worked on."""
        incumbent = Incumbent(runner.data.costs, self.cutoff, outcome.solutions)
        tree = Tree(self.solver(runner.form(self.names), self.nodes, incumbent, runner.context))
        try:
            tree.search(self.work)
        except GaveUp:
            outcome.gave_up = True
        finally:
            outcome.nodes, outcome.cases = list(tree.open), tree.cases
            runner.context.counters.nodes += len(tree.cases)


@dataclass(frozen=True, eq=False)
class HeuristicTask(Task):
    """Seek solutions, for about this much work."""

    work: float


@dataclass(frozen=True, eq=False)
class RuinAndRecreate(HeuristicTask):
    """One run of simulated annealing on one process."""

    name: str
    annealing: AnnealingRun

    def run(self, runner: TaskRunner, outcome: Outcome) -> None:
        """The outcome has only solutions."""
        outcome.solutions = ruin_and_recreate(runner.data, self.name, self.annealing, runner.context)


@dataclass(frozen=True, eq=False)
class Dive(HeuristicTask):
    """Dives for one process under a solved root. They start from the `known` routes."""

    names: ProcessNames
    root: Node
    cutoff: float
    known: Array
    seed: int

    def run(self, runner: TaskRunner, outcome: Outcome) -> None:
        """The outcome has only solutions."""
        incumbent = Incumbent(runner.data.costs, self.cutoff, outcome.solutions)
        Diver(runner.form(self.names), self.root, incumbent, self.seed, runner.context).run(self.known, self.work)
