"""Batches in turn, in local processes, and on a scheduler and workers that the test starts on loopback."""

import dataclasses
import json
import math
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from bnp_rcd import InputError, Params, Tuning, api, read, read_result, sources, study
from bnp_rcd.runtime import dask_client
from bnp_rcd.study.runs import BatchRun

TINY_FILE = Path(__file__).parent.parent / "data" / "edge" / "one-of-each.json"
TINY = read(TINY_FILE)


def named(*names):
    return [dataclasses.replace(TINY, name=name) for name in names]


def outcomes(rows):
    return [row["outcome"] for row in rows]


def test_a_rerun_skips_only_what_is_done_with_the_same_settings(tmp_path):
    def run(instance=TINY, **options):
        return outcomes(study.batch(instance, tmp_path, methods=["flow", "auto"], jobs=1, **options))

    assert run() == ["solved"] * 2
    assert run(settings=[{"gap": 0.0, "params": Params()}, {"time_limit": 50}]) == ["skipped", "solved"] * 2
    assert run(settings=[{"time_limit": 50.0}, {"params": Params(heuristics=False)}]) == ["skipped", "solved"] * 2
    assert run(dataclasses.replace(TINY, vehicle_cost=7)) == ["solved"] * 2
    assert run(settings=[{"time_limit": math.inf}, {"memory_limit": math.inf}]) == ["skipped", "solved"] * 2
    assert run(again=True) == ["solved"] * 2
    assert len(list(tmp_path.iterdir())) == 10


def test_a_result_says_how_it_was_made_and_a_damaged_one_is_redone(tmp_path):
    [row] = study.batch(TINY, tmp_path, settings={"time_limit": 50}, jobs=1)
    run, conditions = (json.loads(Path(row["file"]).read_text())[key] for key in ("run", "conditions"))
    assert run["settings"] == {"time_limit": 50}
    assert conditions["params"] == dataclasses.asdict(Params())
    assert conditions["tuning"] == dataclasses.asdict(Tuning())
    assert run["versions"]["scip"] and run["hardware"]["cores"] and run["versions"]["source"] == sources.digest()
    Path(row["file"]).write_text("{")
    assert outcomes(study.batch(TINY, tmp_path, settings={"time_limit": 50}, jobs=1)) == ["solved"]
    assert read_result(row["file"]).status == "optimal"
    Path(row["file"]).write_text(newer := Path(row["file"]).read_text().replace("result/1", "result/2"))
    with pytest.raises(InputError, match=r"newer.*--force"):
        study.batch(TINY, tmp_path, settings={"time_limit": 50}, jobs=1)
    assert Path(row["file"]).read_text() == newer


def test_a_tuning_reaches_the_solver_and_is_recorded(tmp_path, monkeypatch):
    given, tuning = [], Tuning(ng_initial_size=8)

    def solve(instance, real=api.solve, **options):
        given.append(options["tuning"])
        return real(instance, **options)

    monkeypatch.setattr(api, "solve", solve)
    rows = study.batch(TINY, tmp_path, methods=["auto", "flow"], settings={"tuning": tuning}, jobs=1)
    auto, flow = (json.loads(Path(row["file"]).read_text()) for row in rows)
    assert given == [tuning] * 2
    assert auto["run"]["settings"] == {"ng_initial_size": 8}
    assert (auto["conditions"]["tuning"], flow["conditions"]["tuning"]) == (dataclasses.asdict(tuning), None)


def test_only_a_changed_tuning_changes_a_file_name():
    def file_name(**options):
        return BatchRun(read("paper-15-01"), "flow", {"time_limit": 30, **options}).file_name

    released = "paper-15-01.flow.80bbc1bf28f2.json"
    assert file_name() == file_name(tuning=None) == file_name(tuning=Tuning()) == released
    assert file_name(tuning=Tuning(ng_initial_size=8)) != released


