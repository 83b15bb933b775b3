"""Huge and tiny numbers, closed roads and service times: the models' answers, against brute force."""

import dataclasses
import math

import numpy as np
import pytest
from magnitudes import TWISTS, wild
from pyscipopt import Model

from bnp_rcd import InputError, Instance, Process, check, compact, read
from bnp_rcd.compact import methods, plans, run
from bnp_rcd.runtime.limits import Clock

HARD_FOR_FLOW = [8, 56, 74, 250, 266, 286, 331, 387, 388, 418, 484, 528, 582, 586]
HARD_FOR_PAPER = [33, 56, 67, 74, 250, 388, 586]
"""Seeds on which the models err if they take the instance's numbers as they are."""


def assert_solves(instance, method, optimum):
    result = compact.solve(instance, method)
    if optimum == math.inf:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-7, abs=0))
        assert check(instance, result.plan).feasible
    assert 0 <= compact.relaxation(instance, method, Clock()) <= optimum * (1 + 1e-7)


def customers(distance, time=None, loads=None, service_time=None, **fields):
    time = np.ones_like(distance) if time is None else time
    demand = np.reshape(loads or [1] * (len(distance) - 1), (-1, 1))
    process = Process(distance, time, demand, np.ones_like(demand), service_time=service_time)
    return Instance(customers=process, **{"defect_rate": [0], "capacity": 10, "name": "odd"} | fields)


def star(*distances, **tables):
    """Sites at these distances from the dock, and no road between them."""
    distance = np.full((len(distances) + 1,) * 2, math.inf)
    distance[0, 1:] = distance[1:, 0] = distances
    return Process(distance, distance, **tables)


@pytest.mark.parametrize("seed", sorted({*range(2 * len(TWISTS)), *HARD_FOR_FLOW}))
def test_the_flow_model_agrees_with_brute_force(seed):
    instance, optimum = wild(seed)
    assert_solves(instance, "flow", optimum)


@pytest.mark.parametrize("seed", HARD_FOR_PAPER)
def test_the_paper_model_agrees_with_brute_force(seed):
    instance, optimum = wild(seed)
    assert_solves(instance, "paper", optimum)


@pytest.mark.parametrize("method", compact.METHODS)
@pytest.mark.parametrize(
    ("distance", "time", "horizon"), [(math.inf, 1, None), (1, math.inf, None), (1, math.inf, 9), (1, 9.1, 9)]
)
def test_a_closed_arc_has_no_variable(method, distance, time, horizon):
    def roads(value):
        return [[0, 1, 1], [1, 0, value], [1, value, 0]]

    instance = customers(roads(distance), roads(time), horizon=horizon, distance_cost=0, vehicle_cost=1)
    for layer in methods.build(instance, method).layers["customers"]:
        assert set(layer) == {(0, 1), (0, 2), (1, 0), (2, 0)}
    assert_solves(instance, method, 2)


@pytest.mark.parametrize("method", compact.METHODS)
def test_an_arc_may_take_the_whole_horizon(method):
    assert_solves(customers([[0, 1], [1, 0]], [[0, 9 + 9e-7], [0, 0]], horizon=9), method, 2)


@pytest.mark.parametrize("method", compact.METHODS)
@pytest.mark.parametrize("horizon", [None, 9])
def test_a_site_with_no_road_leaves_no_plan(method, horizon):
    assert_solves(customers([[0, math.inf], [math.inf, 0]], horizon=horizon), method, math.inf)


@pytest.mark.parametrize("method", compact.METHODS)
@pytest.mark.parametrize(("horizon", "optimum"), [(8, 3), (7, 4), (4, math.inf)])
def test_service_takes_time_and_costs_nothing(method, horizon, optimum):
    instance = customers(np.ones((3, 3)), service_time=[2, 3], horizon=horizon)
    assert run.rehearse(instance, method, math.inf, gap=0).no_goods == []
    assert_solves(instance, method, optimum)


@pytest.mark.parametrize("method", ["paper", "flow"])
@pytest.mark.parametrize("huge", [1e12, 2.0**44])
def test_roads_too_slow_for_the_horizon_are_closed_ones_to_the_relaxation(method, huge):
    def relaxed(value):
        processes = {}
        for name, process in instance.processes.items():
            tail, head = np.indices(process.time.shape)
            marked = (tail * head > 0) & ((tail + head) % 3 == 0)
            processes[name] = dataclasses.replace(process, time=np.where(marked, value, process.time))
        return compact.relaxation(dataclasses.replace(instance, **processes), method, Clock())

    instance = read("paper-15-01")
    assert relaxed(huge) == relaxed(math.inf) < math.inf


