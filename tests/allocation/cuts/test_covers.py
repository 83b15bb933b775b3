"""Cover cuts on the outlets' flow balance."""

import pytest
from master_cases import NOISE, customers_returning, formulation, outlets_with_room, point_of, slacks_of_cuts, violation

from bnp_rcd.allocation.cuts import covers


def test_two_of_three_outlets_are_needed_where_one_and_a_half_have_room():
    form = formulation(outlets_with_room([4, 4, 4], resold=5), "outlets")
    point = point_of(form, {(1, 2, 3): 0.5})
    (cut,) = covers.separate(form, point, 0)
    assert (cut.terms, cut.rhs) == ({1: 1, 2: 1, 3: 1}, 2)
    assert violation(form, cut, point) == pytest.approx(2 - 3 * 0.5)


def test_a_cover_is_extended_by_larger_outlets_and_not_by_smaller():
    """The slack is 7, so outlets 1 and 2 cannot both be left out, and nor can one of them with outlet 3."""
    form = formulation(outlets_with_room([4, 4, 5, 1], resold=7), "outlets")
    point = point_of(form, {(1, 2): 0.25, (3, 4): 1.0})
    (cut,) = covers.separate(form, point, 0)
    assert (cut.terms, cut.rhs) == ({1: 1, 2: 1, 3: 1}, 2)
    assert violation(form, cut, point) == pytest.approx(2 - 1.5)


def test_outlets_with_exactly_enough_room_are_not_cut_off():
    form = formulation(outlets_with_room([4, 4, 4], resold=4), "outlets")
    assert covers.separate(form, point_of(form, {(3,): 1.0}), 0) == []


def test_customers_have_no_covers():
    form = formulation(customers_returning([1, 0, 0]))
    assert covers.separate(form, point_of(form, {(1,): 0.5}), 0) == []


def test_no_plan_violates_a_cut():
    slacks = slacks_of_cuts(covers.separate, "cover", range(24))
    assert slacks.min() > -NOISE
    assert (slacks < NOISE).sum() > 30  # so many are met with equality, and would not hold if they asked for more
