"""The workers of a Dask cluster, for one solve.

A thread watches the cluster. It sets up each worker on the `Roster`, and reports as dead those that drop off it.
Each task is tied to one worker, so the executor, and not Dask, hands on the tasks of a dead one.
"""

import contextlib
import itertools
import logging
import pickle
import threading
import uuid
from collections.abc import Callable
from functools import partial
from typing import Any

from distributed import Future

from bnp_rcd.problem.errors import error_text
from bnp_rcd.runtime.dask_client import Scheduler, connect
from bnp_rcd.runtime.threads import in_background
from bnp_rcd.tasks.tasks import Task
from bnp_rcd.tasks.workers import remote
from bnp_rcd.tasks.workers.deaths import Death
from bnp_rcd.tasks.workers.protocol import Finished, News, Workers, WorkerSetup
from bnp_rcd.tasks.workers.roster import ANSWER_SECONDS, WATCH_SECONDS, Roster

WISHED_TASKS = 80
"""What a solve shows an adaptive cluster. By default Dask starts a worker for every ten tasks of unknown length, and
more than eight workers add little."""

log = logging.getLogger("bnp_rcd")


class ClusterWorkers(Workers):
    """Connects to a scheduler. It raises `InputError` if none answers, or if all its workers must be refused."""

    def __init__(self, scheduler: Scheduler, setup: WorkerSetup) -> None:
        super().__init__()
        self._setup = pickle.dumps(setup, pickle.HIGHEST_PROTOCOL)
        self._closed = threading.Event()
        self._known: dict[str, ClusterWorker] = {}  # by address
        self._ready: list[ClusterWorker] = []
        self._client = connect(scheduler)
        try:
            self._roster = Roster(self._client)
            self._admit_first()
        except BaseException:
            self._client.close()
            raise
        threading.Thread(target=self._watch, name="bnp_rcd cluster", daemon=True).start()

    def _admit_first(self) -> None:
        self._roster.wish_for(WISHED_TASKS, "bnp-rcd-wish")
        self._look()
        if self._roster.is_empty:
            log.warning("the scheduler has no workers: the solve runs here until one joins")

    def _watch(self) -> None:
        while not self._closed.wait(WATCH_SECONDS):
            try:
                self._look()
            except Exception as error:  # Dask has many for a lost connection
                for worker in self._known.values():
                    self.news.put(partial(worker.note_death, f"the scheduler is lost: {error_text(error)}"))
                return

    def _look(self) -> None:
        """Report the workers that have stopped running, and set up the new ones."""
        usable = self._roster.usable()
        self.size = self._roster.size
        for address in self._known.keys() - usable.keys():
            worker = self._known.pop(address)
            self.news.put(partial(worker.note_death, "it has left the cluster, is retiring or has paused"))
            worker.release()  # at once, since a paused worker waits for the memory
        for address in sorted(usable.keys() - self._known.keys()):
            self._known[address] = ClusterWorker(
                self._client, address, self._roster.version, self._setup, self.news, self._ready
            )

    def newcomers(self, work: float) -> list["ClusterWorker"]:
        """Those that have loaded the instance and the kernels since the last call."""
        self.listen(0.0)
        ready, self._ready[:] = list(self._ready), []
        return ready

    def close(self) -> None:
        """Leave the cluster, which then drops our tasks and remote states. Its workers stay."""
        if not self._closed.is_set():
            self._closed.set()
            with contextlib.suppress(Exception):  # the scheduler may be gone, and the result must not be
                self._client.close()


class ClusterWorker:
    """Our end of one Dask worker, as a `protocol.Worker`. It adds itself to `ready` once it is set up."""

    def __init__(
        self, client: Any, address: str, version: str, setup: bytes, news: News, ready: list["ClusterWorker"]
    ) -> None:
        self._client, self._address, self._news, self._ready = client, address, news, ready
        self._name, self._numbers = f"bnp-rcd-{uuid.uuid4().hex}", itertools.count()
        self.finished: list[Finished] = []
        self.progress: float | None = None
        self.death: Death | None = None
        self._running: list[Future] = []
        self._arrived: dict[Future, Finished] = {}
        self._state = self._submit(remote.RemoteState, self._name, version, setup)
        self._state.add_done_callback(self._on_set_up)

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        number = next(self._numbers)
        key = (self._name, number)
        return self._client.submit(function, *arguments, key=key, workers=[self._address], priority=-number)

    def _on_set_up(self, state: Future) -> None:
        if state.status == "finished":
            self._news.put(partial(self._ready.append, self))
        elif state.status == "error":
            log.warning("the worker %s cannot take part: %s", self._address, error_text(state.exception()))

    def start(self, task: Task) -> None:
        """Queue a task."""
        try:
            future = self._submit(remote.RemoteState.run, self._state, pickle.dumps(task, pickle.HIGHEST_PROTOCOL))
        except Exception as error:  # the scheduler is gone, or has dropped the remote state
            self._news.put(partial(self.note_death, error_text(error)))
        else:
            self._running.append(future)
            future.add_done_callback(self._on_task)

    def _on_task(self, future: Future) -> None:
        """Fetch an outcome, on a thread of Dask's. If the worker has died with it, Dask would wait for ever."""
        try:
            answer = self._client.sync(self._client.gather, future, callback_timeout=ANSWER_SECONDS)
            self._news.put(partial(self._take, future, pickle.loads(answer)))
        except BaseException as error:  # a cancelled future's error is no `Exception`
            self._news.put(partial(self.note_death, error_text(error), isinstance(error, MemoryError)))

    def _take(self, future: Future, finished: Finished) -> None:
        self._arrived[future] = finished
        while self._running and self._running[0] in self._arrived:
            self.finished.append(self._arrived.pop(self._running.pop(0)))

    def note_death(self, cause: str, out_of_memory: bool = False) -> None:
        """Take the worker for dead, unless a cause is known already."""
        self.death = self.death or Death(f"{self._address}: {cause}", out_of_memory)

    def interrupt(self) -> None:
        """Have the worker end its tasks at their next look at the clock. This does not wait for it."""
        if self._running:  # an error is passed over: one that cannot be reached has nothing more to tell
            in_background(partial(self._client.run, remote.interrupt, self._name, workers=[self._address]))

    def release(self) -> None:
        """Have Dask drop the remote state and the tasks. Any thread may call it."""
        for future in [*self._running, self._state]:
            future.release()

    def close(self) -> None:
        """Give it up."""
        self.release()
        self._running = []
