"""The method "scip" against brute force, and against the default method where that is too slow."""

import csv
import dataclasses
import itertools
import math

import pytest
from binding_cases import SEEDS, Binding, binding
from oracle import tiny
from samples import SAMPLES
from scip_cases import BRANCHING, MIDDLING_SEEDS, WAYS, middling, optimized, quiet_master

from bnp_rcd import Params, check, read, solve
from bnp_rcd.pricing.pricer import Pricer
from bnp_rcd.tree.node_solver import RouteNodeSolver


def optimum(instance, result):
    assert (result.method, result.user_cuts) == ("scip", False)
    if result.status == "infeasible":
        assert result.reason
        return math.inf
    assert (result.status, result.lower_bound, check(instance, result.plan).faults) == ("optimal", result.cost, ())
    return result.cost


@pytest.mark.parametrize("way", WAYS)
def test_tiny_instances(way):
    """Every second one goes through `scip_master`, where SCIP checks each plan against the rows."""
    nodes = 0
    for seed in range(SEEDS):
        instance, expected = tiny(seed)
        if seed % 2:
            result = solve(instance, method="scip", **WAYS[way])
        else:
            result = optimized(quiet_master(instance, **WAYS[way]))
        assert optimum(instance, result) == pytest.approx(expected, rel=1e-7), seed
        nodes += result.statistics.nodes
    assert way != "no help" or nodes > 2 * SEEDS


@pytest.mark.parametrize("way", ["default", "no inspection", "no help"])
def test_instances_on_which_the_allocation_binds(way):
    for case in binding(SEEDS // 3):
        result = optimized(quiet_master(case.instance, **WAYS[way]))
        assert optimum(case.instance, result) == pytest.approx(case.optimum, rel=1e-7), case.seed


@pytest.mark.parametrize("seed", [2622, 7805])
def test_a_point_that_is_whole_but_for_the_allowance(seed):
    """The costs have no grain, and an allocation cut's row holds with a route at 0.9999995."""
    case = Binding(seed)
    assert optimum(case.instance, solve(case.instance, method="scip")) == pytest.approx(case.optimum, rel=1e-8)


def test_instances_that_need_a_tree():
    nodes = 0
    for seed in range(len(MIDDLING_SEEDS)):
        instance, expected = middling(seed)
        result = optimized(quiet_master(instance, **BRANCHING))
        assert optimum(instance, result) == expected.cost, seed
        nodes += result.statistics.nodes
    assert nodes > 50


def test_the_edge_cases():
    with open(SAMPLES.parent / "optima.csv") as file:
        optima = {row["instance"]: float(row["cost"] or math.inf) for row in csv.DictReader(file)}
    files = sorted((SAMPLES.parent / "edge").glob("*.json"))
    assert len(files) > 20
    for path in files:
        instance = read(path)
        assert optimum(instance, solve(instance, method="scip")) == pytest.approx(optima[path.stem]), path.stem


@pytest.mark.parametrize("factor", [1e-9, 1e7])
def test_costs_in_any_unit(factor):
    instance, expected = middling(0)
    scaled = dataclasses.replace(instance, distance_cost=factor, vehicle_cost=factor * instance.vehicle_cost)
    master = quiet_master(scaled, **BRANCHING)
    assert optimum(scaled, optimized(master)) == pytest.approx(factor * expected.cost, rel=1e-9)
    assert master.cost_unit != 1
    assert master.model.getObjVal() * master.cost_unit == pytest.approx(factor * expected.cost, rel=1e-9)


@pytest.mark.parametrize("switch", ["smoothing", "arc_fixing", "heuristic_pricing", "bidirectional", "opening_bounds"])
def test_no_switch_changes_the_optimum(switch):
    instance, expected = middling(1)
    params = Params(subset_programme=False, **{switch: False})
    assert optimum(instance, solve(instance, method="scip", params=params)) == expected.cost


def test_inspection_closes_nodes_that_would_need_a_tree():
    nodes = {True: 0, False: 0}
    for seed, inspection in itertools.product(range(5), nodes):
        instance, expected = middling(seed)
        result = solve(instance, method="scip", params=dataclasses.replace(BRANCHING["params"], inspection=inspection))
        assert optimum(instance, result) == expected.cost, seed
        nodes[inspection] += result.statistics.nodes
    assert nodes[True] < nodes[False] / 2


def test_scip_branches_where_inspection_fails(monkeypatch):
    """No tree of ours takes its place."""
    monkeypatch.setattr(Pricer, "enumerate", lambda *_, **__: None)
    monkeypatch.setattr(RouteNodeSolver, "children", None)
    nodes = 0
    for seed in range(3):
        instance, expected = middling(seed)
        result = solve(instance, method="scip", params=dataclasses.replace(BRANCHING["params"], inspection=True))
        assert optimum(instance, result) == expected.cost, seed
        nodes += result.statistics.nodes
    assert nodes > 20
