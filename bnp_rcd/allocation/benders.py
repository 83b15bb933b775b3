"""Allocation cuts: what the flow balance asks of the routes alone, with the amounts projected out.

Take any two prices for each product k, `pi[k]` and `mu[k]`, and let a vehicle *earn*

- `pi[k] - mu[k] * rate[i, k]` for each unit of k that it brings to outlet i;
- `mu[k]` for each unit that it brings to supplier k.

The outlets get `resold[k]` in all, and supplier k gets `kept[k] + sum_i rate[i, k] * A[i, k]`. The terms in the rates
cancel, so under every allocation the vehicles earn exactly `pi . resold + mu . kept`. A route's *coefficient* is the
most that one vehicle can earn on its sites, which is a fractional knapsack. Hence the cut: in every plan, the
coefficients of the outlets' and the suppliers' routes add up to at least that sum. It holds at every span and count,
and follows from the prices alone. It is a Benders feasibility cut, and `allocator` takes its prices from an LP's duals.
"""

from typing import NamedTuple

import numpy as np

from bnp_rcd.allocation.balance import Balance
from bnp_rcd.problem.instance import OUTLETS, SUPPLIERS
from bnp_rcd.problem.tolerances import TIE
from bnp_rcd.runtime.kernels import Array, kernel

MARGIN = 100 * TIE
"""The share of all the amounts' worth by which a cut is weakened, for amounts that count as equal and for rounding."""


class Prices(NamedTuple):
    """All that defines an allocation cut."""

    pi: Array  # [product]
    mu: Array  # [product], never negative


class _Items(NamedTuple):
    """The knapsacks' items: each entry of the allocation, and then each supplier's load."""

    site: Array  # among the outlets and then the suppliers, from 0
    least: Array  # under every allocation
    most: Array


class AllocationCuts:
    """A growing list of cuts. Routes are given as `members[route, site]`, over the outlets and then the suppliers."""

    def __init__(self, balance: Balance) -> None:
        flows = self._flows = balance.flows
        self._capacity = balance.capacity
        outlets, products = flows.most.shape
        least_sent = np.maximum(flows.most - flows.loads[OUTLETS].slack, 0)
        least_loads = flows.loads[SUPPLIERS].each[1:] if SUPPLIERS in flows.loads else np.zeros(products)
        self._amounts = _Items(
            np.append(np.repeat(np.arange(outlets), products), outlets + np.arange(products)),
            np.append(least_sent, least_loads),
            np.append(flows.most, flows.fullest),
        )
        self.prices: list[Prices] = []
        self.needed = np.zeros(0)
        """[cut]: what the routes must earn."""
        self._unit_worth = np.zeros((0, len(self._amounts.site)))  # [cut, item]
        self._best_first = np.zeros(self._unit_worth.shape, np.int64)  # [cut, rank]: the items

    def add(self, prices: Prices) -> int:
        """Add the cut of these prices, and return its place."""
        flows = self._flows
        unit_worth = np.append(prices.pi - prices.mu * flows.rate, prices.mu)
        worth = (abs(prices.pi) + prices.mu) @ (flows.kept + flows.resold)
        self.needed = np.append(self.needed, prices.pi @ flows.resold + prices.mu @ flows.kept - MARGIN * worth)
        self._unit_worth = np.vstack([self._unit_worth, unit_worth])
        self._best_first = np.vstack([self._best_first, np.argsort(-unit_worth, kind="stable")])
        self.prices.append(prices)
        return len(self.prices) - 1

    def coefficients(self, members: Array, cuts: slice = slice(None)) -> Array:
        """The most that each route can earn at the prices of these cuts, as [cut, route]."""
        unit_worth = self._unit_worth[cuts]
        earned = np.empty((len(unit_worth), len(members)))
        _fill_vehicles(self._amounts, unit_worth, self._best_first[cuts], members, self._capacity, earned)
        return earned

    def shared_coefficient(self, vehicles: int) -> Array:
        """For each cut, the most that so many vehicles can earn at all the suppliers, if they may split the loads."""
        outlets, products = self._flows.most.shape
        members, earned = np.arange(outlets + products)[None] >= outlets, np.empty((len(self.needed), 1))
        _fill_vehicles(self._amounts, self._unit_worth, self._best_first, members, vehicles * self._capacity, earned)
        return earned[:, 0]

    def shortfalls(self, members: Array) -> Array:
        """For each cut, how much less these routes can earn than it needs. If any is positive, no allocation fits."""
        return np.asarray(self.needed - self.coefficients(members).sum(axis=1))


@kernel
def _fill_vehicles(
    amounts: _Items, unit_worth: Array, best_first: Array, members: Array, capacity: float, earned: Array
) -> None:
    """Solve each route's knapsack for each cut: load the least of every item, and then more of the best paid."""
    for cut in range(len(earned)):
        for route in range(len(members)):
            room = capacity
            total = 0.0
            for item in range(len(amounts.site)):
                load = amounts.least[item] * members[route, amounts.site[item]]
                room -= load
                total += load * unit_worth[cut, item]
            for item in best_first[cut]:
                if room <= 0 or unit_worth[cut, item] <= 0:
                    break
                load = min(room, (amounts.most[item] - amounts.least[item]) * members[route, amounts.site[item]])
                room -= load
                total += load * unit_worth[cut, item]
            earned[cut, route] = total
