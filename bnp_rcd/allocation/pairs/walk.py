"""The depth-first search over the paths of a diagram of pairs.

A path is dropped as soon as its best continuation breaks a cut, or costs too much for its span. One process's routes
come first on a path, and then the other's.

A set of sites can have several routes, each slower and cheaper than the one before. Within a solution's span only the
cheapest of them matters, so a path is also dropped once one of its routes has such a successor within its span.
"""

from typing import NamedTuple

import numpy as np

from bnp_rcd.runtime.kernels import DONE, PAUSED, Array, inline, kernel, record
from bnp_rcd.staircases.fronts import record_lows

FOUND = -1
"""What `walk` returns when it has reached the end of a path."""

STEPS_PER_CHECK = 10_000_000
"""The steps between two looks at the clock. A step is one arc tried, or one cut tested."""

LEVEL = record(
    node="i8",
    arc="i8",  # the node's next arc to try. The one before it is on the path.
    cost="f8",  # of the path to the node
    earlier_span="f8",  # the span of the first process, once its routes are all chosen
    span="f8",  # of the routes so far of the process whose turn it is
    outdated_from="f8",  # the span from which one of those has a cheaper successor
)
WALK_CURSOR = record(level="i8", steps="i8", last_cut="i8")


class Paths(NamedTuple):
    """The diagram, with what each route adds to a path and the least that each node's continuations add."""

    first_arc: Array  # [node]: its arcs end where the next node's begin
    head: Array  # [arc]
    route: Array  # [arc]
    first_count: int  # the routes of the first process
    cost: Array  # [route]
    span: Array  # [route]
    outdated_from: Array  # [route]: the span of the next route over the same sites
    onward_cost: Array  # [node]
    onward_span: Array  # [node]: of the process whose turn it is there
    second_span: float  # the least of the second process


class CutTables(NamedTuple):
    """The cuts, as limits on sums of weights."""

    used: int  # the places that hold a cut
    weight: Array  # [route, cut]
    onward: Array  # [node, cut]
    limit: Array  # [cut]
    pruned: Array  # [cut]: how many paths it has dropped


class CostLimit(NamedTuple):
    """A pair whose span is from `starts[step]` on, and before the next start, must cost less than `costs[step]`."""

    starts: Array  # the first is 0
    costs: Array  # they never rise

    def at(self, spans: Array) -> Array:
        """The limit at each of these spans."""
        return np.asarray(self.costs[np.searchsorted(self.starts, spans, side="right") - 1])

    def lowered(self, corners: list[tuple[float, float]]) -> "CostLimit":
        """This limit, but from each of these spans on at most the cost that goes with it."""
        starts, costs = np.vstack([np.column_stack([self.starts, self.costs]), *corners]).T
        order = np.lexsort((costs, starts))
        order = order[record_lows(costs[order])]
        return CostLimit(starts[order], costs[order])


class Position(NamedTuple):
    """Where the search stands."""

    levels: Array  # [routes + 1] of `LEVEL`
    sums: Array  # [level, cut]: the weights of the path to that level
    cursor: Array  # one `WALK_CURSOR`


@kernel
def walk(paths: Paths, cuts: CutTables, limit: CostLimit, position: Position) -> int:
    """Go on to the end of the next path, and return `FOUND`; or return `DONE` or `PAUSED`."""
    cursor = position.cursor[0]
    cursor.steps = 0
    while cursor.level >= 0:
        if cursor.steps > STEPS_PER_CHECK:
            return PAUSED
        level = position.levels[cursor.level]
        if cursor.level == len(position.levels) - 1:
            cursor.level -= 1
            return FOUND
        if level.arc == paths.first_arc[level.node + 1]:
            cursor.level -= 1
            continue
        arc = level.arc
        level.arc += 1
        cursor.steps += 1
        if _passes_cuts(paths, cuts, position, arc) and _descend(paths, limit, position, arc):
            for cut in range(cuts.used):
                weight = cuts.weight[paths.route[arc], cut]
                position.sums[cursor.level + 1, cut] = position.sums[cursor.level, cut] + weight
            cursor.level += 1
    return DONE


@inline
def _passes_cuts(paths: Paths, cuts: CutTables, position: Position, arc: int) -> bool:
    """Whether, for each cut, some continuation over this arc keeps to it. The cut that last said no is asked first."""
    cursor = position.cursor[0]
    route, head = paths.route[arc], paths.head[arc]
    cut = cursor.last_cut
    for _ in range(cuts.used):
        cursor.steps += 1
        if position.sums[cursor.level, cut] + cuts.weight[route, cut] + cuts.onward[head, cut] > cuts.limit[cut]:
            cursor.last_cut = cut
            cuts.pruned[cut] += 1
            return False
        cut = cut + 1 if cut + 1 < cuts.used else 0
    return True


@inline
def _descend(paths: Paths, limit: CostLimit, position: Position, arc: int) -> bool:
    """Write the next level for this arc. False if the path is outdated, or if no continuation is cheap enough."""
    depth = position.cursor[0].level
    level, new = position.levels[depth], position.levels[depth + 1]
    route, head = paths.route[arc], paths.head[arc]
    new.span = max(level.span, paths.span[route])
    new.outdated_from = min(level.outdated_from, paths.outdated_from[route])
    if new.span >= new.outdated_from:
        return False
    new.earlier_span = level.earlier_span
    if depth + 1 == paths.first_count:
        new.earlier_span, new.span, new.outdated_from = new.span, 0.0, np.inf
    others = paths.second_span if depth + 1 < paths.first_count else new.earlier_span
    least_span = others + max(new.span, paths.onward_span[head])
    new.cost = level.cost + paths.cost[route]
    new.node = head
    new.arc = paths.first_arc[head]
    step = np.searchsorted(limit.starts, least_span, side="right") - 1
    return bool(new.cost + paths.onward_cost[head] < limit.costs[step])
