"""Runs tasks, in the main solve or inside a worker."""

import math

from bnp_rcd.allocation.allocator import Allocator
from bnp_rcd.arcs.model import ArcModel
from bnp_rcd.arcs.node import ArcNode
from bnp_rcd.arcs.search import ArcTree
from bnp_rcd.heuristics.alternating import alternate
from bnp_rcd.heuristics.annealing import ruin_and_recreate
from bnp_rcd.heuristics.diving import Diver
from bnp_rcd.heuristics.shaved_dive import dive_by_shaving
from bnp_rcd.master.formulation import COUNT, MasterFormulation
from bnp_rcd.params import Settings
from bnp_rcd.preprocessing.data import ProblemData, ProcessNames
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.limits import Limits, Stop
from bnp_rcd.tasks.tasks import Alternate, Dive, Outcome, RuinAndRecreate, SearchTree, SolveRoot, Task
from bnp_rcd.tree.incumbent import Incumbent
from bnp_rcd.tree.node import Node
from bnp_rcd.tree.node_solver import NodeSolver
from bnp_rcd.tree.shaving.steps import ShavingFailed
from bnp_rcd.tree.tree import Tree


class TaskRunner:
    """Runs the tasks of one instance, one after another."""

    def __init__(self, data: ProblemData, settings: Settings, limits: Limits, counters: Counters) -> None:
        self._data, self._settings, self._limits, self._counters = data, settings, limits, counters
        self._node_solver = NodeSolver(settings, limits, counters)
        self._forms: dict[ProcessNames, MasterFormulation] = {}

    def run(self, task: Task) -> Outcome:
        """What the task finds. A limit is reported in the outcome, and not raised."""
        outcome, work_before = Outcome(), self._counters.work
        try:
            match task:
                case SolveRoot(root=Node() as root):
                    self._solve_root(task, root, outcome)
                case SolveRoot(root=ArcNode() as arc_root):
                    self._solve_arc_root(task, arc_root, outcome)
                case SearchTree():
                    self._search_tree(task, outcome)
                case Dive():
                    self._dive(task, outcome)
                case RuinAndRecreate():
                    outcome.solutions = ruin_and_recreate(self._data, task.name, task.run, self._limits, self._counters)
                case Alternate():
                    outcome.solutions = alternate(self._data, task.runs, self._limits, self._counters)
        except Stop as stop:
            outcome.stop = stop.status
        except MemoryError:
            outcome.stop = "memory_limit"
        outcome.work = self._counters.work - work_before
        return outcome

    def _form(self, names: ProcessNames) -> MasterFormulation:
        if names not in self._forms:
            self._forms[names] = MasterFormulation(self._data, names, self._settings.rounded_resale)
        return self._forms[names]

    def _solve_root(self, task: SolveRoot, root: Node, outcome: Outcome) -> None:
        form = self._form(task.names)
        outcome.nodes = [root]
        self._counters.probes += 1
        if not root.propagate(form):
            outcome.bound = root.case.bound = math.inf
            return
        incumbent = Incumbent(self._data.costs, task.cutoff, outcome.solutions)
        relaxation = self._node_solver.relaxation(form, root, incumbent)
        try:
            finished = relaxation.solve_within(self._settings.root_cut_rounds, in_all=task.max_work)
            if not finished:
                relaxation.master.solve()
            relaxation.master.save_warm_start()
            outcome.needs_tree = finished and not relaxation.closed
        finally:
            outcome.bound = self._data.costs.round_up(root.bound)
            if relaxation.closed:
                outcome.bound = max(outcome.bound, incumbent.cutoff)
            # With no vehicle, no route was priced, and the duals say nothing of other counts.
            one_count = len(task.names) == 1 and 0 < root.lower[COUNT] == root.upper[COUNT]
            if one_count and (proof := relaxation.generation.proof) is not None:
                outcome.bound_per_route = float(proof.reduced_costs[COUNT])

    def _solve_arc_root(self, task: SolveRoot, root: ArcNode, outcome: Outcome) -> None:
        outcome.nodes = [root]
        self._counters.probes += 1
        incumbent = Incumbent(self._data.costs, task.cutoff, outcome.solutions)
        root.reduced_costs = None  # what they would fix holds only under this cutoff
        tree = self._arc_tree(task.names, [root], incumbent)
        try:
            tree.solve_root()
            outcome.needs_tree = bool(tree.open)
        finally:
            outcome.bound = self._data.costs.round_up(root.bound)
            if not tree.open:
                outcome.bound = max(outcome.bound, incumbent.cutoff)

    def _arc_tree(self, names: ProcessNames, nodes: list[ArcNode], incumbent: Incumbent) -> ArcTree:
        model = ArcModel(self._form(names), nodes[0].max_span, nodes[0].max_routes)
        return ArcTree(model, nodes, incumbent, self._settings, self._limits, self._counters)

    def _search_tree(self, task: SearchTree, outcome: Outcome) -> None:
        incumbent = Incumbent(self._data.costs, task.cutoff, outcome.solutions)
        outcome.nodes = task.nodes
        tree: Tree | ArcTree
        if over_arcs := [node for node in task.nodes if isinstance(node, ArcNode)]:
            tree = self._arc_tree(task.names, over_arcs, incumbent)
        else:
            over_routes = [node for node in task.nodes if not isinstance(node, ArcNode)]
            tree = Tree(self._form(task.names), over_routes, incumbent, self._node_solver, self._counters)
        try:
            tree.search(task.work)
        except ShavingFailed:
            outcome.shaving_failed = True
        finally:
            outcome.nodes, outcome.cases = list(tree.open), tree.cases

    def _dive(self, task: Dive, outcome: Outcome) -> None:
        form, incumbent = self._form(task.names), Incumbent(self._data.costs, task.cutoff, outcome.solutions)
        if task.by_shaving:
            dive_by_shaving(form, task.root, incumbent, task.seed, task.work, self._node_solver)
            return
        allocator = Allocator(self._data, self._limits, self._counters)
        diver = Diver(form, task.root, incumbent, task.seed, self._node_solver, allocator, self._counters)
        diver.run(task.known, task.work)
