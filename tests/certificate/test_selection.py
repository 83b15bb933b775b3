"""The steps that are claimed reach the target, and leave a lemma about pairs what it rests on."""

import random

import pytest
from certificate.surfaces import DrawnDay

from bnp_rcd.certificate.proofs.steps import Provable
from bnp_rcd.certificate.selection import Selection
from bnp_rcd.certificate.verifier.staircases import ANY_START, Basics, ProvenStaircases, as_table

NAMES, HORIZON = ("customers", "outlets", "suppliers"), 30
PAIR = NAMES[1:]


def selection_of(seed, **options):
    """Falling staircases at one route each, and a few long steps about the pair."""
    rng = random.Random(seed)
    selection = Selection(ProvenStaircases(dict.fromkeys(NAMES, Basics(1, 1, 0)), 0, HORIZON, 3), **options)
    for names, count, steps in [*(((name,), 1, 12) for name in NAMES), (PAIR, 2, 3)]:
        spans = [*sorted(rng.sample(range(HORIZON), steps - 1)), HORIZON]
        bounds = sorted((rng.randrange(1, 60 * count) for _ in spans), reverse=True)
        rows = [(span, count, count, bound) for span, bound in zip(spans, bounds)]
        selection.add(Provable(names, as_table([row], 4), object(), rng.randrange(3)) for row in rows)
    return selection


def sum_of_the_sides(selection):
    """For each span, the least that the outlets' and the suppliers' own steps leave them."""
    corners = selection.staircases.before_steps(PAIR)[2].tolist()
    return [min(bound for start, bound in corners if start <= span) for span in range(HORIZON + 1)]


def test_the_claims_reach_the_target_with_fewer_steps_and_keep_what_the_pairs_rest_on():
    with_pairs = 0
    for seed in range(150):
        selection = selection_of(seed)
        target, before = selection.staircases.least_cost(), sum_of_the_sides(selection)
        claims = selection.claims(target)
        assert selection.staircases.least_cost() == target and len(claims) < 39
        after = sum_of_the_sides(selection)
        for step in (step for (names, *_), steps in claims.items() if names == PAIR for step in steps):
            assert all(after[span] >= min(before[span], step.bound) for span in range(step.span + 1)), seed
            with_pairs += 1
    assert with_pairs > 50


@pytest.mark.parametrize("seed", range(20))
def test_a_checkpoint_keeps_what_any_later_enumeration_of_pairs_could_rest_on(seed):
    selection = selection_of(seed, pairs_to_come=True)
    target, before = selection.staircases.least_cost(), sum_of_the_sides(selection)
    selection.claims(target)
    assert all(kept >= min(earlier, target) for kept, earlier in zip(sum_of_the_sides(selection), before))


def test_the_claims_reach_the_target_where_steps_have_starts_or_vehicles_are_reused():
    offered = claimed = 0
    for drawn in map(DrawnDay, range(120)):
        selection = Selection(drawn.staircases(with_steps=False))
        steps = [(names, *each) for names, own in drawn.steps.items() for each in own]
        selection.add(
            Provable(names, as_table([step], 4), object(), step.span % 3, None if start == ANY_START else start)
            for names, step, start in steps
        )
        if (target := selection.staircases.least_cost()) is not None:
            claims, drawn.steps = selection.claims(target), {}
            for (names, start, _), own in claims.items():
                drawn.steps.setdefault(names, []).extend((step, ANY_START if start is None else start) for step in own)
            assert drawn.least() == target
            offered, claimed = offered + len(steps), claimed + len(claims)
    assert 100 < claimed < offered / 4
