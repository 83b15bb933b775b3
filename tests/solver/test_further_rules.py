"""Whole solves against brute force, where the model is given rules that no instance can state.

`BNP_RCD_SEEDS=400 pytest tests/solver/test_further_rules.py` runs many more.
"""

import dataclasses
import functools
import itertools
import math
import os

import numpy as np
import pytest
from binding_cases import draw
from oracle import _allocation_exists
from pricing_cases import total
from resource_cases import Rule, random_matrix, random_rule, with_windows
from shaving_cases import shave_small_instances

from bnp_rcd import Instance, Params, Process, Tuning, modelling, solve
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
from bnp_rcd.model.resources import Resource
from bnp_rcd.model.routes import to_tuples
from bnp_rcd.solver import blame
from bnp_rcd.solver.warm_up import warm_up
from bnp_rcd.staircases.store import SolutionStore
from bnp_rcd.tree import branching
from bnp_rcd.tree.inspection import Inspection

SEEDS = range(int(os.environ.get("BNP_RCD_SEEDS", 20)))
KINDS = ("stops", "range", "site limits", "clock", "all")


def routing_instance(seed):
    """Enough customers for fractional LPs, and two outlets and suppliers that share the horizon with them."""
    rng = np.random.default_rng(seed)
    symmetric = rng.random() < 0.4

    def process(sites, *tables):
        distance, time = (random_matrix(rng, sites + 1, 1, top, symmetric) for top in (60, 7))
        return Process(distance, time, *tables)

    return Instance(
        customers=process(7, rng.integers(1, 3, (7, 2)), np.ones((7, 2))),
        outlets=process(2, rng.integers(1, 5, (2, 2)), np.zeros((2, 2))),
        suppliers=process(2),
        defect_rate=[0, 0],
        capacity=float(rng.choice([12, 16, 40])),
        horizon=float(rng.integers(34, 48)),
        vehicle_cost=float(rng.choice([0, 10, 100])),
    )


