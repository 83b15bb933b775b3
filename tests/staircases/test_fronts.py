"""Fronts and their sums, against plain loops."""

import itertools
import math

import numpy as np
import pytest

from bnp_rcd.model.fleet import Fleet
from bnp_rcd.staircases.fronts import Front, OthersCost, cheapest, pareto, total


def random_front(rng, size, by_count, longest=12):
    """Slower points tend to be cheaper, and ties are common."""
    span = rng.integers(0, longest, size)
    vehicles = rng.integers(0, 4, size) * by_count
    return Front(span * 1.0, vehicles, 1.0 * (longest - span + rng.integers(0, 6, size)), np.arange(size))


def points(front):
    """(count, span, cost) for each point."""
    return list(zip(front.vehicles.tolist(), front.span.tolist(), front.cost.tolist()))


def unbeaten(triples):
    kept = []
    for count, span, cost in sorted(triples):
        if not any(other[0] == count and other[1] <= span and other[2] <= cost for other in kept):
            kept.append((count, span, cost))
    return kept


def add(triples):
    return tuple(map(sum, zip((0, 0, 0), *triples)))


def fitting_sums(fronts, horizon, fleet):
    sums = map(add, itertools.product(*map(points, fronts)))
    return [(count, span, cost) for count, span, cost in sums if span <= horizon and count <= fleet]


def cases(by_count):
    """Two or three fronts, a horizon and a fleet."""
    for seed in range(60):
        rng = np.random.default_rng(seed)
        fronts = [pareto(random_front(rng, rng.integers(1, 9), by_count)) for _ in range(2 + seed % 2)]
        yield fronts, int(rng.integers(3, 24)), int(rng.integers(1, 7))


@pytest.mark.parametrize("by_count", [False, True])
@pytest.mark.parametrize(("size", "longest"), [(0, 12), (30, 12), (1200, 1500)])
def test_pareto_keeps_exactly_the_unbeaten_points(size, longest, by_count):
    for seed in range(2):
        front = random_front(np.random.default_rng(seed), size, by_count, longest)
        best = pareto(front)
        assert points(best) == unbeaten(points(front)) == points(front.take(best.origin))


@pytest.mark.parametrize("by_count", [False, True])
def test_total_is_the_front_of_all_sums_that_fit(by_count):
    for fronts, horizon, fleet in cases(by_count):
        sums = total(fronts, horizon, Fleet(fleet))
        assert points(sums) == unbeaten(fitting_sums(fronts, horizon, fleet))
        for point, origin in zip(points(sums), sums.origin):
            assert point == add(points(front)[place] for front, place in zip(fronts, origin))
    assert points(total([], 5, Fleet(5))) == [(0, 0, 0)]


@pytest.mark.parametrize("by_count", [False, True])
def test_cheapest_is_the_least_sum_that_fits(by_count):
    none_fits = 0
    for fronts, horizon, fleet in cases(by_count):
        least, places = cheapest(
            fronts[0], total(fronts[1:], horizon, Fleet(fleet), at_end=True), horizon, Fleet(fleet)
        )
        assert least == min((cost for *_, cost in fitting_sums(fronts, horizon, fleet)), default=math.inf)
        if least < math.inf:
            count, span, cost = add(points(front)[place] for front, place in zip(fronts, places, strict=True))
            assert (cost, span <= horizon, count <= fleet) == (least, True, True)
        none_fits += least == math.inf
    assert 3 <= none_fits <= 30


@pytest.mark.parametrize("by_count", [False, True])
def test_the_others_cost_and_its_inverse(by_count):
    inverted = 0
    for fronts, horizon, fleet in cases(by_count):
        others = OthersCost(total(fronts, horizon, Fleet(fleet + 2)), horizon, Fleet(fleet))
        sums = fitting_sums(fronts, horizon, fleet)
        costs = [
            min((cost for _, span, cost in sums if own + span <= horizon), default=math.inf)
            for own in range(horizon + 2)
        ]
        assert [others.at(own) for own in range(horizon + 2)] == costs
        if sums:
            for limit in range(int(costs[0]), int(costs[0]) + 15):
                allowed = [own for own, cost in enumerate(costs) if cost <= limit]
                assert others.longest_span(limit) == allowed[-1]
            assert others.at(others.longest_span(costs[0] - 1)) == costs[0]
            inverted += 1
    assert inverted >= 20
