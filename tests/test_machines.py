"""The solver as a cluster queue, a notebook and a long script meet it."""

import contextlib
import gc
import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from samples import INSTANCE

from bnp_rcd import InputError, check, read, read_result, solve

LONG = "scale-100-01"  # has a plan soon, and a proof only much later

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@contextlib.contextmanager
def running(*flags):
    command = [sys.executable, "-m", "bnp_rcd", "solve", LONG, *map(str, flags)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes, start_new_session=True) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def until(condition):
    """The deadline only keeps a failure from hanging."""
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda number: number.name)
def test_a_signal_writes_the_plan_and_the_bound(tmp_path, number):
    with running("--json", "-o", tmp_path / "result.json") as process:
        _, bound, cost, _ = next(row for row in map(str.split, process.stderr) if row[-1].endswith("%"))
        os.killpg(process.pid, number)
        out, err = process.communicate(timeout=60)
    assert process.returncode == 0, err
    result = read_result(tmp_path / "result.json")
    assert result.status == json.loads(out)["status"] == "interrupted"
    assert float(bound) <= result.lower_bound < result.cost <= float(cost)
    assert check(read(LONG), result.plan).feasible


def test_a_checkpoint_outlives_kill_9(tmp_path):
    path = tmp_path / "progress.json"
    with running("--checkpoint", path):
        until(lambda: path.exists() and json.loads(path.read_text())["plan"])
    saved = json.loads(path.read_text())
    with pytest.raises(InputError, match="another instance"):
        solve(read(INSTANCE), checkpoint=path)
    assert json.loads(path.read_text()) == saved
    result = solve(read(LONG), checkpoint=path, time_limit=0)
    assert result.lower_bound >= saved["lower_bound"] > 0
    assert check(read(LONG), result.plan).feasible


def test_workers_end_with_a_killed_parent():
    with running("--workers", 2, "-q") as process:
        until(psutil.Process(process.pid).children)
        process.kill()
        assert process.communicate(timeout=60)[0] == ""  # it returns once no worker holds standard error open


def test_threads_give_the_same_plans():
    instances = [read(f"paper-15-0{number}") for number in range(1, 9)]
    with ThreadPoolExecutor(4) as pool:
        plans = [result.plan for result in pool.map(solve, instances)]
    assert plans == [solve(instance).plan for instance in instances]


def test_a_hundred_solves_leave_nothing_behind():
    def state():
        gc.collect()
        return threading.active_count(), psutil.Process().num_fds(), signal.getsignal(signal.SIGTERM)

    def solves(count):
        for turn in range(count):
            assert solve(instance, method="auto" if turn % 4 else "joint").status == "optimal"

    instance = read(INSTANCE)
    solves(4)
    (threads, files, handler), objects = state(), len(gc.get_objects())
    solves(100)
    after = state()
    assert after[0] <= threads and after[1] <= files and after[2] == handler
    assert len(gc.get_objects()) < objects + 100
