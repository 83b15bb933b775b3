"""The tree in which each route has variables of its own, followed along the branches of one solution."""

import dataclasses
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from certificate.brute import packed, problem_of, random_rows, refusal, solutions, to_the_brim
from certificate.dock import ruled
from edges import sites
from proofs import arcs

from bnp_rcd import Instance, Resource
from bnp_rcd.certificate.verifier.box import Box
from bnp_rcd.certificate.verifier.problem import ExactProblem
from bnp_rcd.certificate.verifier.rules.vehicles import HOLD_FOR_ONE_ROUTE, _VehicleTree
from bnp_rcd.certificate.verifier.staircases import Step
from bnp_rcd.certificate.verifier.values import Refusal

NAME, ONE = "customers", Fraction(1)


def variables(routes, size, edges, anchors):
    """The table of a solution whose routes are numbered by their first anchors."""
    table = np.zeros((len(routes), size, size), int)
    places = {site: place for place, site in enumerate(anchors)}
    for own, route in zip(table, sorted(routes, key=lambda route: min(places.get(site, size) for site in route))):
        for tail, head in arcs(route):
            own[head, head] = 1
            own[(min(tail, head), max(tail, head)) if edges else (tail, head)] += 1
    return table


def holds(ranges, table):
    return bool((ranges[0] <= table).all() and (table <= ranges[1]).all())


def follow(rng, problem, name, solution, edges, weight):
    """Split and fix at random, under a claim that the solution just refutes. Counts what is fixed."""
    graph, count, seen = problem.graphs[name], len(solution.routes), Counter()
    box = Box.of(problem, (name,), Step(solution.span, count, count, 0))
    routes = [None, *range(count)]
    equations = [[route, [kind, name, n]] for route in routes for kind in ("enter", "leave") for n in range(graph.size)]
    others = [[route, [kind]] for route in routes[1:] for kind in ("span", "weight")]
    for key, row in random_rows(rng, box):
        if all(variable[0] in ("count", "visit") for variable in row.terms):
            others.append([rng.choice(routes) if key[0] in HOLD_FOR_ONE_ROUTE else None, key])
    tree = _VehicleTree(box, solution.cost + 1, {"edges": edges, "rows": equations + others})
    anchors = rng.sample(graph.sites, rng.randint(0, len(graph.sites)))
    ranges, table = tree.first_ranges(anchors), variables(solution.routes, graph.size, edges, anchors)
    typical = weight * int(graph.cost.max()) // 8 + 1
    while True:
        assert holds(ranges, table)
        places = [*range(len(equations)), *(len(equations) + p for p in range(len(others)) if rng.random() < 0.15)]
        by = [rng.randint(-typical * (place < len(equations)), typical) for place in places]
        if rng.random() < 0.5:
            places, by = places[: len(equations)], by[: len(equations)]
        by = [
            [each, solution.span + 1] if (equations + others)[p][1] == ["span"] else each for p, each in zip(places, by)
        ]
        entry = {"weight": weight, "rows": places, "by": by}
        with pytest.raises(Refusal, match="is claimed"):
            tree.take(ranges, "bound", entry)
        before, (ranges,) = ranges, tree.take(ranges, "narrow", entry)
        seen.update(raised=int((ranges[0] > before[0]).any()), lowered=int((ranges[1] < before[1]).any()))
        if not len(free := np.argwhere(ranges[0] < ranges[1])):
            break
        for variable in rng.sample(free.tolist(), (len(free) + 1) // 2):
            sides = tree.take(ranges, "split", {"on": variable, "at": rng.choice([0, 0, 0, 1])})
            (ranges,) = (side for side in sides if holds(side, table))
    assert holds(ranges, table)
    if not edges:  # with every variable fixed, the bound is the cost
        entry = {"weight": weight, "rows": places[: len(equations)], "by": by[: len(equations)]}
        assert _VehicleTree(box, solution.cost, {"edges": edges, "rows": equations}).take(ranges, "bound", entry) == []
    return seen


@pytest.mark.parametrize("edges", [False, True])
def test_no_solution_under_the_claim_is_lost(edges):
    rng, seen = random.Random(0), Counter()
    for problem in map(problem_of, range(25)):
        for name in problem.graphs:
            if found := [each for each in solutions(problem, name) if each.routes]:
                seen += follow(rng, problem, name, rng.choice(found), edges, rng.choice([1, 3]))
    assert seen["raised"] > 0 and seen["lowered"] > 10


def test_a_reused_vehicle_is_not_paid_for():
    problems = [problem for seed in range(8) if (problem := ruled(seed, "reuse")).vehicle_cost and problem.reuse]
    found = [(problem, each) for problem in problems for each in solutions(problem, NAME)[:1] if each.routes]
    assert len([follow(random.Random(0), problem, NAME, each, False, 1) for problem, each in found]) > 1


@pytest.mark.parametrize("bits", [46, 48, 50, 52, 54, 56, 58, 60, 70])
def test_weights_costs_and_times_of_any_size_are_exact(bits):
    rng, unit, seen = random.Random(bits), Fraction(1, 2**bits), Counter()
    for weight, grain, tick in ((2**bits, ONE, ONE), (1, unit, ONE), (1, ONE, unit)):
        problem = ExactProblem(packed(bits, 4), grain, tick)
        seen += follow(rng, problem, NAME, solutions(problem, NAME)[-1], False, weight)
    assert seen


def three_sites():
    """A round trip to site 3 takes 6 by way of another, and 18 by its own roads."""
    customers = sites([2, 2, 9], [1, 1, 0], together=True)
    return ExactProblem(Instance(customers=customers, defect_rate=[0], capacity=9, horizon=99), ONE, ONE)


def first_upper(span, edges, anchors):
    box = Box.of(three_sites(), (NAME,), Step(span, 2, 2, 0))
    return _VehicleTree(box, 0, {"edges": edges, "rows": []}).first_ranges(anchors)[1].tolist()


def test_slow_arcs_and_the_later_routes_of_an_anchor_are_fixed_at_0():
    assert first_upper(5, False, [])[1] == [[1, 1, 1, 0], [1, 1, 1, 0], [1, 1, 1, 0], [0, 0, 0, 1]]
    first, second = first_upper(6, True, [2, 1])
    assert first == [[1, 2, 2, 0], [0, 1, 1, 1], [0, 0, 1, 1], [0, 0, 0, 1]]
    assert second == [[1, 2, 0, 0], [0, 1, 0, 1], [0, 0, 0, 0], [0, 0, 0, 1]]


LEAF = {"do": "bound", "weight": 1, "rows": [], "by": []}
LEMMA = {"processes": [NAME], "rule": "vehicles", "edges": False, "anchors": [], "rows": [], "cases": [LEAF]}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"steps": [[9, 1, 2, 0]]}, "one count of routes"),
        ({"steps": [[9, 0, 0, 0]]}, "one count of routes"),
        ({"steps": [[9, 2, 2, 0], [9, 2, 2, 99]]}, "one step"),
        ({"anchors": [1, 1]}, "repeated"),
        ({"anchors": [0]}, "out of range"),
        ({"rows": [[0, ["once", NAME, 1]]]}, "need not hold for one route"),
        ({"rows": [[0, ["capacity", NAME, [1]]]]}, "need not hold for one route"),
        ({"rows": [[2, ["span"]]]}, "out of range"),
        ({"rows": [[None, ["span"]]]}, "is not a row"),
        ({"rows": [[None, ["weight"]]]}, "is not a row"),
        ({"rows": [[0, ["resource 1"]]]}, "is not a row"),
        ({"rows": [[None, ["arc", NAME, 0, 1]]]}, "other variables"),
        ({"rows": [[None, ["total time", NAME]]]}, "other variables"),
        ({"cases": [{"do": "empty"}]}, "no action 'empty'"),
        ({"cases": [LEAF | {"do": "inspect"}]}, "no action 'inspect'"),
        ({"cases": [LEAF | {"weight": -1}]}, "out of range"),
        ({"cases": [{"do": "split", "on": [2, 0, 1], "at": 0}, LEAF, LEAF]}, "out of range"),
        ({"cases": [{"do": "split", "on": [0, 0, 1], "at": 127}, LEAF, LEAF]}, "out of range"),
    ],
    ids=str,
)
def test_what_the_rule_does_not_cover_is_refused(change, cause):
    lemma = LEMMA | {"steps": [[9, 2, 2, 0]]}
    assert refusal(three_sites(), lemma) is None
    assert cause in refusal(three_sites(), lemma | change)


