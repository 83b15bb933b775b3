"""Closes a case of one process and one count by a tree that branches on whole routes.

A case of that tree has the solutions with all of some chosen routes and none of some shaved ones. Each visit to one of
its other sites may be given any price, and so may each other route, since all solutions have the same sum of them.
What a route costs beyond its prices is its shifted cost in the case, and inspection goes by that.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from bnp_rcd.certificate.verifier.kernels.integers import Flags, Integers, holding, magnitude, to_words
from bnp_rcd.certificate.verifier.kernels.labelling import ExactNetwork
from bnp_rcd.certificate.verifier.kernels.listing import ArcTable, list_routes, ways_back
from bnp_rcd.certificate.verifier.lagrangian import Lagrangian
from bnp_rcd.certificate.verifier.rules.inspection import InspectedCase
from bnp_rcd.certificate.verifier.values import field, listed, require, site_set, whole
from bnp_rcd.certificate.verifier.walks import ListedRoutes

MOST_BUCKETS = 2048
"""The resource is rounded down to at most so many."""

LISTED_TWENTIETHS = 11
"""Of a case's slack. A list a little over half of it spares most searches for a last route."""

Route = tuple[int, ...]
Prices = tuple[int, ...]
"""One for each node. The dock's counts once for each route."""


class ShavedRoot:
    """What all cases of a tree share. Under the claim, a solution's routes cost at most `budget` in all."""

    def __init__(self, lagrangian: Lagrangian, case: InspectedCase, entry: Any) -> None:
        self.case, self.both_ways = case, field(entry, "both_ways") is True
        self.unit = whole(field(entry, "unit"), 1)
        self.budget = case.slack + case.count * lagrangian.cheapest[case.name]
        network = lagrangian.network(case.name)
        self.cost, self.open_cost = network.cost, network.cost * case.is_open
        self.table = _arc_table(network._replace(cost=self.open_cost), case.is_open)
        self.dearest = magnitude(self.open_cost)
        self.largest_use = 2 * magnitude(network.use) + magnitude(network.limit)