class Ruled:
    """An instance with a clock and further rules for each process. Each process's clock starts at 0."""

    def __init__(self, make, seed):
        rng, kind, instance = np.random.default_rng([seed, 1]), KINDS[seed % len(KINDS)], make(seed)
        self.instance = instance = dataclasses.replace(instance, horizon=instance.horizon or 60)
        self.kind, self.unit = kind, 0.1 if seed % 2 else 1.0
        self.clocks, self.further = {}, {}
        for name, process in instance.processes.items():
            size, clock = process.sites + 1, Rule(process.time, instance.horizon)
            symmetric = np.array_equal(process.distance, process.distance.T) and rng.random() < 0.7
            stops = Rule(1.0 * (np.arange(size) > 0), float(rng.integers(2, 4)))
            reach, windows = (random_rule(rng, size, each, symmetric, stops=2) for each in ("arcs", "windows"))
            for rule in (reach, windows):  # so that most sites can have a route of their own
                rule.use[0] //= 3
                rule.use[:, 0] //= 3
            reach.use[1, 2] = reach.use[2, 1] = math.inf  # as a closed road has
            further = {"stops": [stops], "range": [reach], "site limits": [windows], "all": [stops, reach]}
            if kind in ("clock", "all"):
                clock = with_windows(rng, clock._replace(limit=instance.horizon // 3))._replace(limit=clock.limit)
                clock = clock._replace(upper=np.maximum(clock.upper, process.time[0]))
            self.clocks[name], self.further[name] = clock, further.get(kind, [])
        self.optimum = self._brute_force()

    def allows(self, name, route):
        return all(rule.allows(route) for rule in (self.clocks[name], *self.further[name]))

    def _ways(self, name, must_visit=(), fits=lambda sites: True):
        """The cost, span and sets of sites of each way to route a process, unless another over those sets beats it."""
        process, by_set = self.instance.processes[name], {}
        for stops in range(1, process.sites + 1):
            for sites in filter(fits, itertools.combinations(range(1, process.sites + 1), stops)):
                routes = [route for route in itertools.permutations(sites) if self.allows(name, route)]
                costs = [total(route, process.distance) + self.instance.vehicle_cost for route in routes]
                by_set[frozenset(sites)] = _front(zip(costs, map(self.clocks[name].end, routes)))

        @functools.cache
        def ways(left):
            if not left:
                return [(0, 0, frozenset())]
            found = [] if min(left) in must_visit else list(ways(left - {min(left)}))
            for sites in (sites for sites in by_set if min(left) in sites and sites <= left):
                for (cost, span), rest in itertools.product(by_set[sites], ways(left - sites)):
                    found.append((cost + rest[0], max(span, rest[1]), rest[2] | {sites}))
            return found

        return ways(frozenset(range(1, process.sites + 1)))

    def _brute_force(self):
        instance = self.instance
        returned = instance.customers.demand * instance.customers.return_rate
        loads = [0, *returned.sum(axis=1)]
        ways = self._ways("customers", range(len(loads)), lambda own: sum(loads[i] for i in own) <= instance.capacity)
        groups = _front(way[:2] for way in ways), self._ways("outlets"), self._ways("suppliers")
        plans = [plan for plan in itertools.product(*groups) if sum(way[1] for way in plan) <= instance.horizon]
        plans.sort(key=lambda plan: sum(way[0] for way in plan))
        fits = functools.cache(functools.partial(_allocation_exists, instance, returned.sum(axis=0)))
        return next((sum(way[0] for way in plan) for plan in plans if fits(plan[1][2], plan[2][2])), math.inf)

    def solved(self, **options):
        """The solver's optimum under the rules. Each solution that it keeps on the way must keep to them."""
        graph, add = modelling._graph, SolutionStore.add

        def further_resources(instance, name):
            return tuple(rule.resource(f"rule {place}", self.unit) for place, rule in enumerate(self.further[name]))

        def with_site_limits(instance, name, length, clock, balance):
            assert np.array_equal(clock.use, self.clocks[name].use), "a tick is not the unit of time"
            return graph(instance, name, length, self.clocks[name].resource("time"), balance)

        def times_and_horizon(instance, keep_times):
            return [process.duration for process in instance.processes.values()], instance.horizon

        def add_checked(store, solution):
            for name, routes in solution.routes.items():
                slow = self.clocks[name]._replace(limit=1e9)  # a heuristic may pass the horizon
                assert all(rule.allows(route) for route in to_tuples(routes) for rule in (slow, *self.further[name]))
            add(store, solution)

        warm_up()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(modelling, "further_resources", further_resources)
            patch.setattr(modelling, "_graph", with_site_limits)
            patch.setattr(modelling, "_times_and_horizon", times_and_horizon)
            patch.setattr(SolutionStore, "add", add_checked)
            patch.setattr(blame, "with_reason", lambda result, *_: result)  # it would solve other instances
            result = solve(self.instance, time_limit=60, **options)
        if result.status == "infeasible":
            return math.inf
        assert result.status == "optimal"
        assert all(self.allows(name, route) for name, routes in result.plan.routes.items() for route in routes)
        spans = (max(map(self.clocks[name].end, routes), default=0) for name, routes in result.plan.routes.items())
        assert sum(spans) <= self.instance.horizon
        return result.cost


def _front(points):
    """The costs and spans that no others beat."""
    kept = []
    for cost, span in sorted(points):
        if not kept or span < kept[-1][1]:
            kept.append((cost, span))
    return kept


ruled = functools.cache(Ruled)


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
        case = ruled(make, seed)
        assert case.solved(**options) == pytest.approx(case.optimum, rel=1e-8), seed


def test_each_kind_of_rule_raises_some_optima_and_most_cases_have_a_plan():
    cases = [ruled(routing_instance, seed) for seed in SEEDS]
    raised = [case.kind for case in cases if case.optimum < math.inf and solve(case.instance).cost < case.optimum]
    assert len(raised) > len(SEEDS) / 2
    assert set(raised) == set(KINDS)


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


def test_shaving_stays_out(monkeypatch):
    shave_small_instances(monkeypatch)
    calls = count_calls(monkeypatch, ShavingSolver, "solve_root")
    assert_agrees(routing_instance, **without(*TREES))
    assert not calls
    solve(dataclasses.replace(routing_instance(0), capacity=8), **without(*TREES))
    assert calls


@pytest.mark.parametrize("switches", [(), ("heuristics",), ("pair_search", "subset_programme")], ids=str)
def test_optima_agree_where_the_allocation_binds_too(monkeypatch, switches):
    calls = count_calls(monkeypatch, PairSearch, "advance")
    assert_agrees(draw, **without(*switches))
    assert bool(calls) == ("pair_search" not in switches)


@pytest.mark.parametrize("switches", [(), ("subset_programme",)], ids=str)
def test_a_route_that_just_meets_a_limit_in_decimals_is_found(monkeypatch, switches):
    """In floating point, three times 0.1 is more than 0.3."""
    tenths, ones = np.array([0, 0.1, 0.1, 0.1]), np.ones((3, 1))
    warm_up()
    monkeypatch.setattr(modelling, "further_resources", lambda *_: (Resource.at_sites("volume", tenths, 0.3),))
    instance = Instance(customers=Process(1 - np.eye(4), 1 - np.eye(4), ones, ones), defect_rate=[0], capacity=9)
    assert len(solve(instance, **without(*switches)).plan.routes["customers"]) == 1


def test_a_start_that_breaks_a_rule_is_in_no_pair_of_the_alternating_search(monkeypatch):
    """The last supplier is in range only by way of another, so a vehicle for each supplier is no solution."""

    def further_resources(instance, name):
        use = np.zeros(instance.processes[name].distance.shape)
        use[0, -1] = name == "suppliers"
        return (Resource("range", use, 0),)

    monkeypatch.setattr(modelling, "further_resources", further_resources)
    pairs = 0
    for seed in range(12):
        data = modelling.InstanceModel(draw(seed))
        runs = {name: AnnealingRun(data.horizon, 9, singletons(data, name), 1e4, seed) for name in COUPLED}
        for task in alternating_tasks(data.coupling.balance, runs, seed):
            for pair in alternate(data, task, Context()):
                assert all(data.graphs[name].feasible(routes).all() for name, routes in pair.routes.items()), seed
                pairs += 1
    assert pairs


def test_the_simplest_plan_leaves_out_an_optional_site_that_is_out_of_range(monkeypatch):
    def further_resources(instance, name):
        return (Resource.at_sites("weight", np.array([0, 0, 2]), 1),) if name == "outlets" else ()

    monkeypatch.setattr(modelling, "further_resources", further_resources)
    instance = routing_instance(0)
    roomy = dataclasses.replace(instance.outlets, demand=np.full((2, 2), 50), return_rate=np.ones((2, 2)))
    data = modelling.InstanceModel(dataclasses.replace(instance, outlets=roomy, capacity=99, horizon=None))
    assert to_tuples(vehicle_for_every_site(data, Context()).routes["outlets"]) == ((1,),)
