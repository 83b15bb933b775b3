"""Under any multipliers, routes and prices, shaving closes a case just when no solution is under the claim."""

import random
from fractions import Fraction

import numpy as np
import pytest
from certificate.brute import optimum, packed, refusal, solutions, to_the_brim
from certificate.lemmas import NEVER, by_inspection
from tree_cases import small_instance

from bnp_rcd import Instance, Process
from bnp_rcd.certificate.verifier.problem import ExactProblem
from bnp_rcd.certificate.verifier.rules import shaving
from bnp_rcd.certificate.verifier.staircases import Step

NAME, ONE = "customers", Fraction(1)


def timed(seed, sites=6, service=False):
    """Every arc between two sites takes some time: on the road, or else only in the service at one of its ends."""
    rng, customers = np.random.default_rng(seed), packed(seed, sites).customers
    time = rng.integers(1, 6, customers.time.shape)
    service_time = np.append(0, rng.integers(2, 5, sites - 1)) if service else None
    time[2:, 1] *= not service
    process = Process(customers.distance, time, customers.demand, customers.return_rate, service_time=service_time)
    return Instance(customers=process, defect_rate=[0], capacity=packed(seed, sites).capacity, horizon=40)


def by_shaving(rng, problem, name, step, routes, weight=1, reversing=True):
    """A lemma that branches at random on these routes, and perhaps their reverses, with random prices at its leaves."""
    size, lemma = problem.graphs[name].size, by_inspection(rng, problem, name, step, weight)
    lemma["cases"][0] |= {"do": "shave", "both_ways": reversing and rng.random() < 0.5, "unit": rng.choice([1, weight])}
    walks = lemma["walks"][lemma["cases"][0]["walks"][0]]
    walks["resources"] = ["time", *(each for each in walks["resources"] if each != "time")]

    def subtree(chosen, depth):
        free = [route for route in routes if not any(set(route) & set(other) for other in chosen)]
        if not free or len(chosen) + 1 == step.most or rng.random() < depth / 6:
            return [{"do": "settle", "prices": [rng.randint(-9, 9) for _ in range(size)]}]
        if rng.random() < 0.3:
            return [{"do": "price", "prices": [rng.randint(-3, 3) for _ in range(size)]}, *subtree(chosen, depth)]
        route = rng.choice(free)[:: rng.choice([1, 1, -1]) if reversing else 1]
        return [{"do": "route", "on": list(route)}, *subtree(chosen, depth + 1), *subtree([*chosen, route], depth + 1)]

    return lemma | {"cases": lemma["cases"] + subtree([], 0)}


def shaved(rng, problem, name=NAME, weight=1):
    """Check steps on both sides of the optima at some spans and counts. Returns the branches that their lemmas had."""
    found, branches = [each for each in solutions(problem, name) if len(each.routes) > 1], 0
    for _, span, routes in rng.sample(found[:200], min(3, len(found))):
        step = Step(span, len(routes), len(routes), 0)
        rivals = [each for each in found if each.span <= span and len(each.routes) == len(routes)][:3]
        lemma = by_shaving(rng, problem, name, step, [route for each in rivals for route in each.routes], weight)
        cost = optimum(problem, name, step)
        assert "may cost less than is claimed" in refusal(problem, lemma, [step._replace(bound=cost + 1)])
        # A reversed route may be too slow and yet cheaper, so that the lemma fails to prove what is true.
        lemma = by_shaving(rng, problem, name, step, [route for each in rivals for route in each.routes], weight, False)
        assert refusal(problem, lemma, [step._replace(bound=cost)]) is None
        branches += sum(case["do"] == "route" for case in lemma["cases"])
    return branches


@pytest.mark.parametrize("service", [False, True], ids=["time on the road", "arcs that take no time"])
def test_the_customers_are_bounded_by_their_optimum(service):
    rng = random.Random(0)
    assert sum(shaved(rng, to_the_brim(timed(seed, service=service)), weight=1 + seed % 3) for seed in range(20)) > 50


def test_sites_that_may_be_left_out_earn_nothing():
    rng, instances = random.Random(0), [small_instance(seed, customers=3, outlets=5) for seed in (1, 3, 7, 9, 11, 15)]
    assert sum(shaved(rng, ExactProblem(each, ONE, ONE), "outlets") for each in instances) > 10


