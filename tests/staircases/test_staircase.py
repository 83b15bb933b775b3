"""Staircases and the cheapest split under them, against a plain table with a column for each span."""

import itertools
import math

import numpy as np
import pytest

from bnp_rcd.model.fleet import Fleet
from bnp_rcd.staircases.split import Split
from bnp_rcd.staircases.staircase import Staircases

COUNTS, SPANS = 4, 14


def table_of(staircases):
    return np.column_stack([staircases.at(span) for span in range(SPANS)])


def random_staircases(rng):
    """Staircases after some raises of each kind, and the table that the same raises give."""
    staircases, table = Staircases(np.zeros(1), np.zeros((COUNTS, 1))), np.zeros((COUNTS, SPANS))
    for _ in range(10):
        staircases.front(False), staircases.front(True)  # a raise must not leave these behind
        first, span, kind = int(rng.integers(COUNTS)), int(rng.integers(SPANS)), rng.integers(6)
        counts = range(first, int(rng.integers(first, COUNTS)) + 1)
        if kind == 0:
            spans = np.sort(rng.choice(SPANS, 3, replace=False))
            costs = np.sort(rng.integers(0, 30, 3))[::-1] * 1.0
            staircases.raise_counts({first: (spans * 1.0, costs)})
            for at in range(SPANS):
                table[first, at] = max(table[first, at], min(costs[spans <= at], default=math.inf))
        elif kind == 1:
            floors = 4.0 * np.arange(COUNTS)[::-1, None]
            staircases.raise_all(floors)
            table = np.maximum(table, floors)
        elif kind == 2:
            staircases.add_steps(np.array([span * 1.0]))
        else:
            bounds = rng.integers(0, 3 * (SPANS - span), len(counts)) * 1.0
            staircases.raise_up_to(counts, span, bounds)
            for (count, bound), at in itertools.product(zip(counts, bounds), range(span + 1)):
                table[count, at] = max(table[count, at], bound)
    return staircases, table


def least_sum(tables, horizon, fleet):
    """The least sum of one entry from each table, whose spans and counts fit."""
    least = {(0, 0): 0.0}
    for table in tables:
        before, least = least, {}
        for ((count, span), cost), ((more, longer), entry) in itertools.product(before.items(), np.ndenumerate(table)):
            if count + more <= fleet and span + longer <= horizon:
                key = count + more, span + longer
                least[key] = min(least.get(key, math.inf), cost + entry)
    return min(least.values(), default=math.inf)


def test_a_raise_reaches_its_counts_and_all_shorter_spans_and_nothing_else():
    for seed in range(50):
        staircases, table = random_staircases(np.random.default_rng(seed))
        assert np.array_equal(table_of(staircases), table)
        staircases.copy().raise_all(np.full((COUNTS, 1), 99.0))
        assert np.array_equal(table_of(staircases), table)


@pytest.mark.parametrize("by_count", [False, True])
def test_a_split_is_the_cheapest_within_the_horizon_and_by_count_the_fleet(by_count):
    fleet_binds = horizon_binds = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        staircases, tables = zip(*(random_staircases(rng) for _ in range(1 + seed % 3)))
        horizon, fleet = int(rng.integers(2, SPANS)), int(rng.integers(1, 5))
        split, vehicles = Split(list(staircases), horizon, Fleet(fleet), by_count), fleet if by_count else math.inf
        assert split.bound == least_sum(tables, horizon, vehicles)
        fleet_binds += split.bound > least_sum(tables, horizon, math.inf)
        horizon_binds += split.bound > sum(table.min() for table in tables)
        if split.bound == math.inf:
            assert split.parts == []
            continue
        assert [part.bound for part in split.parts] == [
            table[part.count, int(part.span)] for table, part in zip(tables, split.parts, strict=True)
        ]
        assert sum(part.bound for part in split.parts) == split.bound
        assert sum(part.count for part in split.parts) <= vehicles
        assert split.spare == horizon - sum(part.span for part in split.parts) >= 0
        block, span = seed % len(tables), int(rng.integers(horizon))
        rest = tables[:block] + tables[block + 1 :]
        assert split.others(block).at(span) == least_sum(rest, horizon - span, vehicles - split.parts[block].count)
    assert horizon_binds >= 10
    assert fleet_binds >= 6 * by_count
