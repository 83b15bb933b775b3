"""At the edges of the tolerances, every method, `check`, `allocate` and `initial` state one problem."""

import functools
import itertools
import math
import subprocess
import sys

import numpy as np
import pytest
from edges import FAR, NEAR, PROOFS, edge_case, edge_cases, sites
from magnitudes import exact_optimum
from samples import INSTANCE, RESULT

from bnp_rcd import InputError, Instance, Plan, allocate, check, read, scip_master, solve
from bnp_rcd.allocation.allocator import Allocator, Infeasible
from bnp_rcd.allocation.balance import Balance
from bnp_rcd.allocation.plans import saved_plan
from bnp_rcd.master.context import Context
from bnp_rcd.model.routes import to_array

METHODS = ("auto", "joint", "scip", "flow", "paper")
NEAREST = 4
"""So many of the routes that are too cheap are tried: the dearest, which come nearest to a plan."""


def routings(process):
    """Every choice of sites with a vehicle each, and one vehicle for all if there are roads for that."""
    every = range(1, process.sites + 1)
    chosen = (some for size in range(process.sites + 1) for some in itertools.combinations(every, size))
    return [tuple((site,) for site in some) for some in chosen] + [(tuple(every),)] * (not process.closed.any())


@functools.cache
def cheap_routes(instance_name, optimum):
    """All routes that cost no more than the optimum, each with its cost, cheapest first."""
    instance, found = edge_case(instance_name), []
    for choice in itertools.product(*map(routings, instance.processes.values())):
        routes = dict(zip(instance.processes, choice))
        distance = sum(
            instance.processes[name].distance[(0, *route), (*route, 0)].sum()
            for name in routes
            for route in routes[name]
        )
        cost = distance + instance.vehicle_cost * sum(map(len, choice))
        # To keep the list short, customers are left out only where they are all that there is.
        serves_all = sum(map(len, routes["customers"])) == instance.customers.sites or len(routes) == 1
        if serves_all and cost <= (optimum or math.inf):
            found.append((routes, cost))
    return sorted(found, key=lambda each: each[1])


@functools.cache
def best_plan(instance_name, optimum):
    """A plan at the optimum's cost that `allocate` makes and `check` accepts, or None."""
    instance = edge_case(instance_name)
    plans = (allocate(instance, routes) for routes, cost in cheap_routes(instance_name, optimum) if cost == optimum)
    return next((plan for plan in plans if plan is not None and check(instance, plan).feasible), None)


def test_the_optima_are_those_of_brute_force():
    assert len({instance.name for instance, _ in edge_cases()}) == len(edge_cases())
    for instance, optimum in edge_cases():
        assert exact_optimum(instance) == (optimum or math.inf), instance.name


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_the_optimum(method):
    for instance, optimum in edge_cases():
        result = solve(instance, method=method)
        assert (result.status, result.cost) == ("optimal" if optimum else "infeasible", optimum), instance.name
        assert optimum is None or check(instance, result).feasible, instance.name


def test_check_allocate_and_initial_take_the_optimum_and_nothing_cheaper():
    for instance, optimum in edge_cases():
        plan, refused = best_plan(instance.name, optimum), cheap_routes(instance.name, optimum)
        if optimum:
            assert check(instance, plan.routes).cost == optimum, instance.name
            assert solve(instance, method="flow", initial=plan, time_limit=0).cost == optimum, instance.name
            refused = [(routes, cost) for routes, cost in refused if cost < optimum]
        for routes, _ in refused[-NEAREST:]:
            assert allocate(instance, routes) is None or instance.horizon or instance.vehicles, (instance.name, routes)
            with pytest.raises(InputError, match="does not fit"):
                solve(instance, initial=routes)


def test_an_allocation_may_be_rounded():
    for instance, optimum in edge_cases():
        if optimum and instance.outlets:
            plan = best_plan(instance.name, optimum)
            sent = np.array(plan.allocation)
            for printed in (sent.round(7), sent + 1e-9, sent - 5e-8):
                report = check(instance, Plan(plan.routes, printed))
                assert (report.faults, report.in_doubt) == ((), False), instance.name


