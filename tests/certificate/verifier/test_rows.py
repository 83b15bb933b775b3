"""Every plan of a case meets every row that is derived for it, and no kind of row could ask for more."""

import itertools
import random
from fractions import Fraction

import pytest
from certificate.brute import (
    GRAIN,
    PAIR,
    TICK,
    Witness,
    drivable,
    fits,
    plans_in_boxes,
    problem_of,
    random_prices,
    random_rows,
)
from certificate.lemmas import BINDING, coupled, prices_against, set_pairs
from edges import edge_cases, sites

from bnp_rcd import Instance
from bnp_rcd.certificate.verifier.box import Box
from bnp_rcd.certificate.verifier.problem import ExactProblem
from bnp_rcd.certificate.verifier.rows import DEPEND_ON_THE_CASE, derive
from bnp_rcd.certificate.verifier.staircases import Step
from bnp_rcd.certificate.verifier.values import Refusal

KINDS = {"enter", "leave", "arc", "edge", "once", "horizon", "fleet", "total time", "time", "capacity", "subtour"}
KINDS |= {"subset", "carry", "load", "balance", "resold", "rounded resold", "cover", "allocation", "exclusion"}


def kinds_that_are_tight(problems, each):
    """Check random rows on random plans. A row is tight if only the allowance or the tie keeps it from equality."""
    tight = set()
    for rng, box, plan in plans_in_boxes(problems, each):
        for key, row in random_rows(rng, box):
            assert all(box.range(v)[0] <= plan.values[v] <= box.range(v)[1] for v in row.terms), key
            terms = plan.left_side(row, box.problem)
            assert sum(terms) == row.least if row.equal else sum(terms) >= row.least, (box.problem.instance.name, key)
            if sum(terms) - row.least < 1e-5 and any(abs(term) > 0.1 for term in terms):
                tight.add("rounded resold" if key[0] == "resold" and key[2:] else key[0])
    return tight


def test_every_plan_meets_every_row_and_some_plan_only_just():
    assert kinds_that_are_tight([*map(problem_of, range(60)), *map(coupled, range(20))], each=8) >= KINDS - {"carry"}


def test_a_plan_that_uses_the_tie_or_the_allowance_meets_every_row():
    problems = [ExactProblem(instance, GRAIN, TICK) for instance, _ in edge_cases()]
    assert kinds_that_are_tight(problems, each=6) >= {"carry", "load", "balance", "resold", "cover", "allocation"}


def test_only_the_kinds_that_say_so_depend_on_the_case():
    differing = set()
    for rng, box, _ in plans_in_boxes(map(problem_of, range(25))):
        widest = Box.of(box.problem, box.names, Step(10**6, 0, 99, 0))
        for key, row in random_rows(rng, box):
            try:
                same = repr(derive(key, widest)) == repr(row)
            except Refusal:
                same = False
            differing |= set() if same else {key[0]}
    assert differing == set(DEPEND_ON_THE_CASE)


def box_of(demand, resold=10, capacity=20):
    """Outlets with this room for one product, and its supplier."""
    outlets = sites([1] * len(demand), demand, [0.5] * len(demand), together=True)
    instance = Instance(
        customers=sites([1], [resold]), outlets=outlets, suppliers=sites([1]), defect_rate=[0], capacity=capacity
    )
    return Box.of(ExactProblem(instance, GRAIN, None), PAIR, Step(0, 0, 9, 0))


@pytest.mark.parametrize(
    ("key", "terms", "least"),
    [
        (["resold", 1, 3, 99], [6, 6, 3, 3, 3], 12),
        (["resold", 1, 3, 5], [5, 5, 3, 3, 3], 5),
        (["resold", 1, [5, 2], 99], [5, 5, 5, Fraction(5, 2), Fraction(5, 2)], 10),
        (["cover", 1, [1, 2]], [1, 1], 1),
        (["cover", 1, [1, 2, 3, 4]], [1, 1, 1, 1], 2),
    ],
    ids=str,
)
def test_rows_on_the_visits_round_up(key, terms, least):
    row = derive(key, box_of([5, 4, 3, 2, 1]))
    assert (list(row.terms.values()), row.least) == (terms, least)


