"""The clock in ticks loses no plan, and with a tick that divides all times it admits no other."""

import dataclasses
import math
import random
from collections import Counter
from fractions import Fraction

import pytest
from certificate.dock import ONE, TENTH, back_at, changed, end_of, ruled
from edges import sites
from master_cases import elementary_routes
from proofs import ALLOWANCE, arcs, exact, route_sets

from bnp_rcd import Instance
from bnp_rcd.certificate.verifier.problem import ExactProblem
from bnp_rcd.problem.clock import timetable, written

DAY = Instance(
    customers=sites([2], [1]),
    outlets=dataclasses.replace(sites([3, 4], [1, 1]), service_time=1.5, time_windows=[(10, 20), (1, 2)]),
    suppliers=dataclasses.replace(sites([1]), time_windows=[(None, 30.9999995)]),
    defect_rate=[0],
    capacity=9,
    handling_time=4,
    horizon=40,
)


def test_windows_are_for_the_end_of_a_visit_on_a_clock_without_the_handling():
    problem = ExactProblem(DAY, ONE, ONE)
    customers, outlets, suppliers = (graph.windows for graph in problem.graphs.values())
    assert customers is None and [times.tolist() for times in outlets] == [[0, 7, 0], [problem.horizon, 17, -1]]
    assert [times.tolist() for times in suppliers] == [[0, 0], [problem.horizon, 23]]
    assert not problem.graphs["outlets"].is_open[:, 2].any()


@pytest.mark.parametrize(("horizon", "ticks"), [(None, 26), (40, 26), (20, 12), (7.999999, 0), (7.9999989, -1)])
def test_the_horizon_loses_the_handling_and_is_no_later_than_the_slowest_plan(horizon, ticks):
    """The last site opens at 7, and the slowest arcs out of each process's nodes take 4, 13 and 2 in all."""
    instance = changed(dataclasses.replace(DAY, horizon=horizon), "outlets", time=[[0, 4, 4], [3, 0, 1], [5, 1, 0]])
    assert ExactProblem(instance, ONE, ONE).horizon == ticks


def test_without_a_tick_only_the_handling_counts():
    assert [graph.windows for graph in ExactProblem(DAY, ONE, None).graphs.values()] == [None] * 3
    assert [ExactProblem(dataclasses.replace(DAY, horizon=end), ONE, None).horizon for end in (8, 7)] == [0, -1]


def is_in_time(instance, routes):
    day = timetable(instance, routes, written)
    for name, process in instance.processes.items():
        for route, times in zip(routes[name], day[name].routes):
            closing = [process.closes[site] for site in route]
            if any(end < math.inf and at > exact(end) + ALLOWANCE for at, end in zip(times.service_starts, closing)):
                return False
    return instance.horizon is None or day[name].end <= exact(instance.horizon) + ALLOWANCE


def is_in_time_by_ticks(problem, routes):
    now = 0
    for name, graph in problem.graphs.items():
        is_open = all(graph.is_open[arc] for route in routes[name] for arc in arcs(route))
        if not is_open or (now := end_of(graph, routes[name], now)) is None:
            return False
    return now <= problem.horizon


@pytest.mark.parametrize("tick", [TENTH, Fraction(7, 3)], ids=["fine", "coarse"])
def test_routes_that_are_in_time_are_so_by_ticks(tick):
    rng, seen = random.Random(0), Counter()
    for seed in range(30):
        problem = ruled(seed, "hours", tick=tick)
        processes = problem.instance.processes
        is_exact = tick == TENTH and all((each.time == each.time.round()).all() for each in processes.values())
        ways = {name: list(route_sets(list(graph.sites))) for name, graph in problem.graphs.items()}
        for _ in range(25):
            routes = {name: rng.choice(own) for name, own in ways.items()}
            truly, by_ticks = is_in_time(problem.instance, routes), is_in_time_by_ticks(problem, routes)
            assert by_ticks == truly if is_exact else by_ticks >= truly, (seed, routes)
            seen[truly] += 1
    assert min(seen[True], seen[False]) > 100


def test_the_hours_of_a_process_hold_for_every_route_to_a_mandatory_site_and_are_often_met():
    met = Counter()
    for graph in (graph for seed in range(25) for graph in ruled(seed, "hours", tick=ONE).graphs.values()):
        if graph.hours is None or not graph.mandatory:
            continue
        starts, ends = [], []
        for site in graph.mandatory:
            routes = [each for each in elementary_routes(graph.size - 1) if site in each]
            routes = [each for each in routes if all(graph.is_open[arc] for arc in arcs(each))]
            driven = [(start, back_at(graph, route, start)) for route in routes for start in range(graph.horizon + 1)]
            starts.append(max((start for start, end in driven if end is not None), default=-math.inf))
            ends.append(min((end for _, end in driven if end is not None), default=math.inf))
        assert graph.hours[0] >= min(starts) and graph.hours[1] <= max(ends)
        met.update(start=graph.hours[0] == min(starts), end=graph.hours[1] == max(ends) > graph.least_span)
    assert min(met.values()) > 10
