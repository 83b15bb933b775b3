"""Runs tasks, in the main solve or inside a worker. Tasks and outcomes are plain data, so that they can travel."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

from bnp_rcd.master.case import Case
from bnp_rcd.master.context import Context
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.model.model import Model, ProcessNames, Solution
from bnp_rcd.problem.result import Status
from bnp_rcd.runtime.limits import Stop
from bnp_rcd.tree.tree import RootState


@dataclass
class Outcome:
    """What a task has found. It is filled in as the task goes, so it is valid even if a limit has stopped that."""

    solutions: list[Solution] = field(default_factory=list)
    work: float = 0.0
    stop: Status | None = None  # the limit that ended the task

    nodes: list[Any] = field(default_factory=list)  # `SolveRoot`: the root. `SearchTree`: the open nodes.
    cases: list[Case] = field(default_factory=list)  # `SearchTree`: those of the nodes that it has worked on
    gave_up: bool = False  # `SearchTree`: whether the tree must begin again, as one of another kind

    # Only `SolveRoot` sets these.
    bound: float = -math.inf  # rounded up
    root: RootState = field(default_factory=RootState)


class Task(ABC):
    """A piece of work that needs nothing of the search's state."""

    @abstractmethod
    def run(self, runner: "TaskRunner", outcome: Outcome) -> None:
        """Do it, and fill in the outcome on the way."""


class TaskRunner:
    """Runs the tasks of one model, one after another."""

    def __init__(self, data: Model, context: Context) -> None:
        self.data, self.context = data, context
        self._forms: dict[ProcessNames, MasterFormulation] = {}

    def run(self, task: Task) -> Outcome:
        """What the task finds. A limit is reported in the outcome, and not raised."""
        outcome, work_before = Outcome(), self.context.counters.work
        try:
            task.run(self, outcome)
        except Stop as stop:
            outcome.stop = stop.status
        except MemoryError:
            outcome.stop = "memory_limit"
        outcome.work = self.context.counters.work - work_before
        return outcome

    def form(self, names: ProcessNames) -> MasterFormulation:
        """The master of these processes."""
        if names not in self._forms:
            self._forms[names] = MasterFormulation(self.data, names)
        return self._forms[names]
