"""Runs the kernels of a listing, looks at the clock between calls to them, and counts their work."""

import math
from copy import copy

import numpy as np

from bnp_rcd.engines.shaving.completions import (
    STRIDE,
    ArcLists,
    Completions,
    arcs_by_use,
    bucket_scale,
    fill_completions,
    mark_useful_arcs,
    new_completions,
)
from bnp_rcd.engines.shaving.depth_first import ListingRules, empty_path, list_routes
from bnp_rcd.pricing.pricer import FORWARD, USUAL_ROUTE_WIDTH, PricingProblem
from bnp_rcd.runtime import work
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.kernels import DONE, FULL, Array
from bnp_rcd.runtime.limits import Limits

ARCS_PER_CHECK = 2_000_000
"""The arcs that are tried between two looks at the clock: about a hundredth of a second."""


class Lister:
    """Lists the routes of a pricing problem with no subset-row cuts, under further prices for the sites and the dock.

    A route *costs* its reduced cost less those prices. A price of minus infinity closes a site.
    """

    def __init__(self, problem: PricingProblem, limits: Limits, counters: Counters) -> None:
        self._limits, self._counters = limits, counters
        self._network, self._symmetric = problem.network(FORWARD), problem.symmetric
        self._use, self._limit = self._network.use[:, :, 0], float(self._network.limit[0])
        self._scale = bucket_scale(self._use, self._limit)
        self._set_arcs(problem.cost)
        self._table: Completions
        self._table_prices = np.full(len(problem.cost), -np.inf)
        self._width = USUAL_ROUTE_WIDTH

    @property
    def is_usable(self) -> bool:
        """False if an arc between two sites uses almost none of the first resource. Nothing else may then be called."""
        return bool((self._use * self._scale >= 1)[1:, 1:].all(where=np.isfinite(self._cost[1:, 1:])))

    def routes(self, prices: Array, threshold: float, most: int, max_work: float = math.inf) -> tuple[Array, bool]:
        """The elementary routes that cost less than the threshold, and whether these are all.

        They are not once there are `most`, or after `max_work`. In a symmetric problem, a route stands for its reverse.
        """
        rules, path = ListingRules(prices, threshold, self._symmetric), empty_path(len(prices))
        table, routes, cursor = self._table_for(prices), np.empty((most, self._width), np.int16), path.cursor[0]
        last_work = self._counters.work + max_work
        while True:
            self._limits.check()
            status = list_routes(self._network, self._lists, table, rules, path, routes, ARCS_PER_CHECK)
            self._counters.charge(work.depth_first_listing(int(cursor["arcs"]), int(cursor["paths"])))
            written = int(cursor["written"])
            if status == DONE or written == most or self._counters.work > last_work:
                return routes[:written], status == DONE
            if status == FULL:
                self._width += 1
                routes, narrower = np.empty((most, self._width), np.int16), routes[:written]
                routes[:written, :-1], routes[:written, -1] = narrower, 0

    def with_fixed_arcs(self, prices: Array, threshold: float) -> "Lister":
        """A lister without most of the arcs that no route under the threshold uses."""
        ends = self._table_for(prices)
        starts = ends if self._symmetric else self._filled(arcs_by_use(self._cost.T, self._use.T, self._scale), prices)
        useful = np.zeros(self._cost.shape, bool)
        useful[0] = useful[:, 0] = True
        mark_useful_arcs(self._lists, starts, ends, threshold - prices[0], useful)  # both tables have the dock's price
        self._counters.charge(self._table_work(self._lists, prices) / STRIDE)
        lister = copy(self)
        lister._set_arcs(np.where(useful, self._cost, np.inf))
        return lister

    def fit_to(self, prices: Array) -> None:
        """Bound the completions under these prices. That serves all lower ones too, but less well."""
        self._table, self._table_prices = self._filled(self._lists, prices), prices.copy()

    def _table_for(self, prices: Array) -> Completions:
        if (prices > self._table_prices).any():
            self.fit_to(prices)
        return self._table

    def _set_arcs(self, cost: Array) -> None:
        self._cost, self._lists = cost, arcs_by_use(cost, self._use, self._scale)
        self._counters.charge(work.listing_setup(cost.size))

    def _filled(self, lists: ArcLists, prices: Array) -> Completions:
        table = new_completions(len(prices), self._limit, self._scale)
        fill_completions(lists, prices, table)
        self._counters.charge(self._table_work(lists, prices))
        return table

    def _table_work(self, lists: ArcLists, prices: Array) -> float:
        return work.completion_table(int(self._limit * self._scale), int(lists.degree[prices > -np.inf].sum()))
