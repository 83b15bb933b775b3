"""Trees of cases: their shape, splits on pairs of sites, and one bound for several steps."""

import random
from fractions import Fraction

import pytest
from certificate.brute import (
    bit_sets,
    no_tables,
    optimum,
    packed,
    plans_in_boxes,
    problem_of,
    random_entry,
    random_variable,
    refusal,
)
from certificate.lemmas import NEVER
from edges import sites

from bnp_rcd import Instance
from bnp_rcd.certificate.verifier.box import Box
from bnp_rcd.certificate.verifier.lagrangian import Tables
from bnp_rcd.certificate.verifier.problem import ExactProblem
from bnp_rcd.certificate.verifier.rules import cases
from bnp_rcd.certificate.verifier.rules.trees import DEEPEST, walk_tree
from bnp_rcd.certificate.verifier.staircases import Step
from bnp_rcd.certificate.verifier.values import Refusal

NAME, ONE = "customers", Fraction(1)


def test_a_plan_is_on_one_side_of_a_split_on_a_pair():
    sides = []
    for rng, box, plan in plans_in_boxes(map(problem_of, range(50)), each=2):
        tables, name = no_tables(), box.names[0]
        entry = {"arcs": [name], "list": [name]} | random_entry(rng, box, tables)
        (box,) = cases._take(box, "narrow", entry, Tables(tables), plan.cost + 100)
        pair = [rng.choice(box.graph(name).sites) for _ in range(2)]
        apart, together = cases._take(box, "pair", {"on": [name, *pair]}, None, 0)
        sides.append(any(set(pair) <= set(route) for route in plan.routes[name]))
        assert plan.is_in(together if sides[-1] else apart)
        for side, barred in ((apart, 2), (together, 1)):
            assert all(sum(bits >> site & 1 for site in pair) != barred for bits in bit_sets(side.lists[name].sets))
    assert min(sides.count(True), sides.count(False)) > 10


def random_tree(rng, box, tables, depth, listed=False):
    """Any splits and fixings, with an inspection in each leaf."""
    entry = random_entry(rng, box, tables, timed=True) | ({"walks": [None]} if listed else {})
    action = rng.choice(["split", "narrow", "pair" if listed else "narrow"]) if depth else "inspect"
    if action == "inspect":
        return [{"do": action} | entry]
    if action == "narrow":
        return [{"do": action, "arcs": [NAME], "list": [NAME]} | entry, *random_tree(rng, box, tables, depth - 1, True)]
    if action == "pair":
        entry = {"on": [NAME, *rng.sample(box.graph(NAME).sites, 2)]}
    else:
        variable = random_variable(rng, box)
        entry = {"on": list(variable), "at": rng.randint(*box.range(variable)) - rng.randrange(2)}
    return [{"do": action} | entry, *(case for _ in "ab" for case in random_tree(rng, box, tables, depth - 1, listed))]


def test_any_tree_that_ends_in_inspections_proves_the_optimum_and_no_more():
    proven = 0
    for seed in range(30):
        rng, problem, tables = random.Random(seed), ExactProblem(packed(seed, 5), ONE, ONE), no_tables()
        step = Step(rng.randint(14, 25), count := rng.randint(2, 3), count, 0)
        if (cost := optimum(problem, NAME, step)) is not None:
            tree = random_tree(rng, Box.of(problem, (NAME,), step), tables, depth=3)
            lemma = {"processes": [NAME], "rule": "cases", "cases": tree} | tables
            assert refusal(problem, lemma, [step._replace(bound=cost)]) is None
            assert "may cost less" in refusal(problem, lemma, [step._replace(bound=cost + 1)])
            proven += 1
    assert proven > 20


def two_sites():
    """One route costs 7 and a vehicle, and takes 7. Two cost 12 and two vehicles, and take 8."""
    customers = sites([2, 4], [1, 1], together=True)
    return ExactProblem(
        Instance(customers=customers, defect_rate=[0], capacity=9, horizon=99, vehicle_cost=10), ONE, ONE
    )


VEHICLES_ALONE = {"do": "bound", "weight": 1, "rows": [], "by": [], "walks": None}


