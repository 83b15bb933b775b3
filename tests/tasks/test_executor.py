"""The executor with no workers, or scripted ones. `workers/` and `tests/solver/test_stopping.py` use real ones."""

import math

import numpy as np
import pytest
from tree_cases import single

from bnp_rcd.master.context import Context
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.work import SECOND
from bnp_rcd.tasks.executor import Executor, Job
from bnp_rcd.tasks.tasks import Outcome, SearchTree
from bnp_rcd.tasks.workers.protocol import Finished
from bnp_rcd.tree.node_solver import RouteNodeSolver


def tree_job(example):
    return Job(
        SearchTree(RouteNodeSolver, example.form.names, [example.root()], example.optimum + 5, math.inf),
        lambda outcome: None,
    )


def test_jobs_run_here_one_at_a_time_and_only_when_waited_for():
    example, counters = single(0), Counters()
    executor = Executor(example.form.data, Context(counters=counters))
    for _ in range(2):
        assert (executor.has_room, executor.jobs, executor.parallelism) == (True, [], 1)
        job, work_before = tree_job(example), counters.work
        executor.start(job)
        assert (executor.has_room, executor.jobs, counters.work) == (False, [job], work_before)
        ended, outcome = executor.wait()
        assert ended is job
        assert min(solution.cost for solution in outcome.solutions) == example.optimum
        assert outcome.work == counters.work - work_before > 0


def test_a_recall_drops_a_job_that_has_not_begun():
    example, counters = single(0), Counters()
    executor = Executor(example.form.data, Context(counters=counters))
    executor.start(tree_job(example))
    assert (executor.recall(), executor.jobs, counters.work) == ([], [], 0)


class ScriptedWorker:
    """It does `pace` work on its task at each `listen`, and ends the task at `task_work`."""

    def __init__(self, task_work, pace, tells=True):
        self.task_work, self.pace, self.tells = task_work, pace, tells
        self.finished, self.progress, self.death, self.done = [], 0.0 if tells else None, None, None

    def start(self, task):
        self.done = 0.0

    def advance(self):
        if self.done is not None:
            self.done += self.pace
            if self.done >= self.task_work:
                self.finished.append(Finished(Outcome(work=self.task_work), Counters(other_work=self.task_work)))
                self.done = None
            self.progress = (self.done or 0.0) if self.tells else None


class ScriptedWorkers:
    def __init__(self, *workers):
        self.workers, self.unjoined = workers, list(workers)

    def newcomers(self, work):
        joining, self.unjoined = self.unjoined, []
        return joining

    def listen(self, seconds):
        for worker in self.workers:
            worker.advance()


def busy_executor(*workers):
    """An executor, its counters, and the job that it has given to each worker."""
    example, counters = single(0), Counters()
    executor = Executor(example.form.data, Context(counters=counters), ScriptedWorkers(*workers))
    executor.admit_newcomers()
    jobs = [tree_job(example) for _ in workers]
    for job in jobs:
        executor.start(job)
    return executor, counters, jobs


@pytest.mark.parametrize("paces", [(0.01, 5), (5, 0.01), (1, 1)])
def test_outcomes_are_taken_by_counted_work_however_fast_the_workers_are(paces):
    executor, _, (longer, shorter) = busy_executor(*map(ScriptedWorker, (2 * SECOND, SECOND), np.array(paces) * SECOND))
    assert [executor.wait()[0], executor.wait()[0]] == [shorter, longer]


@pytest.mark.parametrize("pace", [0.01, 5])
def test_a_job_is_overdue_once_this_process_has_done_more_work_than_it_takes(pace):
    executor, counters, (longer, shorter) = busy_executor(
        *(ScriptedWorker(each * SECOND, pace * SECOND) for each in (3, 1))
    )
    assert executor.overdue() is None
    counters.charge(2.5 * SECOND)
    assert executor.overdue()[0] is shorter
    assert executor.overdue() is None  # the shorter job's work was not done here, and so does not move the clock
    counters.charge(SECOND)
    assert executor.overdue()[0] is longer


def test_workers_that_tell_no_progress_are_not_waited_for():
    slow, fast = ScriptedWorker(SECOND, 0.01 * SECOND, tells=False), ScriptedWorker(9 * SECOND, 9 * SECOND, tells=False)
    executor, counters, (slow_job, fast_job) = busy_executor(slow, fast)
    assert executor.overdue()[0] is fast_job
    counters.charge(99 * SECOND)
    assert executor.overdue() is None
    assert executor.wait()[0] is slow_job


def test_a_job_runs_here_while_the_workers_are_busy():
    executor, _, (sent,) = busy_executor(ScriptedWorker(99 * SECOND, SECOND))
    assert (executor.has_room, executor.has_room_here) == (False, True)
    executor.start_here(kept := tree_job(single(0)))
    assert not executor.has_room_here
    job, outcome = executor.wait()
    assert job is kept and outcome.solutions and executor.jobs == [sent]
