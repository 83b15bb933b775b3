"""A timing against driving the routes, and what windows rule out before any search against the list of all routes."""

import itertools
import math

import numpy as np
from master_cases import elementary_routes
from oracle import random_instance, with_rules

from bnp_rcd.model.routes import to_array
from bnp_rcd.model.timing import in_series
from bnp_rcd.modelling import InstanceModel

MODELS = [InstanceModel(with_rules(random_instance(seed, 4, 3, 3), ["hours"], seed)) for seed in range(25)]


def back_at(graph, route, now):
    lower, upper = graph.clock.ranges
    for tail, head in itertools.pairwise((0, *route, 0)):
        if (now := max(now + graph.time[tail, head], lower[head])) > upper[head]:
            return math.inf
    return now


def test_timings_in_series_end_when_the_vehicles_do():
    outcomes = set()
    for seed, data in enumerate(MODELS):
        rng, graphs = np.random.default_rng(seed), data.graphs.values()
        for _ in range(30):
            chosen = [
                [elementary_routes(graph.size - 1)[rng.integers(2 * graph.size - 3)] for _ in range(2)]
                for graph in graphs
            ]
            timing = in_series(graph.timing(to_array(routes)) for graph, routes in zip(graphs, chosen))
            end = start = math.floor(rng.random() * data.horizon / 4)
            for graph, routes in zip(graphs, chosen):
                end = max(back_at(graph, route, end) for route in routes)
            assert start + timing.span_from(start) == end, seed
            if end < math.inf:
                assert timing.latest_start_for(end) >= start > timing.latest_start_for(end - 1), seed
            outcomes.add("late" if end == math.inf else "waits" if end > start + timing.span else "drives")
    assert len(outcomes) == 3


def test_only_arcs_that_no_route_can_take_in_time_are_closed():
    closed = 0
    for graph in (graph for data in MODELS for graph in data.graphs.values()):
        for route in elementary_routes(graph.size - 1):
            if back_at(graph, route, 0) <= graph.clock.limit:
                assert graph.open[(0, *route), (*route, 0)].all()
        closed += (~graph.open & (graph.time <= graph.clock.limit)).sum()
    assert closed >= 20


def test_no_solution_beats_the_least_timing():
    """The route through any mandatory site shows it, since a solution is no quicker than each of its routes."""
    met = 0
    for graph in (graph for data in MODELS for graph in data.graphs.values() if graph.has_windows):
        routes, least = elementary_routes(graph.size - 1), graph.least_timing
        for start in np.floor(np.linspace(0, graph.clock.limit, 8)):
            ends = {route: back_at(graph, route, start) for route in routes}
            by_site = (
                min(end for route, end in ends.items() if site in route) for site in graph.mandatory.nonzero()[0]
            )
            soonest = max(by_site, default=start)
            assert start + least.span_from(start) <= soonest
            met += start + least.span < start + least.span_from(start) == soonest
    assert met >= 50
