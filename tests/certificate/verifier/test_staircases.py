"""The staircases of the steps, and the cheapest split of the horizon and the fleet, against every split."""

import random
from functools import cache
from itertools import product

import pytest

from bnp_rcd.certificate.verifier.staircases import Basics, ProvenStaircases, Step

NAMES = ("customers", "outlets", "suppliers")


class Drawn:
    """Random steps. Those about several processes cover only some counts if the seed is odd."""

    def __init__(self, seed):
        rng = random.Random(seed)
        names = self.names = rng.choice([NAMES, NAMES, NAMES, NAMES[:2], NAMES[:1]])
        self.basics = {name: Basics(rng.randint(1, 3), rng.randint(0, 1), rng.randint(0, 2)) for name in names}
        self.vehicle_cost, self.horizon, self.fleet = rng.choice([0, 4]), rng.randint(2, 7), rng.randint(1, 7)
        self.steps = {}
        for group in dict.fromkeys([*((name,) for name in names), names[1:] or names, names]):
            for _ in range(rng.randrange(12 if len(group) == 1 else 3)):
                some_counts = len(group) == 1 or seed % 2
                most = rng.randint(0, 3 * len(group)) if some_counts else 9
                fewest = rng.randint(0, most) if some_counts else 0
                self.steps.setdefault(group, []).append(
                    Step(rng.randrange(8), fewest, most, rng.randrange(30 * len(group)))
                )
        self.bound = cache(self._bound)

    def staircases(self, cost=1, time=1):
        """With every cost and every time so many times as large."""
        basics = {name: each._replace(least_span=each.least_span * time) for name, each in self.basics.items()}
        staircases = ProvenStaircases(basics, self.vehicle_cost * cost, (self.horizon + 1) * time - 1, self.fleet)
        for group, steps in self.steps.items():
            scaled = [step._replace(span=(step.span + 1) * time - 1, bound=step.bound * cost) for step in steps]
            staircases.set_steps(group, scaled)
        return staircases

    def _bound(self, group, parts):
        """All that the steps say of a group in which each process has this span and count."""
        span, count = map(sum, zip(*parts))
        known = self.bound(group[:1], parts[:1]) + self.bound(group[1:], parts[1:]) if group[1:] else 0
        steps = (
            step.bound for step in self.steps.get(group, []) if span <= step.span and step.fewest <= count <= step.most
        )
        return max(known, count * self.vehicle_cost, *steps)

    def least(self):
        choices = [product(range(b.least_span, 8), range(b.least_count, b.sites + 1)) for b in self.basics.values()]
        splits = (
            parts
            for parts in product(*choices)
            if sum(span for span, _ in parts) <= self.horizon and sum(count for _, count in parts) <= self.fleet
        )
        return min((self.bound(self.names, parts) for parts in splits), default=None)


def test_the_cheapest_split_is_found():
    outcomes = set()
    for seed in range(120):
        least, found = Drawn(seed).least(), Drawn(seed).staircases().least_cost()
        # A group's count is taken as "at most", which can escape a step that covers only some counts.
        assert found == least or (seed % 2 and found < least), seed
        outcomes.add(least)
    assert None in outcomes and len(outcomes) > 30


def test_a_staircase_is_the_highest_step_at_each_span_and_count():
    for drawn in map(Drawn, range(40)):
        group, basics = NAMES[:1], drawn.basics[NAMES[0]]
        for count, staircase in enumerate(drawn.staircases().of(group)):
            spans = range(basics.least_span, drawn.horizon + 1) if count >= basics.least_count else []
            first_spans = {drawn.bound(group, ((span, count),)): span for span in reversed(spans)}
            assert staircase.tolist() == sorted([span, bound] for bound, span in first_spans.items())


def test_new_steps_take_the_place_of_what_was_known():
    staircases = ProvenStaircases(dict.fromkeys(NAMES, Basics(1, 1, 0)), 1, 9, 3)
    assert staircases.least_cost() == 3
    staircases.set_steps(NAMES[2:], [Step(9, 1, 1, 5)])
    assert staircases.least_cost() == 7
    staircases.set_steps(NAMES[1:], [Step(9, 2, 2, 20), Step(9, 0, 1, 99)])
    assert staircases.least_cost() == 21


@pytest.mark.parametrize("bits", [54, 56, 57, 58, 60, 61, 62, 70])
def test_costs_and_spans_of_any_size_add_up_exactly(bits):
    for drawn in map(Drawn, range(bits * 8, bits * 8 + 12)):
        least = drawn.staircases().least_cost()
        assert drawn.staircases(cost=2**bits + 1).least_cost() == (least and least * (2**bits + 1))
        assert drawn.staircases(time=2**bits + 1).least_cost() == least


@pytest.mark.parametrize("processes", [5, 9])
def test_the_costs_of_any_number_of_processes_add_up_exactly(processes):
    names, bound = [f"process {number}" for number in range(processes)], 2**61 - 1
    staircases = ProvenStaircases(dict.fromkeys(names, Basics(1, 1, 0)), 0, 9, processes)
    for name in names:
        staircases.set_steps((name,), [Step(9, 1, 1, bound)])
    assert staircases.least_cost() == processes * bound
