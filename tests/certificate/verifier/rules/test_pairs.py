"""With enough ranges and cuts, the search over pairs proves the optimum at each span. With any, it proves no more."""

import random
from fractions import Fraction
from functools import cache
from itertools import islice

import pytest
from certificate.brute import (
    PAIR,
    no_tables,
    packed,
    problem_of,
    random_entry,
    random_prices,
    refusal,
    solutions,
    to_the_brim,
)
from certificate.lemmas import BINDING, NEVER, binding_steps, by_pairs, coupled, exact_staircases, pair_step, pairs_of

from bnp_rcd.certificate.verifier.box import Box
from bnp_rcd.certificate.verifier.lagrangian import Tables
from bnp_rcd.certificate.verifier.rules import pairs
from bnp_rcd.certificate.verifier.rules.sides import side_diagram
from bnp_rcd.certificate.verifier.staircases import Step, as_table

UNDER_THE_CLAIM = "nothing rules out a pair"


@cache
def binding():
    return list(binding_steps(BINDING))


def each_raised(steps):
    for place, step in enumerate(steps):
        if step.bound < NEVER:
            yield [*steps[:place], step._replace(bound=step.bound + 1), *steps[place + 1 :]]


def refused_steps(rng, problem, steps, infeasible, weight=1):
    """Check the true steps. Returns how many are refused with a grain more, although all that is cheaper is listed."""
    singles, false_steps = exact_staircases(problem), list(each_raised(steps))
    assert refusal(problem, by_pairs(rng, problem, steps, infeasible, weight), steps, singles) is None
    for raised in false_steps:
        assert UNDER_THE_CLAIM in refusal(problem, by_pairs(rng, problem, raised, infeasible, weight), raised, singles)
    return len(false_steps)


def test_the_optimum_is_proven_and_a_grain_more_is_not():
    rng = random.Random(0)
    assert (
        sum(refused_steps(rng, problem, rng.sample(steps, len(steps)), cuts) for problem, steps, cuts in binding()) > 30
    )


def test_under_reuse_a_count_is_the_larger_side_and_pays_for_no_vehicle():
    rng, found = random.Random(0), list(binding_steps(BINDING[:4], reuse=True))
    assert sum(refused_steps(rng, problem, steps, cuts) for problem, steps, cuts in found) > 5
    assert any(problem.vehicle_cost for problem, _, _ in found)


def test_a_side_may_have_no_routes():
    rng, idle = random.Random(0), 0
    for problem in map(problem_of, range(40)):
        if set(PAIR) <= set(problem.graphs) and not all(problem.graphs[name].mandatory for name in PAIR):
            for count in range(3):
                step, infeasible = pair_step(problem, count, problem.horizon)
                idle += refused_steps(rng, problem, [step], infeasible)
    assert idle > 5


def test_the_claim_needs_its_cuts_and_its_ranges():
    rng, needed = random.Random(0), 0
    for problem, steps, infeasible in binding():
        if any(
            cost < step.bound and span <= step.span for step in steps for cost, span, _ in pairs_of(problem, step.most)
        ):
            lemma, singles = by_pairs(rng, problem, steps, infeasible), exact_staircases(problem)
            assert UNDER_THE_CLAIM in refusal(problem, lemma | {"cuts": []}, steps, singles)
            needed += refusal(problem, lemma | {"windows": []}, steps, singles) is not None
    assert needed > 10


def test_no_ranges_and_no_cuts_prove_a_grain_more():
    rng, tried = random.Random(0), 0
    for problem, steps, infeasible in binding():
        singles = exact_staircases(problem)
        for raised in each_raised(steps):
            lemma = by_pairs(rng, problem, raised, infeasible)
            lemma["cuts"] += [random_prices(rng, problem.instance.products) for _ in range(5)]
            for entry in lemma["windows"]:
                key = rng.choice(["from", "to", "below"])
                entry[key] = max(0, entry[key] + rng.choice([-50, -1, -1, 1, 1, 50]))
            lemma["windows"] = [entry for entry in lemma["windows"] if rng.random() < 0.8]
            assert UNDER_THE_CLAIM in refusal(problem, lemma, raised, singles)
            tried += 1
    assert tried > 30


def paths(diagram, node=0):
    for _, head, route in diagram.arcs[diagram.arcs[:, 0] == node].tolist():
        yield from ([route, *rest] for rest in ([[]] if head < 0 else paths(diagram, head)))


