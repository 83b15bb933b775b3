"""Whole solves where the allocation binds, by each of the methods for it, against brute force."""

import collections
import dataclasses
import json
import math

import numpy as np
import pytest
from binding_cases import SEEDS, Binding, binding
from master_cases import unit_process

from bnp_rcd import Instance, OutputError, Params, Process, check, solve
from bnp_rcd.allocation import tuned
from bnp_rcd.allocation.pairs.layers import TooLarge
from bnp_rcd.allocation.pairs.sides import Side
from bnp_rcd.certificate.checking.run import verify

WAYS = {
    "pairs": ({}, {}),
    "pairs in one range of spans": ({}, {(tuned, "RANGE_FALL"): 1e9}),
    "pairs that overflow": ({"params": Params(heuristics=False)}, {(tuned, "MOST_ARCS"): 3}),
    "pairs after probes": ({"params": Params(subset_programme=False, heuristics=False)}, {}),
    "master": ({"params": Params(pair_search=False, heuristics=False)}, {}),
    "master without the cuts": ({"params": Params(pair_search=False, allocation_cuts=False)}, {}),
    "joint": ({"method": "joint", "params": Params(capacity_cuts=False)}, {}),
}


def optimum(instance, **options):
    result = solve(instance, **options)
    if result.status == "infeasible":
        return math.inf
    assert (result.status, check(instance, result.plan).faults) == ("optimal", ())
    return result.cost


@pytest.mark.parametrize("way", WAYS)
def test_optima_agree_with_brute_force(way, monkeypatch):
    options, constants = WAYS[way]
    for (module, name), value in constants.items():
        monkeypatch.setattr(module, name, value)
    for case in binding(SEEDS):
        assert case.optimum > case.apart, "the allocation must bind"
        assert optimum(case.instance, **options) == pytest.approx(case.optimum, rel=1e-8), case.seed


@pytest.mark.parametrize("seed", [2622, 7805])
def test_a_point_that_is_whole_but_for_the_allowance_does_not_end_in_an_error(seed):
    """The costs have no grain, and an allocation cut's row holds with a route at 0.9999995."""
    case = Binding(seed)
    assert optimum(case.instance, **WAYS["master"][0]) == pytest.approx(case.optimum, rel=1e-8)


def test_the_instances_are_of_every_kind():
    cases = binding(60)
    feasible = [case for case in cases if case.optimum < math.inf]
    kinds = {
        "infeasible": len(cases) - len(feasible),
        "optional outlets": sum(not case.data.graphs["outlets"].mandatory[1:].all() for case in feasible),
        "optional suppliers": sum(not case.data.graphs["suppliers"].mandatory[1:].all() for case in feasible),
        "rates of 0 and 1": sum({0, 1} <= set(case.instance.outlets.return_rate.ravel()) for case in feasible),
        "no grain": sum(case.data.costs.grain is None for case in feasible),
    }
    for limit in ("vehicles", "horizon"):
        freed = [optimum(dataclasses.replace(case.instance, **{limit: None})) < case.optimum - 1e-6 for case in cases]
        kinds[f"{limit} binds"] = sum(freed)
    assert min(kinds.values()) >= 3, kinds


def two_outlets_near_the_capacity(excess):
    """Two vehicles could serve three outlets if each carried 5, and the capacity's allowance ends `excess` below that.

    Only outlets 1 and 2 are near each other, and any two routes must carry the 10 units in equal parts.
    """
    distance = np.full((4, 4), 50.0)
    distance[0] = distance[:, 0] = distance[1, 2] = 1
    return Instance(
        customers=unit_process(4, [2.5] * 4),
        outlets=Process(distance, distance, [[4], [4], [6]], np.zeros((3, 1))),
        defect_rate=[0],
        capacity=5 - 1e-6 - excess,
        vehicle_cost=100,
    )


def suppliers_near_the_capacity(excess):
    """One vehicle serves both suppliers only if it can carry 20/3, which takes the right share of each product."""
    customers = unit_process(4, [[3, 0], [3, 0], [0, 3], [0, 3]])
    outlets = unit_process(2, [[6, 6], [6, 6]], return_rate=[[1], [0.2]])
    shared = {"defect_rate": [0, 0], "capacity": 20 / 3 - 1e-6 - excess, "vehicle_cost": 100}
    return Instance(customers=customers, outlets=outlets, suppliers=unit_process(2), **shared)


@pytest.mark.parametrize("way", ["pairs", "pairs after probes", "master", "master without the cuts", "joint"])
@pytest.mark.parametrize("make", [two_outlets_near_the_capacity, suppliers_near_the_capacity])
def test_a_load_within_a_hair_of_the_allowance_gets_the_right_answer(make, way):
    fitting, failing = optimum(make(-0.01)), optimum(make(0.01))
    assert fitting + 50 < failing < math.inf
    for hair in (3e-7, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11):
        assert optimum(make(hair), **WAYS[way][0]) == failing, hair
        assert optimum(make(-hair), **WAYS[way][0]) == fitting, hair


@pytest.mark.parametrize("hair", [1e-7, 1e-9, 1e-11])
def test_a_certificate_there_proves_no_more_than_it_can(hair, tmp_path):
    instance, path = suppliers_near_the_capacity(hair), tmp_path / "proof.json"
    try:
        result, is_whole = solve(instance, certificate=path), True
    except OutputError as error:
        result, is_whole = error.result, False
    bound = verify(instance, json.loads(path.read_text())).lower_bound
    assert is_whole == (bound == result.cost) == (hair > 1e-11)
    assert (result.status, result.cost) == ("optimal", optimum(suppliers_near_the_capacity(0.01)))
    assert optimum(suppliers_near_the_capacity(-0.01)) <= bound <= result.cost


def test_a_stopped_solve_has_a_plan_wherever_a_vehicle_for_every_site_is_one():
    with_simple_plan = 0
    for case in binding(60):
        instance = dataclasses.replace(case.instance, vehicles=None, horizon=None)
        one_each = [
            frozenset(frozenset([site + 1]) for site in range(sites)) for sites in instance.outlets.demand.shape
        ]
        if case.fits(*one_each):
            result = solve(instance, gap=0.999)
            assert result.statistics.probes == 0
            assert check(instance, result.plan).faults == ()
            with_simple_plan += 1
    assert with_simple_plan > 40


def test_after_an_overflow_the_pairs_are_enumerated_again(monkeypatch):
    solutions, calls = Side.solutions, collections.Counter()

    def overflowing_once(side, count, limit):
        calls[side.block.form.data] += 1
        if calls[side.block.form.data] == 1:
            raise TooLarge
        return solutions(side, count, limit)

    monkeypatch.setattr(Side, "solutions", overflowing_once)
    for case in binding(SEEDS):
        assert optimum(case.instance, params=Params(heuristics=False)) == pytest.approx(case.optimum)
    assert max(calls.values()) > 1
