"""Runs jobs: here, or on worker processes once a solve has proved long enough to pay for starting them.

So that runs repeat, outcomes are taken in the order in which they would end if counted work were time. The executor
waits for a worker that is behind by that measure, even if another has already answered.

A worker that dies is reported, and its jobs go to the others, or run here. It had only copies, so they are intact.
"""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from bnp_rcd.params import Settings
from bnp_rcd.preprocessing.data import ProblemData
from bnp_rcd.runtime import work
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.limits import Limits, Stop
from bnp_rcd.tasks.runner import TaskRunner
from bnp_rcd.tasks.tasks import Outcome, Task
from bnp_rcd.tasks.worker import Worker

START_WORKERS_AFTER = 0.03 * work.SECOND
"""A solve that ends sooner never pays for starting a process."""
USE_WORKERS_AFTER = 0.7 * work.SECOND
"""A worker takes about this long to load its libraries and kernels. Until then, tasks run here."""

JOBS_PER_WORKER = 2
"""A worker holds a second job, so that it need not wait while the search chooses the next."""

POLL_SECONDS = 0.05
"""How long the executor waits for news between two looks at the clock."""
RECALL_SECONDS = 0.5
"""How long a stopped solve waits for what its workers have found."""

log = logging.getLogger("bnp_rcd")


@dataclass(frozen=True)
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
        """When the first job ended on that clock, or how far it has come."""
        finished = self.worker.finished
        return self.began + (finished[0].outcome.work if finished else self.worker.progress)


class Executor:
    """`start` a job while it `has_room`, and `wait` for the next outcome. `close` it at the end."""

    def __init__(self, data: ProblemData, settings: Settings, limits: Limits, counters: Counters, workers: int) -> None:
        self._data, self._settings, self._limits, self._counters = data, settings, limits, counters
        self._wanted_workers = workers
        self._runner = TaskRunner(data, settings, limits, counters)
        self._queues: list[_WorkerQueue] = []
        self._local_jobs: list[Job] = []
        self._crashed_on: list[Job] = []
        self._now = 0.0  # on the clock of counted work

    @property
    def parallelism(self) -> int:
        """How many jobs run at once, for now."""
        return len(self._queues) if self._uses_workers else 1

    @property
    def _uses_workers(self) -> bool:
        return bool(self._queues) and self._counters.work > USE_WORKERS_AFTER

    @property
    def jobs(self) -> list[Job]:
        """Those that are started, and whose outcomes are not yet taken."""
        return self._local_jobs + [job for queue in self._queues for job in queue.jobs]

    @property
    def has_room(self) -> bool:
        """Whether one more job may be started."""
        return not self._local_jobs and len(self.jobs) < JOBS_PER_WORKER * self.parallelism

    def start(self, job: Job) -> None:
        """Send a job to the least busy worker, or keep it to be run by `wait`."""
        if self._uses_workers:
            queue = min(self._queues, key=lambda queue: len(queue.jobs))
            if not queue.jobs:
                queue.began = self._now
            queue.jobs.append(job)
            queue.worker.start(job.task)
            return
        self._local_jobs.append(job)
        if self._wanted_workers > 1 and self._counters.work > START_WORKERS_AFTER:
            self._start_workers()

    def wait(self) -> tuple[Job, Outcome]:
        """The next job to end, and its outcome."""
        while not self._local_jobs:
            busy = [queue for queue in self._queues if queue.jobs]
            if (first := min(busy, key=lambda queue: queue.reached)).worker.finished:
                return self._collect(first)
            self._limits.check()
            Worker.listen([queue.worker for queue in busy], POLL_SECONDS)
            self._drop_dead_workers()
        job = self._local_jobs.pop(0)
        return job, self._runner.run(job.task)

    def recall(self) -> list[tuple[Job, Outcome]]:
        """Stop the workers and close, and return what those that answer in time have found."""
        self._local_jobs = []
        deadline = time.monotonic() + RECALL_SECONDS
        for queue in self._queues:
            queue.worker.interrupt()
        while time.monotonic() < deadline and (silent := self._silent_workers()):
            Worker.listen(silent, POLL_SECONDS)
        ended = [self._collect(queue) for queue in self._queues for _ in range(len(queue.worker.finished))]
        self.close()
        return ended

    def close(self) -> None:
        """End the worker processes."""
        for queue in self._queues:
            queue.worker.close()
        self._queues = []

    def _start_workers(self) -> None:
        """Start them, once in a solve: one that took a dead worker's place would most likely die in the same way."""
        workers, self._wanted_workers = self._wanted_workers, 0
        try:
            for _ in range(workers):
                worker = Worker(self._data.instance, self._settings, self._limits.memory / workers, self._data.floor)
                self._queues.append(_WorkerQueue(worker))
        except OSError as error:
            log.warning("a worker could not be started (%s): the solve goes on without it", error)

    def _drop_dead_workers(self) -> None:
        """Hand their jobs on, or raise `Stop` where that could end this process too, and its plan with it."""
        orphans: list[Job] = []
        for queue in list(self._queues):
            if (death := queue.worker.death) is None:
                continue
            if death.out_of_memory:
                log.warning("a worker died (%s): the solve stops", death.cause)
                raise Stop("memory_limit")
            if death.crashed and (unfinished := queue.jobs[len(queue.worker.finished) :]):
                if any(job is unfinished[0] for job in self._crashed_on):
                    log.warning("a second worker died on the same task (%s): the solve stops", death.cause)
                    raise Stop("interrupted")
                self._crashed_on.append(unfinished[0])
            log.warning("a worker died (%s): the solve goes on without it", death.cause)
            queue.worker.close()
            self._queues.remove(queue)
            orphans += queue.jobs
        for job in orphans:
            self.start(job)

    def _silent_workers(self) -> list[Worker]:
        busy = (queue.worker for queue in self._queues if queue.jobs)
        return [worker for worker in busy if not worker.finished and worker.death is None]

    def _collect(self, queue: _WorkerQueue) -> tuple[Job, Outcome]:
        self._now = queue.began = queue.reached
        outcome, counters = queue.worker.finished.pop(0)
        self._counters.add(counters)
        return queue.jobs.pop(0), outcome