def test_one_bound_proves_several_steps_each_in_its_own_ranges():
    lemma = {"processes": [NAME], "rule": "cases", "cases": [VEHICLES_ALONE]}
    steps = [Step(9, 1, 1, 10), Step(9, 2, 2, 20), Step(5, 1, 2, NEVER)]
    assert refusal(two_sites(), lemma, steps) is None
    assert refusal(two_sites(), lemma, [steps[1], steps[0]._replace(bound=11)]).startswith("step 2: ")
    assert refusal(two_sites(), lemma, [steps[2], steps[2]._replace(span=7)]).startswith("step 2: ")
    for tree in ([VEHICLES_ALONE] * 2, [VEHICLES_ALONE | {"do": "inspect"}]):
        assert "a single bound" in refusal(two_sites(), lemma | {"cases": tree}, steps)


@pytest.mark.parametrize(
    ("rows", "by", "steps"),
    [
        ([["fleet"]], [50], [Step(9, 1, 1, 0), Step(9, 2, 2, 25)]),
        ([["horizon"]], [50], [Step(0, 1, 1, 0), Step(9, 1, 1, 18)]),
        ([["time", NAME, 2, 99]], [0], [Step(9, 2, 2, 0), Step(9, 1, 1, 0)]),
    ],
)
def test_several_steps_share_only_rows_that_hold_for_them_all(rows, by, steps):
    lemma = {"processes": [NAME], "rule": "cases", "rows": rows, "cases": [VEHICLES_ALONE | {"rows": [0], "by": by}]}
    assert refusal(two_sites(), lemma, steps[:1]) is None
    assert refusal(two_sites(), lemma, steps) and refusal(two_sites(), lemma, steps[::-1])


def test_only_a_case_with_no_value_left_is_empty():
    def tree(value):
        split = {"do": "split", "on": ["count", NAME], "at": value}
        return {"processes": [NAME], "rule": "cases", "cases": [split, {"do": "empty"}, VEHICLES_ALONE]}

    assert refusal(two_sites(), tree(0), [Step(9, 0, 2, 10)]) is None
    assert refusal(two_sites(), tree(1), [Step(9, 0, 2, 20)]) == "case 2: it is not empty"


def walked(actions, closed=None):
    """The cases that are taken, each named by its path from the root."""
    taken = []

    def take(case, action, _):
        taken.append(case)
        return [] if case == closed else [case + side for side in {"split": "ab", "narrow": "n"}.get(action, "")]

    walk_tree("r", [{"do": action} for action in actions.split()], take)
    return taken


def test_a_tree_is_followed_depth_first_and_a_closed_case_spares_only_its_own_subtree():
    actions = "split narrow split bound empty split inspect bound"
    assert walked(actions) == ["r", "ra", "ran", "rana", "ranb", "rb", "rba", "rbb"]
    assert walked(actions, closed="ra") == ["r", "ra", "rb", "rba", "rbb"]


@pytest.mark.parametrize(
    ("actions", "cause"),
    [
        ([], "a branch is missing"),
        (["narrow"], "a branch is missing"),
        (["split", "bound"], "a branch is missing"),
        (["pair", "bound"], "a branch is missing"),
        (["bound", "split"], "case 2: the tree has already ended"),
        (["trust"], "is no action"),
        (["split"] * 2 * DEEPEST + ["bound"] * (2 * DEEPEST + 1), f"case {DEEPEST}: the tree is deeper"),
        (["narrow"] * 20_000, "a branch is missing"),
    ],
)
def test_a_tree_of_the_wrong_shape_is_refused_before_any_case_is_worked_on(actions, cause):
    taken = []
    with pytest.raises(Refusal, match=cause):
        walk_tree("root", [{"do": action} for action in actions], lambda *case: taken.append(case))
    assert taken == []


def test_a_deep_tree_needs_no_recursion():
    split = {"do": "split", "on": ["count", NAME], "at": 5}
    lemma = {
        "processes": [NAME],
        "rule": "cases",
        "cases": [*[split] * 3000, VEHICLES_ALONE, *[{"do": "empty"}] * 3000],
    }
    assert refusal(two_sites(), lemma, [Step(9, 0, 2, 10)]) is None
    assert refusal(two_sites(), lemma, [Step(9, 0, 2, 11)]).startswith("case 3001: ")
