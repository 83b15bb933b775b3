"""Runs on Dask. Instances travel to the workers and results travel back, so no disk is shared.

Each run is sent to one worker on the `Roster`, once that has a thread free. So we, and not Dask, hand it on.
"""

import asyncio
import contextlib
import logging
import pickle
import queue
import time
import uuid
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import ExitStack

import dask
from distributed import Client, Future, LocalCluster

from bnp_rcd.problem.errors import InputError, error_text
from bnp_rcd.runtime.dask_client import Scheduler, connect
from bnp_rcd.runtime.imports import LOAD_PACKAGE, safe_start_up
from bnp_rcd.study.common import log
from bnp_rcd.study.runs import BatchRun, RunOutcome
from bnp_rcd.tasks.workers import remote
from bnp_rcd.tasks.workers.roster import ANSWER_SECONDS, WATCH_SECONDS, Roster, call

_IDLE_SECONDS = 10
"""After this long without a worker that can be used, we warn of it, or give up if all that run are refused."""

_KIND = "bnp-rcd-run"
"""How our tasks' keys begin. By that Dask learns how long they take, and how many workers the waiting ones need."""

_LOCAL_CONFIG = {
    "distributed.worker.daemon": False,  # a solve may start processes of its own
    "distributed.scheduler.worker-ttl": None,  # a long LP or kernel keeps the worker from answering
}


class KilledWorker(Exception):
    """A run has lost more workers than Dask's configuration allows a task. It may well be what kills them."""


def on_cluster(runs: list[BatchRun], scheduler: "Scheduler | None", jobs: int) -> Iterator[tuple[BatchRun, RunOutcome]]:
    """Each run's outcome, as it arrives. It raises `InputError` if all workers must be refused."""
    with ExitStack() as stack:
        client = _start_local_cluster(stack, jobs) if scheduler is None else connect(scheduler)
        yield from _Dispatcher(stack.enter_context(client), runs).outcomes()


def _start_local_cluster(stack: ExitStack, jobs: int) -> Client:
    """A client of a new cluster of `jobs` processes on this machine, which closes with `stack`."""
    stack.enter_context(dask.config.set(_LOCAL_CONFIG))
    stack.enter_context(safe_start_up())
    try:
        cluster = LocalCluster(
            n_workers=jobs,
            threads_per_worker=1,
            memory_limit=0,
            host="127.0.0.1",
            security=True,  # a key of its own, or any other user of the machine could send it code
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            silence_logs=logging.CRITICAL,
            preload=[LOAD_PACKAGE, *dask.config.get("distributed.worker.preload")],
        )
    except RuntimeError as error:
        error.add_note('Workers import your script: call `batch` under `if __name__ == "__main__":`, or with jobs=1.')
        raise
    return Client(stack.enter_context(cluster), set_as_default=False)


class _Dispatcher:
    """Keeps every usable thread of the cluster busy with one run."""

    def __init__(self, client: Client, runs: list[BatchRun]) -> None:
        self._client, self._roster = client, Roster(client)
        self._waiting = deque(runs)
        self._sent: dict[Future, tuple[BatchRun, str]] = {}  # each with its worker's address
        self._begun: set[Future] = set()  # those that are known to be under way on a worker that is not running
        self._arrivals: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._losses: Counter[BatchRun] = Counter()

    def outcomes(self) -> Iterator[tuple[BatchRun, RunOutcome]]:
        """Each run with its result or its error, in the order in which they end."""
        last_busy, warned = time.monotonic(), False
        while self._waiting or self._sent:
            is_idle = time.monotonic() > last_busy + _IDLE_SECONDS
            try:
                usable = self._roster.usable(strict=is_idle and not self._sent)
                yield from self._take_back(usable)
                self._send(usable)
            except InputError:
                raise
            except Exception as error:  # Dask has many for a lost connection
                lost = ConnectionError(f"the scheduler is lost: {error_text(error)}")
                yield from ((run, lost) for run in [*(run for run, _ in self._sent.values()), *self._waiting])
                return
            if self._sent:
                last_busy, warned = time.monotonic(), False
            elif is_idle and not warned:
                log.warning("the scheduler has no workers that can be used: waiting for one")
                warned = True
            with contextlib.suppress(queue.Empty):
                yield from self._fetch(self._arrivals.get(timeout=WATCH_SECONDS))
            while not self._arrivals.empty():
                yield from self._fetch(self._arrivals.get())

    def _send(self, usable: dict[str, int]) -> None:
        free = Counter(usable) - Counter(address for _, address in self._sent.values())
        for address in list(free.elements())[: len(self._waiting)]:
            arguments = self._roster.version, pickle.dumps(self._waiting[0].execute)
            future = self._client.submit(remote.execute, *arguments, key=(_KIND, uuid.uuid4().hex), workers=[address])
            self._sent[future] = self._waiting.popleft(), address
            future.add_done_callback(self._arrivals.put)
        self._roster.wish_for(len(self._waiting), _KIND)

    def _take_back(self, usable: dict[str, int]) -> Iterator[tuple[BatchRun, RunOutcome]]:
        """Take the runs from the workers that have left, and from those that have paused before they began one."""
        stalled = {future: address for future, (_, address) in self._sent.items() if address not in usable}
        present = self._client.nthreads() if stalled else {}
        for future, address in stalled.items():
            if future.done():
                continue
            if address not in present:
                yield from self._lose(future)
            elif future not in self._begun:
                with contextlib.suppress(OSError, KeyError):  # it is about to leave
                    if call(self._client, address, remote.has_begun, future.key):
                        self._begun.add(future)
                    else:
                        self._waiting.appendleft(self._withdraw(future))

    def _fetch(self, future: Future) -> Iterator[tuple[BatchRun, RunOutcome]]:
        """The outcome of a task that has ended, unless its run has been withdrawn or must be sent again."""
        if future not in self._sent:
            return
        has_failed = future.status == "error"
        try:
            outcome = self._client.sync(self._client.gather, future, callback_timeout=ANSWER_SECONDS)
            outcome["run"]["cluster_workers"] = self._roster.size
        except remote.OtherCode:
            self._roster.doubt(self._sent[future][1])
            self._waiting.appendleft(self._withdraw(future))
            return
        except (Exception, asyncio.CancelledError) as error:
            if not has_failed:  # the worker has died with the result, or the scheduler is gone
                yield from self._lose(future)
                return
            outcome = error
        yield self._withdraw(future), outcome

    def _lose(self, future: Future) -> Iterator[tuple[BatchRun, RunOutcome]]:
        """Have a run wait for another worker, or fail it if it has lost too many."""
        address, run = self._sent[future][1], self._withdraw(future)
        self._losses[run] += 1
        if self._losses[run] > dask.config.get("distributed.scheduler.allowed-failures"):
            yield run, KilledWorker(f"{self._losses[run]} workers died or left during this run, the last at {address}")
        else:
            self._waiting.appendleft(run)

    def _withdraw(self, future: Future) -> BatchRun:
        future.release()
        return self._sent.pop(future)[0]
