"""Lists the routes under a threshold depth first, where each visit is credited a price. Nothing dominates anything.

A path is dropped once its cost, plus a lower bound on the way back to the dock, reaches the threshold. The bound is the
cheapest walk that never goes straight back to the site before, and that uses no more *buckets* than are left. Buckets
are a rounded measure of one resource, of which no route uses more than there are.
"""

from typing import NamedTuple

import numpy as np

from bnp_rcd.certificate.verifier.kernels.integers import Flags, Integers, Overgrown, helper, kernel
from bnp_rcd.certificate.verifier.kernels.labelling import FIRST_PLACES, MOST_NUMBERS

HEAD, BUCKETS, ARC_COST = range(3)
"""The fields of an arc."""
SITE, NEXT, LEFT, COST, USE = range(5)
"""The fields of a stop on the path: the first arc that is not yet tried, the buckets that are left, and the sums."""

MOST_PATHS = 2 * 10**9
"""A listing may make so many paths, which takes minutes."""


class ArcTable(NamedTuple):
    """A pricing problem with no subset rows."""

    arcs: Integers  # [tail, place, field]: the open arcs, by rising buckets. One between two sites has at least one.
    degree: Integers  # [tail]: how many places are filled
    buckets: int  # the most that a route uses
    use: Integers  # [tail, head, resource]
    room: Integers  # [node, resource]: the most that a path may have used there, and still get back to the dock
    never: int  # a cost that stands for no walk. Half of it is more than any walk's cost, in magnitude.


class WaysBack(NamedTuple):
    """The cheapest walks to the dock with at most so many buckets, less the prices of all their nodes."""

    best: Integers  # [buckets, node]
    via: Integers  # [buckets, node]: the site to which the cheapest goes first, or -1
    second: Integers  # [buckets, node]: the cheapest that goes elsewhere first


@helper
def _way_back(ways: WaysBack, tail: int, head: int, left: int) -> int:
    """A lower bound on the rest of a route after an arc."""
    return int(ways.second[left, head] if ways.via[left, head] == tail else ways.best[left, head])


@kernel
def ways_back(table: ArcTable, prices: Integers, is_free: Flags) -> WaysBack:
    """The walks through the free sites."""
    shape, never = (table.buckets + 1, len(prices)), table.never
    none = np.full(shape, never, prices.dtype)
    ways = WaysBack(none, np.full(shape, -1, prices.dtype), none.copy())
    for left in range(table.buckets + 1):
        ways.best[left, 0] = -prices[0]
        for site in range(1, len(prices)):
            best, via, second = never, -1, never
            for place in range(table.degree[site] if is_free[site] else 0):
                head, buckets = table.arcs[site, place, HEAD], table.arcs[site, place, BUCKETS]
                if buckets > left:
                    break
                cost = table.arcs[site, place, ARC_COST] + _way_back(ways, site, head, left - buckets) - prices[site]
                second = min(second, max(best, cost))
                via = head if cost < best else via
                best = min(best, cost)
            ways.best[left, site], ways.second[left, site] = best, second
            ways.via[left, site] = via if via > 0 else -1  # a route may go from the dock to a site and straight back
    return ways


@kernel
def list_routes(table: ArcTable, ways: WaysBack, prices: Integers, is_free: Flags, threshold: int) -> Integers:
    """The routes through free sites that cost less than the threshold beyond their prices, each padded with zeros."""
    size, integer = len(prices), prices.dtype
    routes, count, paths = np.zeros((FIRST_PLACES, 2), integer), 0, 0
    stops, may_visit, depth = np.zeros((size + 1, USE + table.use.shape[2]), integer), is_free.copy(), 0
    stops[0, LEFT], may_visit[0] = table.buckets, True
    while depth >= 0:
        site, place, left, cost = stops[depth, SITE], stops[depth, NEXT], stops[depth, LEFT], stops[depth, COST]
        head = -1
        while head < 0 and place < table.degree[site] and table.arcs[site, place, BUCKETS] <= left:
            other, later = table.arcs[site, place, HEAD], left - table.arcs[site, place, BUCKETS]
            to_spare = threshold - cost - table.arcs[site, place, ARC_COST]
            is_promising = ways.best[later, other] < to_spare and may_visit[other]
            if is_promising and _way_back(ways, site, other, later) < to_spare:
                head = other
            place += 1
        stops[depth, NEXT] = place
        if head < 0:
            may_visit[site] = True
            depth -= 1
            continue
        fits = True
        for resource in range(table.use.shape[2]):
            stops[depth + 1, USE + resource] = stops[depth, USE + resource] + table.use[site, head, resource]
            fits = fits and stops[depth + 1, USE + resource] <= table.room[head, resource]
        if fits and head:
            depth, paths, may_visit[head] = depth + 1, paths + 1, False
            stops[depth, SITE], stops[depth, NEXT] = head, 0
            stops[depth, LEFT] = left - table.arcs[site, place - 1, BUCKETS]
            stops[depth, COST] = cost + table.arcs[site, place - 1, ARC_COST] - prices[head]
        elif fits:
            if count == len(routes) or depth >= routes.shape[1]:
                larger = np.zeros((len(routes) * (1 + count // len(routes)), max(depth + 1, routes.shape[1])), integer)
                for earlier in range(count):
                    for stop in range(routes.shape[1]):
                        larger[earlier, stop] = routes[earlier, stop]
                routes = larger
            for stop in range(depth):
                routes[count, stop] = stops[stop + 1, SITE]
            count += 1
        if paths > MOST_PATHS or 2 * routes.size > MOST_NUMBERS:
            raise Overgrown
    return routes[:count]
