"""Whole solves against brute force, under the rules of a real dock.

`BNP_RCD_SEEDS=400 pytest tests/solver/test_dock_rules.py` runs many more.
"""

import dataclasses
import functools
import math
import os

import numpy as np
import pytest
from binding_cases import draw
from oracle import MIXES, RULES, brute_force, tiny_with_rules, with_rules
from resource_cases import random_matrix
from shaving_cases import shave_small_instances

from bnp_rcd import Instance, Params, Process, Resource, Tuning, check, generate, modelling, relax, solve
from bnp_rcd.allocation.alternating import alternate, alternating_tasks
from bnp_rcd.allocation.balance import COUPLED
from bnp_rcd.allocation.pairs.engine import PairSearch
from bnp_rcd.engines import subsets
from bnp_rcd.engines.arcs.engine import ArcEngine
from bnp_rcd.engines.arcs.search import ArcNodeSolver
from bnp_rcd.engines.shaving.steps import ShavingSolver
from bnp_rcd.heuristics.annealing import AnnealingRun
from bnp_rcd.heuristics.singletons import singletons, vehicle_for_every_site
from bnp_rcd.master.context import Context
from bnp_rcd.model.routes import to_tuples
from bnp_rcd.solver import blame
from bnp_rcd.staircases.fronts import OthersCost
from bnp_rcd.staircases.store import SolutionStore
from bnp_rcd.tasks.workers import local
from bnp_rcd.tree import branching
from bnp_rcd.tree.inspection import Inspection

SEEDS = range(int(os.environ.get("BNP_RCD_SEEDS", len(MIXES))))
SWITCHES = [field.name for field in dataclasses.fields(Params)]


@pytest.fixture(autouse=True)
def no_search_for_a_reason(monkeypatch):
    monkeypatch.setattr(blame, "with_reason", lambda result, *_: result)


def routing_instance(seed):
    """Enough customers for fractional LPs, and two outlets and suppliers that share the horizon with them."""
    rng = np.random.default_rng(seed)
    symmetric = rng.random() < 0.4

    def process(sites, *tables):
        distance, time = (random_matrix(rng, sites + 1, 1, top, symmetric) for top in (60, 7))
        return Process(distance, time, *tables)

    return Instance(
        customers=process(6, rng.integers(1, 3, (6, 2)), np.ones((6, 2))),
        outlets=process(2, rng.integers(1, 5, (2, 2)), np.zeros((2, 2))),
        suppliers=process(2),
        defect_rate=[0, 0],
        capacity=float(rng.choice([12, 16, 40])),
        horizon=float(rng.integers(34, 48)),
        vehicle_cost=float(rng.choice([0, 10, 100])),
    )


@functools.cache
def ruled(make, seed):
    instance = with_rules(make(seed), MIXES[seed % len(MIXES)], seed)
    return instance, brute_force(instance)


def optimum(instance, **options):
    result = solve(instance, time_limit=60, **options)
    assert result.status in ("optimal", "infeasible")
    return math.inf if result.plan is None else check(instance, result).cost


def without(*switches):
    return {"params": Params(**dict.fromkeys(switches, False))}


def count_calls(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)

    def counted(*arguments):
        calls.append(name)
        return original(*arguments)

    monkeypatch.setattr(owner, name, counted)
    return calls


def assert_agrees(make, **options):
    for seed in SEEDS:
        instance, expected = ruled(make, seed)
        assert optimum(instance, **options) == pytest.approx(expected, rel=1e-8), seed


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_changes_some_optima(rule):
    changed = 0
    for seed in range(20):
        instance, expected = tiny_with_rules(seed, (rule,))
        plain = {
            name: dataclasses.replace(each, time_windows=None, resources=())
            for name, each in instance.processes.items()
        }
        eased = dataclasses.replace(instance, reuse_vehicles=False, product_size=None, **plain)
        changed += expected < math.inf and brute_force(eased) != expected
    assert changed >= 2


@pytest.mark.parametrize("method", ["auto", "joint", "scip"])
@pytest.mark.parametrize("subset_programme", [True, False])
def test_every_mix_of_the_rules_agrees_with_brute_force(method, subset_programme):
    for seed in range(3 * len(SEEDS)):
        instance, expected = tiny_with_rules(seed)
        found = optimum(instance, method=method, params=Params(subset_programme=subset_programme))
        assert found == pytest.approx(expected, rel=1e-8), seed


@pytest.mark.parametrize("method", ["auto", "scip"])
@pytest.mark.parametrize("switch", SWITCHES)
def test_no_switch_changes_an_optimum(method, switch):
    """The switches take the mixes by turns, and all of the rules at once."""
    place = SWITCHES.index(switch)
    for seed in {*SEEDS[place % 5 :: 5], len(MIXES) - 1}:
        instance, expected = ruled(routing_instance, seed)
        found = optimum(instance, method=method, **without("subset_programme", switch))
        assert found == pytest.approx(expected, rel=1e-8), seed


TREES = ("subset_programme", "heuristics", "arc_branching")
CYCLES = {"tuning": Tuning(ng_initial_size=1)}  # the usual ng-sets would hold all sites