@pytest.mark.parametrize(("method", "value"), [("paper", 3281.86788), ("flow", 5393.05376)])
def test_an_ordinary_instance_keeps_its_relaxation(method, value):
    assert compact.relaxation(read("paper-15-01"), method, Clock()) == pytest.approx(value)


@pytest.mark.parametrize("method", ["paper", "flow"])
def test_dear_arcs_are_capped_for_scip_and_charged_in_full(method):
    instance = customers([[0, 1, 1e12], [1e15, 0, 1], [1, 1e15, 0]], capacity=1)
    assert max(run._build(instance, method, Clock(), 1000).model.getObjective().terms.values()) < 1e9
    assert_solves(instance, method, 1e15 + 1e12 + 2)
    assert compact.relaxation(instance, "flow", Clock()) == pytest.approx(1e15 + 1e12)
    assert_solves(dataclasses.replace(instance, capacity=2), method, 3)


@pytest.mark.parametrize("method", compact.METHODS)
@pytest.mark.parametrize(("defect_rate", "optimum"), [(0.166666666666, 4), (0.1666666666, 204)])
def test_only_more_than_a_tie_calls_for_another_outlet(method, defect_rate, optimum):
    outlets = star(1, 100, demand=[[5], [1]], return_rate=[[0], [0]])
    instance = customers(np.ones((2, 2)), loads=[6], outlets=outlets, defect_rate=[defect_rate])
    assert_solves(instance, method, optimum)


@pytest.mark.parametrize("method", compact.METHODS)
@pytest.mark.parametrize(("rate", "optimum"), [(0, 4), (1e-14, 4), (1e-9, 22), (1e-6, 22)])
def test_a_tiny_return_calls_for_the_supplier(method, rate, optimum):
    outlets = star(1, 10, demand=[[1e12], [1e12]], return_rate=[[rate], [0]])
    assert_solves(customers(np.ones((2, 2)), outlets=outlets, suppliers=star(100)), method, optimum)


@pytest.mark.parametrize("method", ["paper", "flow"])
@pytest.mark.parametrize(("capacity", "optimum"), [(1e9 + 1, 7), (1e9, 9)])
def test_a_tiny_load_can_overload_a_vehicle(method, capacity, optimum):
    outlets = Process(np.ones((3, 3)), np.ones((3, 3)), [[1e9], [1]], [[0], [0]])
    instance = customers(np.ones((4, 4)), loads=[1e9, 0.5, 0.5], capacity=capacity, outlets=outlets)
    assert_solves(instance, method, optimum)


def test_a_tiny_overload_can_call_for_another_outlet():
    outlets = star(1, 100, demand=[[2e9], [5]], return_rate=[[0], [0]])
    instance = customers(np.ones((3, 3)), loads=[1e9, 1], capacity=1e9, outlets=outlets)
    for method in ("paper", "flow"):
        assert_solves(instance, method, 206)
    assert compact.solve(instance, "paper-printed").cost == 8


def test_the_cap_on_costs_rises_so_that_dear_plans_need_not_be_listed():
    distance = np.full((5, 5), 1e12)
    distance[0, 1] = distance[1, 0] = distance[2, 3] = distance[3, 2] = distance[3, 4] = 1
    search = run._CompactSolve(customers(distance), "flow", Clock(), 0)
    assert (search.search(1000), search.cost) == ("optimal", 2e12 + 3)
    assert search.mip.cost_cap > 1e12


def test_too_many_false_optima_are_refused_by_name(monkeypatch):
    monkeypatch.setattr(run, "_MOST_FALSE_OPTIMA", 0)
    with pytest.raises(InputError, match=r"^odd: the flow model .* capacity give loads from 1 to 1e\+09"):
        compact.solve(customers(np.ones((3, 3)), loads=[1e9, 1], capacity=1e9), "flow")


def test_a_plan_that_only_the_checker_refuses_is_not_taken_for_infeasible(monkeypatch):
    monkeypatch.setattr(plans, "check", lambda *plan, **_: dataclasses.replace(check(*plan), faults=("rounding",)))
    with pytest.raises(InputError, match=r"^odd: .* less than floating point can tell"):
        compact.solve(customers(np.ones((2, 2))), "flow")


@pytest.mark.parametrize("call", [compact.solve, lambda *both: compact.relaxation(*both, Clock())])
def test_a_failure_of_scip_is_an_input_error(monkeypatch, call):
    class Failing(Model):
        def optimizeNogil(self):
            raise Exception("SCIP: error in LP solver!")

    monkeypatch.setattr("bnp_rcd.compact.model.Model", Failing)
    with pytest.raises(InputError, match=r"^odd: the flow model failed \(SCIP: error in LP solver\): .* times from"):
        call(customers(np.ones((2, 2))), "flow")
