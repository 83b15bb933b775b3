"""The array in which routes are passed around, and what can be computed for all its routes at once.

It has a row for each route: the sites in order, without the dock at the start, and then at least one zero.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from bnp_rcd.runtime.kernels import BITS, Array, kernel

_HASH_SHIFT, _HASH_MULTIPLIER = 29, 0x2545F4914F6CDD1D
"""They scramble a fingerprint after each site. The multiplier is odd, so that it loses no bits."""


def to_array(routes: Sequence[Sequence[int]]) -> Array:
    """Pad sequences of sites with zeros, into an array of routes."""
    width = max(map(len, routes), default=0) + 1
    return np.array([[*route, *[0] * (width - len(route))] for route in routes], np.int16).reshape(-1, width)


def to_tuples(routes: Array) -> tuple[tuple[int, ...], ...]:
    """Each route's sites, without the closing zeros."""
    return tuple(tuple(row[: row.index(0)]) for row in routes.tolist())


def stack(arrays: Iterable[Array]) -> Array:
    """The routes of one or more arrays, in order, in one array as wide as the widest."""
    arrays = list(arrays)
    whole = np.zeros((sum(map(len, arrays)), max(array.shape[1] for array in arrays)), np.int16)
    start = 0
    for array in arrays:
        whole[start : start + len(array), : array.shape[1]] = array
        start += len(array)
    return whole


def tails(routes: Array) -> Array:
    """The site before each place of `routes`. With it, `matrix[tails(routes), routes]` lists each route's arcs."""
    before = np.zeros_like(routes)
    before[:, 1:] = routes[:, :-1]
    return before


def fingerprints(routes: Array, symmetric: bool) -> Array:
    """A hash of each route, and where the graph is symmetric, the same for its reverse. No bound rests on it."""
    prints = np.empty(len(routes), np.int64)
    _fingerprints(routes, symmetric, prints)
    return prints


def first_unseen(prints: Array, wanted: Array, known: Array, counted: Array) -> Array:
    """The places of the `wanted` fingerprints that are not among the `counted` known ones, nor repeat an earlier."""
    unseen = wanted.copy()
    _clear_seen(prints, known, counted, unseen)
    return unseen.nonzero()[0]


def among(routes: Array, others: Array) -> Array:
    """Which routes are also among the others, in the same direction. Where two of those share a hash, one is missed."""
    found, width = np.zeros(len(routes), bool), min(routes.shape[1], others.shape[1])
    if len(others):
        prints, others_prints = fingerprints(routes, False), fingerprints(others, False)
        order = np.argsort(others_prints)
        nearest = order[np.searchsorted(others_prints[order], prints) % len(order)]
        alike = np.flatnonzero(others_prints[nearest] == prints)
        found[alike] = (routes[alike, :width] == others[nearest[alike], :width]).all(axis=1)
    return found


def totals(routes: Array, matrix: Array) -> Array:
    """Each route's sum of `matrix` over its arcs, those at the dock included."""
    sums = np.empty(len(routes))
    _totals(routes, matrix, sums)
    return sums


def site_members(routes: Array, sites: int, first: int = 0) -> Array:
    """Whether each route visits each of so many sites, as [route, site]. Its process's site 1 is the column `first`."""
    members = np.zeros((len(routes), sites), bool)
    rows, places = np.nonzero(routes)
    members[rows, routes[rows, places] + (first - 1)] = True
    return members


def words_for(bits: int) -> int:
    """The number of words in a bit set of this size."""
    return (bits + BITS - 1) // BITS


def site_sets(routes: Array, size: int) -> Array:
    """Each route's sites, as a bit set of shape [route, word], in a graph of `size` sites. The dock is left out."""
    words = np.zeros((len(routes), words_for(size)), np.int64)
    _site_sets(routes, words)
    return words


@kernel
def _totals(routes: Array, matrix: Array, sums: Array) -> None:
    """Fill `sums` for `totals`."""
    for row in range(len(routes)):
        site = 0
        total = 0.0
        for place in range(routes.shape[1]):
            head = routes[row, place] + 0
            total += matrix[site, head]
            site = head
            if head == 0:
                break
        sums[row] = total


@kernel
def _site_sets(routes: Array, words: Array) -> None:
    """Set the bits of `words` for `site_sets`."""
    for row in range(len(routes)):
        for place in range(routes.shape[1]):
            site = routes[row, place] + 0
            if site == 0:
                break
            words[row, site // BITS] |= 1 << (site % BITS)


@kernel
def _clear_seen(prints: Array, known: Array, counted: Array, unseen: Array) -> None:
    """Clear `unseen` for `first_unseen`. The lists are so short that a scan beats a table."""
    for place in range(len(prints)):
        seen = 0
        for other in range(len(known)):
            seen += (known[other] == prints[place]) & counted[other]
        for other in range(place):
            seen += (prints[other] == prints[place]) & unseen[other]
        unseen[place] &= seen == 0


@kernel
def _fingerprints(routes: Array, symmetric: bool, prints: Array) -> None:
    """Fill `prints` for `fingerprints`, by hashing each route from both ends."""
    for row in range(len(routes)):
        stops = forward = backward = 0
        while routes[row, stops]:
            stops += 1
        for place in range(stops):
            forward = (forward ^ (forward >> _HASH_SHIFT) ^ routes[row, place]) * _HASH_MULTIPLIER
            backward = (backward ^ (backward >> _HASH_SHIFT) ^ routes[row, stops - 1 - place]) * _HASH_MULTIPLIER
        prints[row] = min(forward, backward) if symmetric else forward
