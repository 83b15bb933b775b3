"""The subset programme against every way of cutting every sequence of sites into routes."""

import itertools
import math

import numpy as np
from pricing_cases import orderings, total

from bnp_rcd.engines import subset_fronts
from bnp_rcd.engines.subset_fronts import SubsetProblem, solve_subsets

COUNTS = 3


def set_of(sites):
    return sum(1 << (site - 1) for site in sites)


def random_problem(seed, sites):
    rng = np.random.default_rng(seed)
    cost, time = rng.integers(0, 12, (2, sites + 1, sites + 1)).astype(float)
    members = (np.arange(2**sites)[:, None] >> np.arange(sites)) & 1
    fits = members @ rng.integers(0, 5, sites) <= rng.choice([5, 8, 99])
    complete = rng.random((COUNTS, 2**sites)) < rng.choice([0, 0.1])
    complete[:, -1] = True
    lower, upper = np.zeros(sites + 1), np.append(rng.choice([15.0, 25, 99]), np.full(sites, np.inf))
    if seed % 3 == 0:
        lower[1:] = rng.integers(0, 12, sites)
        upper[1:] = lower[1:] + rng.integers(0, 25, sites)
    return SubsetProblem(cost, time, lower, upper, fits, complete)


def back_at(problem, route):
    now = 0
    for tail, head in itertools.pairwise((0, *route, 0)):
        if (now := max(now + problem.time[tail, head], problem.lower[head])) > problem.upper[head]:
            return math.inf
    return now


def span_and_cost(problem, routes):
    """None if the routes are no solution."""
    sites = [site for route in routes for site in route]
    if len(set(sites)) < len(sites) or not problem.complete[len(routes) - 1, set_of(sites)]:
        return None
    span = max(back_at(problem, route) for route in routes)
    if span == math.inf or not all(problem.fits[set_of(route)] for route in routes):
        return None
    return span, sum(total(route, problem.cost) for route in routes)


def plain_staircase(problem, count):
    solutions = set()
    for sites in orderings(range(1, len(problem.cost))):
        for cuts in itertools.combinations(range(1, len(sites)), count - 1):
            routes = [sites[start:end] for start, end in itertools.pairwise((0, *cuts, len(sites)))]
            solutions.add(span_and_cost(problem, routes))
    steps, cheapest = [], math.inf
    for span, cost in sorted(solutions - {None}):
        if cost < cheapest:
            steps.append((span, cost))
            cheapest = cost
    return steps


def test_staircases_and_their_routes():
    for seed in range(40):
        problem = random_problem(seed, sites=[1, 3, 4, 5, 5][seed % 5])
        fronts = solve_subsets(problem)
        for count in range(1, COUNTS + 1):
            steps = list(fronts.steps(count))
            assert [(span, cost) for span, cost, _ in steps] == plain_staircase(problem, count), seed
            for span, cost, label in steps:
                routes = fronts.routes(label)
                assert (len(routes), span_and_cost(problem, routes)) == (count, (span, cost)), seed


def test_no_front_holds_a_dominated_label():
    for seed in range(10):
        fronts = solve_subsets(random_problem(seed, sites=6))
        for start, end in itertools.pairwise(fronts._starts):
            front = fronts._labels[start:end]
            assert (np.diff(front["span"]) > 0).all(), seed
            assert (np.diff(front["cost"]) < 0).all(), seed


def test_it_gives_up_when_the_labels_run_out(monkeypatch):
    monkeypatch.setattr(subset_fronts, "MAX_LABELS", 20)
    assert solve_subsets(random_problem(1, sites=6)._replace(upper=np.full(7, 99.0))) is None
