"""A decision diagram: a graph without cycles whose arcs are routes, and whose paths are solutions.

Solutions that leave the same sites to the same number of routes share a node, so a diagram can hold billions of them.
One pass each way gives, for every arc, the least that a path through it adds up to (Bergman et al. 2016).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bnp_rcd.runtime.kernels import Array, kernel


class Diagram(NamedTuple):
    """Paths lead from node 0 to the last node, and all have the same number of arcs. An arc leads to a higher node."""

    nodes: int
    tail: Array  # [arc], in rising order
    head: Array  # [arc]
    route: Array  # [arc]: a place in a table of routes

    def kept(self, arcs: Array) -> "Diagram":
        """The diagram of only the arcs in this mask, without the nodes that they leave unused."""
        tail, head = self.tail[arcs], self.head[arcs]
        used = np.zeros(self.nodes, bool)
        used[tail] = used[head] = used[0] = used[-1] = True
        number = np.cumsum(used, dtype=np.int32) - np.int32(1)
        return Diagram(int(number[-1]) + 1, number[tail], number[head], self.route[arcs])


class Extremes(NamedTuple):
    """The least weights of paths, which are infinite where there is none."""

    through: Array  # [arc]: of a whole path that uses it
    onward: Array  # [node]: of a path from there to the end


_NO_ARCS = np.zeros(0, np.int32)
EMPTY_PATH = Diagram(1, _NO_ARCS, _NO_ARCS, _NO_ARCS)
"""One solution, with no routes."""
NO_PATH = Diagram(2, _NO_ARCS, _NO_ARCS, _NO_ARCS)
"""No solution."""


def in_series(first: Diagram, second: Diagram) -> Diagram:
    """The diagram of a path of the first followed by a path of the second."""
    shift = np.int32(first.nodes - 1)
    tail, head = np.append(first.tail, second.tail + shift), np.append(first.head, second.head + shift)
    return Diagram(first.nodes + second.nodes - 1, tail, head, np.append(first.route, second.route))


def in_parallel(diagrams: Sequence[Diagram]) -> Diagram:
    """The diagram of the paths of any of these, none of which is `EMPTY_PATH`."""
    last = sum(diagram.nodes - 2 for diagram in diagrams) + 1
    tails, heads, shift = [_NO_ARCS], [_NO_ARCS], 0
    for diagram in diagrams:
        number = np.concatenate([[0], shift + np.arange(1, diagram.nodes - 1), [last]]).astype(np.int32)
        tails.append(number[diagram.tail])
        heads.append(number[diagram.head])
        shift += diagram.nodes - 2
    tail, route = np.concatenate(tails), np.concatenate([_NO_ARCS, *(diagram.route for diagram in diagrams)])
    order = np.argsort(tail, kind="stable")
    return Diagram(last + 1, tail[order], np.concatenate(heads)[order], route[order])


def extremes(diagram: Diagram, weights: Array, by_largest: bool = False) -> Extremes:
    """The least weights of paths. A path's is the sum of its routes' `weights`, or `by_largest` the largest of them."""
    found = Extremes(np.empty(len(diagram.tail)), np.full(diagram.nodes, np.inf))
    _fill_extremes(diagram, weights, by_largest, np.full(diagram.nodes, np.inf), found)
    return found


@kernel
def _fill_extremes(diagram: Diagram, weights: Array, by_largest: bool, so_far: Array, found: Extremes) -> None:
    """Fill `found` for `extremes`. `so_far` is scratch, for the least weight of a path to each node."""
    so_far[0] = found.onward[diagram.nodes - 1] = 0.0
    for arc in range(len(diagram.tail) - 1, -1, -1):
        weight, rest = weights[diagram.route[arc]], found.onward[diagram.head[arc]]
        found.through[arc] = max(weight, rest) if by_largest else weight + rest
        found.onward[diagram.tail[arc]] = min(found.onward[diagram.tail[arc]], found.through[arc])
    for arc in range(len(diagram.tail)):
        weight, before = weights[diagram.route[arc]], so_far[diagram.tail[arc]]
        reached = max(before, weight) if by_largest else before + weight
        so_far[diagram.head[arc]] = min(so_far[diagram.head[arc]], reached)
        found.through[arc] = max(before, found.through[arc]) if by_largest else before + found.through[arc]
