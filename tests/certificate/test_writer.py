"""Whatever a solve reports, its certificate proves."""

import csv
import dataclasses
import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from certificate.written import DATA, JOINT, NO_SUBSETS, SOURCES, coupled_file, parts_of, run_on, stored, written
from edges import edge_cases
from proofs import certify, draw, exact

from bnp_rcd import Instance, Process, read, solve
from bnp_rcd.certificate import writer
from bnp_rcd.certificate.checking.run import verify
from bnp_rcd.problem.errors import InputError, OutputError
from bnp_rcd.runtime.limits import Clock, Stop
from bnp_rcd.tasks import executor
from bnp_rcd.tasks.workers import local

with (DATA / "optima.csv").open() as file:
    OPTIMA = {row["instance"]: row for row in csv.DictReader(file)}
SMALL = [path for name in ("edge", "coupled") for path in sorted((DATA / name).glob("*.json"))]


def assert_proves(instance, result, certificate):
    bound, cost = verify(instance, certificate)
    assert (bound is None) == (result.lower_bound is None) and (cost is None) == (result.cost is None)
    assert bound is None or float(bound) == pytest.approx(result.lower_bound, rel=1e-7)
    assert cost is None or float(cost) == pytest.approx(result.cost, rel=1e-12)
    return bound, cost


def assert_proves_the_optimum(instance, **options):
    bound, cost = assert_proves(instance, *certify(instance, **options))
    known = OPTIMA[instance.name]["cost"]
    if instance.name == "many-decimals":
        assert float(bound) == pytest.approx(float(known), rel=1e-8)
    else:
        assert bound == cost == (exact(known) if known else None)


@pytest.mark.parametrize("source", [*SMALL, "paper-15-01", "paper-40-04"], ids=lambda source: Path(source).stem)
def test_a_known_optimum_is_proven(source):
    assert_proves_the_optimum(read(source))


@pytest.mark.parametrize("path", SMALL[::6], ids=lambda path: path.stem)
def test_the_joint_master_proves_it_too(path):
    assert_proves_the_optimum(read(path), **JOINT)


@pytest.mark.parametrize("options", [{}, NO_SUBSETS, JOINT], ids=["subsets", "lps", "joint"])
def test_drawn_instances_are_proven(options):
    statuses = set()
    for seed in range(20):
        result, certificate = certify(instance := draw(seed, most=5), **options)
        assert_proves(instance, result, certificate)
        statuses.add(result.status)
    assert statuses == {"optimal", "infeasible"}


def test_the_optimum_is_proven_on_both_sides_of_each_tolerance():
    for instance, optimum in edge_cases():
        if instance.name == "tie-makes-no-room":  # the verifier's bounds let a plan use the tie to make room
            with pytest.raises(OutputError, match="proves only 6, which is less"):
                certify(instance)
        else:
            assert verify(instance, certify(instance)[1]) == (optimum, optimum), instance.name


@pytest.mark.parametrize("source", SOURCES)
def test_each_kind_of_search_is_proven_and_is_the_same_without_a_certificate(source):
    instance, result, certificate = written(source)
    assert_proves(instance, result, certificate)
    plain = run_on(source, solve)
    assert (result.status, result.plan) == ("optimal", plain.plan)
    for counter in ("nodes", "probes", "columns", "cuts"):
        assert getattr(result.statistics, counter) == getattr(plain.statistics, counter)


def test_a_stored_certificate_with_the_row_of_an_allocation_cut_proves_its_optimum():
    instance, result, certificate = stored()
    assert any("row allocation" in parts_of(lemma) for lemma in certificate["lemmas"])
    assert_proves(instance, result, certificate)


def test_those_searches_use_every_rule_action_and_kind_of_row():
    used = {part for source in SOURCES for lemma in written(source).certificate["lemmas"] for part in parts_of(lemma)}
    rows = "enter,leave,arc,edge,once,horizon,fleet,total time,time,capacity,subtour,subset,carry,load,balance,resold"
    rows += ",rounded resold,cover,exclusion,span,weight"
    assert used >= {
        *("cases", "vehicles", "subsets", "pairs", "edges True", "edges False", "narrow arcs", "narrow list"),
        *("whole True", "whole False"),
        *(
            f"cases {action}"
            for action in ("bound", "narrow", "inspect", "split", "pair", "shave", "route", "price", "settle")
        ),
        *(f"vehicles {action}" for action in ("bound", "narrow", "split")),
        *(f"split {kind}" for kind in ("count", "span", "visit", "arc", "edge")),
        *(f"row {kind}" for kind in rows.split(",")),
    }


def test_the_tree_over_arcs_is_proven_with_times_that_have_no_unit():
    instance = draw(57, most=7)
    result, certificate = certify(instance, **NO_SUBSETS)
    assert_proves(instance, result, certificate)
    assert any({"vehicles", "row span"} <= parts_of(lemma) for lemma in certificate["lemmas"])
    assert (instance.customers.time != instance.customers.time.round(6)).any()


def test_an_arc_that_passes_the_horizon_by_less_than_a_tick_is_barred():
    distance, time = [[0, 1, 9], [9, 0, 1], [1, 9, 0]], [[0, 0, 0], [4, 0, 0], [11, 4, 0]]
    instance = Instance(
        customers=Process(distance, time, [[1], [1]], [[1], [1]]), defect_rate=[0], capacity=9, horizon=10
    )
    assert verify(instance, certify(instance)[1]) == (27, 27)


@pytest.mark.parametrize("scale", [31.4159, 314159.2653])
def test_three_decimals_are_proven_exactly(scale):
    instance = read("paper-15-03")
    customers = dataclasses.replace(instance.customers, distance=(instance.customers.distance * scale).round(3))
    instance = dataclasses.replace(instance, customers=customers, vehicle_cost=999.999)
    bound, cost = verify(instance, certify(instance, **NO_SUBSETS)[1])
    assert bound == cost and cost.denominator > 1


