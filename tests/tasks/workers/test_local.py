"""Workers import nothing from the working folder, and the death of one costs a solve nothing but time."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from samples import INSTANCE
from stopping import assert_honest

import bnp_rcd
from bnp_rcd import read, solve
from bnp_rcd.runtime import work
from bnp_rcd.tasks import executor
from bnp_rcd.tasks.workers import deaths, local, processes

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

SOLVED, OPTIMUM = read("paper-40-01"), 9906
TRAP = "open('ran', 'w').close(); raise SystemExit('a module of the working folder was run')"


@pytest.fixture(autouse=True)
def workers_at_once(monkeypatch):
    monkeypatch.setattr(local, "START_WORKERS_AFTER", 0)
    monkeypatch.setattr(local, "USE_WORKERS_AFTER", 0)


@pytest.fixture(params=[False, True], ids=["interpreters", "copies"])
def either_start(request, monkeypatch):
    """The test runner's other threads hold no lock that a copy needs."""
    if request.param and sys.platform != "linux":
        pytest.skip("workers are copies only on Linux")
    monkeypatch.setattr(local, "can_be_copied", lambda: request.param)


@pytest.fixture
def interpreters(monkeypatch):
    monkeypatch.setattr(local, "can_be_copied", lambda: False)


@pytest.fixture
def trapped(tmp_path, monkeypatch):
    """A working folder whose modules hide those of Python and NumPy."""
    for name in ("random", "pickle", "signal", "argparse", "numpy"):
        (tmp_path / f"{name}.py").write_text(TRAP)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_workers_import_nothing_from_the_working_folder(interpreters, trapped, monkeypatch, caplog):
    solve(read(INSTANCE))  # so that this process has nothing left to import
    monkeypatch.setattr(sys, "path", ["", ".", str(trapped), *sys.path])
    assert solve(SOLVED, workers=2).cost == OPTIMUM
    assert not (trapped / "ran").exists() and "worker" not in caplog.text


def test_a_clone_that_is_run_from_its_own_folder_is_the_one_that_a_cluster_runs(trapped):
    pytest.importorskip("distributed")
    clone = shutil.copytree(Path(bnp_rcd.__file__).parent, trapped / "bnp_rcd", ignore=lambda *_: ["instances"])
    with (clone / "__init__.py").open("a") as file:
        file.write('__version__ = "the clone"\n')
    command = [sys.executable, "-m", "bnp_rcd", "batch", INSTANCE, "--method", "flow", "-o", "runs"]
    subprocess.run(command, check=True, timeout=120, env=os.environ | {"PYTHONSAFEPATH": ""})
    (result,) = (trapped / "runs").iterdir()
    assert '"the clone"' in result.read_text() and not (trapped / "ran").exists()


def with_fault(monkeypatch, fault):
    """Have every worker run this line before it imports the package."""
    monkeypatch.setattr(processes, "_PROGRAM", processes._PROGRAM.replace("try:\n", f"try:\n    {fault}\n"))


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("os.kill(os.getpid(), signal.SIGKILL)", "killed by SIGKILL"),
        ("os._exit(7)", "exit code 7"),
        ("import nowhere", "exit code 1, after ModuleNotFoundError: No module named 'nowhere'"),
    ],
)
def test_a_solve_says_why_its_workers_died_and_goes_on(either_start, monkeypatch, caplog, fault, cause):
    with_fault(monkeypatch, fault)
    result = solve(SOLVED, workers=2)
    assert (result.status, result.cost) == ("optimal", OPTIMUM)
    assert caplog.text.count(f"a worker died ({cause}): the solve goes on") == 2


def test_the_jobs_of_a_worker_that_is_killed_on_the_way_go_to_the_other(either_start, monkeypatch, caplog):
    def start(self, task, real=local.LocalWorker.start):
        started.append(self)
        if len(started) == 6:
            self._process.kill()
        real(self, task)

    started = []
    monkeypatch.setattr(local.LocalWorker, "start", start)
    result = solve(SOLVED, workers=2)
    assert (result.status, result.cost) == ("optimal", OPTIMUM)
    assert caplog.text.count("a worker died") == 1 and started[-1] is not started[5]


