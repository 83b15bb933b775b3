"""One solve on a real Dask cluster, on the loopback address."""

import json
import logging
import os
import pickle
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from stopping import assert_honest

import bnp_rcd
from bnp_rcd import InputError, read, read_result, solve, study, write
from bnp_rcd.certificate.checking.run import verify
from bnp_rcd.runtime import dask_client
from bnp_rcd.tasks import executor

dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")

from bnp_rcd.tasks.workers import cluster, remote  # noqa: E402

SOLVED, OPTIMUM = read("paper-40-01"), 9906
LONG, ITS_BEST_PLAN = read("scale-200-01"), 36792
PATIENCE = 120  # seconds, for what takes one or two


def local_cluster(workers, **options):
    return distributed.LocalCluster(
        **options,
        n_workers=workers,
        threads_per_worker=2,
        memory_limit=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        silence_logs=logging.CRITICAL,
    )


@pytest.fixture(scope="module")
def shared_client():
    with local_cluster(2) as running, distributed.Client(running, set_as_default=False) as client:
        yield client


@pytest.fixture
def client(shared_client):
    shared_client.wait_for_workers(2, timeout=PATIENCE)
    return shared_client


@pytest.fixture
def sent(monkeypatch):
    """The worker of each task that is sent. A solve waits at its start for the workers that it sets up."""

    def admit_first(members, real=cluster.ClusterWorkers._admit_first):
        real(members)
        wait_until(lambda: members.listen(0.05) or len(members._ready) == len(members._known))

    def start(worker, task, real=cluster.ClusterWorker.start):
        addresses.append(worker._address)
        real(worker, task)

    addresses = []
    monkeypatch.setattr(cluster.ClusterWorkers, "_admit_first", admit_first)
    monkeypatch.setattr(cluster.ClusterWorker, "start", start)
    return addresses


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def assert_left_clean(client):
    wait_until(lambda: not any(client.run(lambda dask_worker: len(dask_worker.state.tasks)).values()))


def test_a_solve_uses_every_worker_sends_the_instance_once_and_proves_its_bound(client, sent, monkeypatch, tmp_path):
    def submit(worker, function, *arguments, real=cluster.ClusterWorker._submit):
        with_instance.extend(each for each in arguments if isinstance(each, bytes) and SOLVED.name.encode() in each)
        return real(worker, function, *arguments)

    with_instance = []
    monkeypatch.setattr(cluster.ClusterWorker, "_submit", submit)
    result = solve(SOLVED, scheduler=client, certificate=tmp_path / "proof.json")
    write(result, tmp_path / "result.json")
    assert read_result(tmp_path / "result.json").conditions == result.conditions
    assert (result.conditions.cluster, result.conditions.workers, client.status) == (True, 2, "running")
    assert (result.status, result.cost) == ("optimal", OPTIMUM)
    assert len(sent) > 5 and set(sent) == set(client.nthreads()) and len(with_instance) == 2
    assert verify(SOLVED, json.loads((tmp_path / "proof.json").read_text())) == (OPTIMUM, OPTIMUM)
    assert_left_clean(client)


def test_a_worker_that_dies_and_the_one_that_joins_in_its_place(client, sent, caplog):
    def callback(_):
        if len(sent) >= 3 and not killed:
            killed.append(sent[-1])
            os.kill(pids[sent[-1]], signal.SIGKILL)

    def until_a_new_worker_has_a_task(members, work, real=cluster.ClusterWorkers.newcomers):
        if killed and "a worker died" in caplog.text and set(sent) <= set(pids):
            wait_until(lambda: members.listen(0.05) or members._ready or joined)
        joined.extend(each for each in members._ready if each._address not in pids)
        return real(members, work)

    killed, joined, pids = [], [], client.run(os.getpid)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cluster.ClusterWorkers, "newcomers", until_a_new_worker_has_a_task)
        result = solve(read("scale-60-01"), scheduler=client.scheduler.address, callback=callback)
    assert (result.status, result.cost) == ("optimal", solve(read("scale-60-01")).cost)
    assert f"a worker died ({killed[0]}: " in caplog.text
    assert set(sent) - set(pids)


def set_status(client, address, status):
    """As the worker's memory manager does. The tests' workers have no limit on memory, so it does not interfere."""
    client.run(lambda dask_worker: setattr(dask_worker, "status", distributed.Status[status]), workers=[address])


@pytest.mark.parametrize("status", ["paused", "closing_gracefully"])
def test_the_task_of_a_worker_that_is_not_running_is_handed_on(client, sent, monkeypatch, caplog, status):
    def start(worker, task, real=cluster.ClusterWorker.start):
        if sent:
            return real(worker, task)
        set_status(client, worker._address, status)
        real(worker, task)
        wait_until(lambda: not worker._news.empty())  # or the other worker may end the solve before the next look

    monkeypatch.setattr(cluster.ClusterWorker, "start", start)
    try:
        result = solve(SOLVED, scheduler=client, time_limit=PATIENCE / 4)
    finally:
        set_status(client, sent[0], "running")
    assert (result.status, result.cost) == ("optimal", OPTIMUM)
    assert f"({sent[0]}: it has left the cluster, is retiring or has paused)" in caplog.text
    assert sent[0] not in sent[1:]
    assert_left_clean(client)


