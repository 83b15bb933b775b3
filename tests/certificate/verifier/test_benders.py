"""Allocation cuts refute all infeasible routes at the right prices, and no routes that an allocation fits at any."""

import itertools
import random

import numpy as np
import pytest
from certificate.brute import GRAIN, PAIR, TICK, fits, plans_in_boxes, problem_of, random_prices
from certificate.lemmas import BINDING, coupled, prices_against, set_pairs
from edges import edge_cases

from bnp_rcd.certificate.verifier.benders import FeasibilityCut
from bnp_rcd.certificate.verifier.problem import ExactProblem


def visits(problem, outlet_routes, supplier_routes):
    """Routes as a cut takes them, each with one vehicle."""
    outlets, products = problem.amounts.most.shape
    routes = [*outlet_routes, *([outlets + site for site in route] for route in supplier_routes)]
    visited = np.array([[site in route for site in range(1, outlets + products + 1)] for route in routes], bool)
    return visited.reshape(len(routes), outlets + products), np.ones(len(routes), np.int64)


def test_the_best_prices_refute_just_the_infeasible_routes():
    rng, outcomes = random.Random(0), []
    for problem in map(coupled, BINDING):
        for pair in rng.sample(pairs := set_pairs(problem), min(len(pairs), 15)):
            cut, routes = problem.cuts.cut(prices_against(problem.instance, *pair)), visits(problem, *pair)
            outcomes.append(fits(problem.instance, *pair))
            assert cut.refutes(*routes) == cut.rounded().refutes(*routes) != outcomes[-1]
    assert min(outcomes.count(True), outcomes.count(False)) > 20


def test_no_prices_refute_a_plan_even_if_it_uses_the_tie():
    problems = [*map(problem_of, range(40)), *(ExactProblem(instance, GRAIN, TICK) for instance, _ in edge_cases())]
    only_just = 0
    for rng, box, plan in plans_in_boxes(problems, each=10):
        if set(PAIR) <= set(box.names):
            routes = visits(box.problem, *(plan.routes[name] for name in PAIR))
            cut = box.problem.cuts.cut(random_prices(rng, box.problem.instance.products))
            assert not cut.refutes(*routes) and not cut.rounded().refutes(*routes)
            only_just += sum(cut.coefficients(*routes).tolist()) == cut.needed != 0
    assert only_just > 10


def random_cut(rng, amount, price):
    least = np.array([rng.choice([0, rng.randrange(amount)]) for _ in range(4)], object)
    most = least + np.array([rng.randrange(amount) for _ in range(4)], object)
    prices = np.array([rng.randint(-price, 2 * price) for _ in range(4)], object)
    return FeasibilityCut(np.array([0, 0, 1, 2]), least, most, least.sum() + rng.randrange(2 * amount), prices, 0)


@pytest.mark.parametrize("scale", [1, 2**29, 2**30, 2**31, 2**70])
def test_coefficients_are_the_best_of_all_loadings(scale):
    rng = random.Random(0)
    for _ in range(40):
        cut, visited, vehicles = (
            random_cut(rng, 3, 5),
            np.array([rng.random() < 0.7 for _ in range(3)]),
            rng.randint(1, 2),
        )
        ranges = [range(a, b + 1) if visited[site] else [0] for site, a, b in zip(cut.site, cut.least, cut.most)]
        best = max(cut.price @ load for load in itertools.product(*ranges) if sum(load) <= vehicles * cut.capacity)
        cut = FeasibilityCut(cut.site, *(number * scale for number in cut[1:]))
        assert cut.coefficients(visited[None], np.array([vehicles])).tolist() == [best * scale**2]


@pytest.mark.parametrize(("amount", "price"), [(2**31, 9), (9, 2**29), (2**31, 2**29), (2**80, 2**70)])
def test_rounding_spares_routes_that_just_earn_enough_and_loses_little(amount, price):
    rng, route = random.Random(0), (np.ones((1, 3), bool), np.ones(1, np.int64))
    for _ in range(100):
        cut = random_cut(rng, amount, price)
        (worth,) = cut.coefficients(*route).tolist()
        assert [cut._replace(needed=worth + more).refutes(*route) for more in (0, 1)] == [False, True]
        assert not cut._replace(needed=worth).rounded().refutes(*route)
        assert cut._replace(needed=worth + amount * price // 10**5 + 1).rounded().refutes(*route)
