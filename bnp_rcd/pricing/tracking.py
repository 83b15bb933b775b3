"""Chooses the resources that a pricing problem tracks, and makes sure that every walk ends.

Each resource weakens dominance, so it is tracked only if it can bind an elementary route. Leaving one out may
let in more routes with cycles, which keeps pricing a relaxation.

An ng-route may go round a cycle again and again, and only a resource stops it. Where a cycle uses almost nothing, its
sites are put into each other's ng-sets. If too many sites lie on such cycles, the number of stops becomes a resource.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bnp_rcd.model.resources import Resource, shortest_paths
from bnp_rcd.runtime.kernels import Array

MAX_CLUSTER = 8
"""The most sites in a cluster. Each of its subsets can need a label, so past this size, stops are counted."""
LONGEST_WALK = 4
"""In arcs for each site of the graph. An arc is almost free if a walk this long, of arcs like it, is within limits."""
_TINY_LIMIT, _TINY_AMOUNT = 1e-300, 1e-100
"""What stands in for zero as a divisor."""


class Tracked(NamedTuple):
    """The resources that labels carry. The buckets, the midpoint and the beams follow the first.

    Each pair holds the array for labelling forward, and that for backward. A backward label has a resource's limit,
    less the most with which a path may come to its site.
    """

    use: tuple[Array, Array]  # this and the next three are as in `Network`
    limit: Array  # that of the first resource is positive
    lower: tuple[Array, Array]
    room: tuple[Array, Array]
    ordered: Array  # [resource]: whether its use depends on the order of the visits
    order: tuple[Array, Array]  # [site, place]: all sites but the dock, by the first resource's use on the arc there
    possible: Array  # [site, site]: false for the arcs that no feasible route can use
    clusters: Array  # [site, site]: sites that must be in each other's ng-sets, or a walk could circle among them
    names: tuple[str, ...]  # of the resources, in their order
    other_first: str | None = None  # the second resource, if that could be first


def choose_resources(
    allowed: Array, resources: Sequence[Resource], *, always_time: bool = False, first: str | None = None
) -> Tracked:
    """What to track of a graph's resources, the clock first, for routes over the `allowed` arcs.

    `always_time` tracks the clock even if it cannot bind, for an enumeration that must tell quicker routes from slower.
    `first` names the one that leads; by default, that is the one which a typical route uses up first.
    """
    clock, size = resources[0], len(allowed)
    tracked = [each for each in resources if (always_time and each is clock) or _can_bind(each, allowed, clock)]
    if len(tracked) > 1:
        tracked.sort(key=lambda resource: (resource.name != first, -_tightness(resource, allowed)))
    clusters = _free_clusters(allowed, tracked)
    if not tracked or tracked[0].limit <= 0 or clusters.sum(axis=1).max() > MAX_CLUSTER:
        stops = Resource("stops", np.ones((size, size)), float(size))  # an elementary route has at most `size` arcs
        return _tabulate(allowed, [stops, *tracked], np.zeros_like(allowed))
    other_first = tracked[1].name if len(tracked) > 1 and tracked[1].limit > 0 else None
    return _tabulate(allowed, tracked, clusters)._replace(other_first=other_first)


def _can_bind(resource: Resource, allowed: Array, clock: Resource) -> bool:
    """False only if every elementary route within the clock's limit keeps to the resource."""
    if (amounts := resource.amounts) is not None:
        return bool(amounts.sum() > resource.limit and _most_in_time(amounts, allowed, clock) > resource.limit)
    # An elementary route leaves each site at most once, at worst by its heaviest arc.
    return not resource.additive or resource.use.max(axis=1, where=allowed, initial=0).sum() > resource.limit


def _tabulate(allowed: Array, tracked: list[Resource], clusters: Array) -> Tracked:
    """Lay out the tracked resources for both directions, with the ranges at each site that shortest paths leave."""
    use, limit = np.stack([each.use for each in tracked], axis=2), np.array([each.limit for each in tracked], float)
    lower, upper, from_dock, to_dock = np.empty((4, len(allowed), len(tracked)))
    for index, resource in enumerate(tracked):
        # Shortest paths, and not the direct arcs, because the triangle inequality need not hold.
        usable = np.where(allowed, resource.use, np.inf)
        from_dock[:, index], to_dock[:, index] = shortest_paths(usable), shortest_paths(usable.T)
        lower[:, index], upper[:, index] = resource.lower, resource.upper
    backward_lower = np.maximum(limit - upper, 0)
    from_dock, to_dock = np.maximum(from_dock, lower), np.maximum(to_dock, backward_lower)
    possible = allowed.copy()
    for index, resource in enumerate(tracked):
        at_head = np.maximum(from_dock[:, index, None] + resource.use, lower[:, index])
        possible &= at_head + to_dock[:, index] <= resource.limit
    reversed_use = np.ascontiguousarray(use.transpose(1, 0, 2))
    return Tracked(
        use=(use, reversed_use),
        limit=limit,
        lower=(lower, backward_lower),
        room=(limit - to_dock, limit - from_dock),
        ordered=np.array([each.amounts is None for each in tracked]),
        order=(_heads_by_use(use), _heads_by_use(reversed_use)),
        possible=possible,
        clusters=clusters,
        names=tuple(resource.name for resource in tracked),
    )


def _heads_by_use(use: Array) -> Array:
    """For each site, all sites but the dock, by rising use of the first resource on the arc to them."""
    return np.argsort(use[:, 1:, 0], kind="stable").astype(np.int32) + 1


def _most_in_time(amounts: Array, allowed: Array, clock: Resource) -> float:
    """An upper bound on the amounts that an elementary route collects within the clock's limit.

    A visit takes at least half of the site's quickest arc in and half of its quickest arc out. That makes a knapsack
    problem, whose greedy solution is an upper bound once it includes the first site that does not fit.
    """
    time, span = clock.use, clock.limit
    quickest_in = time.min(axis=0, where=allowed, initial=span)
    quickest_out = time.min(axis=1, where=allowed, initial=span)
    visit = (quickest_in + quickest_out) / 2
    order = np.argsort(visit / np.maximum(amounts, _TINY_AMOUNT))
    starts_in_time = visit[order].cumsum() - visit[order] <= span
    return float(amounts[order][starts_in_time].sum())


def _tightness(resource: Resource, allowed: Array) -> float:
    """A rough measure of a long route's use of a resource, over its limit. It adds the sites' least and mean arcs."""
    matrix = resource.use
    least = matrix.min(axis=1, where=allowed, initial=np.inf)
    typical = float(least[np.isfinite(least)].sum() + matrix.sum(where=allowed) / len(matrix))
    return typical / max(resource.limit, _TINY_LIMIT)


def _free_clusters(allowed: Array, tracked: list[Resource]) -> Array:
    """Which pairs of sites can reach each other over arcs that use almost nothing of any resource."""
    size = len(allowed)
    free = allowed.copy()
    free[0] = free[:, 0] = False
    for resource in tracked:
        free &= resource.use * (LONGEST_WALK * size) <= resource.limit
    if not free.any():
        return free
    # The transitive closure, by repeated squaring.
    reaches = free.astype(np.float32)
    for _ in range(size.bit_length()):
        reaches = np.minimum(reaches + reaches @ reaches, 1)
    return (reaches > 0) & (reaches.T > 0)