def stop_after(looks, monkeypatch):
    """The next solve reaches its time limit after so many looks at the clock."""
    left = iter(range(looks))

    def check(_):
        if next(left, None) is None:
            raise Stop("time_limit")

    monkeypatch.setattr(Clock, "check", check)


@pytest.mark.parametrize("method", ["auto", "joint"])
def test_a_solve_that_is_stopped_anywhere_has_a_proof(method, monkeypatch):
    instance, bounds = coupled_file(11), set()
    for looks in (0, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144, 233):
        stop_after(looks, monkeypatch)
        bound, _ = assert_proves(instance, *certify(instance, method=method, **NO_SUBSETS))
        assert bound <= int(OPTIMA["coupled-11"]["cost"])
        bounds.add(bound)
    assert len(bounds) >= 3


def assert_resumed_proofs_rise(instance, options, stops, monkeypatch):
    """Each solve goes on from the last one's checkpoint. The final one has no time, and still proves as much."""
    bounds = []
    for looks in (*stops, 0):
        stop_after(looks, monkeypatch)
        bounds.append(assert_proves(instance, *certify(instance, **options))[0])
    monkeypatch.undo()
    assert bounds == sorted(bounds) and bounds[0] < bounds[-2] == bounds[-1]


@pytest.mark.parametrize("options", [NO_SUBSETS, JOINT], ids=["auto", "joint"])
def test_a_solve_that_is_resumed_proves_what_the_earlier_ones_found(options, tmp_path, monkeypatch):
    instance, options = coupled_file(11), options | {"checkpoint": tmp_path / "checkpoint.json"}
    assert_resumed_proofs_rise(instance, options, (20, 60, 150), monkeypatch)
    assert_proves_the_optimum(instance, **options)


def test_a_checkpoint_keeps_its_proofs_through_a_solve_without_a_certificate(tmp_path):
    instance, options = coupled_file(20), NO_SUBSETS | {"checkpoint": tmp_path / "checkpoint.json"}
    early, _ = certify(instance, gap=0.3, **options)
    late = solve(instance, **options)
    assert early.lower_bound < late.lower_bound
    result, certificate = certify(instance, time_limit=0, **options)
    assert result.statistics.probes == 0
    assert verify(instance, certificate) == (late.cost, late.cost)


def test_a_checkpoint_without_proofs_gives_no_certificate_and_is_kept(tmp_path):
    instance, checkpoint, proof = coupled_file(4), tmp_path / "checkpoint.json", tmp_path / "proof.json"
    solve(instance, checkpoint=checkpoint, gap=0.3)
    before = checkpoint.read_bytes()
    with pytest.raises(InputError, match="saved without a certificate"):
        solve(instance, checkpoint=checkpoint, certificate=proof)
    assert checkpoint.read_bytes() == before and not proof.exists()


def test_a_checkpoint_proves_an_optimum_that_takes_dear_arcs(tmp_path):
    """The ring is too slow for the horizon, and every other arc is dear."""
    on_ring, ones = np.roll(np.eye(6, dtype=bool), 1, axis=1), np.ones((5, 1))
    customers = Process(np.where(on_ring, 7, 1e12), np.where(on_ring, 10, 1), ones, ones)
    instance, path = (
        Instance(customers=customers, defect_rate=[0], capacity=5, horizon=45),
        tmp_path / "checkpoint.json",
    )
    first, certificate = certify(instance, checkpoint=path)
    assert assert_proves(instance, first, certificate)[0] > 1e12
    assert json.loads(path.read_text())["proof"]["floor"] > 0
    resumed, certificate = certify(instance, checkpoint=path, time_limit=0)
    assert resumed.lower_bound == pytest.approx(first.lower_bound)
    assert_proves(instance, resumed, certificate)


def test_trees_that_workers_have_searched_are_proven(monkeypatch):
    monkeypatch.setattr(local, "START_WORKERS_AFTER", -1)
    monkeypatch.setattr(local, "USE_WORKERS_AFTER", -1)
    collect, collected = executor.Executor._collect, []
    monkeypatch.setattr(executor.Executor, "_collect", lambda *own: collected.append(own) or collect(*own))
    instance = coupled_file(7)
    result, certificate = certify(instance, workers=2, **NO_SUBSETS)
    assert len(collected) > 2
    assert verify(instance, certificate, workers=2) == (result.cost, int(OPTIMA["coupled-07"]["cost"]))


def test_a_name_stays_text():
    instance = dataclasses.replace(read("paper-15-01"), name='{"do":{"side":')
    assert certify(instance)[1]["instance"] == instance.name


def test_a_failed_write_is_an_error_that_holds_the_result(tmp_path, monkeypatch):
    def fail(path, _):
        raise InputError(f"{path}: cannot be written: No space left on device")

    monkeypatch.setattr(writer, "write_atomically", fail)
    with pytest.raises(OutputError, match=r"proof\.json: cannot be written: No space left") as raised:
        solve(read("paper-15-01"), certificate=tmp_path / "proof.json")
    assert pickle.loads(pickle.dumps(raised.value)).result.cost == 8377


def test_a_site_out_of_reach_is_proven_infeasible():
    roads = [[0, 20, 10], [20, 0, math.inf], [math.inf, math.inf, 0]]
    customers = Process(roads, roads, [[1], [1]], [[1], [1]])
    result, certificate = certify(instance := Instance(customers=customers, defect_rate=[0], capacity=2))
    assert result.status == "infeasible" and verify(instance, certificate).lower_bound is None