def test_a_state_that_dask_has_moved_or_spilled_still_runs_tasks(client, sent, monkeypatch, caplog):
    def submit(worker, function, *arguments, real=cluster.ClusterWorker._submit):
        if function is remote.RemoteState:
            return real(worker, lambda *given: pickle.loads(pickle.dumps(remote.RemoteState(*given))), *arguments)
        return real(worker, function, *arguments)

    monkeypatch.setattr(cluster.ClusterWorker, "_submit", submit)
    assert solve(SOLVED, scheduler=client, callback=lambda _: len(sent) > 4).lower_bound <= OPTIMUM
    assert len(sent) > 4 and "a worker died" not in caplog.text


def test_a_batch_hands_on_the_run_of_a_worker_that_has_paused_before_it(client, monkeypatch, tmp_path):
    def submit(self, *arguments, workers, real=distributed.Client.submit, **options):
        if not sent:
            set_status(client, workers[0], "paused")
        sent.extend(workers)
        return real(self, *arguments, workers=workers, **options)

    sent = []
    monkeypatch.setattr(distributed.Client, "submit", submit)
    try:
        [row] = study.batch("paper-15-01", tmp_path, scheduler=client)
    finally:
        set_status(client, sent[0], "running")
    assert row["outcome"] == "solved" and sorted(sent) == sorted(client.nthreads())
    assert json.loads(Path(row["file"]).read_text())["run"]["cluster_workers"] == 2


PRETEND = """
from bnp_rcd.tasks.workers import remote
remote.real_version = getattr(remote, "real_version", remote.version)
remote.version = {}
"""


@pytest.mark.parametrize(
    ("version", "cause"),
    [("lambda: '0.0.9'", "it has 0.0.9"), ("lambda: __import__('nowhere')", "No module named 'nowhere'")],
)
def test_a_worker_with_another_version_is_refused_by_name(client, sent, caplog, tmp_path, version, cause):
    stranger, other = client.nthreads()
    try:
        client.run(exec, PRETEND.format(version), {}, workers=[stranger])
        assert solve(SOLVED, scheduler=client.scheduler.address).cost == OPTIMUM
        assert set(sent) == {other}
        assert caplog.text.count(f"the worker {stranger} is refused") == 1 and cause in caplog.text
        rows = study.batch(["paper-15-01", "paper-15-02", "paper-15-03"], tmp_path / "some", scheduler=client)
        assert {json.loads(Path(row["file"]).read_text())["run"]["cluster_workers"] for row in rows} == {1}
        assert caplog.text.count(f"the worker {stranger} is refused") == 2
        client.run(exec, PRETEND.format(version), {})
        with pytest.raises(InputError, match=f"no worker that can be used.*{other} is refused"):
            solve(SOLVED, scheduler=client.scheduler.address)
        with pytest.raises(InputError, match=f"no worker that can be used.*{other} is refused"):
            study.batch("paper-15-01", tmp_path / "none", scheduler=client.scheduler.address)
        assert not list((tmp_path / "none").iterdir())
    finally:
        client.run(exec, PRETEND.format("remote.real_version"), {})


def test_a_result_is_not_kept_if_its_worker_has_imported_other_code_on_the_way(monkeypatch):
    versions = ["ours"]
    monkeypatch.setattr(remote, "version", lambda: versions[-1])
    assert remote.execute("ours", pickle.dumps(int)) == 0
    monkeypatch.setattr(remote.pickle, "loads", lambda _: lambda: versions.append("edited"))
    with pytest.raises(remote.OtherCode):
        remote.execute("ours", b"")


def test_the_version_follows_the_source_that_was_imported(tmp_path):
    def version(*steps):
        (tmp_path / "bnp_rcd" / "cuts.py").write_bytes(b"x = 1\n")
        program = "; ".join(
            ["from pathlib import Path; from bnp_rcd import sources", *steps, "print(sources.version())"]
        )
        return subprocess.run([sys.executable, "-B", "-c", program], **options).stdout

    def edit(source):
        return f"Path('bnp_rcd/cuts.py').write_bytes({source!r})"

    (tmp_path / "bnp_rcd").mkdir()
    for name in ("__init__.py", "sources.py"):
        shutil.copy(Path(bnp_rcd.__file__).with_name(name), tmp_path / "bnp_rcd")
    options = {
        "cwd": tmp_path,
        "env": os.environ | {"PYTHONPATH": str(tmp_path)},
        "capture_output": True,
        "check": True,
    }
    load, other = "import bnp_rcd.cuts", edit(b"x = 2\n")
    assert version() == version(edit(b"x = 1\r\n"), load) == version(load, other)
    assert (
        version()
        != version(other)
        == version(other, load, edit(b"x = 1\n"))
        == version("sources.version()", other, load)
    )