def test_a_cover_leaves_out_outlets_that_just_use_up_the_slack():
    assert derive(["cover", 1, [1, 2]], box_of([3, 4], resold=0)).least == 0
    assert derive(["cover", 1, [2, 3]], box_of([1, 1e-12, 1e-12], resold=1)).least == 0
    assert derive(["cover", 1, [1, 2]], box_of([5e-13, 5e-13, 0.999999999999], resold=1)).least == 0


def test_an_exclusion_is_derived_only_for_infeasible_routes_and_rules_out_just_their_unions():
    rng, by_prices = random.Random(0), 0
    for problem in map(coupled, BINDING[:8]):
        box, instance = Box.of(problem, PAIR, Step(10**6, 0, 99, 0)), problem.instance
        pairs = list(itertools.product(*(dict.fromkeys(each.sets for each in drivable(problem, n)) for n in PAIR)))
        apart = set_pairs(problem)
        overloading = [pair for pair in rng.sample(pairs, 4) if not fits(instance, pair[0], None)]
        for pair in overloading + rng.sample(apart, min(len(apart), 10)):
            routes = [[sorted(route) for route in sets] for sets in pair]
            if fits(instance, *pair):
                for prices in (prices_against(instance, *pair), random_prices(rng, instance.products)):
                    with pytest.raises(Refusal, match="nothing shows"):
                        derive(["exclusion", prices, *routes], box)
                continue
            row = derive(["exclusion", prices := prices_against(instance, *pair), *routes], box)
            for other in [pair, *rng.sample(pairs, 20)]:
                plan = Witness.of(problem, {name: [*map(tuple, sets)] for name, sets in zip(PAIR, other)})
                assert (sum(plan.left_side(row, problem)) < row.least) == all(map(are_unions, other, pair))
            if fits(instance, pair[0], None):  # then it takes the suppliers' routes to show it
                by_prices += 1
                with pytest.raises(Refusal, match="nothing shows"):
                    derive(["exclusion", prices, routes[0], None], box)
    assert by_prices > 10


def are_unions(routes, parts):
    same_sites = frozenset().union(*routes) == frozenset().union(*parts)
    return same_sites and all(any(part <= route for route in routes) for part in parts)


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        (["capacity", "outlets", [1, 1]], "repeated"),
        (["capacity", "outlets", [0, 1]], "out of range"),
        (["capacity", "outlets", [1], 9], "is not a row"),
        (["capacity", "customers", [1]], "not a process of this lemma"),
        (["subtour", "outlets", [1], 2], "not in the set"),
        (["subset", "outlets", [1, 2, 2], [1, 2]], "repeated"),
        (["cover", 1, [1, 1]], "repeated"),
        (["cover", 0, [1]], "out of range"),
        (["balance", 2], "out of range"),
        (["time", "outlets", 2, 1], "does not hold throughout"),
        (["allocation", [[1], [-1]], []], "out of range"),
        (["allocation", [[1], [0]], [["outlets", [1], -1]]], "out of range"),
        (["exclusion", [[1], [0]], [[1], [1]], None], "repeated"),
        (["exclusion", [[1], [0]], [[1], []], None], "a route is empty"),
    ],
    ids=str,
)
def test_a_row_that_need_not_hold_is_refused(key, cause):
    with pytest.raises(Refusal, match=cause):
        derive(key, box_of([5, 4, 3, 2]))


@pytest.mark.parametrize(
    "key",
    [["carry", "customers", [1]], ["load", "customers", 1], ["allocation", [[1], [0]], [["customers", [1], 1]]]],
    ids=str,
)
def test_the_customers_have_no_part_in_the_allocation(key):
    problem = box_of([5, 9]).problem
    with pytest.raises(Refusal, match="outlets and suppliers only"):
        derive(key, Box.of(problem, tuple(problem.graphs), Step(0, 0, 9, 0)))
