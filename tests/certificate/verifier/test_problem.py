"""The instance in exact numbers, and what follows from it for every plan."""

import dataclasses
import math
from fractions import Fraction
from itertools import combinations, permutations

import numpy as np
import pytest
from certificate.brute import TIE, allocation, drivable, fits, problem_of, solutions, summed, to_the_brim
from edges import edge_case, sites
from proofs import arcs, draw, exact

from bnp_rcd import Instance, Process
from bnp_rcd.certificate.verifier.amounts import ExactAmounts, ExactLoads
from bnp_rcd.certificate.verifier.problem import ExactProblem, quickest

ONE, TENTH = Fraction(1), Fraction(1, 10)


@pytest.mark.parametrize(("horizon", "ticks"), [(0.499999, 5), (0.4999989, 4)])
def test_decimals_mean_what_is_written_and_units_round_down(horizon, ticks):
    customers = Process([[0, 0.3], [0.39, 0]], [[0, 0.3], [0.19, 0]], [[0.1]], [[1]])
    instance = Instance(customers=customers, defect_rate=[0], capacity=0.099999, horizon=horizon, vehicle_cost=0.79)
    problem = ExactProblem(instance, TENTH, TENTH)
    graph = problem.graphs["customers"]
    assert (problem.horizon, problem.vehicle_cost) == (ticks, 7)
    assert TENTH <= problem.amounts.capacity < TENTH * (1 + TIE)
    assert (graph.cost.tolist(), graph.time.tolist(), graph.least_count) == ([[0, 3], [3, 0]], [[0, 3], [1, 0]], 1)


def test_an_arc_is_open_if_it_is_a_road_and_fits_the_horizon_with_its_service():
    distance, time = [[0, 1, math.inf], [1, 0, 1], [1, 1, 0]], [[0, 8.000001, 1], [10.0000011, 0, 1], [math.inf, 3, 0]]
    customers = Process(distance, time, [[1], [1]], [[1], [1]], service_time=[2, 0.5])
    instance = Instance(customers=customers, defect_rate=[0], capacity=9, horizon=10)
    graph = ExactProblem(instance, ONE, Fraction(1, 2)).graphs["customers"]
    assert np.argwhere(graph.is_open).tolist() == [[0, 1], [1, 2], [2, 1]]
    assert graph.time.tolist() == [[0, 20, 0], [0, 0, 3], [0, 10, 0]]
    for untimed in (
        ExactProblem(instance, ONE, None),
        ExactProblem(dataclasses.replace(instance, horizon=None), ONE, ONE),
    ):
        graph = untimed.graphs["customers"]
        assert (untimed.horizon, graph.time.any(), graph.is_open.sum()) == (0, False, 4)


def test_a_cap_lowers_the_arcs_but_not_the_dearest_plan():
    instance = Instance(customers=sites([3, 50], [1, 1]), defect_rate=[0], capacity=9, vehicle_cost=7)
    problem = ExactProblem(instance, ONE, None, arc_cap=10)
    assert problem.graphs["customers"].cost[0].tolist() == [0, 3, 10]
    assert problem.dearest == 2 * (3 + 50 + 7)


def test_no_plan_is_dearer_or_quicker_or_has_fewer_routes_than_is_known_at_first():
    tight = {"span": 0, "count": 0}
    for problem in map(problem_of, range(40)):
        found = {name: solutions(problem, name) for name in problem.graphs}
        for name, graph in problem.graphs.items():
            if own := found[name]:
                span, count = min(each.span for each in own), min(len(each.routes) for each in own)
                assert graph.least_span <= span and graph.least_count <= count
                assert all(any(site in route for route in each.routes) for site in graph.mandatory for each in own)
                tight["span"] += graph.least_span == span > 0
                tight["count"] += graph.least_count == count > 1
        if all(found.values()) and problem.instance.vehicles is None:
            assert sum(own[-1].cost for own in found.values()) <= problem.dearest
    assert tight["span"] > 20 and tight["count"] > 3


def test_a_route_is_never_dearer_or_slower_in_the_units():
    for problem in map(problem_of, range(20)):
        instance, graph = problem.instance, problem.graphs["customers"]
        for route in permutations(graph.sites, 2):
            if all(graph.is_open[arc] for arc in arcs(route)):
                cost = sum(exact(instance.customers.distance[arc]) for arc in arcs(route)) * exact(
                    instance.distance_cost
                )
                time = sum(exact(instance.customers.time[arc]) for arc in arcs(route)) * (instance.horizon is not None)
                assert 0 <= cost * 10 - summed(graph.cost, route) < 3
                assert 0 <= time * 2 - summed(graph.time, route) < 3


