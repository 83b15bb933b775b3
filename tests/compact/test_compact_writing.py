"""An exported model has the instance's optimum for SCIP as it comes, and is written whole or not at all."""

import dataclasses
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from magnitudes import TWISTS, wild
from pyscipopt import Model

from bnp_rcd import InputError, Instance, Process, compact, read
from bnp_rcd.compact import writing


@pytest.fixture
def read_back(tmp_path):
    def load(instance, method="flow", kind="lp"):
        (path := tmp_path / f"model.{kind}").write_text(compact.export(instance, method, kind))
        model = Model()
        model.hideOutput()
        model.readProblem(str(path))
        return model

    return load


def optimum_of(model):
    model.optimize()
    return model.getObjVal() if model.getStatus() == "optimal" else math.inf


def pair(distance=1, loads=(1, 1), capacity=2, **fields):
    """Two customers, with this distance from the dock to the second."""
    distances = [[0, 1, distance], [1, 0, 1], [1, 1, 0]]
    customers = Process(distances, np.ones((3, 3)), np.reshape(loads, (2, 1)), [[1], [1]])
    return Instance(customers=customers, defect_rate=[0], capacity=capacity, name="pair", **fields)


@pytest.mark.parametrize("seed", [*range(len(TWISTS)), 56, 245, 250, 387, 388, 484, 528, 582, 2162, 2342])
def test_a_wild_model_reads_back_to_the_optimum(read_back, seed):
    instance, optimum = wild(seed)
    assert optimum_of(read_back(instance, kind=["lp", "mps"][seed % 2])) == pytest.approx(optimum, rel=1e-7)


def test_no_row_is_written_that_misleads_scips_presolve(read_back):
    instance = read(Path(__file__).parent.parent / "data" / "coupled" / "coupled-10.json")
    assert optimum_of(read_back(instance)) == pytest.approx(8110)


@pytest.mark.parametrize("method", compact.METHODS)
@pytest.mark.parametrize(("capacity", "dearest", "optimum"), [(2, 1, 3), (1, 1e12, 1e12 + 3)])
def test_a_dear_arc_is_written_only_if_it_may_be_needed(read_back, method, capacity, dearest, optimum):
    model = read_back(pair(1e12, capacity=capacity), method)
    assert max(model.getObjective().terms.values()) == dearest
    assert optimum_of(model) == optimum


@pytest.mark.parametrize("method", compact.METHODS)
def test_a_rounded_model_is_written_with_the_rows_that_correct_it(read_back, method):
    assert optimum_of(read_back(pair(loads=(1e9, 1), capacity=1e9), method)) == 4


def test_with_no_time_to_search_rounding_is_refused_and_dear_arcs_are_warned_of(monkeypatch, caplog, read_back):
    monkeypatch.setattr(writing, "_SEARCH_SECONDS", 0)
    with pytest.raises(InputError, match=r"^pair: the flow model cannot be written .* loads from 1 to 1e\+09"):
        compact.export(pair(loads=(1e9, 1), capacity=1e9), "flow", "lp")
    assert optimum_of(read_back(pair(1e12))) == 3
    assert "Some arcs cost 1e+12" in caplog.text


@pytest.mark.parametrize("distance_cost", [1e-10, 1e10])
def test_costs_that_a_solver_would_misread_are_refused(distance_cost):
    instance = dataclasses.replace(pair(max(1, distance_cost), capacity=1), distance_cost=distance_cost)
    with pytest.raises(InputError, match=r"^pair: .* in this unit of cost: distance and the two costs give costs from"):
        compact.export(instance, "flow", "lp")


@pytest.mark.parametrize("kind", ["lp", "mps"])
def test_a_full_disk_keeps_the_earlier_file(tmp_path, kind):
    resource = pytest.importorskip("resource")
    (path := tmp_path / f"model.{kind}").write_text("earlier")
    done = subprocess.run(
        [sys.executable, "-B", "-m", "bnp_rcd", "export", "paper-15-01", "--method", "flow", "-o", path],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, path.read_text(), list(tmp_path.iterdir())) == (2, "earlier", [path])
    assert "cannot be written: File too large" in done.stderr