def test_a_branch_on_a_dear_route_does_not_hide_its_cheap_reverse():
    distance, time = np.full((5, 5), 9.0), np.ones((5, 5))
    distance[[0, 1, 2, 0, 3, 4], [1, 2, 0, 3, 4, 0]] = 1
    problem = to_the_brim(
        Instance(customers=Process(distance, time, time[1:, :1], time[1:, :1]), defect_rate=[0], capacity=9, horizon=9)
    )
    step, leaf = Step(3, 2, 2, 7), {"do": "settle", "prices": [0] * 5}
    for both_ways in (False, True):
        lemma = by_shaving(random.Random(0), problem, NAME, step, [])
        branches = [{"do": "route", "on": route} for route in ([2, 1], [4, 3])]
        lemma["cases"] = [lemma["cases"][0] | {"both_ways": both_ways}, *branches, leaf, leaf, leaf]
        assert "may cost less than is claimed" in refusal(problem, lemma, [step])
        assert refusal(problem, lemma, [step._replace(bound=6)]) is None


def test_shaved_routes_are_not_listed(monkeypatch):
    problem, lists = to_the_brim(timed(0)), []
    _, span, routes = next(each for each in solutions(problem, NAME) if len(each.routes) > 1)
    step, leaf = Step(span, len(routes), len(routes), NEVER), {"do": "settle", "prices": [0] * 7}
    monkeypatch.setattr(shaving.InspectedCase, "exhaust", lambda _, entries, *rest: lists.append(len(entries.cost)))
    lemma = by_shaving(random.Random(0), problem, NAME, step, [])
    first = lemma["cases"][0] | {"both_ways": False}
    for cases in ([leaf], [{"do": "route", "on": list(routes[0])}, leaf, leaf]):
        assert refusal(problem, lemma | {"cases": [first, *cases]}, [step]) is None
    assert lists[0] - 1 == lists[1] > lists[2]


def test_a_route_that_earlier_prices_rule_out_does_not_widen_the_slack(monkeypatch):
    """Only the route 1-2 and the route 3-4 are cheap. The last prices make the dear route 1-3 look far cheaper."""
    distance, time, slacks = np.full((5, 5), 9.0), np.ones((5, 5)), []
    distance[[0, 1, 2, 0, 3, 4], [1, 2, 0, 3, 4, 0]] = 1
    customers = Process(distance, time, time[1:, :1], time[1:, :1])
    problem = to_the_brim(Instance(customers=customers, defect_rate=[0], capacity=9, horizon=9))
    step, leaf = Step(3, 2, 2, 21), {"do": "settle", "prices": [3, 50, -50, 50, -50]}
    monkeypatch.setattr(
        shaving.InspectedCase, "exhaust", lambda _, entries, shifted, slack, *rest: slacks.append(slack)
    )
    lemma = by_shaving(random.Random(0), problem, NAME, step, [])
    first = lemma["cases"][0] | {"rows": [], "by": [], "unit": 1}
    for cases in ([leaf], [{"do": "price", "prices": [3, 0, 0, 0, 0]}, leaf]):
        assert refusal(problem, lemma | {"cases": [first, *cases]}, [step]) is None
    assert slacks[0] > slacks[1] >= 14


@pytest.mark.parametrize("bits", [30, 44, 48, 52, 60, 70])
def test_weights_costs_and_times_of_any_size_are_exact(bits):
    rng, unit = random.Random(bits), Fraction(1, 2**bits)
    for weight, grain, tick in ((2**bits, ONE, ONE), (1, unit, ONE), (1, ONE, unit)):
        assert shaved(rng, ExactProblem(timed(bits, 4), grain, tick), weight=weight) > 0


@pytest.mark.parametrize(
    ("cases", "cause"),
    [
        ([{"do": "route", "on": []}, "leaf", "leaf"], "the route is empty"),
        ([{"do": "route", "on": [1, 1]}, "leaf", "leaf"], "a site is repeated"),
        ([{"do": "route", "on": [1]}, "leaf", {"do": "route", "on": [2, 1]}, "leaf", "leaf"], "has a site of another"),
        ([{"do": "route", "on": [1]}, "leaf", {"do": "route", "on": [2]}, "leaf", "leaf"], "no route would be left"),
        ([{"do": "settle", "prices": [0]}], "is not a list of 7"),
        ([{"do": "empty"}], 'may follow "shave"'),
        ([{"do": "route", "on": [1]}, "leaf"], "a branch is missing"),
    ],
)
def test_a_tree_of_the_wrong_shape_is_refused(monkeypatch, cases, cause):
    problem, step = to_the_brim(timed(0)), Step(40, 2, 2, NEVER)
    monkeypatch.setattr(shaving.InspectedCase, "exhaust", lambda *_: None)
    lemma = by_shaving(random.Random(0), problem, NAME, step, [])
    cases = [lemma["cases"][1] if each == "leaf" else each for each in cases]
    assert cause in refusal(problem, lemma | {"cases": [lemma["cases"][0], *cases]}, [step])
    assert 'does not follow "shave"' in refusal(problem, lemma | {"cases": lemma["cases"][1:]}, [step])
