"""Surfaces and their cheapest split, against every choice of hand-over times and counts."""

import itertools
import math

import numpy as np
import pytest

from bnp_rcd.model.fleet import Fleet
from bnp_rcd.staircases.split import Split
from bnp_rcd.staircases.staircase import Staircases
from bnp_rcd.staircases.surface import Surface

HORIZON, COUNTS = 14, range(3)


class Told:
    """A surface, beside the plain list of the bounds that it has been given."""

    def __init__(self, rng, depends_on_start):
        self.surface = Surface(Staircases(np.zeros(1), np.zeros((len(COUNTS), 1))), depends_on_start)
        self.bounds = []
        for _ in range(25):
            self.tell(rng)

    def tell(self, rng):
        start = int(rng.integers(HORIZON)) if self.surface.depends_on_start and rng.random() < 0.6 else None
        span, count = int(rng.integers(HORIZON + 1 - (start or 0))), int(rng.integers(len(COUNTS)))
        bound = math.inf if span < 2 and rng.random() < 0.3 else 30 - span - 4 * count + int(rng.integers(8))
        self.surface.from_start(start).raise_up_to(range(count, count + 1), span, bound)
        self.bounds.append((start, span, count, bound))

    def at(self, start, end, count):
        def holds(own, span):
            return end - start <= span if own is None else own <= start and end <= own + span

        return max((bound for own, span, n, bound in self.bounds if n == count and holds(own, span)), default=0)


def cheapest_by_hand(blocks, fleet):
    least = math.inf
    for times in itertools.combinations_with_replacement(range(HORIZON + 1), len(blocks) - 1):
        intervals = list(itertools.pairwise((0, *times, HORIZON)))
        costs = [[block.at(*interval, count) for count in COUNTS] for block, interval in zip(blocks, intervals)]
        for counts in itertools.product(COUNTS, repeat=len(blocks)):
            if (vehicles := (max if fleet.reused else sum)(counts)) <= fleet.size:
                least = min(least, fleet.cost * vehicles + sum(own[count] for own, count in zip(costs, counts)))
    return least


def random_blocks(seed):
    rng = np.random.default_rng(seed)
    return rng, [Told(rng, place > 0 and rng.random() < 0.8) for place in range(2 + (seed % 4 > 0))]


@pytest.mark.parametrize(
    ("fleet", "by_count"), [(Fleet(6), False), (Fleet(3), True), (Fleet(2, True, 5.0), True), (Fleet(1, True), True)]
)
def test_the_cheapest_split_is_that_of_all_hand_overs(fleet, by_count):
    layers_matter = 0
    for seed in range(20):
        rng, blocks = random_blocks(seed)
        split = None
        for block in blocks:  # each split borrows from the last what a new bound has left alone
            block.tell(rng)
            split = Split([each.surface for each in blocks], HORIZON, fleet, by_count, split)
            assert split.bound == cheapest_by_hand(blocks, fleet), seed
            for each, part in zip(blocks, split.parts):
                assert each.at(part.start, part.start + part.span, part.count) == part.bound, seed
            assert split.spare >= 0
            assert split.bound == math.inf or split.parts[1].bound + split.others(1).at(0) <= split.bound
        layers_matter += (
            Split([each.surface.any_start for each in blocks], HORIZON, fleet, by_count).bound < split.bound
        )
    assert layers_matter >= 5


def test_the_bound_at_a_start_is_the_highest_that_holds():
    for seed in range(8):
        block = random_blocks(seed)[1][1]
        for start, end in itertools.combinations(range(HORIZON + 1), 2):
            assert block.surface.at(start, end - start).tolist() == [block.at(start, end, count) for count in COUNTS]
