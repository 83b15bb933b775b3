"""Where floating point cannot tell whether a plan keeps a rule, `solve` refuses, and `check` and `verify` are exact."""

import dataclasses
import json
import math

import numpy as np
import pytest
from edges import FAR, NEAR, sites
from proofs import certify

from bnp_rcd import InputError, Instance, OutputError, Process, allocate, check, solve
from bnp_rcd.certificate.checking.run import verify
from bnp_rcd.certificate.verifier.values import Refusal

PAIR, ONE, TWO, APART = [NEAR, NEAR], [[1]], [[1, 2]], [[1], [2]]


def horizon(size, over):
    customers = Process([[0, 1], [1, 0]], [[0, size / 2], [size / 4 + over, 0]], [[1]], [[1]], service_time=size / 4)
    return Instance(customers=customers, defect_rate=[0], capacity=1, horizon=size), {"customers": ONE}


def customers(size, over):
    together = sites(PAIR, [size / 2, size / 2 + over], together=True)
    return Instance(customers=together, defect_rate=[0], capacity=size), {"customers": TWO}


def outlets(size, over):
    processes = {"customers": sites(PAIR, [size / 2, size / 2 + over])}
    processes["outlets"] = sites(PAIR, [0.75 * size] * 2, [0, 0], together=True)
    return Instance(**processes, defect_rate=[0], capacity=size), {"customers": APART, "outlets": TWO}


def suppliers(size, over):
    processes = {
        "customers": sites(PAIR, np.diag([size / 2, size / 2 + over])),
        "suppliers": sites(PAIR, together=True),
    }
    return Instance(**processes, defect_rate=[0, 0], capacity=size), {"customers": APART, "suppliers": TWO}


def shared(size, over):
    """Both outlets' vehicles are full, and only one way to share the two products lets them be."""
    returned = sites([NEAR] * 3, [[size, 0], [0, size / 2], [0, size / 2 + over]])
    takers = sites([NEAR, NEAR, FAR], [[size, size / 3], [size / 3, size], [size, size]], np.zeros((3, 2)))
    instance = Instance(customers=returned, outlets=takers, defect_rate=[0, 0], capacity=size)
    return instance, {"customers": [[1], [2], [3]], "outlets": APART}


def tie(size, over):
    """What is defective is just a tie, or a little more."""
    processes = {"customers": sites([NEAR], [size]), "outlets": sites([NEAR], [size], [0]), "suppliers": sites([FAR])}
    instance = Instance(**processes, defect_rate=[1.00001e-12 if over else 1e-12], capacity=size)
    return instance, {"customers": ONE, "outlets": ONE, "suppliers": []}


def underflow(size, over):
    returned = sites([NEAR, FAR], [size, 1e-200], [1, 1e-200 if over else 0])
    return Instance(customers=returned, defect_rate=[0], capacity=size), {"customers": ONE}


@pytest.mark.parametrize(("size", "over"), [(1e9, 3e-6), (1e15, 0.5)])
@pytest.mark.parametrize("edge", [horizon, customers, outlets, suppliers, shared, tie, underflow])
def test_a_limit_may_be_met_and_not_passed(edge, size, over):
    (met, routes), (passed, _) = edge(size, 0), edge(size, over)
    result, certificate = certify(met)
    assert result.cost == check(met, routes).cost and check(met, result).feasible
    assert verify(met, certificate) == (result.cost, result.cost)

    assert not check(passed, routes).feasible and not check(passed, result).feasible
    assert edge is horizon or allocate(passed, routes) is None
    with pytest.raises(Refusal, match=r"^the plan"):
        verify(passed, certificate | {"bound": 0, "lemmas": []})
    for method in ("auto", "scip", "flow"):
        try:
            assert (solve(passed, method=method).cost or math.inf) > result.cost
        except InputError as error:
            assert "Round or rescale" in str(error) or "model" in str(error)


def test_a_load_just_beyond_the_searchs_room_is_proven_too_heavy():
    instance, _ = customers(1e15, 105)
    assert verify(instance, certify(instance)[1]) == (4, 4)


def test_the_refusal_says_which_rule_is_passed_by_how_much():
    with pytest.raises(
        InputError, match=r"edge: .*route \[[12], [12]\] passes the capacity of 1e\+15 by 50\. Round or"
    ):
        solve(dataclasses.replace(customers(1e15, 50)[0], name="edge"))


def test_suppliers_that_overload_by_less_than_a_tie_get_a_true_certificate(tmp_path):
    half = 5e11
    instance = Instance(
        customers=sites(PAIR, np.diag([half, half + 0.5])),
        outlets=sites(PAIR, np.diag([1.5 * half] * 2)),
        suppliers=sites(PAIR, together=True),
        defect_rate=[0, 0],
        capacity=2 * half,
    )
    with pytest.raises(OutputError, match="proves only") as raised:
        solve(instance, certificate=tmp_path / "proof.json")
    bound, cost = verify(instance, json.loads((tmp_path / "proof.json").read_text()))
    assert bound < cost == raised.value.result.cost == 12


@pytest.mark.parametrize("costs", [{"distance_cost": 1e-300}, {"vehicle_cost": 1e-101}])
def test_costs_that_would_underflow_are_refused(costs):
    with pytest.raises(InputError, match=f"{next(iter(costs))} .*under 1e-100"):
        solve(dataclasses.replace(customers(1, 0)[0], **costs))


@pytest.mark.parametrize("method", ["auto", "scip"])
def test_arcs_that_vanish_beside_a_vehicle_neither_hang_nor_crash(method):
    instance = Instance(
        customers=sites([NEAR], [1]),
        outlets=sites(PAIR, [2, 3], [0.25, 0], together=True),
        suppliers=sites([NEAR]),
        defect_rate=[0],
        capacity=60,
        distance_cost=1e-30,
        vehicle_cost=1,
    )
    result = solve(instance, method=method, time_limit=30)
    assert (result.status, result.cost) == ("optimal", 2)
