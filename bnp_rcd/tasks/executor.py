"""Runs jobs: on workers, or here, which is in the process of the search.

So that runs repeat, outcomes are taken in the order in which they would end if counted work were time. The executor
waits for a worker that is behind by that measure, even if another has already answered. A cluster's workers do not
tell their progress, so there outcomes are taken as they come.

A worker that dies, or on a cluster stops running, is reported, and its jobs go to the others, or run here. It had only
copies, so they are intact.
"""

import logging
import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from bnp_rcd.master.context import Context
from bnp_rcd.model.model import Model
from bnp_rcd.runtime import work
from bnp_rcd.runtime.limits import Stop
from bnp_rcd.tasks.tasks import Outcome, Task, TaskRunner
from bnp_rcd.tasks.workers.protocol import Worker, Workers

HANDOVER_WORK = 0.007 * work.SECOND
"""An idle worker waits about this long for the search to choose its next task, and for that to arrive."""

CHOICE_WORK = 0.0015 * work.SECOND
"""The search takes about this long to choose a job and to take its outcome, which it does not count as work."""

MOST_DEATHS = 3
"""A job that has lost so many workers runs here. A cluster replaces them, so one job could kill them for ever."""

POLL_SECONDS = 0.05
"""How long the executor waits for news between two looks at the clock."""
RECALL_SECONDS = 0.5
"""How long a stopped solve waits for what its workers have found."""

log = logging.getLogger("bnp_rcd")


@dataclass(frozen=True, eq=False)
class Job:
    """A task, and what the search does with its outcome."""

    task: Task
    take: Callable[[Outcome], None]


@dataclass(eq=False)
class _WorkerQueue:
    """A worker and its unfinished jobs, of which the first began at `began` on the clock of counted work."""

    worker: Worker
    jobs: list[Job] = field(default_factory=list)
    began: float = 0.0

    @property
    def reached(self) -> float:
        """When the first job ended on that clock, or how far it has come. If that is untold, none waits for it."""
        finished, progress = self.worker.finished, self.worker.progress
        if progress is None:
            return -math.inf if finished else math.inf
        return self.began + (finished[0].outcome.work if finished else progress)


def _is_silent(queue: _WorkerQueue) -> bool:
    return bool(queue.jobs) and not queue.worker.finished and queue.worker.death is None


