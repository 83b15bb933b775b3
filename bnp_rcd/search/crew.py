"""Runs jobs: here, or on worker processes once a solve has proved long enough to pay for starting them.

Outcomes are taken in the order of their ends on a clock that counts work and not time, so that runs repeat.
"""

from dataclasses import dataclass

from bnp_rcd.master.effort import COUNTERS, Effort
from bnp_rcd.master.model import Model
from bnp_rcd.problem.stopping import Stop
from bnp_rcd.search.moves import Job
from bnp_rcd.search.tasks import Outcome, Runner
from bnp_rcd.search.worker import Worker

HIRE_AFTER, USE_AFTER = 2e5, 1.2e6
"""The work after which the workers are started, and after which they are used."""


@dataclass(eq=False)
class _Shift:
    job: Job
    worker: Worker
    began: float

    @property
    def reached(self) -> float:
        return self.began + self.worker.progress


class Crew:
    def __init__(self, model: Model, effort: Effort, workers: int) -> None:
        self._model, self._effort, self._wanted = model, effort, 1 if effort.certifying else workers
        self._runner = Runner(model, effort)
        self._workers: list[Worker] = []
        self._shifts: list[_Shift] = []
        self._here: Job | None = None
        self._now = 0.0

    @property
    def size(self) -> int:
        return len(self._workers) if self._workers and self._effort.spent > USE_AFTER else 1

    @property
    def jobs(self) -> list[Job]:
        return [self._here] if self._here else [shift.job for shift in self._shifts]

    @property
    def has_room(self) -> bool:
        return self._here is None and len(self._shifts) < self.size

    def start(self, job: Job) -> None:
        if self.size > 1:
            worker = next(w for w in self._workers if all(shift.worker is not w for shift in self._shifts))
            self._shifts.append(_Shift(job, worker, self._now))
            worker.start(job.task)
            return
        self._here, effort = job, self._effort
        if self._wanted > 1 and not self._workers and effort.spent > HIRE_AFTER:
            memory = effort.memory_limit / self._wanted
            self._workers = [Worker(self._model.instance, effort.params, memory) for _ in range(self._wanted)]

    def wait(self) -> tuple[Job, Outcome]:
        if (job := self._here) is not None:
            self._here = None
            return job, self._runner.run(job.task)
        while (first := min(self._shifts, key=lambda shift: shift.reached)).worker.outcome is None:
            self._effort.check()
            Worker.listen([shift.worker for shift in self._shifts], 0.05)
        return self._end(first)

    def recall(self) -> list[tuple[Job, Outcome]]:
        """Stop the workers, and return what those that answer in time have found."""
        self._here, ended = None, []
        try:
            Worker.interrupt([shift.worker for shift in self._shifts])
            ended = [self._end(shift) for shift in list(self._shifts) if shift.worker.outcome is not None]
        except Stop:
            pass
        finally:
            self.dismiss()
        return ended

    def dismiss(self) -> None:
        for worker in self._workers:
            worker.close()
        self._workers, self._shifts = [], []

    def _end(self, shift: _Shift) -> tuple[Job, Outcome]:
        outcome = shift.worker.outcome
        assert outcome is not None
        self._shifts.remove(shift)
        self._now = shift.reached
        self._effort.work += outcome.work
        for name in COUNTERS:
            setattr(self._effort, name, getattr(self._effort, name) + shift.worker.counters[name])
        return shift.job, outcome
