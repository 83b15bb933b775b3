"""Runs on Dask. Instances travel to the workers and results travel back, so no disk is shared.

Each run is sent to one worker on the `Roster`, once that has a thread free. So we, and not Dask, hand it on.
"""

import asyncio
import contextlib
import pickle
import queue
import time
import uuid
from collections import Counter, deque
from collections.abc import Iterator

import dask
from distributed import Client, Future

from bnp_rcd.problem.errors import InputError, error_text
from bnp_rcd.runtime.dask_client import Scheduler, connect
from bnp_rcd.study.common import log
from bnp_rcd.study.runs import BatchRun, RunOutcome
from bnp_rcd.tasks.workers import remote
from bnp_rcd.tasks.workers.roster import ANSWER_SECONDS, WATCH_SECONDS, Roster, call

_IDLE_SECONDS = 10
"""After this long without a worker that can be used, we warn of it, or give up if all that run are refused."""

_KIND = "bnp-rcd-run"
"""How our tasks' keys begin. By that Dask learns how long they take, and how many workers the waiting ones need."""


def on_cluster(runs: list[BatchRun], scheduler: Scheduler) -> Iterator[tuple[BatchRun, RunOutcome]]:
    """Each run's outcome, as it arrives. It raises `InputError` if all workers must be refused."""
    with connect(scheduler) as client:
        yield from _Dispatcher(client, runs).outcomes()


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
                lost = f"ConnectionError: the scheduler is lost: {error_text(error)}"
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
            outcome = error_text(error)
        yield self._withdraw(future), outcome

    def _lose(self, future: Future) -> Iterator[tuple[BatchRun, RunOutcome]]:
        """Have a run wait for another worker, or fail it if it has lost more than Dask allows a task."""
        address, run = self._sent[future][1], self._withdraw(future)
        self._losses[run] += 1
        if self._losses[run] > dask.config.get("distributed.scheduler.allowed-failures"):
            yield run, f"KilledWorker: {self._losses[run]} workers died or left during this run, the last at {address}"
        else:
            self._waiting.appendleft(run)

    def _withdraw(self, future: Future) -> BatchRun:
        future.release()
        return self._sent.pop(future)[0]