class Executor:
    """`start` a job while it `has_room`, and `wait` for the next outcome. `close` it at the end.

    While all workers are busy, one more job can `start_here`.
    """

    def __init__(self, data: Model, context: Context, workers: Workers | None = None) -> None:
        self._limits, self._counters, self._workers = context.limits, context.counters, workers
        self._runner = TaskRunner(data, context)
        self._queues: list[_WorkerQueue] = []
        self._local_jobs: list[Job] = []
        self._crashed_on: set[Job] = set()
        self._deaths: Counter[Job] = Counter()
        self._clock_offset = 0.0
        self.failure: str | None = None
        """Why it has interrupted the solve, if it has."""

    @property
    def _now(self) -> float:
        """The clock of counted work. It runs with the work that is done here, and jumps to the end of each wait."""
        return self._counters.work + self._clock_offset

    @property
    def parallelism(self) -> int:
        """How many jobs can `start` at once, for now."""
        return max(len(self._queues), 1)

    @property
    def jobs(self) -> list[Job]:
        """Those that are started, and whose outcomes are not yet taken."""
        return self._local_jobs + [job for queue in self._queues for job in queue.jobs]

    @property
    def has_room(self) -> bool:
        """Whether a worker is idle. A second job would spare it the wait, but is chosen too early, and often wasted."""
        return self.has_room_here and len(self.jobs) < self.parallelism

    @property
    def has_workers(self) -> bool:
        """Whether any have joined, and live."""
        return bool(self._queues)

    @property
    def has_room_here(self) -> bool:
        """Whether no job is yet kept to be run here."""
        return not self._local_jobs

    def start_here(self, job: Job) -> None:
        """Keep a job to be run by `wait`. No worker gets a new job meanwhile, so it should be short."""
        self._local_jobs.append(job)

    def start(self, job: Job) -> None:
        """Send a job to the least busy worker, or keep it to be run by `wait`."""
        if not self.has_workers or self._deaths[job] >= MOST_DEATHS:
            self.start_here(job)
            return
        queue = min(self._queues, key=lambda queue: len(queue.jobs))
        if not queue.jobs:
            queue.began = self._now + HANDOVER_WORK
        queue.jobs.append(job)
        queue.worker.start(job.task)

    def wait(self) -> tuple[Job, Outcome]:
        """The next job to end, and its outcome."""
        if (ended := self._first_to_end(by=math.inf)) is not None:
            return ended
        job = self._local_jobs.pop(0)
        self._clock_offset += CHOICE_WORK
        return job, self._runner.run(job.task)

    def overdue(self) -> tuple[Job, Outcome] | None:
        """A job that has ended while this process was at work, with its outcome; or None if there is none."""
        if not any(queue.jobs for queue in self._queues):
            return None
        self._listen(0.0)
        self._drop_dead_workers()
        return self._first_to_end(by=self._now)

    def _first_to_end(self, by: float) -> tuple[Job, Outcome] | None:
        """The workers' job that ends first; or None if none ends `by` this time, or if a job is to run here."""
        while not self._local_jobs:
            first = min((queue for queue in self._queues if queue.jobs), key=lambda queue: queue.reached, default=None)
            if first is None or first.reached > by:
                break
            if first.worker.finished:
                return self._collect(first)
            self._limits.check()
            self._listen()
            self._drop_dead_workers()
        return None

    def recall(self) -> list[tuple[Job, Outcome]]:
        """Stop the workers and close, and return what those that answer in time have found."""
        self._local_jobs = []
        deadline = time.monotonic() + RECALL_SECONDS
        for queue in self._queues:
            queue.worker.interrupt()
        while time.monotonic() < deadline and any(map(_is_silent, self._queues)):
            self._listen()
        ended = [self._collect(queue) for queue in self._queues for _ in range(len(queue.worker.finished))]
        self.close()
        return ended

    def close(self) -> None:
        """Give up the workers. Any later job runs here."""
        if self._workers is not None:
            self._workers.close()
        self._workers, self._queues = None, []

    def admit_newcomers(self) -> None:
        """Take on the workers that are ready to join."""
        if self._workers is not None:
            self._queues += [_WorkerQueue(worker) for worker in self._workers.newcomers(self._counters.work)]

    def _listen(self, seconds: float = POLL_SECONDS) -> None:
        assert self._workers is not None
        self._workers.listen(seconds)

    def _drop_dead_workers(self) -> None:
        """Hand their jobs on, or raise `Stop` where that could end this process too, and its plan with it."""
        orphans: list[Job] = []
        for queue in [queue for queue in self._queues if queue.jobs]:  # an idle one is missed once it has a job
            if (death := queue.worker.death) is None:
                continue
            if death.out_of_memory:
                log.warning("a worker died (%s): the solve stops", death.cause)
                raise Stop("memory_limit")
            if death.crashed and (unfinished := queue.jobs[len(queue.worker.finished) :]):
                if unfinished[0] in self._crashed_on:
                    self.failure = f"a second worker died on the same task ({death.cause})"
                    log.warning("%s: the solve stops", self.failure)
                    raise Stop("interrupted")
                self._crashed_on.add(unfinished[0])
            log.warning("a worker died (%s): the solve goes on without it", death.cause)
            queue.worker.close()
            self._queues.remove(queue)
            orphans += queue.jobs
        self._deaths.update(orphans)
        for job in orphans:
            self.start(job)

    def _collect(self, queue: _WorkerQueue) -> tuple[Job, Outcome]:
        queue.began = queue.reached
        now = max(self._now, queue.began)
        outcome, counters = queue.worker.finished.pop(0)
        self._counters.add(counters)
        self._clock_offset = now - self._counters.work
        return queue.jobs.pop(0), outcome
