"""The claim where steps have starts or vehicles are reused, against every choice of hand-over times and counts."""

from itertools import product

import pytest
from certificate.surfaces import NAMES, DrawnDay

from bnp_rcd.certificate.verifier.staircases import ANY_START, Anchor, Basics, ProvenStaircases, Step


def test_the_cheapest_hand_overs_and_counts_are_found():
    outcomes = set()
    for seed in range(200):
        drawn = DrawnDay(seed)
        outcomes.add(least := drawn.least())
        assert drawn.staircases().least_cost() == least, seed
    assert None in outcomes and len(outcomes) > 40


@pytest.mark.parametrize("bits", [56, 58, 59, 60, 61, 62, 70])
def test_costs_and_times_of_any_size_add_up_exactly(bits):
    for drawn in map(DrawnDay, range(bits * 8, bits * 8 + 8)):
        least = drawn.staircases().least_cost()
        assert drawn.staircases(cost=2**bits + 1).least_cost() == (least and least * (2**bits + 1))
        assert drawn.staircases(time=2**bits + 1).least_cost() == least


def test_a_staircase_from_an_anchor_is_the_surface_at_that_start_or_end():
    for drawn in (each for each in map(DrawnDay, range(30)) if each.names == NAMES):
        staircases, times = drawn.staircases(), range(drawn.horizon + 1)
        for time, is_end in product(times, (False, True)) if staircases.has_surface(NAMES[1:2]) else ():
            for count, staircase in enumerate(staircases.of(NAMES[1:2], Anchor(time, is_end))):
                for span in range(time + 1 if is_end else drawn.horizon - time + 1):
                    start, end = (time - span, time) if is_end else (time, time + span)
                    bounds = [bound for least, bound in staircase.tolist() if least <= span]
                    assert min(bounds, default=None) == drawn.bound(NAMES[1:2], (start, end), (count,))


def test_the_staircases_for_pairs_hold_whenever_a_process_starts():
    staircases = ProvenStaircases(dict.fromkeys(NAMES, Basics(1, 1, 0, (2, 3))), 0, 9, 3)
    for name in NAMES:
        staircases.set_steps((name,), [Step(9, 1, 1, 50), Step(4, 1, 1, 7)], [0, ANY_START])
    assert [own[1].tolist() for own in staircases.singles().values()] == [[[0, 7], [5, 0]]] * 3
