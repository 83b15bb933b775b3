"""Searches a pool of routes, depth first, for sets that share out the sites within a budget of reduced cost.

Most routes of a pool take nearly the whole budget, so few combinations are left to try.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from bnp_rcd.pricing.jit import Array, inline, kernel
from bnp_rcd.pricing.network import BITS

DONE, PAUSED, FULL, FOUND = range(4)
FRAME = np.dtype(
    [(name, "i8") for name in ("start", "end", "next", "site", "route", "left")]
    + [(name, "f8") for name in ("reduced", "cost", "load")]
)
"""A level of the search. Its candidates are `lists[start:end]`, of which those through `site` are tried in turn.
`route` led to it, or -1 for a site that is left out. `left` routes are still to come, and must carry `load`."""


class Pool(NamedTuple):
    """Routes by rising reduced cost, which is never negative."""

    sites: Array  # [route, word]
    reduced: Array
    cost: Array
    load: Array  # of the mandatory sites
    mandatory: Array  # [word]
    share: Array  # [site, column]: the sites that are left out may hold at most `slack` of each column
    slack: Array
    capacity: float


class Stack(NamedTuple):
    frames: Array
    visited: Array  # [level, word]
    lists: Array
    through: Array  # [site]: the candidates that visit it
    words: Array  # [2, word]: the sites that are barred to a candidate, and those that candidates reach
    cursor: Array  # the level, and the work done


def new_stack(pool: Pool, count: int, load: float) -> Stack:
    """Level 0 has one branch, which leaves out the dock."""
    (routes, words), size = pool.sites.shape, len(pool.share)
    frames, lists = np.zeros(size + 2, FRAME), np.empty(4 * routes + 100, np.int32)
    frames[0] = 0, routes, routes, 0, -1, count, 0.0, 0.0, load
    lists[:routes] = np.arange(routes)
    scratch = np.zeros(size, np.int64), np.zeros((2, words), np.int64), np.zeros(2, np.int64)
    return Stack(frames, np.zeros((size + 2, words), np.int64), lists, *scratch)


def found_routes(stack: Stack) -> Array:
    routes = stack.frames["route"][: stack.cursor[0] + 2]
    return np.asarray(routes[routes >= 0])


@kernel
def search(pool: Pool, stack: Stack, budget: float, cutoff: float, quota: int) -> int:
    """Go on to the next set whose reduced cost is under `budget` and whose cost is under `cutoff`."""
    while stack.cursor[0] >= 0:
        if stack.cursor[1] > quota:
            return PAUSED
        level = stack.cursor[0]
        frame = stack.frames[level]
        word, bit = frame.site // BITS, 1 << (frame.site % BITS)
        while frame.next < frame.end and not pool.sites[stack.lists[frame.next], word] & bit:
            frame.next += 1
        route = stack.lists[frame.next] + 0 if frame.next < frame.end else -1
        frame.next += 1
        if route >= 0 and frame.reduced + pool.reduced[route] >= budget:
            frame.next = frame.end
        elif route < 0 and (frame.next > frame.end + 1 or pool.mandatory[word] & bit):
            stack.cursor[0] -= 1
        elif 2 * frame.end - frame.start > len(stack.lists):
            return FULL
        else:
            _descend(pool, stack, level, route)
            if stack.frames[level + 1].left == 0:
                if stack.frames[level + 1].cost < cutoff and _complete(pool, stack, level + 1):
                    return FOUND
            elif _narrow(pool, stack, level + 1, budget):
                stack.cursor[0] += 1
    return DONE


@inline
def _descend(pool: Pool, stack: Stack, level: int, route: int) -> None:
    frame, child = stack.frames[level], stack.frames[level + 1]
    child.route, child.left, child.reduced, child.cost = route, frame.left, frame.reduced, frame.cost
    child.load = frame.load
    if route >= 0:
        child.left -= 1
        child.reduced += pool.reduced[route]
        child.cost += pool.cost[route]
        child.load -= pool.load[route]
    for word in range(len(pool.mandatory)):
        stack.words[0, word] = pool.sites[route, word] if route >= 0 else 0
        stack.visited[level + 1, word] = stack.visited[level, word] | stack.words[0, word]
    stack.words[0, frame.site // BITS] |= 1 << (frame.site % BITS)


@inline
def _narrow(pool: Pool, stack: Stack, level: int, budget: float) -> bool:
    """List a level's candidates, and choose the site that fewest of them visit. False if it is a dead end."""
    parent, frame, words = stack.frames[level - 1], stack.frames[level], len(pool.mandatory)
    room, lightest = budget - frame.reduced, frame.load - (frame.left - 1) * pool.capacity
    end, work = parent.end, 10
    for word in range(words):
        stack.words[1, word] = stack.visited[level, word]
    for place in range(parent.start, parent.end):
        route = stack.lists[place]
        if pool.reduced[route] >= room:
            break
        work, clash = work + 1, 0
        for word in range(words):
            clash |= pool.sites[route, word] & stack.words[0, word]
        if clash == 0 and pool.load[route] >= lightest:
            stack.lists[end], end = route, end + 1
            for word in range(words):
                stack.words[1, word] |= pool.sites[route, word]
    frame.start, frame.next, frame.end = parent.end, parent.end, end
    stack.cursor[1] += work
    for word in range(words):
        if pool.mandatory[word] & ~stack.words[1, word]:
            return False
    _choose_site(pool, stack, level)
    return frame.site > 0


@inline
def _choose_site(pool: Pool, stack: Stack, level: int) -> None:
    frame, least = stack.frames[level], 1 << 60
    for site in range(len(stack.through)):
        stack.through[site] = 0
    for place in range(frame.start, frame.end):
        for word in range(len(pool.mandatory)):
            bits = pool.sites[stack.lists[place], word]
            while bits:
                stack.through[word * BITS + trailing_zeros(bits)] += 1
                bits &= bits - 1
    stack.cursor[1] += len(stack.through) + 5 * (frame.end - frame.start)
    frame.site = 0
    for site in range(1, len(stack.through)):
        optional = 1 - ((pool.mandatory[site // BITS] >> (site % BITS)) & 1)
        if stack.through[site] and stack.through[site] + (optional << 40) < least:
            frame.site, least = site, stack.through[site] + (optional << 40)


@inline
def _complete(pool: Pool, stack: Stack, level: int) -> bool:
    for word in range(len(pool.mandatory)):
        if pool.mandatory[word] & ~stack.visited[level, word]:
            return False
    for column in range(len(pool.slack)):
        held = 0.0
        for site in range(1, len(pool.share)):
            held += pool.share[site, column] * (1 - ((stack.visited[level, site // BITS] >> (site % BITS)) & 1))
        if held > pool.slack[column] * (1 + 1e-9):
            return False
    return True
