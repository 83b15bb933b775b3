"""Lists the elementary routes under a reduced cost depth first, with no dominance.

`enumeration` keeps every path, so that it can compare the orders of one set of sites. Where costs do not come from a
map, a set seldom has two cheap orders, and it is far quicker to keep only the current path. A path is dropped once its
cost, plus the bound on its completions, reaches the threshold. There must be no subset-row cuts.
"""

from typing import NamedTuple

import numpy as np

from bnp_rcd.engines.shaving.completions import BUCKET_ROUNDING, ArcLists, Completions
from bnp_rcd.pricing.network import WIDTH, Network, extend
from bnp_rcd.runtime.kernels import DONE, FULL, PAUSED, Array, inline, kernel, record

STOP = record(
    cost="f8",  # the reduced cost of the path up to here, less its sites' prices
    used=("f8", WIDTH),  # its value of each resource
    site="i8",
    next="i8",  # the first of the site's arcs that has not been tried
)
PATH_CURSOR = record(
    stops="i8",  # on the current path, or -1 once all routes are listed
    written="i8",  # how many routes there are
    arcs="i8",  # how many arcs the last call has tried
    paths="i8",  # how many paths it has made
)


class ListingRules(NamedTuple):
    """Which routes to list."""

    prices: Array  # [site]: taken off a route's cost for each of its sites, and once for the dock
    threshold: float  # only routes that then cost less are listed
    one_way: bool  # whether a route stands for its reverse, and is listed only if its last site is not the lower


class Path(NamedTuple):
    """The position of the search."""

    stops: Array  # [stop] of `STOP`, from the dock on
    visited: Array  # [site]
    cursor: Array  # one `PATH_CURSOR`


def empty_path(size: int) -> Path:
    """A search that is yet to leave the dock."""
    return Path(np.zeros(size + 1, STOP), np.zeros(size, bool), np.zeros(1, PATH_CURSOR))


@kernel
def list_routes(
    network: Network,
    leaving: ArcLists,
    table: Completions,
    rules: ListingRules,
    path: Path,
    routes: Array,
    pause_at: int,
) -> int:
    """Go on writing routes into `routes`, until `DONE`, or `PAUSED` after trying `pause_at` arcs.

    It returns `FULL` if the next route needs more rows, or a wider one.
    """
    cursor, stops = path.cursor[0], path.stops
    cursor.arcs = cursor.paths = 0
    while cursor.stops >= 0:
        depth = cursor.stops
        if cursor.written == len(routes) or depth >= routes.shape[1]:
            return FULL
        if cursor.arcs > pause_at:
            return PAUSED
        old, new = stops[depth], stops[depth + 1]
        site, head = old.site, _next_head(network, leaving, table, rules, path)
        cost = old.cost + network.cost[site, head] - rules.prices[head]
        fits = extend(network, old.used, site, head, new.used)
        if head == 0:
            if depth and cost < rules.threshold and fits:
                _write_route(rules, path, routes)
            path.visited[site] = False
            cursor.stops -= 1
        elif fits:
            new.cost, new.site, new.next = cost, head, 0
            path.visited[head] = True
            cursor.stops += 1
            cursor.paths += 1
    return DONE


@inline
def _next_head(network: Network, leaving: ArcLists, table: Completions, rules: ListingRules, path: Path) -> int:
    """The next site to which the path can go and still be completed under the threshold; and last of all the dock."""
    cursor = path.cursor[0]
    stop = path.stops[cursor.stops]
    site, allowed = np.uint64(stop.site), rules.threshold - stop.cost  # an unsigned index cannot count from the end
    left = int((network.limit[0] - stop.used[0]) * table.buckets_per_unit + BUCKET_ROUNDING)
    place, found = stop.next, 0
    while place < leaving.degree[site] and found == 0:
        arc = leaving.arcs[site, np.uint64(place)]
        place += 1
        if arc.buckets > left:
            break  # the later arcs use at least as much
        head, bucket = arc.head, np.uint64(left - arc.buckets)
        to_spare = allowed - arc.cost
        if table.best[bucket, head] >= to_spare or path.visited[head]:
            continue
        if table.via[bucket, head] != stop.site or table.second[bucket, head] < to_spare:
            found = int(head) + 0
    cursor.arcs += place - stop.next
    stop.next = place
    return found


@inline
def _write_route(rules: ListingRules, path: Path, routes: Array) -> None:
    cursor = path.cursor[0]
    if not rules.one_way or path.stops[1].site <= path.stops[cursor.stops].site:
        for place in range(routes.shape[1]):
            routes[cursor.written, place] = path.stops[place + 1].site if place < cursor.stops else 0
        cursor.written += 1
