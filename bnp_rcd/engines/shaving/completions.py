"""For each site and each amount of the first resource, a lower bound on the cost of getting back to the dock.

The bound is that of the cheapest walk which never goes straight back to the site before (Christofides, Mingozzi and
Toth 1981). It ignores the other resources, and an arc's use is rounded down to whole buckets. So it is weaker than a
labelling, and several times as quick.
"""

from typing import NamedTuple

import numpy as np

from bnp_rcd.runtime.kernels import Array, inline, kernel, record

MOST_BUCKETS = 1024
"""With more, the table outgrows the processor's cache. With fewer, the rounding of each arc weakens the bound."""

BUCKET_ROUNDING = 1e-9
"""In buckets: added to what is left of the resource, so that noise in a sum never rules out a way back."""

ARC = record(cost="f8", head="u4", buckets="u4")
"""An arc's reduced cost, its head, and its use of the first resource, rounded down."""

STRIDE = 3
"""Arc fixing tests so many buckets at once. That keeps a few more arcs, in a third of the time."""

NO_SITE = -1


class ArcLists(NamedTuple):
    """The arcs out of each site."""

    arcs: Array  # [site, place] of `ARC`, by rising use of the first resource, without the arc to the dock
    degree: Array  # [site]: how many places are filled
    to_dock: Array  # [site] of `ARC`


class Completions(NamedTuple):
    """The cheapest ways back to the dock that use at most so many buckets, less the price of the site itself too."""

    best: Array  # [bucket, site]
    via: Array  # [bucket, site]: the site to which the cheapest goes first, or `NO_SITE`
    second: Array  # [bucket, site]: the cost of the cheapest that goes elsewhere first
    buckets_per_unit: float


def bucket_scale(use: Array, limit: float) -> float:
    """The buckets for each unit of the resource: as few as make the rounding exact, if those are not too many."""
    buckets_per_unit = float(2 ** np.floor(np.log2(MOST_BUCKETS / limit)))
    scaled = use[use <= limit] * buckets_per_unit
    while limit * buckets_per_unit > 1 and not (scaled % 2).any():
        buckets_per_unit, scaled = buckets_per_unit / 2, scaled / 2
    return buckets_per_unit


def new_completions(size: int, limit: float, buckets_per_unit: float) -> Completions:
    """An unfilled table for so many sites, the dock included."""
    shape = int(limit * buckets_per_unit + BUCKET_ROUNDING) + 1, size
    return Completions(np.empty(shape), np.empty(shape, np.int16), np.empty(shape), buckets_per_unit)


def arcs_by_use(cost: Array, use: Array, buckets_per_unit: float) -> ArcLists:
    """The arcs of finite cost, by rising use."""
    arcs = np.empty(cost.shape, ARC)
    arcs["cost"], arcs["head"] = cost, np.arange(len(cost))
    arcs["buckets"] = np.minimum(use * buckets_per_unit, MOST_BUCKETS + 1)
    is_open = np.isfinite(cost) & (arcs["head"] > 0)
    degree = is_open.sum(axis=1)
    heads = np.argsort(np.where(is_open, use, np.inf), axis=1, kind="stable")[:, : degree.max()]
    return ArcLists(np.ascontiguousarray(np.take_along_axis(arcs, heads, axis=1)), degree, arcs[:, 0].copy())


@kernel
def fill_completions(lists: ArcLists, prices: Array, table: Completions) -> None:
    """Fill the table, where an arc earns the price of its head. No walk visits a site whose price is minus infinity.

    Each arc between two sites must use at least one bucket, so that a cell depends only on earlier ones.
    """
    for bucket in range(len(table.best)):
        for site in range(1, len(prices)):
            best, via, second = np.inf, NO_SITE, np.inf
            if prices[site] > -np.inf:
                best, via, second = _two_cheapest(lists, prices[0], table, bucket, site)
            table.best[bucket, site] = best - prices[site]
            table.via[bucket, site] = via
            table.second[bucket, site] = second - prices[site]


@inline
def _two_cheapest(
    lists: ArcLists, dock_price: float, table: Completions, bucket: int, site: int
) -> tuple[float, int, float]:
    """A cell of the table, without the price of its own site."""
    home = lists.to_dock[site]
    best, via, second = home.cost - dock_price if home.buckets <= bucket else np.inf, NO_SITE, np.inf
    for place in range(np.uint64(lists.degree[site])):  # an unsigned index cannot count from the end
        arc = lists.arcs[np.uint64(site), place]
        if arc.buckets > bucket:
            break  # the later arcs use at least as much
        left = np.uint64(bucket - arc.buckets)
        goes_back = table.via[left, arc.head] == site
        cost = arc.cost + (table.second[left, arc.head] if goes_back else table.best[left, arc.head])
        loser = best if cost < best else cost  # `min` and `max` would test for NaN, which takes twice as long
        second = loser if loser < second else second
        via = arc.head + 0 if cost < best else via
        best = cost if cost < best else best
    return best, via, second


@kernel
def mark_useful_arcs(lists: ArcLists, starts: Completions, ends: Completions, threshold: float, useful: Array) -> None:
    """Set `useful` for each arc between two sites that joins a walk from the dock and a walk back under the threshold.

    `starts` is the table of the reversed graph.
    """
    last = len(ends.best) - 1
    for site in range(1, len(useful)):
        for place in range(lists.degree[site] if starts.best[last, site] < np.inf else 0):
            arc = lists.arcs[site, place]
            left = last - arc.buckets
            # Both tables fall as the buckets rise, so one test covers a whole stride of them.
            for first in range(0, left + 1, STRIDE):
                before = starts.best[np.uint64(min(first + STRIDE - 1, left)), site]
                if before + arc.cost + ends.best[np.uint64(left - first), arc.head] < threshold:
                    useful[site, arc.head] = True
                    break
