"""The five kinds of task. Each is plain data and gives plain data, so that a worker can run it."""

import math
from dataclasses import dataclass, field

from bnp_rcd.arcs.node import ArcNode
from bnp_rcd.heuristics.alternating import AlternatingRuns
from bnp_rcd.heuristics.annealing import AnnealingRun
from bnp_rcd.master.case import Case
from bnp_rcd.preprocessing.data import ProcessNames, Solution
from bnp_rcd.problem.result import Status
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.tree.node import Node
from bnp_rcd.tree.shaving.node import ShavingNode

AnyRoot = Node | ArcNode
"""The root of either kind of tree: over routes, or over arcs."""
AnyNode = AnyRoot | ShavingNode
"""A node of one of those, or of a tree of shaving."""


@dataclass(frozen=True, eq=False)
class SolveRoot:
    """Solve a root's LP, or stop as soon as its bound reaches the cutoff, or once it has taken `max_work`."""

    names: ProcessNames
    root: AnyRoot
    cutoff: float
    max_work: float = math.inf


@dataclass(frozen=True, eq=False)
class SearchTree:
    """Branch and bound under some open nodes of one tree, for about this much work."""

    names: ProcessNames
    nodes: list[AnyNode]
    cutoff: float
    work: float


@dataclass(frozen=True, eq=False)
class RuinAndRecreate:
    """Seek solutions for one process by simulated annealing."""

    name: str
    run: AnnealingRun


@dataclass(frozen=True, eq=False)
class Alternate:
    """Seek solutions for the outlets and the suppliers together, by turns of allocation and annealing."""

    runs: AlternatingRuns


@dataclass(frozen=True, eq=False)
class Dive:
    """Seek solutions for one process under a solved root, for about this much work. It starts from `known`."""

    names: ProcessNames
    root: Node
    cutoff: float
    known: Array
    work: float
    seed: int
    by_shaving: bool = False  # which has no use for `known`


Task = SolveRoot | SearchTree | RuinAndRecreate | Alternate | Dive


@dataclass
class Outcome:
    """What a task has found. It is filled in as the task goes, so it is valid even if a limit has stopped that."""

    solutions: list[Solution] = field(default_factory=list)
    work: float = 0.0
    stop: Status | None = None  # the limit that ended the task
    nodes: list[AnyNode] = field(default_factory=list)  # `SolveRoot`: the root. `SearchTree`: the open nodes.
    cases: list[Case] = field(default_factory=list)  # `SearchTree`: those of the nodes that it has worked on
    shaving_failed: bool = False  # `SearchTree`: whether the tree must begin again, without shaving

    # Only `SolveRoot` sets these.
    bound: float = -math.inf  # rounded up
    needs_tree: bool = False  # whether the LP is solved, fractional and under the cutoff
    bound_per_route: float | None = None  # what one more route adds to the root's bound under the same duals
