"""Dives, against the list of all solutions."""

import pytest
from tree_cases import single, with_gap

from bnp_rcd.heuristics import diving, tuned
from bnp_rcd.master.context import Context
from bnp_rcd.model.routes import to_array, to_tuples


def fractional_roots(number):
    return [(example, example.first_root) for example in with_gap(single, number)]


def dive(example, root, seed=0, known=(), work=2e4):
    incumbent = example.incumbent()
    diving.Diver(example.form, root, incumbent, seed, Context()).run(to_array(known), work)
    return incumbent


@pytest.mark.parametrize("from_known", [False, True], ids=["afresh", "from the dearest solution"])
def test_solutions_are_valid_and_mostly_reach_the_optimum(from_known):
    optimal = 0
    for example in map(single, range(10)):
        known = example.listing.tuples(example.listing.cost.argmax())[0] if from_known else ()
        incumbent = dive(example, example.first_root, known=known)
        assert all(map(example.listing.holds, incumbent.solutions))
        optimal += incumbent.cutoff == example.optimum
    assert optimal >= 6


def test_where_the_lp_has_a_gap_dives_come_near_the_optimum():
    ratios = [dive(example, root, work=5e4).cutoff / example.optimum for example, root in fractional_roots(6)]
    assert min(ratios) == 1
    assert max(ratios) < 1.05


def test_a_dive_keeps_routes_of_the_known_solution(monkeypatch):
    monkeypatch.setattr(tuned, "MOST_DIVES", 1)
    checked = 0
    for example, root in fractional_roots(30):
        if example.counts[0] < 3:  # a dive gives up two routes at least
            continue
        (known,) = example.listing.tuples(example.listing.cost.argmax())
        for solution in dive(example, root, known=known).solutions:
            assert set(known) & set(to_tuples(solution.routes[example.form.names[0]]))
            checked += 1
    assert checked >= 5


def test_dives_repeat_for_a_seed_and_leave_the_root_alone():
    differ = 0
    for example, root in fractional_roots(4):
        bound, rows = root.bound, list(root.rows)
        first, again, other = (
            [to_tuples(*solution.routes.values()) for solution in dive(example, root, seed, work=1e4).solutions]
            for seed in (1, 1, 2)
        )
        assert first == again
        differ += first != other
        assert (root.bound, root.rows) == (bound, rows)
        assert example.listing.within(example.form, root).all()
    assert differ >= 1