def test_each_solution_has_a_path_and_is_listed_if_it_is_under_a_range():
    rng, seen = random.Random(0), {True: 0, False: 0}
    sides = [(coupled(seed), name) for seed in range(8) for name in PAIR]
    for problem, name in sides + [(to_the_brim(packed(seed, 4)), "customers") for seed in range(12)]:
        for count in (1, 2, 3):
            if not (found := [each for each in solutions(problem, name) if len(each.routes) == count]):
                continue
            tables, ranges = no_tables(), []
            for _ in range(2):
                shortest, longest = sorted(max(rng.choice(found).span - rng.randrange(2), 0) for _ in range(2))
                limits = {"from": shortest, "to": longest, "below": rng.choice(found).cost + rng.randrange(2)}
                box = Box.of(problem, (name,), Step(longest, count, count, 0))
                ranges.append(limits | random_entry(rng, box, tables, others=rng.choice([0, 0.2])))
            staircase = as_table(
                [(rng.choice([0, min(each.span for each in found)]), rng.choice([0, found[0].cost]))], 2
            )
            diagram = side_diagram(problem, name, count, staircase, ranges, Tables(tables))
            routes, known = diagram.routes, []
            for path in paths(diagram):
                sets = frozenset(frozenset(routes.visited[route].nonzero()[0] + 1) for route in path)
                known.append(
                    (sets if routes.is_listed[path[0]] else None, sum(routes.cost[path]), max(routes.time[path]))
                )
                assert sum(routes.vehicles[path]) == count
            for each in found:
                is_listed = any(w["from"] <= each.span <= w["to"] and each.cost < w["below"] for w in ranges)
                sets = each.sets if is_listed else None
                assert any(own == sets and cost <= each.cost and span <= each.span for own, cost, span in known)
                seen[is_listed] += 1
    assert min(seen.values()) > 100


def test_a_stand_in_costs_the_staircase_or_the_limit_of_its_range():
    ranges = [{"from": 4, "to": 6, "below": 80}, {"from": 5, "to": 9, "below": 70}]
    nothing_cheaper = {"weight": 1, "rows": [0], "by": [999], "walks": None}
    problem, tables = coupled(0), Tables({"rows": [["fleet"]]})
    ranges = [entry | nothing_cheaper for entry in ranges]  # more routes than sites, so the ranges hold nothing
    routes = side_diagram(problem, "outlets", 9, as_table([(2, 90), (4, 50), (12, 40)], 2), ranges, tables).routes
    assert list(zip(routes.time, routes.cost)) == [(2, 90), (4, 80), (7, 70), (10, 50), (12, 40)]
    assert routes.visited.all() and not routes.is_listed.any() and set(routes.vehicles) == {9}


@pytest.mark.parametrize("bits", [52, 54, 56, 58, 60, 70])
def test_weights_costs_and_times_of_any_size_are_exact(bits):
    rng, unit = random.Random(bits), Fraction(1, 2**bits)
    for weight, units in ((2**bits, {}), (1, {"grain": unit}), (1, {"tick": unit})):
        found = (each for each in binding_steps(BINDING, **units) if each[1][-1].bound < NEVER)
        problem, steps, infeasible = next(islice(found, bits % 2, None))
        assert refused_steps(rng, problem, steps[-2:], infeasible, weight) > 0


def test_prices_of_any_size_cut_alike():
    rng = random.Random(0)
    for problem, steps, infeasible in binding()[:6]:
        lemma, singles = by_pairs(rng, problem, steps, infeasible), exact_staircases(problem)
        lemma["cuts"] = [[[price * 2**70 for price in part] for part in cut] for cut in lemma["cuts"]]
        assert refusal(problem, lemma, steps, singles) is None
        assert all(refusal(problem, lemma, raised, singles) for raised in each_raised(steps))


def test_a_search_that_is_cut_short_proves_nothing(monkeypatch):
    problem, steps, infeasible = binding()[0]
    lemma = by_pairs(random.Random(0), problem, steps, infeasible) | {"cuts": []}
    monkeypatch.setattr(pairs, "MOST_PATHS", 1)
    assert "too many pairs" in refusal(problem, lemma, steps, exact_staircases(problem))


@pytest.mark.parametrize(
    ("processes", "steps", "cause"),
    [
        (["outlets"], [[9, 2, 2, 0]], "for the outlets and the suppliers"),
        (["customers", *PAIR], [[9, 2, 2, 0]], "for the outlets and the suppliers"),
        (PAIR, [[9, 1, 2, 0]], "one count"),
        (PAIR, [[9, 2, 2, 0], [9, 3, 3, 0]], "one count"),
    ],
)
def test_it_is_for_the_two_sides_at_one_count(processes, steps, cause):
    lemma = {"processes": list(processes), "steps": steps, "rule": "pairs", "cuts": [], "windows": []}
    assert cause in refusal(coupled(0), lemma, singles=exact_staircases(coupled(0)))
