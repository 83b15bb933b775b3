"""One side of the pairs: all solutions of the outlets, or of the suppliers, that cost less than a limit by span.

The spans are covered by *ranges*. The master's LP at a range's longest span bounds every solution in it, and the limit
is highest at its shortest. So only routes whose shifted cost is less than the difference can be in such a solution, and
enumeration lists them (see `tree.fixing`). Narrow ranges of spans make short lists, and each takes an LP.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnp_rcd.allocation import tuned
from bnp_rcd.allocation.balance import Balance
from bnp_rcd.allocation.pairs import layers
from bnp_rcd.allocation.pairs.diagram import EMPTY_PATH, NO_PATH, Diagram, in_parallel
from bnp_rcd.allocation.pairs.layers import Partitioning, TooLarge
from bnp_rcd.allocation.pairs.matching import RouteTable, Solutions, joined
from bnp_rcd.allocation.pairs.walk import CostLimit
from bnp_rcd.engines.warm_start import warm_start
from bnp_rcd.master.case import Multipliers, Walks
from bnp_rcd.master.context import Context
from bnp_rcd.master.formulation import COUNT, MasterFormulation
from bnp_rcd.model.routes import site_members, to_array, totals
from bnp_rcd.pricing.enumeration import EnumerationRules
from bnp_rcd.pricing.pricer import PricingProblem, WorkLimitExceeded
from bnp_rcd.problem.instance import OUTLETS
from bnp_rcd.runtime import work
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.staircases.block import Block
from bnp_rcd.staircases.fronts import record_lows
from bnp_rcd.tree.inspection import GAP_MARGIN, LOAD_MARGIN
from bnp_rcd.tree.node import Node, root_node
from bnp_rcd.tree.relaxation import Relaxation
from bnp_rcd.tree.tree import Incumbent


class SpanRange(NamedTuple):
    """One side's solutions with a span from `shortest` to `longest`, as far as they cost less than `limit`.

    They were listed under these multipliers, with these walks to prune the list.
    """

    name: str
    shortest: float
    longest: float
    limit: float
    multipliers: Multipliers
    walks: Walks


@dataclass(eq=False)
class _SideLP:
    """The master's LP at one span and count, and the routes that have been listed under its duals."""

    bound: float
    problem: PricingProblem | None  # under that bound's duals, with the visits' reduced costs; None if it is infinite
    cheapest: float = 0.0  # the least reduced cost of a route, or 0 if that is less
    multipliers: Multipliers | None = None
    walks: Walks | None = None  # of `problem`
    listed_gap: float = -math.inf
    listed: Array | None = None


