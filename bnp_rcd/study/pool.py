"""Runs a batch in processes on this machine, each of which a thread of a `ThreadPoolExecutor` waits for.

A `ProcessPoolExecutor` would lose all its runs with one process, could not end a run, and would run the user's script
again in each. So the processes are those of a solve's workers: they take no signal, and end when this one does.
"""

import contextlib
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import IO

from bnp_rcd.problem.errors import error_text
from bnp_rcd.study.runs import BatchRun, RunOutcome
from bnp_rcd.tasks.workers.deaths import diagnose, memory_kills
from bnp_rcd.tasks.workers.processes import fresh_interpreter, send

MOST_DEATHS = 4
"""A run that has lost so many processes fails, as it does on Dask. It may well be what kills them."""


def in_processes(runs: list[BatchRun], jobs: int) -> Generator[tuple[BatchRun, RunOutcome], None, None]:
    """Each run's outcome, as it arrives. Closing the generator ends the runs that are under way."""
    with ThreadPoolExecutor(jobs) as threads, contextlib.closing(_Processes()) as processes:
        futures = {threads.submit(processes.execute, run): run for run in runs}
        for future in as_completed(futures):
            outcome = future.result() if future.exception() is None else error_text(future.exception())
            if isinstance(outcome, dict):
                outcome["run"]["cluster_workers"] = jobs
            yield futures.pop(future), outcome


class _Processes:
    """Lends each run a process: an idle one, or else a new one."""

    def __init__(self) -> None:
        self._idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()
        self._started: list[subprocess.Popen[bytes]] = []
        self._lock, self._closed = threading.Lock(), False

    def execute(self, run: BatchRun) -> RunOutcome:
        """The run's outcome. If its process dies, another takes it."""
        for _ in range(MOST_DEATHS):
            process, earlier_kills = self._take(), memory_kills()
            assert process.stdin and process.stdout
            try:
                send(process.stdin, run)
                outcome: RunOutcome = pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                _wait_for(process)
                death = diagnose(process.returncode, None, earlier_kills)
            else:
                self._idle.put(process)
                return outcome
        return f"KilledWorker: {MOST_DEATHS} workers died during this run. The last: {death.cause}"

    def _take(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self._closed:
                raise InterruptedError("the batch has ended")
            if not self._idle.empty():
                return self._idle.get()
            self._started.append(fresh_interpreter(__name__))
            return self._started[-1]

    def close(self) -> None:
        """End the processes, and start no other."""
        with self._lock:
            self._closed = True
        for process in self._started:
            process.kill()
            _wait_for(process)


def _wait_for(process: "subprocess.Popen[bytes]") -> None:
    """Close its pipes, which may be broken, and wait for its end."""
    with contextlib.suppress(OSError), process:
        pass


def serve(to_parent: IO[bytes]) -> None:
    """A process's own end. The solves go on a thread, so that it sees at once if the batch is gone."""

    def answer(run: BatchRun) -> None:
        outcome: RunOutcome
        try:
            outcome = run.execute()
        except BaseException as error:
            outcome = error_text(error)
        send(to_parent, outcome)

    solver = ThreadPoolExecutor(1)
    with contextlib.suppress(EOFError):
        while True:
            solver.submit(answer, pickle.load(sys.stdin.buffer))
