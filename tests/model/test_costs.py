"""The grain of the costs, and the rounding of bounds to it."""

import math
from fractions import Fraction

import numpy as np
import pytest
from master_cases import routings
from proofs import total

from bnp_rcd.model.costs import MARGIN, MOST_GRAINS_IN_A_PLAN, CostScale
from bnp_rcd.problem.tolerances import OPTIMALITY

GRAINS = [Fraction(1), Fraction(25), Fraction(1, 100), Fraction(1, 3), Fraction(7, 1000)]
each_grain = pytest.mark.parametrize("grain", GRAINS, ids=str)


def arc_costs(unit=1.0):
    return np.array([[0, 2, 3, 4], [2, 0, 5, 6], [3, 5, 0, 7], [4, 6, 7, 0]]) * float(unit)


def scale_of(grain):
    return CostScale([arc_costs(grain)], 0.0)


def whole_grains():
    """Counts of grains of every size, up to the most that a plan can have."""
    drawn = np.rint(MOST_GRAINS_IN_A_PLAN ** np.random.default_rng(0).random(300))
    return [0, 1, *map(int, drawn), int(MOST_GRAINS_IN_A_PLAN) - 1, int(MOST_GRAINS_IN_A_PLAN)]


@each_grain
def test_the_grain_divides_the_arcs_and_the_vehicle(grain):
    assert scale_of(grain).grain == grain
    assert CostScale([arc_costs(grain), arc_costs(2 * grain)], float(grain * 5 / 2)).grain == grain / 2


@pytest.mark.parametrize(
    ("costs", "vehicle_cost"),
    [(arc_costs() ** 0.5, 0), (arc_costs(1e6) + 1 - np.eye(4), 0), (arc_costs(), 4e12)],
    ids=["no common unit", "too fine for an arc", "too fine for a plan"],
)
def test_without_a_grain_nothing_is_rounded_and_pruning_has_a_tolerance(costs, vehicle_cost):
    scale = CostScale([costs], vehicle_cost)
    assert (scale.grain, scale.round_up(2.25)) == (None, 2.25)
    assert 10 * (1 - 2 * OPTIMALITY) < scale.pruning_bound(10.0) < 10 * (1 - OPTIMALITY / 2)


@each_grain
def test_a_whole_number_of_grains_stays_as_it_is_despite_noise(grain):
    costs = np.array([float(count * grain) for count in whole_grains()])
    for noisy in (costs, costs * (1 + 1e-14), costs * (1 - 1e-14), costs + float(grain) * MARGIN / 2):
        assert (scale_of(grain).round_up(noisy) == costs).all()


@each_grain
def test_a_bound_is_rounded_up_to_its_ceiling_and_never_past_it(grain):
    scale = scale_of(grain)
    for count in whole_grains():
        for part in (1e-6, 0.01, 0.3, 0.999):
            bound = float((count + Fraction(part)) * grain)
            ceiling = math.ceil(Fraction(bound) / grain)
            assert float(count * grain) <= scale.round_up(bound) <= float(ceiling * grain)
            if part >= 0.3 or (part >= 0.01 and count < 1e9):
                assert scale.round_up(bound) == float((count + 1) * grain)


@each_grain
def test_scalars_and_arrays_are_rounded_alike(grain):
    scale = scale_of(grain)
    bounds = np.append(np.random.default_rng(0).normal(size=100) * np.logspace(-4, 11, 100), [math.inf, -math.inf])
    one_by_one = [scale.round_up(bound) for bound in bounds.tolist()]
    assert scale.round_up(bounds).tolist() == one_by_one
    assert {type(bound) for bound in one_by_one} == {float}
    assert one_by_one[-2:] == [math.inf, -math.inf]


def test_no_bound_is_rounded_to_minus_zero():
    bounds = [0.0, -0.0, -0.5, 1e-9]
    assert [str(scale_of(1).round_up(bound)) for bound in bounds] == ["0.0"] * 4
    assert not np.signbit(scale_of(1).round_up(np.array(bounds))).any()


@each_grain
def test_the_pruning_bound_rounds_up_to_the_cutoff_from_most_of_a_grain_below(grain):
    scale = scale_of(grain)
    for count in whole_grains():
        cutoff = float(count * grain)
        pruning_bound = scale.pruning_bound(cutoff)
        assert cutoff - (1 - MARGIN) * grain < pruning_bound < cutoff - 0.7 * grain
        if count < 1e12:  # beyond, neighbouring floats are about `MARGIN` apart
            assert scale.round_up(pruning_bound) == cutoff, count


def test_the_pruning_bound_of_a_cutoff_between_grains_or_of_none():
    assert scale_of(1).pruning_bound(7.5) == pytest.approx(scale_of(1).pruning_bound(8.0))
    assert scale_of(1).pruning_bound(math.inf) == math.inf


def test_the_ceiling_is_more_than_twice_the_dearest_plan():
    rng = np.random.default_rng(0)
    for vehicle_cost in (0, 3, 1000):
        cost = rng.integers(0, 50, (5, 5)) * (1 - np.eye(5))
        dearest = max(sum(vehicle_cost + total(cost, route) for route in routes) for routes in routings(4))
        assert CostScale([cost, cost], vehicle_cost).ceiling > 2 * (2 * dearest)


def test_the_typical_arc_is_positive_and_a_closed_road_does_not_move_it():
    cost = 3 * (1 - np.eye(8))
    closed = cost.copy()
    closed[:, 7] *= 1e9
    assert CostScale([cost], 0).typical_arc == CostScale([closed], 0, floor=24).typical_arc == 2 * 3
    assert [CostScale([0 * cost], vehicle_cost).typical_arc for vehicle_cost in (40, 0)] == [40, 1]
