"""Finds the pairs of one count of outlets' routes and one of suppliers' that an allocation fits, under a cost limit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bnp_rcd.allocation import tuned
from bnp_rcd.allocation.allocator import Allocator, Infeasible
from bnp_rcd.allocation.benders import AllocationCuts, Prices
from bnp_rcd.allocation.pairs.diagram import Diagram, extremes, in_series
from bnp_rcd.allocation.pairs.walk import FOUND, LEVEL, WALK_CURSOR, CostLimit, CutTables, Paths, Position, walk
from bnp_rcd.model.model import Routes
from bnp_rcd.model.routes import stack
from bnp_rcd.runtime import work
from bnp_rcd.runtime.kernels import DONE, Array


class RouteTable(NamedTuple):
    """The routes that a diagram's arcs stand for."""

    sites: Array  # as in `pricing.routes`
    members: Array  # as `AllocationCuts` reads them
    cost: Array  # with the vehicle
    span: Array  # its duration, or more if a solution with it matters only from a longer span on
    outdated_from: Array  # the duration of the next slower and cheaper route over the same sites

    def take(self, places: Array) -> "RouteTable":
        """The table of only these routes."""
        return RouteTable(*(column[places] for column in self))


def joined(tables: list[RouteTable]) -> RouteTable:
    """The routes of one or more tables, in order."""
    sites, *others = zip(*tables)
    return RouteTable(stack(sites), *map(np.concatenate, others))


class Solutions(NamedTuple):
    """Some solutions of one process, all with the same count of routes."""

    name: str
    route_count: int
    diagram: Diagram
    routes: RouteTable

    @property
    def is_empty(self) -> bool:
        """Whether the diagram has no path."""
        return self.diagram.nodes > 1 and not len(self.diagram.tail)


