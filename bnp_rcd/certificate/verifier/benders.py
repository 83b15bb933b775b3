"""Allocation cuts, which are Benders feasibility cuts, from their prices alone.

Take any two prices for each product k, `pi[k]` and `mu[k] >= 0`. Let a unit of k be worth `pi[k] - mu[k] * rate[i, k]`
at outlet i, and `mu[k]` at supplier k. The terms in the rates cancel, so in every plan the vehicles' loads are worth at
least `pi . due + mu . (kept - tie)`. The tie is for the load of an unvisited supplier. A route's *coefficient* is the
most that its load can be worth, so the coefficients add up to at least that too.
"""

from typing import Any, NamedTuple

import numpy as np

from bnp_rcd.certificate.verifier.amounts import ExactAmounts, in_common_unit
from bnp_rcd.certificate.verifier.kernels.integers import Flags, Integers, kernel, magnitude
from bnp_rcd.certificate.verifier.values import listed, whole

AMOUNT_BITS, PRICE_BITS = 30, 27
"""In a rounded cut, all amounts together and each price have so many bits. Coefficients then fit 64 bits."""


class FeasibilityCut(NamedTuple):
    """The items are the allocation's entries and then the suppliers' loads. Every number is whole."""

    site: Integers  # [item]: its place among the outlets and then the suppliers, from 0
    least: Integers  # [item]: what a visit brings of it, at the least and at the most
    most: Integers
    capacity: int
    price: Integers  # [item]
    needed: int

    def rounded(self) -> "FeasibilityCut":
        """This cut in coarser units, with each number rounded so that it rules out no more."""
        total = int(self.most.sum())
        amount, price = (total >> AMOUNT_BITS) + 1, (magnitude(self.price) >> PRICE_BITS) + 1
        return FeasibilityCut(
            self.site,
            self.least // amount,
            -(-self.most // amount),
            -(-min(self.capacity, total) // amount),
            -(-self.price // price),
            -(-self.needed // (amount * price)),
        )

    def coefficients(self, visited: Flags, vehicles: Integers) -> Integers:
        """The coefficient of each route, given as `visited[route, site]`, if it has the room of so many vehicles."""
        total = int(self.most.sum()) + 1
        largest = (magnitude(self.price) + 1) * total + abs(self.needed) + self.capacity * (magnitude(vehicles) + 1)
        return np.asarray(_fill_knapsacks(largest, self, np.argsort(-self.price), visited, vehicles))

    def refutes(self, visited: Flags, vehicles: Integers) -> bool:
        """Whether these routes, which are all of the outlets' and the suppliers', fall short of what is needed."""
        return sum(self.coefficients(visited, vehicles).tolist()) < self.needed


@kernel
def _fill_knapsacks(cut: FeasibilityCut, best_first: Integers, visited: Flags, vehicles: Integers) -> Integers:
    """Load the least of every item on each route, and then more of the best paid."""
    worth = np.zeros(len(visited), cut.price.dtype)
    for route in range(len(visited)):
        room = cut.capacity * vehicles[route]
        for item in range(len(cut.site)):
            if cut.least[item] and visited[route, cut.site[item]]:
                room -= cut.least[item]
                worth[route] += cut.least[item] * cut.price[item]
        for item in best_first:
            if room <= 0 or cut.price[item] <= 0:
                break
            if visited[route, cut.site[item]]:
                more = min(room, cut.most[item] - cut.least[item])
                room -= more
                worth[route] += more * cut.price[item]
    return worth


class FeasibilityCuts:
    """Makes the cuts of one instance. In them, amounts are `amount_scale` times too large, and prices `rate_scale`."""

    def __init__(self, amounts: ExactAmounts) -> None:
        outlets, products = amounts.most.shape
        self._site = np.append(np.repeat(np.arange(outlets), products), outlets + np.arange(products))
        least = np.append(np.maximum(amounts.most - amounts.slack, 0), amounts.emptiest)
        tables = least, np.append(amounts.most, amounts.fullest), amounts.capacity
        self.amount_scale, scaled = in_common_unit(*tables, amounts.due, amounts.kept - amounts.tie)
        *self._items, self._due, self._kept = scaled
        self.rate_scale, (self._rate,) = in_common_unit(amounts.rate)

    def cut(self, prices: Any) -> FeasibilityCut:
        """The cut of a certificate's `[pi, mu]`."""
        pi, mu = (
            np.array([whole(price, least) for price in listed(part, len(self._due))], object)
            for part, least in zip(listed(prices, 2), (None, 0))
        )
        price = np.append(pi * self.rate_scale - mu * self._rate, mu * self.rate_scale)
        least, most, capacity = self._items
        needed = (pi @ self._due + mu @ self._kept) * self.rate_scale
        return FeasibilityCut(self._site, least, most, capacity, price, needed)
