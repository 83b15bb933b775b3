"""Whole trees, against the list of all solutions."""

import math

import pytest
from tree_cases import context_with, joint, single, with_gap

from bnp_rcd.tree.node_solver import RouteNodeSolver
from bnp_rcd.tree.tree import Tree

WEAK_LP = {"root_cut_rounds": 0, "subset_row_cuts": False, "capacity_cuts": False, "ng_growth": False}
"""So that these small trees branch."""

ONLY_BRANCHING = WEAK_LP | {"arc_fixing": False, "enumeration": False}
SETTINGS = {
    "all": {},
    "no arc fixing": WEAK_LP | {"arc_fixing": False},
    "no enumeration": WEAK_LP | {"enumeration": False},
    "no inspection": WEAK_LP | {"inspection": False},
    "subset rows in pools": WEAK_LP | {"inspection": False, "subset_row_cuts": True},
    "only branching": ONLY_BRANCHING,
    "plain branching": ONLY_BRANCHING | {"strong_branching": False},
}


def new_tree(example, cutoff, settings):
    incumbent = example.incumbent(cutoff)
    return Tree(RouteNodeSolver(example.form, [example.root()], incumbent, context_with(**settings))), incumbent


@pytest.mark.parametrize("name", SETTINGS)
def test_a_tree_finds_the_optimum(name):
    nodes, examples = 0, [*with_gap(single, 4), *with_gap(joint, 1)]
    for turn, example in enumerate(examples):
        tree, incumbent = new_tree(example, example.optimum + 10 if turn else None, SETTINGS[name])
        tree.search(math.inf)
        assert not tree.open
        assert incumbent.cutoff == example.optimum, turn
        assert all(map(example.listing.holds, incumbent.solutions))
        nodes += len(tree.cases)
    if "branching" in name:
        assert nodes > 2 * len(examples)


def test_a_tree_finds_nothing_when_the_cutoff_is_the_optimum():
    for example in with_gap(single, 4):
        tree, incumbent = new_tree(example, example.optimum, ONLY_BRANCHING)
        tree.search(math.inf)
        assert not tree.open
        assert all(solution.cost >= example.optimum for solution in incumbent.solutions)


@pytest.mark.parametrize("subset_row_cuts", [False, True])
def test_a_paused_trees_open_nodes_hold_every_better_solution_above_their_bounds(subset_row_cuts):
    settings = ONLY_BRANCHING | {"subset_row_cuts": subset_row_cuts}
    pauses = among_several = within_a_node = 0
    for example in [*with_gap(single, 4), *with_gap(joint, 1)]:
        listing = example.listing
        tree, incumbent = new_tree(example, example.optimum + 5, settings)
        while tree.open:
            before = list(tree.open)
            tree.search(work=1)
            covered = listing.cost >= incumbent.cutoff
            for node in tree.open:
                inside = listing.within(example.form, node)
                assert node.bound <= listing.least(inside) + 1e-6
                covered |= inside
            assert covered.all()
            pauses += bool(tree.open)
            among_several += len(before) > 1 and bool(tree.open)
            within_a_node += list(tree.open) == before
        assert incumbent.cutoff == example.optimum
    assert pauses >= 10
    assert among_several >= 5
    assert within_a_node >= 1 * subset_row_cuts


def test_the_node_of_least_bound_is_solved_first():
    for example in with_gap(single, 2):
        nodes = [example.root() for _ in range(3)]
        for node, bound in zip(nodes, (2.0, 1.0, 3.0)):
            node.case.bound = bound
        tree = Tree(RouteNodeSolver(example.form, nodes, example.incumbent(), context_with(**ONLY_BRANCHING)))
        tree.search(work=1)
        assert [node in tree.open for node in nodes] == [True, False, True]