@pytest.mark.parametrize(
    ("options", "owner", "step"),
    [
        ({}, subsets, "solve_subsets"),
        (without("subset_programme"), SolutionStore, "combine"),
        (without(*TREES, "capacity_cuts") | CYCLES, Inspection, "run"),
        (without(*TREES, "inspection", "subset_row_cuts", "capacity_cuts", "enumeration"), branching, "children"),
        ({"method": "joint"} | CYCLES, branching, "children"),
        ({"method": "scip"}, SolutionStore, "combine"),
        ({"method": "scip"} | without("staircase_rows", "heuristics") | CYCLES, SolutionStore, "combine"),
    ],
    ids=["auto", "probes", "inspection", "branching", "joint", "scip", "scip alone"],
)
def test_optima_agree_with_brute_force(monkeypatch, options, owner, step):
    calls = count_calls(monkeypatch, owner, step)
    assert_agrees(routing_instance, **options)
    assert calls


def test_the_tree_over_arcs_keeps_to_the_rules_or_stays_out(monkeypatch):
    monkeypatch.setattr(ArcEngine, "handicap", lambda *_: 1e-6)
    calls = count_calls(monkeypatch, ArcNodeSolver, "solve")
    assert_agrees(routing_instance, **without("subset_programme", "heuristics"))
    assert calls


def test_shaving_keeps_to_the_rules_or_stays_out(monkeypatch):
    shave_small_instances(monkeypatch)
    calls = count_calls(monkeypatch, ShavingSolver, "solve_root")
    assert_agrees(lambda seed: dataclasses.replace(routing_instance(seed), capacity=8), **without(*TREES))
    assert calls


@pytest.mark.parametrize("switches", [(), ("heuristics",), ("pair_search", "subset_programme")], ids=str)
def test_optima_agree_where_the_allocation_binds_too(monkeypatch, switches):
    calls = count_calls(monkeypatch, PairSearch, "advance")
    for seed in range(4 * len(SEEDS)):
        instance, expected = ruled(draw, seed)
        assert optimum(instance, **without(*switches)) == pytest.approx(expected, rel=1e-8), seed
    assert bool(calls) == ("pair_search" not in switches)


METHODS = pytest.mark.parametrize(
    "options",
    [{}, without("subset_programme"), {"method": "joint"}, {"method": "scip"}, {"method": "scip"} | without(*TREES)],
    ids=["auto", "probes", "joint", "scip", "scip without subsets"],
)


def two_sites(windows=None, tables=True, **more):
    """Each is 10 from the dock and from the other, so one route takes 30 and two take 20."""
    matrix, ones = 10 * (1 - np.eye(3)), [np.ones((2, 2))] * 2 * tables
    return Process(matrix, matrix, *ones, time_windows=windows, **more)


def day(**processes):
    return Instance(**{"customers": two_sites()} | processes, defect_rate=[0, 0], capacity=9, vehicle_cost=100)


@METHODS
def test_a_vehicle_waits_and_its_waiting_counts(options):
    instance = day(customers=two_sites([(50, None), None]))
    assert optimum(dataclasses.replace(instance, horizon=60), **options) == 130
    assert optimum(dataclasses.replace(instance, horizon=59), **options) == math.inf


@METHODS
@pytest.mark.parametrize(("closes", "expected"), [(45, 260), (44, 370), (35, 370), (34, math.inf)])
def test_a_later_window_forces_the_customers_to_hurry(options, closes, expected):
    instance = day(suppliers=two_sites([(None, closes), None], tables=False), handling_time=5)
    assert optimum(instance, **options) == expected


@METHODS
def test_an_optional_site_that_is_closed_is_left_out(options):
    near_and_far, demand = np.array([[0, 1, 9], [1, 0, 9], [9, 9, 0]]), np.full((2, 2), 5)
    outlets = Process(near_and_far, near_and_far, demand, 0 * demand, time_windows=[(0, 15), None])
    assert optimum(day(outlets=outlets), **options) == 130 + 118
    assert optimum(day(outlets=dataclasses.replace(outlets, time_windows=[(0, 31), None])), **options) == 130 + 102


@METHODS
def test_windows_order_the_visits_where_nothing_takes_time(options):
    one_way, ones = np.array([[0, 1, 7], [7, 0, 1], [1, 7, 0]]), np.ones((2, 2))
    customers = Process(one_way, 0 * one_way, ones, ones, time_windows=[(5, 5), (0, 4)])
    assert optimum(day(customers=customers), **options) == 121
    assert optimum(day(customers=customers, suppliers=two_sites([(0, 14), None], False)), **options) == math.inf


@METHODS
@pytest.mark.parametrize("first", [1, 2])
def test_a_symmetric_map_has_the_direction_of_its_windows(options, first):
    windows = [(0, 10) if site == first else None for site in (1, 2)]
    assert solve(day(customers=two_sites(windows)), **options).plan.routes["customers"] == ((first, 3 - first),)


