"""A node's LP: its bound, and Farkas pricing."""

import math

from tree_cases import NG_SIZE, joint, single

from bnp_rcd.master.case import Case
from bnp_rcd.tree.node import root_node
from bnp_rcd.tree.tuned import PENALTY_GROWTH, RAISES_BEFORE_FARKAS


class RememberingCase(Case):
    def raise_to(self, bound, multipliers):
        self.bound, self.multipliers = bound, multipliers


def test_a_bound_is_valid_and_cuts_raise_it():
    raised = solved = 0
    for example in [*map(single, range(12)), *map(joint, range(2))]:
        plain, with_cuts = example.relax(), example.relax(cut_rounds=30)
        for relaxation in (plain, with_cuts):
            assert relaxation.node.bound <= example.optimum + 1e-6
            assert all(map(example.listing.holds, relaxation.incumbent.solutions))
            assert not relaxation.closed or relaxation.incumbent.cutoff == example.optimum
        raised += with_cuts.node.bound > plain.node.bound + 1
        solved += with_cuts.closed
    assert raised >= 5
    assert solved >= 3


def test_farkas_pricing_proves_a_span_too_short():
    """With no cutoff, no finite bound closes a node. One tick more makes these nodes feasible."""
    proven = 0
    for example in map(single, range(15)):
        quickest = example.listing.span.min()
        root = root_node(example.form, quickest - 1, example.counts, NG_SIZE, RememberingCase(-math.inf))
        if root.propagate(example.form):
            relaxation = example.relax(root, cutoff=math.inf)
            assert not relaxation.incumbent.solutions
            if relaxation.closed:
                assert (root.bound, root.case.multipliers.cost_weight) == (math.inf, 0)
                proven += 1
            else:
                assert relaxation.point.feasible
    assert proven >= 5


def test_farkas_pricing_never_closes_a_feasible_node(monkeypatch):
    """Artificials that cost almost nothing stay in the LP, so that Farkas pricing runs where there are solutions."""
    monkeypatch.setattr("bnp_rcd.master.tuned.PENALTY_ARCS", 1e-4)
    for example in map(single, range(6)):
        quickest = example.listing.span.min()
        root = root_node(example.form, quickest, example.counts, NG_SIZE)
        assert root.propagate(example.form)
        relaxation = example.relax(root, cutoff=math.inf)
        assert relaxation.master.penalty >= 1e-4 * relaxation.master.cost_unit * PENALTY_GROWTH**RAISES_BEFORE_FARKAS
        assert root.bound <= example.listing.least(example.listing.span == quickest) + 1e-6
        assert relaxation.point.feasible