def test_a_worker_that_cannot_be_started(either_start, monkeypatch, caplog):
    def fork():
        raise BlockingIOError("too many processes")

    monkeypatch.setattr(os, "fork", fork)
    monkeypatch.setattr(sys, "executable", os.devnull)
    result = solve(SOLVED, workers=2)
    assert (result.status, result.conditions.workers) == ("optimal", 1)
    assert caplog.text.count("could not be started") == 1


@pytest.mark.parametrize("fault", ["raise MemoryError", "os.kill(os.getpid(), signal.SIGKILL)"])
def test_a_lack_of_memory_is_a_limit(either_start, monkeypatch, caplog, tmp_path, fault):
    (counters := tmp_path / "vmstat").write_text("pgfault 5\noom_kill 3\n")
    monkeypatch.setattr(deaths, "_SYSTEM_COUNTERS", counters)
    monkeypatch.setattr(local, "memory_kills", lambda: 2)
    monkeypatch.setattr(local, "USE_WORKERS_AFTER", 0.05 * work.SECOND)  # by when there is a plan to keep
    with_fault(monkeypatch, fault)
    result = solve(SOLVED, workers=2)
    assert result.status == "memory_limit" and "memory" in caplog.text.lower()
    assert result.plan is not None
    assert_honest(SOLVED, result, OPTIMUM)


def test_a_task_that_crashes_two_workers_is_not_run_here(either_start, monkeypatch, caplog):
    monkeypatch.setattr(executor.Executor, "has_room", property(lambda self: not self.jobs))
    monkeypatch.setattr(deaths, "_CRASHES", ("SIGUSR1",))  # which leaves no core file
    with_fault(monkeypatch, "os.kill(os.getpid(), signal.SIGUSR1)")
    result = solve(SOLVED, workers=2)
    assert result.status == "interrupted" and "on the same task (killed by SIGUSR1)" in caplog.text
    assert result.reason == "a second worker died on the same task (killed by SIGUSR1)"
    assert_honest(SOLVED, result, OPTIMUM)


def test_the_interpreters_of_a_large_instance_start_before_the_solver_is_loaded():
    program = """
import sys, bnp_rcd
from bnp_rcd.tasks.workers import local
local.can_be_copied = lambda: False
local.fresh_interpreter = lambda _: sys.exit("numba" in sys.modules)
bnp_rcd.solve(bnp_rcd.read("scale-60-01"), workers=2)
sys.exit(2)
"""
    assert subprocess.run([sys.executable, "-c", program], timeout=120).returncode == 0


def test_only_short_probes_run_here_while_the_workers_are_busy(monkeypatch):
    def start_here(self, job, real=executor.Executor.start_here):
        if self.has_workers:
            kept.append((job.block.has_short_probes, self.has_room))
        real(self, job)

    kept = []
    monkeypatch.setattr(executor.Executor, "start_here", start_here)
    assert solve(read("scale-60-01"), workers=2).cost == 14510
    assert set(kept) == {(True, False)}


def test_copies_and_interpreters_give_the_same_search(monkeypatch):
    results = []
    for copies in {False, sys.platform == "linux"}:
        monkeypatch.setattr(local, "can_be_copied", lambda copies=copies: copies)
        result = solve(SOLVED, workers=2)
        results.append((result.plan, result.statistics.probes, result.statistics.columns))
    assert results[0] == results[-1]


@pytest.mark.skipif(sys.platform != "linux", reason="workers are copies only on Linux")
def test_a_script_is_copied_unless_it_has_threads_and_a_copy_repeats_none_of_its_output_or_its_exit():
    program = """
import atexit, os, threading, bnp_rcd
from bnp_rcd.tasks.workers import local
local.USE_WORKERS_AFTER, forks = 0, []
os.register_at_fork(before=lambda: forks.append(1))
atexit.register(print, "exit")
print("buffered", end=" ")
for _ in range(2):
    print(bnp_rcd.solve(bnp_rcd.read("paper-40-01"), workers=2).cost, len(forks), end=" ")
    threading.Thread(target=threading.Event().wait, daemon=True).start()
"""
    script = subprocess.run([sys.executable, "-c", program], timeout=120, capture_output=True, text=True)
    assert (script.stdout, script.stderr) == (f"buffered {OPTIMUM:.1f} 2 {OPTIMUM:.1f} 2 exit\n", "")