def test_a_time_limit_ends_the_workers_tasks_and_a_checkpoint_resumes(client, sent, tmp_path):
    options = {"scheduler": client.scheduler.address, "checkpoint": tmp_path / "saved.json"}
    first = solve(LONG, callback=lambda _: len(sent) > 6, **options)
    second = solve(LONG, time_limit=0, **options)
    assert (first.status, second.status) == ("interrupted", "time_limit")
    assert 0 < first.lower_bound <= second.lower_bound <= ITS_BEST_PLAN
    assert_left_clean(client)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_command_at_ctrl_c_and_when_it_is_killed(client, number):
    command = [sys.executable, "-m", "bnp_rcd", "solve", LONG.name, "--json", "--scheduler", client.scheduler.address]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: any(key[1] > 0 for keys in client.processing().values() for key in keys))
            process.send_signal(number)
            output, _ = process.communicate(timeout=PATIENCE)
        finally:
            process.kill()
    if number == signal.SIGINT:
        assert (process.returncode, json.loads(output)["status"]) == (0, "interrupted")
    assert_left_clean(client)


def test_a_job_that_fails_on_the_workers_runs_here(client, sent, monkeypatch, caplog):
    def submit(worker, function, *arguments, real=cluster.ClusterWorker._submit):
        return real(worker, function, *(arguments if function is remote.RemoteState else (arguments[0], b"no pickle")))

    monkeypatch.setattr(cluster.ClusterWorker, "_submit", submit)
    monkeypatch.setattr(executor, "MOST_DEATHS", 1)
    assert solve(SOLVED, scheduler=client.scheduler.address).cost == OPTIMUM
    assert caplog.text.count("UnpicklingError") == 2


def test_a_scheduler_that_is_lost(sent, caplog):
    with local_cluster(1) as running:
        lose = [running.close]
        result = solve(
            SOLVED, scheduler=running.scheduler_address, callback=lambda _: len(sent) > 1 and lose and lose.pop()()
        )
    assert not lose and "a worker died" in caplog.text and result.status == "optimal"
    assert_honest(SOLVED, result, OPTIMUM)


def test_a_scheduler_without_workers(caplog, tmp_path):
    with local_cluster(0) as running:
        write(result := solve(read("paper-15-01"), scheduler=running), tmp_path / "result.json")
    assert result.status == "optimal" and "no workers" in caplog.text
    assert read_result(tmp_path / "result.json").conditions.workers == 0
    with pytest.raises(InputError, match="LocalCluster that is not running"):
        solve(SOLVED, scheduler=running)


def test_an_adaptive_cluster_with_no_workers_gets_some(tmp_path):
    with local_cluster(0, processes=False, protocol="tcp://") as running:
        running.adapt(minimum=0, maximum=2, interval="20ms")
        solve(SOLVED, scheduler=running, callback=lambda _: wait_until(lambda: len(running.workers) == 2) or True)
        wait_until(lambda: not running.scheduler.workers)
        assert study.batch("paper-15-01", tmp_path, scheduler=running)[0]["outcome"] == "solved"


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl, for a key")
def test_tls_as_the_manual_sets_it_up(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[3] / "docs" / "clusters.md").read_text(encoding="utf-8")
    script = re.search(r"^```text\n(.*?openssl.*?)^```", manual, re.M | re.S)[1]
    subprocess.run(["bash", "-ec", script], env=os.environ | {"HOME": str(tmp_path)}, check=True, capture_output=True)
    monkeypatch.setattr(dask_client, "CONNECT_SECONDS", 0.2)
    written = dask.config.collect([str(tmp_path / ".config" / "dask")], env={})
    with dask.config.set(distributed=dask.config.merge(dask.config.config, written)["distributed"]):
        security = distributed.Security()
    with local_cluster(0, security=security) as running:
        address = running.scheduler_address
        for wrong, given in (
            ({}, address),
            ({}, address.replace("tls:", "tcp:")),
            ({"require-encryption": True}, address.replace("tls:", "tcp:")),
            ({"tls.ca-file": security.tls_ca_file}, address),
            ({"tls.ca-file": "missing.pem", "tls.client.cert": "missing.pem"}, address),
            ({"tls.ca-file": __file__, "tls.client.cert": __file__}, address),
            ({"tls.min-version": 7}, address),
        ):
            wrong = {f"distributed.comm.{key}": value for key, value in wrong.items()}
            with dask.config.set(wrong), pytest.raises(InputError, match=r"distributed\.comm\.tls\.ca-file"):
                solve(SOLVED, scheduler=given)
        monkeypatch.undo()
        assert address.startswith("tls://") and solve(read("paper-15-01"), scheduler=running).status == "optimal"


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(dask_client, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers at tcp://127"):
            solve(SOLVED, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scheduler": 8786}, "must be an address"),
        ({"scheduler": ""}, "must be an address"),
        ({"workers": 2}, "give one of them"),
        ({"method": "scip"}, "takes no scheduler"),
        ({"separators": lambda point: []}, "takes no scheduler"),
    ],
)
def test_what_a_scheduler_does_not_go_with(monkeypatch, options, cause):
    monkeypatch.setattr(cluster, "connect", None)
    with pytest.raises(InputError, match=cause):
        solve(SOLVED, **{"scheduler": "tcp://127.0.0.1:1"} | options)