class Matching:
    """One search through all pairs of two processes' solutions. The caller may lower `limit` whenever it yields."""

    def __init__(
        self, first: Solutions, second: Solutions, limit: CostLimit, cuts: AllocationCuts, allocator: Allocator
    ) -> None:
        self.limit = limit
        self.narrow_misses: list[Prices] = []
        """The prices that come nearest to a cut, for each pair that only exact arithmetic has shown not to fit."""
        self._first, self._second, self._cuts, self._allocator = first, second, cuts, allocator
        self._counters = allocator.context.counters
        first_routes = np.int32(len(first.routes.cost))
        self._diagram = in_series(first.diagram, second.diagram._replace(route=second.diagram.route + first_routes))
        self._routes = joined([first.routes, second.routes])
        self._is_first = np.arange(len(self._routes.cost)) < first_routes
        self._useful = np.ones(len(self._diagram.tail), bool)  # the arcs that nothing has ruled out
        self._tested: list[int] = []  # the cuts in `_tables`, by their places in `cuts`
        self._paths: Paths
        self._tables: CutTables
        self._position: Position

    def pairs(self) -> Iterator[Routes | None]:
        """Yield each pair under the limit that an allocation fits, and None wherever the caller may pause."""
        while self._start():
            while self._useful.sum() >= tuned.WORTH_A_RESTART * len(self._useful):
                status = walk(self._paths, self._tables, self.limit, self._position)
                self._counters.charge(work.DIAGRAM_STEP * int(self._position.cursor["steps"][0]))
                if status == DONE:
                    return
                yield self._settle_path() if status == FOUND else None

    def _start(self) -> bool:
        """Remove arcs until few more can go, and put the search at the first node. False if no path is left."""
        while True:
            self._allocator.context.limits.check()
            self._drop_useless()
            self._position = self._first_position()
            self._paths = self._measured_paths()
            if not self._paths.onward_cost[0] < self.limit.costs[0]:
                return False
            tested, self._tested = self._tested[-len(self._position.sums[0]) :], []
            self._tables = self._empty_tables()
            for cut in tested:
                if self._useful.sum() >= tuned.WORTH_A_RESTART * len(self._useful):
                    self._test(cut)
                else:  # the rest wait for the smaller diagram
                    self._tested.insert(0, cut)
            if self._useful.sum() >= tuned.WORTH_A_RESTART * len(self._useful):
                return True

    def _drop_useless(self) -> None:
        """Keep only the useful arcs, and their routes."""
        diagram = self._diagram.kept(self._useful)
        used = np.zeros(len(self._is_first), bool)
        used[diagram.route] = True
        number = np.cumsum(used, dtype=np.int32) - np.int32(1)
        self._diagram = diagram._replace(route=number[diagram.route])
        self._routes, self._is_first = self._routes.take(used), self._is_first[used]
        self._useful = np.ones(len(diagram.tail), bool)

    def _first_position(self) -> Position:
        levels = np.zeros(self._first.route_count + self._second.route_count + 1, LEVEL)
        levels["outdated_from"] = np.inf
        affordable = tuned.MOST_ENTRIES // (self._diagram.nodes + len(self._is_first))
        cuts = max(tuned.FEWEST_CUTS, min(tuned.MOST_CUTS, affordable))
        return Position(levels, np.zeros((len(levels), cuts)), np.zeros(1, WALK_CURSOR))

    def _empty_tables(self) -> CutTables:
        cuts = self._position.sums.shape[1]
        weight, onward = np.empty((len(self._is_first), cuts)), np.empty((self._diagram.nodes, cuts))
        return CutTables(0, weight, onward, np.empty(cuts), np.zeros(cuts, np.int64))

    def _measured_paths(self) -> Paths:
        """The diagram with its least costs and spans. An arc is ruled out if those of its paths break the limit."""
        diagram, routes = self._diagram, self._routes
        cost = extremes(diagram, routes.cost)
        first_span = extremes(diagram, routes.span * self._is_first, by_largest=True)
        second_span = extremes(diagram, routes.span * ~self._is_first, by_largest=True)
        self._useful &= cost.through < self.limit.at(first_span.through + second_span.through)
        self._counters.charge(5 * work.diagram_pass(len(diagram.tail)))

        in_first = np.zeros(diagram.nodes, bool)
        in_first[diagram.tail] = self._is_first[diagram.route]
        return Paths(
            np.searchsorted(diagram.tail, np.arange(diagram.nodes + 1, dtype=np.int32)),
            diagram.head,
            diagram.route,
            self._first.route_count,
            routes.cost,
            routes.span,
            routes.outdated_from,
            cost.onward,
            np.where(in_first, first_span.onward, second_span.onward),
            float(second_span.onward[0]),
        )

    def _test(self, cut: int) -> None:
        """Have the search test one more cut, and rule out the arcs on which no path keeps to it."""
        tables, diagram, members = self._tables, self._diagram, self._routes.members
        if tables.used < len(tables.limit):
            place, self._tables = tables.used, tables._replace(used=tables.used + 1)
            self._tested.append(cut)
        else:
            place = int(tables.pruned.argmin())
            tables.pruned[:] //= 2  # so that old merits fade
            tables.pruned[place] = np.median(tables.pruned)  # and the new cut gets its chance
            self._tested[place] = cut
        (coefficients,) = self._cuts.coefficients(members, slice(cut, cut + 1))
        least = extremes(diagram, -coefficients)
        tables.weight[:, place], tables.onward[:, place] = -coefficients, least.onward
        tables.limit[place] = -self._needed()[cut]
        self._useful &= least.through <= tables.limit[place]
        on_path = self._path()[: max(0, int(self._position.cursor["level"][0]))]
        self._position.sums[1 : len(on_path) + 1, place] = -coefficients[on_path].cumsum()
        self._counters.charge(work.coefficients(len(members), self._allocator.balance.flows.most.size))
        self._counters.charge(work.diagram_pass(len(diagram.tail)))

    def _path(self) -> Array:
        """The routes on the search's path. Those from its level on are of the last path that went so deep."""
        return np.asarray(self._diagram.route[self._position.levels["arc"][:-1] - 1])

    def _settle_path(self) -> Routes | None:
        """The pair at which the search stands, if an allocation fits it. Otherwise a cut that it breaks is tested."""
        path, cuts = self._path(), self._cuts
        shortfalls = self._needed() - cuts.coefficients(self._routes.members[path]).sum(axis=1)
        self._counters.charge(work.coefficients(len(path) * len(shortfalls), self._allocator.balance.flows.most.size))
        if (shortfalls > 0).any():
            self._test(int(shortfalls.argmax()))
            return None
        sites, count = self._routes.sites[path], self._first.route_count
        routes = dict(sorted({self._first.name: sites[:count], self._second.name: sites[count:]}.items()))
        if (infeasible := self._infeasible(routes)) is None:
            return routes
        if infeasible.prices is not None:
            self._counters.cuts.update(["allocation"])
            self._test(cuts.add(infeasible.prices))
        elif infeasible.nearest is not None:
            self.narrow_misses.append(infeasible.nearest)
        return None

    def _needed(self) -> Array:
        """What the routes on a path must earn, for each cut."""
        return self._cuts.needed

    def _infeasible(self, routes: Routes) -> Infeasible | None:
        """Why no allocation fits the routes on a path, or None if one does."""
        settled = self._allocator.settle(routes)
        return settled if isinstance(settled, Infeasible) else None
