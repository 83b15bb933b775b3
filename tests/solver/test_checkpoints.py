"""Checkpoints."""

import dataclasses
import errno
import json
import os
import shutil
import signal
import subprocess
import sys
from fractions import Fraction

import pytest
from samples import SAMPLES

from bnp_rcd import InputError, OutputError, Params, Plan, generate, read, solve
from bnp_rcd.formats.checkpoint import Checkpoint, locked, write_checkpoint


@pytest.fixture
def saved(tmp_path):
    """A checkpoint in format 1, of paper-40-01 at a gap of 2%."""
    return shutil.copy(SAMPLES / "checkpoint-1.json", tmp_path / "checkpoint.json")


def test_a_stored_checkpoint_resumes_whole(saved):
    data = json.loads(saved.read_text())
    result = solve(read("paper-40-01"), checkpoint=saved, time_limit=0)
    assert (result.status, result.lower_bound) == ("time_limit", data["lower_bound"])
    assert [list(route) for route in result.plan.routes["customers"]] == data["plan"]["routes"]["customers"]
    assert json.loads(saved.read_text())["staircases"] == data["staircases"]
    assert solve(read("paper-40-01"), checkpoint=saved).cost == solve(read("paper-40-01")).cost


@pytest.mark.parametrize("method", ["auto", "joint"])
def test_coupled_processes_resume(tmp_path, method):
    instance, path = read(SAMPLES.parent / "coupled" / "coupled-10.json"), tmp_path / "checkpoint.json"
    early = solve(instance, method=method, checkpoint=path, gap=0.2)
    late = solve(instance, method=method, checkpoint=path)
    assert early.statistics.root_bound > 0 and late.statistics.root_bound is None
    assert early.lower_bound <= late.lower_bound == solve(instance).cost
    assert solve(instance, method=method, checkpoint=path).statistics.probes == 0


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [("paper-40-02", {}, "another instance"), ("paper-40-01", {"horizon": 1000}, "saved with horizon 960")],
)
def test_a_checkpoint_of_another_problem_is_refused_and_kept(saved, name, change, words):
    before = saved.read_bytes()
    with pytest.raises(InputError, match=words):
        solve(dataclasses.replace(read(name), **change), checkpoint=saved)
    assert saved.read_bytes() == before


def test_a_plan_that_skips_a_tiny_load_is_dropped_with_its_bound(tmp_path, caplog):
    instance, path = read(SAMPLES.parent / "proofs" / "tiny-load.json"), tmp_path / "checkpoint.json"
    write_checkpoint(Checkpoint("auto", 120, Plan({"customers": ((1,),)}), Fraction(1), {}), instance, path)
    result = solve(instance, checkpoint=path)
    assert (result.status, result.cost) == ("optimal", 910)
    assert "site 2 is not visited. The solve starts without this plan" in caplog.text


def test_an_edited_checkpoint_is_refused(saved):
    saved.write_text(json.dumps(json.loads(saved.read_text()) | {"lower_bound": 1e6}))
    with pytest.raises(InputError, match="changed after it was written"):
        solve(read("paper-40-01"), checkpoint=saved)


def test_a_second_solve_on_a_checkpoint_is_refused_even_through_a_link(tmp_path):
    instance, path, refused = read("paper-15-01"), tmp_path / "checkpoint.json", []
    (link := tmp_path / "link.json").symlink_to(path)

    def second(_):
        with pytest.raises(InputError, match=r"link\.json: another solve is using this checkpoint"):
            solve(instance, checkpoint=link, time_limit=0, force=True)
        refused.append(True)

    first = solve(instance, checkpoint=path, callback=second)
    assert refused and solve(instance, checkpoint=link, time_limit=0).lower_bound == first.cost


HOLDER = """
import os, sys
from bnp_rcd.formats.checkpoint import locked
with locked(sys.argv[1]):
    if not os.fork():
        print(flush=True)
    sys.stdin.read()
    os._exit(0)
"""


def test_a_killed_solve_leaves_no_lock_although_its_worker_lives(tmp_path):
    path, pipe = tmp_path / "checkpoint.json", subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", HOLDER, path], stdin=pipe, stdout=pipe) as holder:
        holder.stdout.readline()
        with pytest.raises(InputError, match="another solve"), locked(path):
            pass
        holder.kill()
        assert holder.wait() == -signal.SIGKILL
        assert solve(read("paper-15-01"), checkpoint=path).status == "optimal"


@pytest.mark.parametrize("failures", [1, 10**6])
def test_only_a_last_save_that_fails_is_an_error(tmp_path, monkeypatch, failures):
    def replace(*paths):
        if next(full, None) is not None:
            raise OSError(errno.ENOSPC, "No space left on device")
        os.rename(*paths)

    instance, path, full = read("paper-15-01"), tmp_path / "checkpoint.json", iter(range(failures))
    solve(instance)  # the kernels' cache is written before the disk is full
    monkeypatch.setattr(os, "replace", replace)
    if failures == 1:
        assert solve(instance, checkpoint=path).cost == json.loads(path.read_text())["lower_bound"]
        return
    with pytest.raises(OutputError, match=r"checkpoint\.json: cannot be written: No space") as raised:
        solve(instance, checkpoint=path, certificate=tmp_path / "proof.json")
    assert "proof.json: cannot be written" in str(raised.value) and raised.value.result.status == "optimal"


@pytest.mark.parametrize("subset_programme", [True, False])
def test_the_layers_of_a_surface_are_saved_and_resumed(tmp_path, subset_programme):
    instance, path = generate(20, seed=3, map="plane", rules="all"), tmp_path / "checkpoint.json"
    options = {"checkpoint": path, "params": Params(subset_programme=subset_programme)}
    first, saved = solve(instance, **options), json.loads(path.read_text())
    assert saved["format"] == "vrp-rcd-checkpoint/3" and any(layer["start"] for layer in saved["layers"])
    again = solve(instance, **options)
    assert (again.status, again.cost, again.statistics.probes) == ("optimal", first.cost, 0)
    assert json.loads(path.read_text())["layers"] == saved["layers"]
