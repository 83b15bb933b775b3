"""What the executor needs of workers, wherever they run."""

import contextlib
import queue
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from bnp_rcd.params import Settings
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.limits import Limits
from bnp_rcd.tasks.workers.deaths import Death

if TYPE_CHECKING:  # workers start before these slow modules are loaded
    from bnp_rcd.model.model import Model
    from bnp_rcd.tasks.tasks import Outcome, Task, TaskRunner

News = queue.SimpleQueue[Callable[[], None]]


class Finished(NamedTuple):
    """A task's outcome, and what it adds to the solve's counters."""

    outcome: "Outcome"
    counters: Counters


class WorkerSetup(NamedTuple):
    """All that a worker must know of a solve. It is sent once, before the first task."""

    load: "Callable[[], Model]"  # loads the kernels, and makes the solve's model
    settings: Settings
    memory_limit: float  # in bytes

    def runner(self, check: Callable[[], None], counters: Counters) -> "TaskRunner":
        """What runs the tasks on a worker, with its kernels loaded. `check` is as for `Limits`."""
        from bnp_rcd.master.context import Context
        from bnp_rcd.tasks.tasks import TaskRunner

        return TaskRunner(self.load(), Context(self.settings, Limits(check, self.memory_limit), counters))


class Worker(Protocol):
    """Runs its tasks in turn. The three attributes change only within `Workers.listen`."""

    finished: list[Finished]
    """What has come back and is not yet taken, in the order of the tasks."""
    progress: float | None
    """The work so far on the next task. One that does not tell has None, and its outcomes are taken as they come."""
    death: Death | None
    """None for as long as it lives."""

    def start(self, task: "Task") -> None:
        """Queue a task, without waiting."""

    def interrupt(self) -> None:
        """Have it end its tasks at their next look at the clock, and send what they have found."""

    def close(self) -> None:
        """Give it up, with any tasks that it still has."""


class Workers(ABC):
    """The workers of one solve. Only the thread that listens changes them: others leave it `news`, as functions."""

    size: int
    """The most workers that the solve could use at once."""

    def __init__(self) -> None:
        self.news: News = queue.SimpleQueue()

    @abstractmethod
    def newcomers(self, work: float) -> Sequence[Worker]:
        """Those that take tasks from now on, once the solve has done this much work. Each comes only once."""

    def listen(self, seconds: float) -> None:
        """Wait at most this long for news of any worker, and take in all that has come."""
        with contextlib.suppress(queue.Empty):
            self.news.get(timeout=seconds)()
        while not self.news.empty():
            self.news.get()()

    @abstractmethod
    def close(self) -> None:
        """Give up all workers."""