def test_the_quickest_path_may_take_several_arcs():
    use = np.array([[0, 1, 9, 9, 9], [9, 0, 1, 9, 9], [9, 9, 0, 1, 9], [9, 9, 9, 0, 0], [9, 9, 9, 9, 0]])
    assert quickest(use, use > 0, 7).tolist() == [0, 1, 2, 3, 8]


def test_a_set_has_the_least_load_that_any_allocation_leaves_it():
    for instance in map(draw, range(30)):
        for name, process in instance.processes.items():
            amounts, everyone = ExactAmounts(instance), range(1, process.sites + 1)
            loads = amounts.loads(name)
            for chosen in (list(each) for size in everyone for each in combinations(everyone, size)):
                last = [site in chosen for site in everyone]
                least = allocation(
                    instance, (lambda _, last=last: np.argsort(last)) if name == "outlets" else np.argsort
                )
                load = sum(least[1][name][site - 1] for site in chosen)
                assert Fraction(loads.least(chosen), loads.capacity) == load / amounts.capacity
                assert loads.each[chosen].sum() <= loads.least(chosen)


def test_outlets_overload_just_when_no_allocation_fits_their_routes():
    outcomes = []
    for problem in map(problem_of, range(30)):
        if "outlets" in problem.graphs:
            for sets in {each.sets for each in drivable(problem, "outlets")}:
                outcomes.append(problem.graphs["outlets"].loads.overload([*map(list, sets)]))
                assert outcomes[-1] != fits(problem.instance, sets, None)
    assert min(outcomes.count(True), outcomes.count(False)) > 50


def test_loads_that_just_fit_still_do_when_rounded():
    share = np.array([[0], [2**70 + 1], [2**70 + 2**15 - 1], [2**99]], object)
    loads = ExactLoads(share, np.array([0], object), capacity=share[1:3].sum())
    each, room = loads.rounded
    assert each[1] + each[2] <= room < each[3]
    assert not ExactLoads(share[:3], loads.slack, loads.capacity).overload([[1, 2]])
    assert ExactLoads(share[:3], loads.slack, loads.capacity - 1).overload([[1, 2]])


@pytest.mark.parametrize("size", ["small", "large"])
@pytest.mark.parametrize(
    ("kind", "name"),
    [("all-that-is-resold", "outlets"), *((kind, "suppliers") for kind in ("supplier", "kept", "kept-and-returned"))],
)
def test_a_site_is_mandatory_only_for_more_than_a_tie(kind, name, size):
    problems = (ExactProblem(edge_case(f"tie-{kind}-{size}-{side}"), ONE, None) for side in ("under", "over"))
    assert [problem.graphs[name].mandatory for problem in problems] == [[], [1]]


def test_a_supplier_with_just_a_tie_needs_no_visit():
    tables = {"customers": sites([1], [10]), "outlets": sites([1], [10], [0]), "suppliers": sites([1])}
    instance = Instance(defect_rate=[1e-12], capacity=20, **tables)
    assert ExactProblem(instance, ONE, None).graphs["suppliers"].mandatory == []


@pytest.mark.parametrize(("loads", "fewest"), [([4, 4], 1), ([8, 8], 2), ([8, 1], 2), ([9, 0], 3)])
def test_loads_that_just_fill_their_vehicles_need_no_more(loads, fewest):
    instance = Instance(customers=sites([1, 1], loads), defect_rate=[0], capacity=8)
    assert to_the_brim(instance).graphs["customers"].least_count == fewest


@pytest.mark.parametrize(("capacity", "fewest"), [(1e9, 1), (1e12, 2)])
def test_only_the_allowance_covers_the_last_digit_of_a_rate(capacity, fewest):
    instance = Instance(customers=sites([1], [1.2 * capacity], [5 / 6]), defect_rate=[0], capacity=capacity)
    assert ExactProblem(instance, ONE, None).graphs["customers"].least_count == fewest


def test_visit_all_calls_for_a_route_to_any_set_but_the_empty_one():
    customers = dataclasses.replace(sites([1], [0]), visit_all=True)
    graph = ExactProblem(Instance(customers=customers, defect_rate=[0], capacity=1), ONE, None).graphs["customers"]
    assert (graph.fewest([1]), graph.fewest([])) == (1, 0)
