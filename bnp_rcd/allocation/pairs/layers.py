"""Builds the decision diagram of one process's solutions with a given count, within a gap of reduced cost.

A node is the set of sites that are still open after so many routes. The next route holds the lowest open site that is
visited at all, and the open sites below that one are left out. So each solution is exactly one path. A forward pass
finds the nodes, with the least shifted cost that reaches each. A backward pass then keeps the arcs that lie on a whole
path within the gap.

A set of sites is one word. The sites are numbered by rising number of routes, which keeps the first layers narrow.
"""

from typing import NamedTuple

import numpy as np

from bnp_rcd.allocation.pairs.diagram import Diagram
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.kernels import DONE, FULL, PAUSED, Array, inline, kernel, lowest_bit, record
from bnp_rcd.runtime.limits import Limits
from bnp_rcd.runtime.work import DIAGRAM_STEP

FIRST_NODES, ARCS_PER_NODE = 1 << 12, 4
"""The places for nodes at first, and for arcs beside each node. Whichever run out are multiplied by `GROWTH`."""
GROWTH = 4
"""More than 2, since the pass that ran out of places starts again."""

STEPS_PER_CHECK = 10_000_000
"""The routes that are tried between two looks at the clock."""
STEPS_PER_LOOKUP = 8
"""The work of finding a node, in routes tried: the table seldom fits the processor's cache."""

_HASH_MULTIPLIER, _HASH_SHIFT = 0x2545F4914F6CDD1D, 31
"""They scramble a set of sites into a place in the table."""

NODE = record(
    open="i8",  # the sites that are neither visited nor left out
    left="i8",  # the routes still to choose
    load="f8",  # the least load of the mandatory sites among them
    before="f8",  # the least shifted cost of a path to the node
    after="f8",  # and of a path from it
)
LAYER_CURSOR = record(node="i8", nodes="i8", arcs="i8", steps="i8")


class TooLarge(Exception):
    """A list of routes or a diagram would pass its limit."""


class Partitioning(NamedTuple):
    """Choose so many disjoint `routes` that visit all mandatory sites, whose shifted costs add up to under `gap`."""

    members: Array  # [route, site]
    shifted: Array  # [route], never negative
    mandatory: Array  # [site]
    load: Array  # [site]: the least, which no route holds more of than `capacity`
    capacity: float
    routes: int
    gap: float


class _Routes(NamedTuple):
    """The routes by their lowest site, and then by rising shifted cost."""

    sites: Array
    shifted: Array
    load: Array
    starts: Array  # [site]: the first route whose lowest site is this one or higher
    by_sites: Array  # the routes by the value of their sets, and then by rising shifted cost
    sorted_sites: Array  # their sets in that order
    mandatory: int
    capacity: float
    gap: float


class _Layers(NamedTuple):
    nodes: Array  # of `NODE`, layer after layer
    table: Array  # a hash table of the nodes, with -1 in a free place
    arcs: Array  # [arc, tail head route], by falling tail. The head of a path's last arc is -1.
    cursor: Array  # one `LAYER_CURSOR`


def build(problem: Partitioning, max_arcs: int, limits: Limits, counters: Counters) -> Diagram:
    """A diagram of all solutions of the problem, with only arcs that lie on one. `routes` must be positive."""
    routes, places = _sorted_routes(problem)
    root = (1 << len(problem.mandatory)) - 1, problem.routes, float(problem.load @ problem.mandatory), 0.0, np.inf

    def run(layers: _Layers, backward: bool) -> bool:
        while (status := _expand_nodes(routes, layers, backward)) == PAUSED:
            limits.check()
            counters.charge(DIAGRAM_STEP * int(layers.cursor["steps"][0]))
        counters.charge(DIAGRAM_STEP * int(layers.cursor["steps"][0]))
        return status == DONE

    size = FIRST_NODES
    while True:
        no_arcs = np.zeros((0, 3), np.int32)
        layers = _Layers(np.empty(size, NODE), np.full(2 * size, -1, np.int32), no_arcs, np.zeros(1, LAYER_CURSOR))
        layers.nodes[0], layers.cursor["nodes"] = root, 1
        if run(layers, backward=False):
            break
        if (size := GROWTH * size) > max_arcs:
            raise TooLarge

    cursor = layers.cursor[0]
    nodes, size = int(cursor["nodes"]), ARCS_PER_NODE * size
    while True:
        layers = layers._replace(arcs=np.empty((min(size, max_arcs), 3), np.int32))
        cursor["node"], cursor["arcs"] = nodes - 1, 0
        if run(layers, backward=True):
            break
        if size >= max_arcs:
            raise TooLarge
        size *= GROWTH

    tail, head, route = layers.arcs[: cursor["arcs"]].T
    order = np.argsort(tail, kind="stable")  # a node's arcs stay by rising shifted cost
    diagram = Diagram(nodes + 1, tail[order], np.where(head < 0, np.int32(nodes), head)[order], places[route[order]])
    return diagram.kept(np.ones(len(order), bool))