ONE, TWO, APART = ((1,),), ((1, 2),), ((1,), (2,))
SHAVED = {
    "tiny-load": (Plan({"customers": ONE}), "customers: site 2 is not visited"),
    "five-sixths-near": (Plan({"customers": ONE, "outlets": ONE}, [[5], [0]]), "lack room"),
    "outlet-5e-07": (Plan({"customers": ONE, "outlets": ONE}, [[5], [5e-7]]), "lack room"),
    "supplier-5e-07": (Plan({"customers": ONE, "outlets": ONE}, [[10]]), "suppliers: site 1 is not visited"),
    "kept-1e-09": (Plan({"customers": ONE, "outlets": ONE}, [[10]]), "suppliers: site 1 is not visited"),
    "tie-supplier-sum-small-over": (Plan({"customers": ONE, "outlets": APART}, [[5], [5]]), "suppliers: site 1"),
    "tie-supplier-by-capacity-small-over": (Plan({"customers": APART, "outlets": APART}, [[7], [3]]), "no allocation"),
    "capacity-outlets-beyond": (Plan({"customers": APART, "outlets": TWO}, [[5], [5 + 5e-7]]), "no allocation"),
    "capacity-returns-beyond": (
        Plan({"customers": APART, "outlets": APART, "suppliers": TWO}, [[5, 0], [0, 5 + 5e-7], [0, 0]]),
        "no allocation",
    ),
    "capacity-fixed-returns-beyond": (
        Plan({"customers": APART, "outlets": APART, "suppliers": TWO}, [[5, 0], [0, 5 + 5e-7]]),
        "no allocation",
    ),
    "tie-makes-no-room": (Plan({"customers": APART, "outlets": ONE}, [[1e9 - 7e-4], [0]]), "the outlets get"),
}


@pytest.mark.parametrize("name", SHAVED)
def test_what_is_forgiven_in_an_allocation_makes_no_routes_feasible(name):
    instance, (plan, fault) = edge_case(name), SHAVED[name]
    assert fault in check(instance, plan).faults[0]
    for start in (scip_master, *(functools.partial(solve, method=method) for method in METHODS)):
        with pytest.raises(InputError, match=fault):
            start(instance, initial=plan)


def test_an_overload_is_forgiven_only_in_the_last_digits():
    outlets = sites([NEAR, FAR], [20, 20], [0, 0])
    instance = Instance(customers=sites([NEAR] * 2, [8, 8]), outlets=outlets, defect_rate=[0], capacity=10)
    routes = {"customers": APART, "outlets": APART}
    narrow, wide = (check(instance, Plan(routes, [[10 + over], [6 - over]])) for over in (1.5e-6, 2.5e-6))
    assert narrow.feasible and max(route.load for route in narrow.routes) <= 10
    assert "carries 10.0000025" in wide.faults[0]


def test_a_saved_plan_that_skips_a_tiny_load_is_dropped(caplog):
    plan = Plan({"customers": ONE})
    assert saved_plan(read(PROOFS / "no-load.json"), plan, "saved.json") == plan and not caplog.text
    assert saved_plan(read(PROOFS / "tiny-load.json"), plan, "saved.json") is None
    assert "saved.json: the plan does not fit this instance: customers: site 2" in caplog.text


@pytest.mark.parametrize("name", ["supplier-sum-optional", "supplier-by-capacity"])
def test_a_narrow_miss_has_the_prices_that_prove_it(name):
    """With each vehicle's best load, the outlets earn less than the least that is due less a tie for the supplier."""
    balance = Balance.of(edge_case(f"tie-{name}-large-over"))
    infeasible = Allocator(balance, Context()).settle({"outlets": to_array(APART), "suppliers": to_array([])})
    assert isinstance(infeasible, Infeasible) and infeasible.prices is None
    flows, ((pi,), (mu,)) = balance.flows, infeasible.nearest
    earned = np.maximum(pi - mu * flows.rate[:2, 0], 0) @ np.minimum(flows.most[:2, 0], balance.capacity)
    assert earned < pi * (flows.resold - flows.tie)[0] + mu * (flows.kept - flows.tie)[0]


def test_an_ordinary_check_loads_no_solver():
    code = (
        "import sys, bnp_rcd as b; assert b.check(b.read(sys.argv[1]), b.read_result(sys.argv[2])).feasible;"
        "print([name for name in ('numba', 'pyscipopt', 'bnp_rcd.allocation.allocator') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code, INSTANCE, RESULT], text=True).strip() == "[]"
