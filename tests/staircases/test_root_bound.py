"""The root bound owes nothing to a search."""

import pytest
from binding_cases import binding

from bnp_rcd import read, solve
from bnp_rcd.tree.tree import Tree


def test_it_is_the_bound_at_which_the_first_tree_begins(monkeypatch):
    bounds, search = [], Tree.search
    at_trees = []
    monkeypatch.setattr(Tree, "search", lambda *args: (at_trees.append(bounds[-1]), search(*args))[1])
    result = solve(read("paper-40-07"), callback=lambda progress: bounds.append(progress.lower_bound))
    assert result.statistics.root_bound == at_trees[0] < result.cost


def test_it_does_not_include_an_enumeration_of_pairs():
    for case in binding(3):
        result = solve(case.instance)
        assert result.statistics.root_bound <= case.apart * (1 + 1e-9) < result.cost == pytest.approx(case.optimum)