@pytest.mark.parametrize(("capacity", "fits"), [(12, True), (11, False)])
@pytest.mark.parametrize("scale", [1, 2**56, 2**57, 2**70])
def test_a_ray_shows_that_one_route_is_overloaded_only_if_it_is(capacity, fits, scale):
    """Branches have put all twelve loads on the first route."""
    instance = Instance(customers=sites([1] * 13, [1] * 12 + [0], together=True), defect_rate=[0], capacity=capacity)
    box = Box.of(to_the_brim(instance), (NAME,), Step(0, 2, 2, 0))
    tree = _VehicleTree(box, 1, {"edges": False, "rows": [[0, ["weight"]]]})
    lower, upper = tree.first_ranges([])
    lower[0, range(13), range(13)] = 1
    ray = {"weight": 0, "rows": [0], "by": [capacity * scale * 14]}
    assert len(tree.take((lower, upper), "narrow", ray)) == fits


@pytest.mark.parametrize(("limit", "fits"), [(7.5, True), (7.4, False)])
@pytest.mark.parametrize("scale", [1, 2**56, 2**70])
def test_a_ray_shows_that_one_route_passes_a_limit_only_if_it_does(limit, fits, scale):
    """Branches have given the first route the arcs through three sites, which take 6 and then 0.5 each."""
    resources = [Resource("stops", sites=1, limit=9), Resource("range", arcs="distance", sites=0.5, limit=limit)]
    customers = dataclasses.replace(sites([2, 2, 2, 2], [1] * 4, together=True), resources=resources)
    problem = ExactProblem(Instance(customers=customers, defect_rate=[0], capacity=9), ONE, None)
    tree = _VehicleTree(Box.of(problem, (NAME,), Step(0, 2, 2, 0)), 1, {"edges": False, "rows": [[0, ["resource 2"]]]})
    lower, upper = tree.first_ranges([])
    lower[0, [0, 1, 2, 3], [1, 2, 3, 0]] = 1
    assert len(tree.take((lower, upper), "narrow", {"weight": 0, "rows": [0], "by": [1000 * scale]})) == fits
