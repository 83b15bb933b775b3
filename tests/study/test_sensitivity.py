"""The frontier and the sweep against separate solves."""

import dataclasses
from pathlib import Path

import pytest

from bnp_rcd import InputError, Instance, Process, api, check, read, solve, study
from bnp_rcd.formats.result import plan_from_dict
from bnp_rcd.solver import views

DATA = Path(__file__).parent.parent / "data"
SMALL = read("paper-15-01")


def optimum(instance, **changes):
    return solve(dataclasses.replace(instance, **changes)).cost


@pytest.mark.parametrize(
    ("source", "start", "stop"),
    [
        ("paper-15-01", 480, 1440),
        ("paper-15-02", 1000, 1300),
        (DATA / "edge" / "many-decimals.json", 0, 3000),
        (DATA / "edge" / "free-distance.json", 0, 3000),
        (DATA / "coupled" / "coupled-02.json", 0, 3000),
    ],
)
def test_the_frontier_agrees_with_solves_at_and_just_below_its_breakpoints(source, start, stop):
    instance = read(source)
    data = study.frontier(instance, start, stop)
    assert data["status"] == "complete"
    before = None
    for step in data["steps"]:
        assert optimum(instance, horizon=step["horizon"]) == pytest.approx(step["cost"])
        assert check(dataclasses.replace(instance, horizon=step["horizon"]), plan_from_dict(step["plan"])).feasible
        if step["horizon"] > start:
            assert optimum(instance, horizon=step["horizon"] - 1e-5) == pytest.approx(before)
        assert before is None or step["cost"] < before
        before = step["cost"]
    assert before is not None
    assert optimum(instance, horizon=stop) == pytest.approx(before)


def test_a_frontier_of_one_point_or_of_none():
    [step] = study.frontier(SMALL, 960, 960)["steps"]
    assert (step["horizon"], step["cost"]) == (960, 8377)
    assert "No horizon in this range is feasible" in study.frontier_table(study.frontier(SMALL, 8, 24))
    with pytest.raises(InputError, match="empty"):
        study.frontier(SMALL, 24, 8)


def test_a_frontier_that_stops_early_claims_only_what_is_proven(monkeypatch):
    def two_solves(*arguments, real=views.solve_downwards, **options):
        solves = real(*arguments, **options)
        yield next(solves)
        spans, result = next(solves)
        yield spans, dataclasses.replace(result, status="time_limit")

    last = study.frontier(SMALL, 480, 1440)["steps"][-1]
    monkeypatch.setattr(views, "solve_downwards", two_solves)
    data = study.frontier(SMALL, 480, 1440)
    assert (data["status"], [step["cost"] for step in data["steps"]]) == ("time_limit", [last["cost"]])
    assert f"Nothing is proven below a horizon of {data['exact_from']}" in study.frontier_table(data)


def test_the_staircases_hold_the_plan():
    data = study.staircases(SMALL)
    assert sum(process["cost"] for process in data["processes"].values()) == data["cost"] == 8377
    for process in data["processes"].values():
        reached = [step["lower_bound"] for step in process["steps"] if step["span"] <= process["span"]]
        assert reached[-1] == pytest.approx(process["cost"])


def fan():
    """Five customers near the dock and ever further from each other: each vehicle saved costs more distance."""
    distance = [[1 if 0 in (i, j) else 10 * max(i, j) ** 2 for j in range(6)] for i in range(6)]
    ones = [[1]] * 5
    customers = dataclasses.replace(SMALL.customers, distance=distance, time=distance, demand=ones, return_rate=ones)
    return dataclasses.replace(SMALL, customers=customers, outlets=None, suppliers=None, defect_rate=[0], horizon=None)


@pytest.mark.parametrize(("instance", "fewest"), [(fan(), 5), (read("paper-15-03"), 1)])
def test_the_sweep_agrees_with_solves_at_and_between_its_breakpoints(instance, fewest):
    data = study.sweep(instance)
    steps = data["steps"]
    assert (data["status"], data["exact_to"], steps[0]["ratio"]) == ("complete", 10_000, 0)
    assert len(steps) >= fewest
    for step, end in zip(steps, [*(step["ratio"] for step in steps[1:]), 10_000]):
        assert step["ratio"] < end
        for ratio in (step["ratio"], (step["ratio"] + end) / 2, end):
            assert optimum(instance, vehicle_cost=ratio) == pytest.approx(step["distance"] + ratio * step["vehicles"])


def test_a_sweep_that_stops_early_claims_only_what_is_proven(monkeypatch):
    def three_solves(instance, real=api.solve, **options):
        calls.append(instance)
        return dataclasses.replace(real(instance), status="optimal" if len(calls) < 4 else "time_limit")

    whole, calls = study.sweep(fan()), []
    monkeypatch.setattr(api, "solve", three_solves)
    data = study.sweep(fan())
    assert data["status"] == "time_limit"
    assert data["steps"] == [step for step in whole["steps"] if step["ratio"] <= data["exact_to"]]
    assert "Nothing is proven above" in study.sweep_table(data)


def test_a_sweep_without_a_plan_or_a_range():
    assert "infeasible" in study.sweep_table(study.sweep(DATA / "edge" / "out-of-reach.json"))
    with pytest.raises(InputError, match="needs an upper end"):
        study.sweep(DATA / "edge" / "free-vehicles.json")


def test_a_dearer_plan_that_is_quicker_by_less_than_the_allowance_is_no_step():
    distance, time = [[0, 1, 5], [5, 0, 1], [1, 5, 0]], [[0, 2**0.5, 2**0.5], [1 - 1e-8, 0, 1], [1, 1, 0]]
    customers = Process(distance, time, [[1], [1]], [[1], [1]])
    steps = study.frontier(Instance(customers=customers, defect_rate=[0], capacity=2, vehicles=1), 0, 10)["steps"]
    assert [step["cost"] for step in steps] == [3]
