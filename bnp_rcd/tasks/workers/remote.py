"""What runs on a Dask worker. Set-ups, tasks and outcomes travel as bytes, which only a worker with our code opens.

The solver is imported only once it is needed: a scheduler imports this module too, and so does a worker that may then
be refused.
"""

import pickle
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import distributed

from bnp_rcd import sources


class OtherCode(Exception):
    """A worker has turned out to have another version than it was sent a task for."""


def version() -> str:
    """That of this worker's code. Every release answers under this name."""
    return sources.version()


@contextmanager
def _requiring(wanted: str) -> Iterator[None]:
    """Look at the version afterwards too: what is imported on the way may have been edited since the worker began."""
    if version() != wanted:
        raise OtherCode(version())
    try:
        yield
    finally:
        if version() != wanted:
            raise OtherCode(version())


def execute(wanted: str, function: bytes) -> Any:
    """What a pickled function returns, on a worker with the `wanted` version."""
    with _requiring(wanted):
        return pickle.loads(function)()


def has_begun(key: Any, dask_worker: Any) -> bool:
    """Whether the task of this key is under way on this worker, or done."""
    task = dask_worker.state.tasks.get(key)
    return task is not None and task.state in ("executing", "memory", "error")


class RemoteState:
    """What one worker keeps for one solve. It is the result of a Dask task, so Dask frees it when the solve is gone.

    Dask pickles results, to spill them to disk or to move them off a worker that retires. The state then leaves its
    runner behind, and makes another if it is used again.
    """

    def __init__(self, name: str, wanted: str, setup: bytes, load: bool = True) -> None:
        self._name, self._wanted, self._setup = name, wanted, setup
        self.interrupted = False
        self._lock = threading.Lock()  # a worker may have several threads, and the tasks share one pricer
        self._runner: Any = None
        if load:
            self._load()

    def __reduce__(self) -> tuple[Any, ...]:
        return RemoteState, (self._name, self._wanted, self._setup, False)

    def _load(self) -> None:
        with _requiring(self._wanted):
            from bnp_rcd.runtime.counters import Counters

            self._counters = Counters()
            self._runner = pickle.loads(self._setup).runner(self._check, self._counters)
        _STATES[self._name] = self

    def run(self, task: bytes) -> bytes:
        """A task's `Finished`."""
        from bnp_rcd.runtime.threads import one_thread
        from bnp_rcd.tasks.workers.protocol import Finished

        with self._lock, one_thread():
            if self._runner is None:
                self._load()
            self._counters.reset()
            outcome = self._runner.run(pickle.loads(task))
            return pickle.dumps(Finished(outcome, self._counters), pickle.HIGHEST_PROTOCOL)

    def _check(self) -> None:
        """Stop if the solve has asked for it, or is gone. Dask cannot end a running task, and only marks it."""
        from bnp_rcd.runtime.limits import Stop

        worker = distributed.get_worker()
        task = worker.state.tasks.get(worker.get_current_task())
        if self.interrupted or task is None or task.state == "cancelled":
            raise Stop("interrupted")


_STATES: weakref.WeakValueDictionary[str, RemoteState] = weakref.WeakValueDictionary()


def interrupt(name: str) -> None:
    """Have the tasks of the state of this name end at their next look at the clock."""
    if (state := _STATES.get(name)) is not None:
        state.interrupted = True