class Side:
    """Lists the solutions of one process's block, without windows. Its LPs raise that block, and are kept."""

    def __init__(self, balance: Balance, block: Block, context: Context) -> None:
        self.block, self._flows, self._context = block, balance.flows, context
        self._form = (
            MasterFormulation(block.form.data.without_windows(), block.names) if block.form.has_windows else block.form
        )
        self._data, (self._graph,) = self._form.data, self._form.graphs
        self._settings, self._pricer, self._counters = context.settings, context.pricer, context.counters
        self._lps: dict[tuple[int, float], _SideLP] = {}  # by count and span
        self._roots: list[Node] = []  # of those LPs, for warm starts
        self.span_ranges: list[SpanRange] = []
        """Those in which the last call of `solutions` has listed any."""

    def solutions(self, count: int, limit: CostLimit) -> Solutions:
        """All with `count` routes that cost less than the limit at their span, and some more.

        Raises `TooLarge` if they are too many.
        """
        name, tables = self._graph.name, [self._table(to_array([]), 0.0)]
        diagrams: list[Diagram] = []
        self.span_ranges = []
        if count == 0:
            possible = self.block.staircases.bounds[0, 0] < limit.costs[0]
            return Solutions(name, 0, EMPTY_PATH if possible else NO_PATH, tables[0])
        longest = math.inf
        while (longest := self._longest_open_span(count, limit, longest)) >= 0:
            lp = self._lp(count, longest)
            if lp.problem is None:
                continue
            shortest = self._range_start(count, limit, longest, lp.bound)
            highest = float(limit.at(np.array(shortest)))
            if (gap := highest - lp.bound + GAP_MARGIN * self._data.costs.typical_arc) > 0:
                assert lp.multipliers is not None and lp.walks is not None
                self.span_ranges.append(SpanRange(name, shortest, longest, highest, lp.multipliers, lp.walks))
                routes, shifted = self._routes_within(lp, gap, longest)
                table = self._table(routes, shortest)
                current = table.outdated_from > shortest
                diagram = self._diagram(table.sites[current], shifted[current], count, gap, diagrams)
                diagrams.append(diagram._replace(route=diagram.route + np.int32(sum(len(t.cost) for t in tables))))
                tables.append(table.take(current))
            longest = shortest - 1
        return Solutions(name, count, in_parallel(diagrams), joined(tables))

    def corners(self, count: int) -> Array:
        """The spans and bounds at which the staircase of this count falls, as [corner, span bound]."""
        starts, bounds = self.block.staircases.starts, self.block.staircases.bounds[count]
        return np.asarray(np.column_stack([starts, bounds])[record_lows(bounds)])

    def _open_steps(self, count: int, limit: CostLimit) -> tuple[Array, Array]:
        """The spans at which the staircase or the limit has a step, and whether the staircase is the lower there."""
        staircases = self.block.staircases
        starts = np.union1d(staircases.starts, limit.starts)
        return starts, staircases.at(starts)[count] < limit.at(starts)

    def _longest_open_span(self, count: int, limit: CostLimit, at_most: float) -> float:
        """The longest span, up to `at_most`, at which the staircase lies under the limit. Negative if there is none."""
        starts, is_open = self._open_steps(count, limit)
        ends = np.minimum(np.append(starts[1:] - 1, self._data.horizon), at_most)
        return float(ends.max(where=is_open & (starts <= at_most), initial=-1))

    def _range_start(self, count: int, limit: CostLimit, longest: float, bound: float) -> float:
        """The shortest span of the range that ends at `longest`, where the LP has this bound."""
        starts, is_open = self._open_steps(count, limit)
        at_end = max(float(limit.at(np.array(longest))), bound)
        is_open &= limit.at(starts) <= at_end + tuned.RANGE_FALL * self._data.costs.typical_arc
        return float(starts.min(where=is_open, initial=longest))

    def _lp(self, count: int, span: float) -> _SideLP:
        """The solved LP at this count and span."""
        if (count, span) not in self._lps:
            block, counts = self.block, range(count, count + 1)
            root = root_node(self._form, span, counts, self._settings.ng_initial_size, block.journal.new_case())
            lp = self._lps[count, span] = self._solve_lp(root)
            block.staircases.raise_up_to(counts, span, self._data.costs.round_up(lp.bound))
            block.journal.note_tree(block.names, span, counts, root.case)
        return self._lps[count, span]

    def _solve_lp(self, root: Node) -> _SideLP:
        form, settings, costs = self._form, self._settings, self._data.costs
        root.keep_quicker = True
        if settings.shared_columns:
            probed = [probe.root for probe in self.block.probes if isinstance(probe.root, Node)]
            warm_start(root, probed + self._roots, self.block.sites, None)
        if not root.propagate(form):
            root.case.bound = math.inf
            return _SideLP(math.inf, None)
        self._counters.probes += 1
        incumbent = Incumbent(costs, costs.ceiling)
        relaxation = Relaxation(form, root, incumbent, self._context)
        relaxation.solve()
        master, priced = relaxation.master, relaxation.generation.proof
        if priced is None or priced.bound >= costs.pruning_bound(costs.ceiling):
            assert root.bound >= costs.pruning_bound(costs.ceiling), "a finite bound rests on an exact pass"
            return _SideLP(math.inf, None)
        master.solve()
        master.save_warm_start()
        self._roots.append(root)
        visit_costs = np.where(self._graph.mandatory, 0, np.maximum(priced.reduced_costs[: self._graph.size], 0))
        visit_costs[COUNT] = 0
        problem = master.subproblems.problem(0, priced.matrix, priced.duals, master.cost_weight)
        cost = problem.cost + visit_costs
        problem = problem._replace(cost=(cost + cost.T) / 2 if problem.symmetric else cost)
        return _SideLP(priced.bound, problem, priced.cheapest[0], priced.multipliers, master.subproblems.walks(0))

    def _routes_within(self, lp: _SideLP, gap: float, span: float) -> tuple[Array, Array]:
        """The routes within a gap and a span that no other over the same sites beats, and their shifted costs."""
        problem = lp.problem
        assert problem is not None
        if lp.listed is None or gap > lp.listed_gap:
            threshold, no_tags = gap + lp.cheapest, np.zeros(problem.cost.shape, np.int64)
            try:
                useful = self._pricer.useful_arcs(problem, threshold, tuned.COMPLETION_WORK / work.LABELLING_STEP)
            except WorkLimitExceeded:
                raise TooLarge from None
            rules = EnumerationRules(threshold, self._graph.cost, no_tags, keep_quicker=True)
            thinned = problem._replace(cost=np.where(useful, problem.cost, np.inf))
            lp.listed, lp.listed_gap = self._pricer.enumerate(thinned, rules, tuned.MOST_PATHS), gap
            if lp.listed is None:
                raise TooLarge
        shifted = np.maximum(problem.reduced_costs(lp.listed) - lp.cheapest, 0)
        wanted = (shifted < gap) & self._graph.feasible(lp.listed, span)
        return lp.listed[wanted], shifted[wanted]

    def _table(self, routes: Array, shortest: float) -> RouteTable:
        """The table of a range's routes. A solution that is quicker than `shortest` is in another range too."""
        graph = self._graph
        outlets, products = self._flows.most.shape
        members = site_members(routes, outlets + products, first=0 if graph.name == OUTLETS else outlets)
        cost, duration = totals(routes, graph.cost) + graph.vehicle_cost, graph.durations(routes)
        sets = np.left_shift(1, routes, dtype=np.int64).sum(axis=1, where=routes > 0)
        order = np.lexsort((duration, sets))
        this, following = order[:-1], order[1:]
        improves = (sets[this] == sets[following]) & (cost[following] < cost[this])
        outdated_from = np.full(len(routes), np.inf)
        outdated_from[this[improves]] = duration[following[improves]]
        return RouteTable(routes, members, cost, np.maximum(duration, shortest), outdated_from)

    def _diagram(self, routes: Array, shifted: Array, count: int, gap: float, earlier: list[Diagram]) -> Diagram:
        """The diagram of one range. It may have as many arcs as the `earlier` ranges of spans leave."""
        graph = self._graph
        capacity = graph.capacity + LOAD_MARGIN * graph.load.sum()
        members = site_members(routes, graph.size - 1)
        problem = Partitioning(members, shifted, graph.mandatory[1:], graph.load[1:], capacity, count, gap)
        max_arcs = tuned.MOST_ARCS - sum(len(diagram.tail) for diagram in earlier)
        return layers.build(problem, max_arcs, self._context.limits, self._counters)