@METHODS
def test_handling_counts_even_beside_a_process_without_routes(options):
    idle = dataclasses.replace(two_sites(), demand=np.zeros((2, 2)))
    instance = day(customers=idle, outlets=idle, suppliers=two_sites(tables=False), handling_time=5)
    assert optimum(dataclasses.replace(instance, horizon=10), **options) == 0
    assert optimum(dataclasses.replace(instance, horizon=9.9), **options) == math.inf


@METHODS
def test_a_reused_vehicle_is_paid_once(options):
    instance = day(outlets=two_sites(), suppliers=two_sites(tables=False), reuse_vehicles=True)
    assert optimum(dataclasses.replace(instance, vehicles=1), **options) == 190
    assert optimum(dataclasses.replace(instance, horizon=70), **options) == 200 + 30 + 40 + 40


@METHODS
@pytest.mark.parametrize(("limit", "routes"), [(0.3 - 0.9e-6, 1), (0.3 - 1.1e-6, 2)])
def test_a_resource_and_a_window_have_the_allowance(options, limit, routes):
    tenths, ones = (1 - np.eye(4)) / 10, np.ones((3, 2))
    customers = Process(tenths, tenths, ones, ones)
    for rule in ({"resources": [Resource("volume", sites=0.1, limit=limit)]}, {"time_windows": [(0, limit)] * 3}):
        instance = day(customers=dataclasses.replace(customers, **rule))
        assert len(solve(instance, **options).plan.routes["customers"]) == routes


def test_a_probes_start_does_not_creep_where_ticks_are_tiny():
    """These times have no common unit. Probes that each start a tick after the last would never end."""
    instance, changes = generate((4, 6, 4), seed=37, map="plane", rules="hours"), {}
    for name, process in instance.processes.items():
        time = process.time * (1 - np.random.default_rng(37).random(process.time.shape) / 20)
        changes[name] = dataclasses.replace(process, time=time, time_windows=[(0, 900)] + [None] * (process.sites - 1))
    result = solve(dataclasses.replace(instance, **changes), time_limit=20, **without("subset_programme"))
    assert result.status == "optimal" and result.statistics.probes < 50


def test_a_probe_never_starts_after_its_part(monkeypatch):
    """The earlier blocks' front may lack the split's hand-over, and a probe from the next would miss the part."""
    monkeypatch.setattr(OthersCost, "last_step_within", lambda _, span: 0.0)
    assert_agrees(routing_instance, **without("subset_programme"))


def test_two_workers_find_the_same_optimum(monkeypatch):
    monkeypatch.setattr(local, "START_WORKERS_AFTER", -1)
    monkeypatch.setattr(local, "USE_WORKERS_AFTER", -1)
    for seed in range(2):
        instance = generate(24, seed=seed, map="plane", rules="all")
        assert optimum(instance, workers=2, **without("subset_programme")) == optimum(instance)


def test_the_masters_lp_is_a_bound_and_a_plan_can_start_a_solve():
    for seed in SEEDS:
        instance, expected = ruled(routing_instance, seed)
        assert relax(instance, cuts=True).bound <= expected + 1e-6, seed
        if expected < math.inf:
            routes = solve(instance).plan.routes
            for method in ("auto", "scip"):
                assert solve(instance, method=method, initial=routes, gap=1).cost == pytest.approx(expected), seed


def test_the_lp_of_one_process_has_its_span_from_its_start():
    instance = day(outlets=two_sites(), suppliers=two_sites([(0, 60), (70, None)], False), handling_time=7)
    assert relax(instance, process="outlets", span=30).bound == pytest.approx(130)
    bounds = [relax(instance, process="suppliers", span=30, start=start).bound for start in (49, 50, 51)]
    assert bounds == pytest.approx([math.inf, 130, math.inf])


def test_a_start_that_breaks_a_rule_is_in_no_pair_of_the_alternating_search():
    """The last supplier is in range only by way of another, so a vehicle for each supplier is no solution."""
    pairs = 0
    for seed in range(12):
        instance = draw(seed)
        use = np.zeros(instance.suppliers.distance.shape)
        use[0, -1] = 1
        suppliers = dataclasses.replace(instance.suppliers, resources=[Resource("range", arcs=use, limit=0)])
        data = modelling.InstanceModel(dataclasses.replace(instance, suppliers=suppliers))
        runs = {name: AnnealingRun(data.horizon, 9, singletons(data, name), 1e4, seed) for name in COUPLED}
        for task in alternating_tasks(data.coupling.balance, runs, seed):
            for pair in alternate(data, task, Context()):
                assert all(data.graphs[name].feasible(routes).all() for name, routes in pair.routes.items()), seed
                pairs += 1
    assert pairs


@pytest.mark.parametrize(
    "rule", [{"resources": [Resource("weight", sites=[0, 2], limit=1)]}, {"time_windows": [None, (0, 15)]}], ids=str
)
def test_the_simplest_plan_leaves_out_an_optional_site_that_it_cannot_serve(rule):
    roomy = dataclasses.replace(two_sites(), demand=np.full((2, 2), 50), **rule)
    data = modelling.InstanceModel(day(outlets=roomy))
    assert to_tuples(vehicle_for_every_site(data, Context()).routes["outlets"]) == ((1,),)