def _sorted_routes(problem: Partitioning) -> tuple[_Routes, Array]:
    """The routes as the kernel reads them, and each one's place in the problem."""
    site_order = np.lexsort((problem.members.sum(axis=0), ~problem.mandatory))
    bits = np.left_shift(1, np.arange(len(site_order)), dtype=np.int64)
    members = problem.members[:, site_order]
    lowest = members.argmax(axis=1)
    places = np.lexsort((problem.shifted, lowest)).astype(np.int32)
    sites = (members @ bits)[places]
    load = (problem.members @ (problem.load * problem.mandatory))[places]
    starts = np.searchsorted(lowest[places], np.arange(len(bits) + 1))
    mandatory = int(problem.mandatory[site_order] @ bits)
    by_sites = np.argsort(sites, kind="stable")
    arrays = sites, problem.shifted[places], load, starts, by_sites, sites[by_sites]
    return _Routes(*arrays, mandatory, problem.capacity, problem.gap), places


@kernel
def _expand_nodes(routes: _Routes, layers: _Layers, backward: bool) -> int:
    """Try the routes at each node in turn: forwards to find the nodes, or backwards to write the arcs."""
    cursor = layers.cursor[0]
    cursor.steps = 0
    while 0 <= cursor.node < cursor.nodes:
        if cursor.steps > STEPS_PER_CHECK:
            return PAUSED
        node = layers.nodes[cursor.node]
        if (backward or node.left > 1) and not _expand(routes, layers, backward):  # a last route leads to no node
            return FULL
        cursor.node += -1 if backward else 1
    return DONE


@inline
def _expand(routes: _Routes, layers: _Layers, backward: bool) -> bool:
    """Try every route that can come next at the cursor's node. False if an array is full."""
    cursor = layers.cursor[0]
    node = layers.nodes[cursor.node]
    allowed = routes.gap - node.before
    open_sites = node.open
    only_one_set = node.left == 1 and open_sites & ~routes.mandatory == 0  # then a search by halves finds its routes
    while open_sites:
        lowest = lowest_bit(open_sites)
        first = np.searchsorted(routes.sorted_sites, open_sites) if only_one_set else routes.starts[lowest]
        for place in range(first, len(routes.sites) if only_one_set else routes.starts[lowest + 1]):
            route = routes.by_sites[place] if only_one_set else place
            if routes.shifted[route] >= allowed or (only_one_set and routes.sites[route] != open_sites):
                break
            cursor.steps += 1
            if routes.sites[route] & ~open_sites == 0 and not _take(routes, layers, route, open_sites, backward):
                return False
        if (routes.mandatory >> lowest) & 1:
            break
        open_sites &= open_sites - 1  # the site is left out
    return True


@inline
def _take(routes: _Routes, layers: _Layers, route: int, open_sites: int, backward: bool) -> bool:
    """Follow one route from the cursor's node, where these sites are open. False if an array is full."""
    cursor = layers.cursor[0]
    node = layers.nodes[cursor.node]
    rest = open_sites & ~routes.sites[route]
    left = node.left - 1
    load = node.load - routes.load[route]
    head = -1
    after = 0.0
    if left == 0:
        if rest & routes.mandatory:
            return True
    else:
        if rest == 0 or load > left * routes.capacity:
            return True
        cursor.steps += STEPS_PER_LOOKUP
        slot = _slot(layers, rest, left)
        head = layers.table[slot] + 0
        if not backward:
            if head < 0:
                if cursor.nodes == len(layers.nodes):
                    return False
                head = layers.table[slot] = cursor.nodes
                cursor.nodes += 1
                new = layers.nodes[head]
                new.open, new.left, new.load, new.before, new.after = rest, left, load, np.inf, np.inf
            layers.nodes[head].before = min(layers.nodes[head].before, node.before + routes.shifted[route])
            return True
        after = layers.nodes[head].after

    after += routes.shifted[route]
    if node.before + after < routes.gap:
        if cursor.arcs == len(layers.arcs):
            return False
        layers.arcs[cursor.arcs, 0] = cursor.node
        layers.arcs[cursor.arcs, 1] = head
        layers.arcs[cursor.arcs, 2] = route
        cursor.arcs += 1
        node.after = min(node.after, after)
    return True


@inline
def _slot(layers: _Layers, open_sites: int, left: int) -> int:
    """The place in the table that holds this node, or else the free place where it belongs."""
    mask = len(layers.table) - 1
    slot = ((open_sites * _HASH_MULTIPLIER + left) * _HASH_MULTIPLIER >> _HASH_SHIFT) & mask
    while layers.table[slot] >= 0:
        node = layers.nodes[layers.table[slot]]
        if node.open == open_sites and node.left == left:
            break
        slot = (slot + 1) & mask
    return slot
