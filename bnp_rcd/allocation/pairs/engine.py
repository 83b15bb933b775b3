"""Enumerations of pairs: each finds every pair that could be part of a plan under some cost, its *level*.

A pair of span s and n routes can be part of such a plan only if it costs less than the level, less the customers'
staircase at the time and the fleet that it leaves them. It is of use only if it also beats the pairs that are known.
The lesser of the two is its *limit*. After an enumeration no unknown pair lies under the limit, so that is a staircase.
The work grows steeply with the level, so the levels rise in steps, as trees' cutoffs do.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from bnp_rcd.allocation import tuned
from bnp_rcd.allocation.allocator import Allocator
from bnp_rcd.allocation.balance import COUPLED, Balance
from bnp_rcd.allocation.benders import AllocationCuts, Prices
from bnp_rcd.allocation.pairs.layers import TooLarge
from bnp_rcd.allocation.pairs.matching import Matching
from bnp_rcd.allocation.pairs.screening import Screening
from bnp_rcd.allocation.pairs.sides import Side, SpanRange
from bnp_rcd.allocation.pairs.walk import CostLimit
from bnp_rcd.master.context import Context
from bnp_rcd.runtime.kernels import BITS, Array
from bnp_rcd.staircases.block import Block
from bnp_rcd.staircases.engine import Engine, Offer, Request
from bnp_rcd.staircases.fronts import record_lows
from bnp_rcd.staircases.store import SolutionStore


@dataclass(frozen=True, eq=False)
class EnumeratedCount:
    """For the journal: no pair of so many `routes` costs less than `limits[step]` from `starts[step]` to the next."""

    routes: int
    starts: Array
    limits: Array
    span_ranges: dict[tuple[int, int], list[SpanRange]]  # by the outlets' and the suppliers' counts of routes
    prices: list[Prices]  # of the allocation cuts


class PairEngine(Engine):
    """Takes the place of the outlets' and the suppliers' joint master, unless their pairs prove too many."""

    method = "pairs"

    def __init__(self, balance: Balance, store: SolutionStore, context: Context) -> None:
        super().__init__(store, context)
        self._balance = balance
        self._search: PairSearch | None = None

    def supports(self, request: Request) -> bool:
        """Their block, if a set of either's sites fits a word. Its routes are labelled, and so keep to any resource.

        It passes over windows. So once a pair would meet the block's part but for those, it can show no more there.
        Nor can it then take a user's cuts, which may tell a route from its reverse where only the windows do.
        """
        if request.block.form.has_windows:
            meeting = self.store.meeting(COUPLED, request.counts[-1], request.part.bound)
            if self.context.settings.separators or any(pair.span <= request.part.span for pair in meeting):
                return False
        parts, is_usable = request.block.parts, self._search is None or self._search.usable
        return bool(parts) and request.block.names == COUPLED and is_usable and max(part.sites for part in parts) < BITS

    def handicap(self, request: Request) -> float:
        """None at all, since the joint master is far slower."""
        return 0.0

    def offer(self, request: Request) -> Offer:
        """One turn of an enumeration, which runs in this process."""
        if self._search is None:
            customers, joined = request.blocks
            self._search = PairSearch(self._balance, customers, joined, self.store, self.context)
        search = self._search
        return Offer(lambda *_: search.advance(request.split.bound), searches=True)


class PairSearch:
    """Raises the staircases of the `joined` block, and adds its pairs to the store, whenever it is `usable`."""

    def __init__(
        self, balance: Balance, customers: Block, joined: Block, store: SolutionStore, context: Context
    ) -> None:
        self._customers, self._joined, self._store, self._data = customers, joined, store, joined.form.data
        self._limits, self._counters = context.limits, context.counters
        self._outlets, self._suppliers = (Side(balance, block, context) for block in joined.parts)
        self._allocator = Allocator(balance, context)
        self.cuts = AllocationCuts(balance)
        """Every allocation cut so far, with its prices."""
        self._narrow_misses: list[Prices] = []
        self._paused_until = 0.0  # in the block's work
        self._enumeration: Iterator[None] | None = None
        self._level = 0.0
        self._first_bound = math.inf

    @property
    def usable(self) -> bool:
        """False for a while after its pairs have proved too many."""
        return self._joined.work >= self._paused_until

    def advance(self, bound: float) -> None:
        """Go on with the enumeration under way for a turn, or start one above the cheapest split's bound."""
        enumeration = self._enumeration or self._new_enumeration(bound)
        self._enumeration = None  # if a limit stops it, it cannot go on
        work_before = self._counters.work
        try:
            for _ in enumeration:
                self._limits.check()
                if self._counters.work > work_before + tuned.WORK_PER_TURN:
                    self._enumeration = enumeration
                    break
        except TooLarge:
            self._paused_until = tuned.RETRY_AFTER * (self._joined.work + self._counters.work - work_before)
        self._joined.work += self._counters.work - work_before

    def _new_enumeration(self, bound: float) -> Iterator[None]:
        costs = self._data.costs
        self._first_bound = min(self._first_bound, bound)
        least_rise = max(tuned.LEAST_RISE * costs.typical_arc, float(costs.grain or 0))
        rise = max(least_rise, tuned.RISE_SHARE * (bound - self._first_bound))
        self._level = min(self._store.cutoff, costs.round_up(bound + rise))
        return self._enumerate_counts()

    def _enumerate_counts(self) -> Iterator[None]:
        """Take the counts of routes from the smallest up, since a pair also limits those with more routes."""
        staircases, fleet = self._joined.staircases, self._data.fleet
        ways = list(product(self._outlets.block.staircases.counts, self._suppliers.block.staircases.counts))
        for count in staircases.counts:
            span_ranges: dict[tuple[int, int], list[SpanRange]] = {}
            for counts in (counts for counts in ways if fleet.needed(counts) == count):
                self._outlets.span_ranges, self._suppliers.span_ranges = [], []
                yield from self._enumerate_pairs(*counts)
                span_ranges[counts] = self._outlets.span_ranges + self._suppliers.span_ranges
            limit = self._limit(count)
            if limit.costs[0] > staircases.bounds[count].min():
                staircases.raise_counts({count: (limit.starts, limit.costs)})
                prices = self._narrow_misses + self.cuts.prices
                self._joined.journal.note(EnumeratedCount(count, *self._pruning_limit(count), span_ranges, prices))

    def _limit(self, count: int) -> CostLimit:
        """The limit on pairs of `count` routes. It only falls while an enumeration goes on."""
        self._level = min(self._level, self._store.cutoff)
        horizon, customers = self._store.horizon, self._customers.staircases
        fleet = self._data.fleet
        vehicles = fleet.needed_by_both(np.array(customers.counts), count)
        bounds = (customers.bounds + fleet.cost * vehicles[:, None])[vehicles <= fleet.size].min(axis=0)
        corners = record_lows(bounds) & (customers.starts <= horizon)
        # From one tick past the time that a corner leaves, the customers must take the next quicker corner.
        starts = np.append(0, horizon + 1 - customers.starts[corners][::-1])
        costs = self._level - np.append(bounds[corners][::-1], np.inf)
        known = [(pair.span, pair.cost) for pair in self._store.solutions(COUPLED) if pair.count <= count]
        limit = CostLimit(starts, costs).lowered(known)
        return limit._replace(costs=self._data.costs.round_up(limit.costs))

    def _pruning_limit(self, count: int) -> CostLimit:
        """The limit, lowered as `CostScale.pruning_bound` lowers a cutoff."""
        limit = self._limit(count)
        return limit._replace(costs=limit.costs - (self._level - self._data.costs.pruning_bound(self._level)))

    def _enumerate_pairs(self, outlet_routes: int, supplier_routes: int) -> Iterator[None]:
        """Find the pairs with these two counts."""
        count = self._data.fleet.needed([outlet_routes, supplier_routes])
        sides = [(self._outlets, outlet_routes), (self._suppliers, supplier_routes)]
        least = sum(side.block.staircases.bounds[own].min() for side, own in sides)
        if least + self._customers.staircases.bounds.min() >= self._level:  # this spares most counts their limit
            return
        limit = self._pruning_limit(count)
        if least >= limit.costs[0]:
            return
        outlets_limit = _left_over(limit, self._suppliers.corners(supplier_routes))
        outlets, corners = self._outlets.solutions(outlet_routes, outlets_limit), self._outlets.corners(outlet_routes)
        yield
        if outlets.is_empty:
            return
        if self._worth_screening(outlet_routes, supplier_routes):
            screening = Screening(outlets, supplier_routes, outlets_limit, self.cuts, self._allocator)
            yield from screening.run(self._data)
            if not screening.passed:
                return
            corners = np.array(screening.passed)
        suppliers = self._suppliers.solutions(supplier_routes, _left_over(limit, corners))
        yield
        if suppliers.is_empty:
            return
        first, second = sorted([outlets, suppliers], key=lambda each: len(each.diagram.tail))
        matching = Matching(first, second, limit, self.cuts, self._allocator)
        for pair in matching.pairs():
            if pair is not None:
                self._store.add(self._data.solution(pair))  # even one that is too late somewhere lowers the limit
                self._store.combine()
                matching.limit = self._pruning_limit(count)
            yield
        self._narrow_misses += matching.narrow_misses

    def _worth_screening(self, outlet_routes: int, supplier_routes: int) -> bool:
        """Whether the suppliers' shared vehicles can be overloaded."""
        balance = self._allocator.balance
        can_overload = balance.flows.fullest.sum() > supplier_routes * balance.capacity > 0
        return bool(outlet_routes and can_overload)


def _left_over(limit: CostLimit, corners: Array) -> CostLimit:
    """The limit on one side, by its own span: the most that is left beside any of the other's spans and costs."""
    # Each step of the limit, beside each corner, allows a cost up to the span at which that step ends.
    ends = np.append(limit.starts[1:], np.inf)[:, None] - corners[:, 0]
    costs = limit.costs[:, None] - corners[:, 1]
    possible = (ends > 0) & (costs > -np.inf)
    ends, costs = ends[possible], costs[possible]
    order = np.lexsort((-costs, -ends))
    order = order[record_lows(-costs[order])][::-1]
    return CostLimit(np.append(0, ends[order]), np.append(costs[order], -np.inf))