def test_names_stay_in_the_folder_and_apart(tmp_path):
    names = ["../up", "/root", "a b", "a/b", "con", ".hidden", "x" * 400]
    rows = study.batch(named(*names), tmp_path / "out", methods="flow", jobs=1)
    assert {Path(row["file"]).parent for row in rows} == {tmp_path / "out"}
    assert sorted(row["instance"] for row in study.report(tmp_path / "out")) == sorted(names)


def test_in_turn_a_failure_or_ctrl_c_loses_nothing_else(tmp_path, monkeypatch):
    def solve(instance, real=api.solve, **options):
        if instance.name == "bad":
            raise RuntimeError("broken")
        return dataclasses.replace(real(instance, **options), status=instance.name)

    monkeypatch.setattr(api, "solve", solve)
    monkeypatch.setattr(dask_client, "find_spec", lambda name: None)
    rows = study.batch(named("bad", "optimal"), tmp_path, jobs=1)
    assert [(row["outcome"], row["error"]) for row in rows] == [("failed", "RuntimeError: broken"), ("solved", None)]
    with pytest.raises(KeyboardInterrupt):
        study.batch(named("time_limit", "interrupted"), tmp_path, jobs=1)
    assert [row["instance"] for row in study.report(tmp_path)] == ["optimal", "time_limit"]
    with pytest.raises(InputError, match="needs Dask"):
        study.batch(TINY, tmp_path, scheduler="unused")


