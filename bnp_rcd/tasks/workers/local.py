"""Workers on this machine, each in a process of its own: see `processes`.

Pickled messages go over a worker's standard input and output. It gets a `WorkerSetup`, tasks, and perhaps a `STOP`.
It sends the work that it has done on a task, a `Finished` for each, and the text of an error that ends it.
"""

import contextlib
import logging
import math
import os
import pickle
import queue
import subprocess
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import IO, TYPE_CHECKING, Any

from bnp_rcd.runtime import work
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.limits import Stop
from bnp_rcd.tasks.workers.deaths import Death, diagnose, memory_kills
from bnp_rcd.tasks.workers.processes import ForkedProcess, WorkerProcess, can_be_copied, fresh_interpreter, send
from bnp_rcd.tasks.workers.protocol import Finished, News, Workers, WorkerSetup

if TYPE_CHECKING:
    from bnp_rcd.tasks.tasks import Task

START_WORKERS_AFTER = 0.03 * work.SECOND
"""Interpreters start after this work, since a solve that ends sooner would never pay for them."""
USE_WORKERS_AFTER = 0.7 * work.SECOND
"""Tasks run here until this much work, which is about what an interpreter takes to load libraries and kernels..."""
USE_EARLY_WORKERS_AFTER = 0.1 * work.SECOND
"""...or until this, if the workers start early. A first plan is then known even if an interpreter is still loading."""

REPORT_SECONDS = 0.005
"""A worker reports its work this often, since the executor may be waiting to learn which task ends first."""
SEND_SECONDS = 0.002
"""How long the search waits for a task to be written. If it went on at once, it would keep the writing thread from
Python's lock, and the worker from its task, for several milliseconds."""

EXIT_SECONDS = 2
"""How long a worker whose messages have ended may take to exit, and so to give its exit code. It takes far less."""

STOP = "stop"
"""The message that interrupts a worker's tasks."""

log = logging.getLogger("bnp_rcd")


class LocalWorkers(Workers):
    """So many processes, which share the memory limit. They start and join by counted work, so runs repeat.

    A dead one is not replaced, since the next would most likely die in the same way.
    """

    def __init__(self, size: int, setup: WorkerSetup, early: bool = False) -> None:
        """With `early`, they start as soon as they can: interpreters now, and copies once this process has loaded."""
        super().__init__()
        self._unstarted, self._setup = size, setup._replace(memory_limit=setup.memory_limit / size)
        self._workers: list[LocalWorker] = []
        self.size = size
        self._join_after = USE_EARLY_WORKERS_AFTER if early else USE_WORKERS_AFTER
        can_copy = can_be_copied()
        if early:
            self._start_after = -math.inf
        else:
            self._start_after = self._join_after if can_copy else min(START_WORKERS_AFTER, self._join_after)
        if early and not can_copy:
            self._start()

    def newcomers(self, work: float) -> list["LocalWorker"]:
        """All of them, once fresh interpreters have had time to load. Copies join no sooner, so that runs repeat."""
        if work > self._start_after:
            self._start()
        if work <= self._join_after:
            return []
        self._join_after = math.inf
        return self._workers

    def _start(self) -> None:
        size, self._unstarted = self._unstarted, 0
        processes: list[WorkerProcess] = []
        try:
            for _ in range(size):
                processes.append(ForkedProcess(__name__, processes) if can_be_copied() else fresh_interpreter(__name__))
        except OSError as error:
            log.warning("a worker could not be started (%s): the solve goes on without it", error)
        self._workers += [LocalWorker(each, self._setup, self.news) for each in processes]  # last, as each has threads
        self.size -= size - len(processes)

    def close(self) -> None:
        """End the processes."""
        self._unstarted = 0
        while self._workers:
            self._workers.pop().close()


class LocalWorker:
    """The parent's end of one process, as a `protocol.Worker`."""

    def __init__(self, process: WorkerProcess, setup: WorkerSetup, news: News) -> None:
        self._process, self._news, self._memory_kills = process, news, memory_kills()
        self.progress: float | None = 0.0
        self.finished: list[Finished] = []
        self.death: Death | None = None
        self._last_error: str | None = None
        self._outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._sent = threading.Event()
        self._threads = [
            threading.Thread(target=_read, args=(process.stdout, self._post), daemon=True),
            threading.Thread(target=_write, args=(process.stdin, self._outbox, self._sent), daemon=True),
        ]
        for thread in self._threads:
            thread.start()
        self._outbox.put(setup)

    def start(self, task: "Task") -> None:
        """Queue a task. A full pipe does not hold this up."""
        self._sent.clear()
        self._outbox.put(task)
        self._sent.wait(SEND_SECONDS)

    def interrupt(self) -> None:
        """Have the worker end its tasks at their next look at the clock, and send what they have found."""
        self._outbox.put(STOP)

    def close(self) -> None:
        """Kill the process, and wait until it and its threads are gone."""
        self._process.kill()
        self._outbox.put(None)
        for thread in self._threads:
            thread.join()
        self._process.wait()

    def _post(self, message: Any) -> None:
        self._news.put(partial(self._take, message))

    def _take(self, message: Any) -> None:
        match message:
            case None:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    self._process.wait(EXIT_SECONDS)
                self.death = diagnose(self._process.returncode, self._last_error, self._memory_kills)
            case str() as error:
                self._last_error = error
            case Finished() as finished:
                self.finished.append(finished)
                self.progress = 0.0
            case progress:
                self.progress = progress


def _read(stream: IO[bytes], pass_on: Callable[[Any], None]) -> None:
    """Pass on each message, and None at the end of the stream."""
    with contextlib.suppress(Exception), stream:  # bytes that are no whole pickle can raise any error
        while True:
            pass_on(pickle.load(stream))
    pass_on(None)


def _write(stream: IO[bytes], outbox: "queue.SimpleQueue[Any]", sent: threading.Event) -> None:
    """Send each message, up to a None. `sent` is set after each."""
    with contextlib.suppress(OSError), stream:  # if the other end is gone, the reader reports it
        while (message := outbox.get()) is not None:
            send(stream, message)
            sent.set()


def serve(to_parent: IO[bytes]) -> None:
    """The worker's own end: run tasks until the parent asks for a stop or goes away. Signals are the parent's."""
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    ended = threading.Event()
    counters, last_report = Counters(), 0.0

    def receive(message: Any) -> None:
        inbox.put(message)
        if message in (None, STOP):
            ended.set()

    def check() -> None:
        nonlocal last_report
        if ended.is_set():
            raise Stop("interrupted")
        if time.monotonic() > last_report + REPORT_SECONDS:
            last_report = time.monotonic()
            send(to_parent, counters.work)

    threading.Thread(target=_read, args=(os.fdopen(os.dup(0), "rb"), receive), daemon=True).start()
    logging.disable(logging.WARNING)  # the parent gives the same warnings
    runner = inbox.get().runner(check, counters)
    while (task := inbox.get()) not in (None, STOP):
        counters.reset()
        send(to_parent, Finished(runner.run(task), counters))
