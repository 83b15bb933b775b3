"""Decision diagrams: graphs without cycles whose arcs are routes, and whose paths are solutions.

A table of arcs has rows [tail, head, route]. Paths lead from node 0, and every arc leads to a higher node.
"""

from typing import NamedTuple

import numpy as np

from bnp_rcd.certificate.verifier.kernels.integers import Integers, Overgrown, kernel, lowest_bit

TAIL, HEAD, ROUTE = range(3)

SPANS, COST, FIRST_CUT = 2, 2, 3
"""The columns of a route's weights: its time for each of the two processes, its cost, and then one for each cut.
A path's weight is the largest of its routes' in the first `SPANS` columns, and their sum in the others."""

MOST_NODES, MOST_ARCS = 10_000_000, 20_000_000
"""The limits of one diagram. Each takes some 500 MB."""


class Partitions(NamedTuple):
    """Choose so many disjoint `routes` that visit all mandatory sites, with shifted costs of at most `slack` in all."""

    sets: Integers  # [route]: one word. The routes are in the order of their lowest site, and then of `shifted`.
    shifted: Integers  # [route]: its shifted cost, never negative
    load: Integers  # [route]: a measure of its mandatory sites, which is at most `capacity`
    starts: Integers  # [site + 1]: the first route whose lowest site is this one or higher
    mandatory: int
    total_load: int
    capacity: int
    routes: int
    slack: int


@kernel
def build(problem: Partitions) -> tuple[Integers, int]:
    """The arcs of a diagram that has each solution as a path, and its number of nodes. A last arc has the head -1.

    A node is the sites that are still open, and the routes that are left. The next route holds the lowest open site
    that is visited at all. A first pass finds the nodes, and a second, backwards, the arcs that lie on a solution.
    """
    never, everyone = problem.slack + 1, (1 << len(problem.starts) - 1) - 1
    nodes, places = [(everyone, problem.routes, problem.total_load)], {(everyone, problem.routes): 0}
    before, after = [0], [never]  # the least shifted cost of a path to each node, and from it
    arcs, arc_count = np.empty((1024, 3), problem.sets.dtype), 0
    node, step = 0, 1
    while node >= 0:
        if node == len(nodes):
            node, step = node - 1, -1
        open_sites, left, load = nodes[node]
        allowed = problem.slack - before[node]
        while open_sites and (step < 0 or left > 1):
            lowest = lowest_bit(open_sites)
            for route in range(problem.starts[lowest], problem.starts[lowest + 1]):
                shifted, rest = problem.shifted[route], open_sites & ~problem.sets[route]
                if shifted > allowed:
                    break
                if problem.sets[route] & ~open_sites or load - problem.load[route] > (left - 1) * problem.capacity:
                    continue
                if (left == 1 and rest & problem.mandatory) or (left > 1 and not rest):
                    continue
                if left > 1 and (rest, left - 1) not in places:
                    if len(nodes) == MOST_NODES:
                        raise Overgrown
                    places[rest, left - 1] = len(nodes)
                    nodes.append((rest, left - 1, load - problem.load[route]))
                    before.append(never)
                    after.append(never)
                head = -1 if left == 1 else places[rest, left - 1]
                onward = shifted if head < 0 else shifted + after[head]
                if step > 0:
                    before[head] = min(before[head], before[node] + shifted)
                elif onward <= allowed:
                    after[node] = min(after[node], onward)
                    if arc_count == len(arcs):
                        if arc_count > MOST_ARCS:
                            raise Overgrown
                        arcs = np.concatenate((arcs, arcs))
                    arcs[arc_count, TAIL], arcs[arc_count, HEAD], arcs[arc_count, ROUTE] = node, head, route
                    arc_count += 1
            if problem.mandatory >> lowest & 1:
                break
            open_sites &= open_sites - 1  # the site is left out
        node += step
    return arcs[:arc_count], len(nodes)


@kernel
def extremes(arcs: Integers, nodes: int, weights: Integers, by_largest: int, never: int) -> tuple[Integers, Integers]:
    """The least weight of a whole path through each arc, and of a path from each node to the last; or else `never`.

    The arcs are in the order of their tails. A path's weight is the sum of its routes', or `by_largest` the largest.
    """
    through, onward, so_far = np.empty(len(arcs), arcs.dtype), np.empty(nodes, arcs.dtype), np.empty(nodes, arcs.dtype)
    for node in range(nodes):
        onward[node] = so_far[node] = never
    so_far[0] = onward[nodes - 1] = 0
    for arc in range(len(arcs) - 1, -1, -1):
        weight, rest = weights[arcs[arc, ROUTE]], onward[arcs[arc, HEAD]]
        through[arc] = max(weight, rest) if by_largest or rest == never else weight + rest
        onward[arcs[arc, TAIL]] = min(onward[arcs[arc, TAIL]], through[arc])
    for arc in range(len(arcs)):
        weight, before, head = weights[arcs[arc, ROUTE]], so_far[arcs[arc, TAIL]], arcs[arc, HEAD]
        if before == never or through[arc] == never:
            through[arc] = never
        else:
            so_far[head] = min(so_far[head], max(before, weight) if by_largest else before + weight)
            through[arc] = max(before, through[arc]) if by_largest else before + through[arc]
    return through, onward


class PathLimits(NamedTuple):
    """A path is wanted if its weight in each cut is within `cuts`, and its cost is under the claim for its spans."""

    spans: Integers  # by rising span
    claims: Integers  # for the paths up to each of those spans, and lastly for all longer ones. They never rise.
    cuts: Integers  # [column]


@kernel
def wanted_paths(
    arcs: Integers,
    first_arc: Integers,
    weights: Integers,
    onward: Integers,
    limits: PathLimits,
    longest: int,
    most: int,
) -> Integers:
    """Up to `most` of the wanted paths, each as its routes and then -1, by a depth-first search.

    A path is dropped once its best continuation in some column, `onward[node, column]`, is not wanted.
    """
    columns, integer = weights.shape[1], arcs.dtype
    found, count = np.empty((most, longest), integer), 0
    sums = np.zeros((longest + 1, columns), integer)
    path, end = np.zeros(longest + 1, integer), np.zeros(longest + 1, integer)
    level, cut = 0, FIRST_CUT  # the cut that last said no is asked first
    path[0], end[0] = first_arc[0] - 1, first_arc[1]
    while level >= 0 and count < most:
        path[level] += 1
        if path[level] == end[level]:
            level -= 1
            continue
        head, route = arcs[path[level], HEAD], arcs[path[level], ROUTE]
        passed = FIRST_CUT
        while passed < columns and sums[level, cut] + weights[route, cut] + onward[head, cut] <= limits.cuts[cut]:
            passed, cut = passed + 1, cut + 1 if cut + 1 < columns else FIRST_CUT
        if passed < columns:
            continue
        span = 0
        for column in range(SPANS):
            sums[level + 1, column] = max(sums[level, column], weights[route, column])
            span += max(sums[level + 1, column], onward[head, column])
        claim = limits.claims[np.searchsorted(limits.spans, span)]
        if sums[level, COST] + weights[route, COST] + onward[head, COST] >= claim:
            continue
        if head == len(onward) - 1:
            for place in range(longest):
                found[count, place] = arcs[path[place], ROUTE] if place <= level else -1
            count += 1
            continue
        for column in range(SPANS, columns):
            sums[level + 1, column] = sums[level, column] + weights[route, column]
        level += 1
        path[level], end[level] = first_arc[head] - 1, first_arc[head + 1]
    return found[:count]