def test_a_crash_that_ends_a_solve_fails_its_run_and_is_not_ctrl_c(tmp_path, monkeypatch):
    def solve(instance, real=api.solve, **options):
        result = real(instance, **options)
        return dataclasses.replace(result, status="interrupted", reason="crashed") if instance.name == "bad" else result

    monkeypatch.setattr(api, "solve", solve)
    rows = study.batch(named("bad", "good"), tmp_path, jobs=1)
    assert [(row["outcome"], row["error"]) for row in rows] == [("failed", "RuntimeError: crashed"), ("solved", None)]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"methods": ["flwo"]}, "did you mean 'flow'"),
        ({"settings": [{"timelimit": 1}]}, "did you mean 'time_limit'"),
        ({"settings": [{"time_limit": -1}]}, "time_limit"),
        ({"settings": [{"params": Tuning()}]}, "params: must be a Params"),
        ({"settings": [{"tuning": {"ng_initial_size": 8}}]}, "tuning: must be a Tuning"),
        ({"settings": [{"workers": 0}]}, "workers: must be 1 or more"),
        ({"jobs": 0}, "jobs"),
    ],
)
def test_bad_arguments_are_refused_before_any_run(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        study.batch(TINY, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(dask_client, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            study.batch(TINY, tmp_path, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


FAULTS = """
import os, pathlib, signal
from bnp_rcd import api

def solve(instance, real=api.solve, **options):
    if instance.name == "raises":
        raise RuntimeError("broken")
    if instance.name == "kills" or (instance.name == "unlucky" and not os.path.exists("killed")):
        pathlib.Path("killed").touch()
        os.kill(os.getpid(), signal.SIGKILL)
    if instance.name == "endless":
        pathlib.Path("begun").touch()
        signal.pause()
    return real(instance, **options)

api.solve = solve
"""

SCRIPT = """
import dataclasses, json, os, sys
sys.path.append(os.path.abspath("scripts"))  # for the faults, which PYTHONSAFEPATH would hide
sys.modules["distributed"] = sys.modules["cryptography"] = None
from bnp_rcd import read, study
from bnp_rcd.study import pool
from bnp_rcd.tasks.workers import processes

pool.MOST_DEATHS = 2
processes._PROGRAM = processes._PROGRAM.replace("importlib.import_module", "import faults; importlib.import_module")
instances = [dataclasses.replace(read(sys.argv[1]), name=name) for name in sys.argv[2:]]
print(json.dumps(study.batch(instances, "out", methods="flow", jobs=2)))
"""


def local_batch(folder, *names):
    """A script with no main guard and no Dask, whose batch's processes have the faults."""
    (folder / "scripts").mkdir()
    (folder / "scripts" / "faults.py").write_text(FAULTS)
    (folder / "scripts" / "script.py").write_text(SCRIPT)
    (folder / "random.py").write_text("raise SystemExit('imported from the working folder')")
    command, pipe = [sys.executable, "scripts/script.py", TINY_FILE, *names], subprocess.PIPE
    return subprocess.Popen(command, cwd=folder, stdout=pipe, stderr=pipe, text=True)


def test_a_killed_process_or_a_failing_instance_loses_nothing_else(tmp_path):
    rows = json.loads(local_batch(tmp_path, "unlucky", "raises", "first", "kills").communicate()[0])
    assert outcomes(rows) == ["solved", "failed", "solved", "failed"]
    assert rows[1]["error"] == "RuntimeError: broken"
    assert rows[3]["error"].startswith("KilledWorker: 2 workers died") and "SIGKILL" in rows[3]["error"]
    assert json.loads((tmp_path / rows[0]["file"]).read_text())["run"]["cluster_workers"] == 2


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL], ids=lambda number: number.name)
def test_a_signal_ends_a_batch_with_its_processes_and_keeps_what_is_done(tmp_path, number):
    batch = local_batch(tmp_path, "endless", "first")
    while not ((tmp_path / "begun").exists() and list(tmp_path.glob("out/first*"))):
        assert batch.poll() is None
        time.sleep(0.02)
    batch.send_signal(number)
    errors = batch.communicate(timeout=60)[1]  # the workers hold this pipe too, so it ends only when they do
    assert ("KeyboardInterrupt" in errors) == (number == signal.SIGTERM)
    assert [row["instance"] for row in study.report(tmp_path / "out")] == ["first"]


@pytest.fixture
def scheduler(tmp_path, monkeypatch):
    """A scheduler, and a worker with faults, which its nanny restarts. A run is tried twice."""
    pytest.importorskip("distributed")
    (home := tmp_path / "cluster").mkdir()
    (home / "faults.py").write_text(FAULTS)
    monkeypatch.setitem(pytest.importorskip("dask").config.get("distributed.scheduler"), "allowed-failures", 1)
    shared = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0", "--scheduler-file=address.json"]
    commands = [["scheduler", "--port=0"], ["worker", "--nthreads=1", "--preload=faults.py", "--local-directory=."]]
    processes = [subprocess.Popen([sys.executable, "-m", "dask", *words, *shared], cwd=home) for words in commands]
    try:
        while not ((file := home / "address.json").exists() and file.read_text().endswith("}")):
            assert all(process.poll() is None for process in processes)
            time.sleep(0.05)
        yield json.loads(file.read_text())["address"]
    finally:
        for process in reversed(processes):
            process.terminate()
            process.wait()


def test_a_killed_worker_or_a_failing_instance_loses_nothing_else(tmp_path, monkeypatch, scheduler):
    monkeypatch.chdir(tmp_path)  # a relative path, which the worker could not find
    instances = named("first", "unlucky", "raises", "kills", "last")
    rows = study.batch(instances, "out", methods="flow", scheduler=scheduler)
    assert outcomes(rows) == ["solved", "solved", "failed", "failed", "solved"]
    assert rows[2]["error"] == "RuntimeError: broken"
    assert rows[3]["error"].startswith("KilledWorker")
    assert [row["status"] for row in study.report("out")] == ["optimal"] * 3
    assert outcomes(study.batch(instances[:3], "out", methods="flow", scheduler=scheduler))[1:] == ["skipped", "failed"]


def test_a_signal_that_a_finished_solve_takes_still_ends_the_batch(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "bnp_rcd.solver.blame.reason_for_no_plan", lambda *_: signal.raise_signal(signal.SIGINT) or "none"
    )
    with pytest.raises(KeyboardInterrupt):
        study.batch(["paper-15-01", "paper-15-02"], tmp_path, settings={"horizon": 1}, jobs=1)
    assert [row["status"] for row in study.report(tmp_path)] == ["infeasible"]
