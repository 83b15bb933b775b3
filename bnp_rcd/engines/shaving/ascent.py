"""Prices for the sites that raise the Lagrangian bound of a set-partitioning problem over listed routes.

So many routes must visit each open site once. Under any prices, they cost the sum of the prices, plus their own costs
beyond the prices of their sites. The best prices are the LP's duals, but a simplex takes too long for the thousands of
these problems that shaving makes. The method of multipliers comes near in a millisecond:

    prices = centre + step * (1 - the values of the routes through the site)

Each route's value in turn moves so that the route costs just its prices, as far as it stays positive (Hildreth 1957).
After some such passes, the centre moves to the prices. The dock's price goes with the count of routes. No bound rests
on any of this: any prices give one.
"""

from typing import NamedTuple

import numpy as np

from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.kernels import Array, inline, kernel
from bnp_rcd.runtime.work import ascent_round

CORE_PER_SITE = 7
"""The prices are improved over so many of the cheapest routes for each site, which are then chosen anew..."""
MOST_ROUNDS = 4
"""...at most this often. That gains about nine tenths of what the LP would."""
CENTRES, PASSES = 6, 5
"""One round moves the centre this often, with so many passes after each. More would fit the prices to its core."""
STEP_SHARE = 0.6
"""The step is this share of the range of costs in the first core. Larger ones make routes outside of it too cheap."""
LEAST_RANGE = 0.02
"""That range counts as at least this share of the way to the target, so that ties do not make the step zero."""
NEARLY_TIGHT = 0.5
"""In steps: a route that costs this much beyond its prices is left out of the other passes at one centre."""


class CostedRoutes(NamedTuple):
    """Routes, each with a cost."""

    routes: Array
    cost: Array

    def take(self, places: Array) -> "CostedRoutes":
        """Only these, which are given by flags or by places."""
        return CostedRoutes(self.routes[places], self.cost[places])

    def beyond(self, prices: Array) -> Array:
        """Each route's cost, less the prices of its sites and of the dock. It is infinite if a site is closed."""
        reduced = np.empty(len(self.routes))
        _subtract_prices(self.routes, self.cost, prices.copy(), reduced)
        return reduced


class Ascent(NamedTuple):
    """What `ascend` has found."""

    prices: Array  # under which fewer routes than the count cost less than nothing
    values: Array  # [route]: as in the LP's solution, but they need not cover each site exactly once


class _Core(NamedTuple):
    routes: Array
    cost: Array
    values: Array
    active: Array  # [route]: scratch, for the places of those that the passes visit


def price_sum(prices: Array, count: int) -> float:
    """What any `count` routes through all open sites earn. A closed site has a price of minus infinity."""
    return float(prices[1:].sum(where=prices[1:] > -np.inf) + count * prices[0])


def ascend(
    known: CostedRoutes, start: Array, count: int, target: float, counters: Counters, rounds: int = MOST_ROUNDS
) -> Ascent:
    """Better prices than `start`, for more than `count` known routes. No bound above the `target` is needed."""
    prices, values, reduced = start.copy(), np.zeros(len(known.routes)), known.beyond(start)
    size = min(CORE_PER_SITE * len(prices), len(values))
    core_range = float(np.partition(reduced, size - 1)[size - 1])
    step = STEP_SHARE * max(core_range, LEAST_RANGE * abs(target - price_sum(start, count))) or 1.0
    for _ in range(rounds):
        scores = np.where(values > 0, -np.inf, reduced)
        places = np.flatnonzero(scores <= np.partition(scores, size - 1)[size - 1])
        core = _Core(*known.take(places), values[places], np.empty(len(places), np.int64))
        visits = np.append(float(count), prices[1:] > -np.inf)
        counters.charge(ascent_round(len(values), _improve(core, prices, visits, step)))
        values[places], reduced = core.values, known.beyond(prices)
        lowest = np.partition(reduced, count - 1)[:count]
        if price_sum(prices, count) + lowest.sum() > target:
            break
    prices[0] += lowest[-1]
    return Ascent(prices, values)


def lowered(prices: Array, cheap: CostedRoutes) -> Array:
    """Prices that are nowhere higher, and under which none of these routes costs less than nothing."""
    prices = prices.copy()
    _lower_prices(*cheap.take(np.argsort(cheap.beyond(prices), kind="stable")), prices)
    return prices


@kernel
def _subtract_prices(routes: Array, cost: Array, prices: Array, reduced: Array) -> None:
    """Fill `reduced` for `beyond`. The prices are used as scratch."""
    dock_price, prices[0] = prices[0], 0.0  # so that the closing zeros need no test
    for route in range(len(routes)):
        total = dock_price
        for place in range(routes.shape[1]):
            total += prices[np.uint16(routes[route, place])]
        reduced[route] = cost[route] - total


@kernel
def _improve(core: _Core, prices: Array, shortfall: Array, step: float) -> int:
    """Improve the prices and the values, and return how many routes were looked at.

    `shortfall` is how often each site must be visited, and for the dock the count. It is used as scratch.
    """
    for route in range(len(core.routes)):
        if core.values[route] > 0:
            _add(core.routes, route, shortfall, -core.values[route])
    looked_at = 0
    for _ in range(CENTRES):
        for site in range(len(prices)):
            prices[site] += step * shortfall[site]
        active = len(core.routes)
        for route in range(active):
            core.active[route] = route
        for _ in range(PASSES):
            looked_at += active
            active = _one_pass(core, active, prices, shortfall, step)
    return looked_at


@inline
def _one_pass(core: _Core, active: int, prices: Array, shortfall: Array, step: float) -> int:
    """Move the value of each of so many active routes, and return how many stay active."""
    kept = 0
    for place in range(active):
        route = core.active[place]
        price, stops = _price(core.routes, route, prices)
        reduced = core.cost[route] - price
        if reduced < 0 or core.values[route] > 0:
            change = max(-core.values[route], -reduced / (step * (stops + 1)))
            core.values[route] += change
            _add(core.routes, route, shortfall, -change)
            _add(core.routes, route, prices, -step * change)
        if core.values[route] > 0 or reduced < NEARLY_TIGHT * step:
            core.active[kept] = route
            kept += 1
    return kept


@kernel
def _lower_prices(routes: Array, cost: Array, prices: Array) -> None:
    """Lower the prices of each route's sites in turn, evenly, until it costs at least its prices."""
    for route in range(len(routes)):
        price, stops = _price(routes, route, prices)
        reduced = cost[route] - price
        for place in range(stops if reduced < 0 else 0):
            prices[routes[route, place]] += reduced / stops


@inline
def _price(routes: Array, route: int, prices: Array) -> tuple[float, int]:
    """The prices of a route's sites and of the dock, and the number of its sites."""
    total, stops = prices[0], 0
    while routes[route, stops]:
        total += prices[np.uint16(routes[route, stops])]  # an unsigned index cannot count from the end
        stops += 1
    return total, stops


@inline
def _add(routes: Array, route: int, amounts: Array, amount: float) -> None:
    """Add an amount at each site of a route, and at the dock."""
    amounts[0] += amount
    place = 0
    while routes[route, place]:
        amounts[np.uint16(routes[route, place])] += amount
        place += 1
