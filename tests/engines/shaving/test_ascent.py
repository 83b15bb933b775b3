"""The ascent, against the LP over the same routes."""

import math

import numpy as np
import pyscipopt
import pytest

from bnp_rcd.engines.shaving.ascent import CostedRoutes, ascend, lowered, price_sum
from bnp_rcd.model.routes import to_array, to_tuples
from bnp_rcd.runtime.counters import Counters

SITES, COUNT = 24, 4


def random_routes(seed):
    rng = np.random.default_rng(seed)
    routes = [rng.choice(SITES, rng.integers(4, 9), replace=False) + 1 for _ in range(3000)]
    return CostedRoutes(to_array(routes), rng.uniform(0, 100, len(routes)))


def lp_value(known):
    lp, sides = pyscipopt.LP(), [COUNT] + [1] * SITES
    lp.addRows([[]] * len(sides), sides, sides)
    lp.addCols([[(site, 1.0) for site in (0, *route)] for route in to_tuples(known.routes)], known.cost.tolist())
    return lp.solve()


@pytest.mark.parametrize("seed", range(5))
def test_its_bound_is_valid_and_near_the_lps(seed):
    known = random_routes(seed)
    ascent, best = ascend(known, np.zeros(SITES + 1), COUNT, 50.0, Counters()), lp_value(known)
    prices = lowered(ascent.prices, known.take(known.beyond(ascent.prices) < 0))
    assert known.beyond(prices).min() > -1e-9 and (prices <= ascent.prices).all()
    assert 0.8 * best < price_sum(prices, COUNT) <= best + 1e-6
    assert ascent.values.sum() == pytest.approx(COUNT, rel=0.1)


def test_a_route_through_a_closed_site_costs_infinity_and_that_site_earns_nothing():
    prices = np.array([2.0, 3, -math.inf, 5])
    known = CostedRoutes(to_array([(1, 3), (2,), (3,)]), np.array([20.0, 20, 20]))
    assert known.beyond(prices).tolist() == [10, math.inf, 13] and price_sum(prices, 3) == 14


def test_it_ends_once_it_has_passed_its_target():
    known, counters = random_routes(0), [Counters(), Counters()]
    for target, own in zip((-100.0, 100.0), counters):
        ascend(known, np.zeros(SITES + 1), COUNT, target, own)
    assert 2 * counters[0].work < counters[1].work


@pytest.mark.parametrize("start", [0.0, 5.0], ids=["at the target", "far above it"])
def test_routes_that_all_cost_the_same_give_finite_prices(start):
    known = random_routes(0)._replace(cost=np.zeros(3000))
    ascent = ascend(known, np.full(SITES + 1, start), COUNT, 0.0, Counters())
    assert np.isfinite(ascent.prices).all() and np.isfinite(ascent.values).all()