@dataclass(frozen=True)
class ShavedCase:
    """Its chosen routes cost at least `cost` under the multipliers, and `true_cost` without them."""

    root: ShavedRoot
    chosen: tuple[Route, ...] = ()
    shaved: frozenset[Route] = frozenset()
    cost: int = 0
    true_cost: int = 0
    earlier_prices: tuple[Prices, ...] = ()  # under each, every route of its solutions costs at least its prices

    def branch(self, sites: Any) -> list["ShavedCase"]:
        """The solutions without a route, and those with it. With `both_ways`, its reverse counts as the same."""
        root, graph = self.root, self.root.case.graph
        route = tuple(site_set(sites, graph.size - 1))
        require(route and not set(route) & set().union(*self.chosen), "the route is empty, or has a site of another")
        require(len(self.chosen) + 1 < root.case.count, "no route would be left to choose")
        ways = {route, route[::-1]} if root.both_ways else {route}
        cost, true_cost = (
            min(sum(costs[[0, *way], [*way, 0]].tolist()) for way in ways) for costs in (root.cost, graph.cost)
        )
        chosen = (*self.chosen, route)
        with_it = replace(self, chosen=chosen, cost=self.cost + cost, true_cost=self.true_cost + true_cost)
        return [replace(self, shaved=self.shaved | ways), with_it]

    def priced(self, written_prices: Any) -> "ShavedCase":
        """The same solutions, with prices that will rule out routes in the cases under it."""
        prices, _ = self._valid_prices(written_prices)
        return replace(self, earlier_prices=(*self.earlier_prices, prices))

    def settle(self, written_prices: Any) -> None:
        """Raise a Refusal unless every solution of the case that costs less than the claim overloads a vehicle."""
        case, (prices, listing) = self.root.case, self._valid_prices(written_prices)
        if (slack := self._slack(prices)) < 0:
            return
        listed_up_to = slack * LISTED_TWENTIETHS // 20
        routes = listing(prices[0] + listed_up_to + 1)
        shifted = self._beyond(routes, prices)
        routes, shifted = routes[shifted >= 0], shifted[shifted >= 0]  # earlier prices have ruled out the others
        visits = np.zeros((len(routes), case.graph.size), bool)
        visits[np.arange(len(routes))[:, None], routes] = routes > 0
        true_costs = _totals(routes, holding(magnitude(case.graph.cost) * case.graph.size, case.graph.cost))
        entries = ListedRoutes(to_words(visits), true_costs, true_costs * 0, {})
        case.exhaust(entries, shifted, slack, listed_up_to, self.chosen, self.true_cost)

    @cached_property
    def _is_free(self) -> Flags:
        """The sites that the other routes may visit."""
        is_free = self.root.case.may_visit.copy()
        is_free[[0, *(site for route in self.chosen for site in route)]] = False
        return is_free

    def _slack(self, prices: Prices) -> int:
        """The most that the other routes of a solution under the claim can cost beyond these prices, in all."""
        count = self.root.case.count - len(self.chosen)
        return self.root.budget - self.cost - sum(compress(prices, self._is_free)) - count * prices[0]

    def _valid_prices(self, written: Any) -> tuple[Prices, Callable[[int], Integers]]:
        """Prices under which no route of a solution costs less than nothing, and a listing of the routes.

        That gives those which cost less than a threshold beyond the prices of their sites alone.
        """
        root, case = self.root, self.root.case
        dock_price, *prices = (root.unit * whole(price) for price in listed(written, case.graph.size))
        # A site that may be left out has no positive price.
        prices = [0, *(price if must else min(price, 0) for price, must in zip(prices, case.must_visit[1:]))]
        most_walk = (root.table.buckets + 2) * (root.dearest + max(map(abs, prices)))
        # No threshold is beyond the dock's price and the slack, whatever that price is lowered to.
        never = 4 * (case.count + 2) * (most_walk + abs(dock_price) + abs(self._slack((0, *prices[1:]))) + 1)
        largest, table = 4 * never + root.largest_use, root.table._replace(never=never)
        price_table = holding(largest, prices)
        ways = ways_back(largest, table, price_table, self._is_free)

        def listing(threshold: int) -> Integers:
            routes = list_routes(largest, table, ways, price_table, self._is_free, threshold)
            return self._unshaved(routes.astype(np.intp))

        cheap = listing(dock_price)
        for earlier in self.earlier_prices:
            cheap = cheap[self._beyond(cheap, earlier) <= self._slack(earlier)]
        costs = self._beyond(cheap, tuple(prices)).tolist()
        return (min([dock_price, *costs]), *prices[1:]), listing

    def _beyond(self, routes: Integers, prices: Prices) -> Integers:
        """Each route's cost, less the prices of its sites and of the dock."""
        largest = (len(prices) + 1) * (self.root.dearest + max(map(abs, prices))) + abs(self._slack(prices))
        credited = holding(largest, [0, *prices[1:]])[routes].sum(axis=1) + prices[0]
        return np.asarray(_totals(routes, holding(largest, self.root.open_cost)) - credited)

    def _unshaved(self, routes: Integers) -> Integers:
        """The routes without the shaved. Only those with the weighted sum of a shaved one are looked at."""
        weights = np.random.default_rng(0).integers(1 << 32, size=self.root.case.graph.size + 1)
        keys = [sum(place * site for place, site in zip(weights.tolist(), route)) for route in self.shaved]
        suspects = np.flatnonzero(np.isin(routes @ weights[: routes.shape[1]], keys))
        rows = routes[suspects].tolist()
        is_shaved = np.array([tuple(row[: row.index(0)]) in self.shaved for row in rows], bool)
        return np.delete(routes, suspects[is_shaved], axis=0)


def _totals(routes: Integers, costs: Integers) -> Integers:
    """Each route's sum over its arcs."""
    tails = np.roll(routes, 1, axis=1)  # each row ends with a zero
    return np.asarray(np.where((tails > 0) | (routes > 0), costs[tails, routes], 0).sum(axis=1))


def _arc_table(network: ExactNetwork, is_open: Any) -> ArcTable:
    """The open arcs, with the first resource in buckets."""
    use, limit = network.use[:, :, 0].astype(object) * is_open, int(network.limit[0])
    between_sites = is_open & (np.arange(len(use)) > 0) & (np.arange(len(use)) > 0)[:, None]
    if use[between_sites].min(initial=limit) * MOST_BUCKETS < 2 * limit:
        # Half of each site's least arc in is moved to its arcs out, which leaves a route's sum as it is.
        least_in = np.where(is_open, use, limit).min(axis=0) * (np.arange(len(use)) > 0)
        use, limit = (2 * use - least_in + least_in[:, None]) * is_open, 2 * limit
    width = max(math.gcd(*use.ravel().tolist()), -(-limit // MOST_BUCKETS), 1)
    buckets = np.minimum(use // width, MOST_BUCKETS + 1).astype(np.int64)
    require(buckets[between_sites].all(), "an arc between two sites uses almost none of the first resource")
    by_buckets = np.argsort(np.where(is_open, buckets, MOST_BUCKETS + 2), axis=1, kind="stable")
    heads = by_buckets[:, : is_open.sum(axis=1).max()]
    arcs = np.dstack([heads, *(np.take_along_axis(table, heads, axis=1) for table in (buckets, network.cost))])
    return ArcTable(arcs, is_open.sum(axis=1), limit // width, network.use, network.room, never=0)
