"""A region's ranges, and its case."""

import numpy as np
from master_cases import coupled_instance, formulation

from bnp_rcd.master.case import Case, Multipliers
from bnp_rcd.master.region import Region

FORM = formulation(coupled_instance())


def region(max_span, max_routes):
    """The least spans are 2, 3 and 4, and the least counts 2, 1 and 1."""
    lower, upper = FORM.lower.copy(), FORM.upper.copy()
    lower[FORM.spans], upper[FORM.spans] = [2, 3, 4], [20, 20, 5]
    lower[FORM.counts], upper[FORM.counts] = [2, 1, 1], 9
    return Region(max_span, max_routes, lower, upper, [], Case(0.0))


def test_a_process_may_have_what_the_others_leave_over():
    with_fixed_arcs = region(max_span=12, max_routes=5)
    assert with_fixed_arcs.propagate(FORM)
    assert with_fixed_arcs.upper[FORM.spans].tolist() == [12 - 3 - 4, 12 - 2 - 4, 5]
    assert with_fixed_arcs.upper[FORM.counts].tolist() == [3, 2, 2]


def test_one_tick_or_one_route_too_few_leaves_nothing():
    assert [region(*limits).propagate(FORM) for limits in ((9, 4), (8, 4), (9, 3))] == [True, False, False]


def test_a_child_and_a_copy_start_from_the_bound_and_do_not_follow_it():
    case = Case(5.0)
    child, copy = case.child(), case.copy()
    case.raise_to(7.0, Multipliers([], np.zeros(0), ()))
    assert (case.bound, child.bound, copy.bound) == (7, 5, 5)
