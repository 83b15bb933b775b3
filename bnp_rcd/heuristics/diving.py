"""Dives for solutions of one process at one count of routes.

A dive fixes the visits and routes that the LP uses most, one at a time, and solves the LP again for what they leave.
The last few routes are found exactly, by inspection. Most dives first fix some routes of the best known solution, which
makes them a large neighbourhood search.
"""

import math

import numpy as np

from bnp_rcd.heuristics import tuned
from bnp_rcd.master.context import Context
from bnp_rcd.master.formulation import COUNT, MasterFormulation
from bnp_rcd.master.matrix import RowMatrix
from bnp_rcd.master.point import Point, fractional
from bnp_rcd.master.rows import listed, mask
from bnp_rcd.model.routes import stack, to_array, to_tuples, totals
from bnp_rcd.problem.plan import Route
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.tree.fixing import fix_and_inspect
from bnp_rcd.tree.node import Node
from bnp_rcd.tree.relaxation import Relaxation
from bnp_rcd.tree.tree import Incumbent


class Diver:
    """The dives under one root, whose LP has been solved. The first dive of seed 0 follows the LP without noise."""

    def __init__(self, form: MasterFormulation, root: Node, incumbent: Incumbent, seed: int, context: Context) -> None:
        self._form, self._root, self._incumbent = form, root, incumbent
        self._context, self._counters = context, context.counters
        (self._graph,) = form.graphs
        self._start = root.interval(form, 0)[0]
        self._turn, self._random = seed, np.random.default_rng(seed)

    def run(self, known: Array, work: float) -> None:
        """Dive for about this much work, and offer what is found. `known` are the best routes so far, or none."""
        last_work = self._counters.work + work
        for _ in range(tuned.MOST_DIVES):
            if self._incumbent.solutions:
                known = min(self._incumbent.solutions, key=lambda solution: solution.cost).routes[self._graph.name]
            inspected = tuned.INSPECTED_ROUTES[self._turn % len(tuned.INSPECTED_ROUTES)]
            inspected = min(inspected, int(self._root.upper[COUNT]) - 1)
            kept = self._routes_to_keep(known, inspected) if self._random.random() < tuned.FROM_KNOWN_SHARE else []
            self._dive(kept, inspected, work)
            self._turn += 1
            if self._counters.work > last_work:
                return

    def _routes_to_keep(self, routes: Array, inspected: int) -> list[Route]:
        """The routes that fit the root's span, but for a random few, most likely those that its duals find dear."""
        matrix = RowMatrix(self._form, self._form.rows + self._root.rows)
        duals = np.array([self._root.stability_centre.get(row.key, 0.0) for row in matrix.rows])
        reduced_costs = totals(routes, matrix.arc_reduced_costs(0, duals))
        odds = np.maximum(reduced_costs, 0) + tuned.BASE_WEIGHT * self._form.data.costs.typical_arc
        too_long = self._graph.durations(routes, self._start) > self._root.max_span
        order = np.lexsort((self._random.exponential(size=len(routes)) / odds, ~too_long))
        freed = max(inspected, 2, int(too_long.sum()) + 1)  # one alone would get the same sites back
        return list(to_tuples(routes[order])[freed:])

    def _dive(self, to_fix: list[Route], inspected: int, work: float) -> None:
        data, name = self._form.data, self._graph.name
        node, fixed = self._root, list[Route]()
        while True:
            fixed += to_fix
            form, node = _remainder(self._form, node, fixed, len(to_fix))
            rest = Incumbent(data.costs, self._incumbent.cutoff - data.solution({name: to_array(fixed)}).cost)
            try:
                to_fix = self._descend(Relaxation(form, node, rest, self._context), inspected, work)
            finally:  # even at a time limit, what was found is kept
                for part in rest.solutions:
                    whole = {name: stack([to_array(fixed), part.routes[name]])}
                    if data.coupling.admits(whole, self._context):
                        self._incumbent.offer(data.solution(whole))
            if not to_fix:
                return

    def _descend(self, relaxation: Relaxation, inspected: int, work: float) -> list[Route]:
        """Round all visits, and return the route to fix next; or none, at the end of a dive."""
        while True:
            if not _can_improve(relaxation):
                return []
            if not self._round_up_a_visit(relaxation):
                break
        relaxation.master.save_warm_start()
        if relaxation.node.upper[COUNT] > inspected:
            return self._most_used_route(relaxation.point)
        self._decide_visits(relaxation.node, relaxation.point)
        self._inspect(relaxation, work)
        return []

    def _noise(self, size: int) -> Array:
        return (tuned.NOISE if self._turn > 0 else 0.0) * self._random.random(size)

    def _round_up_a_visit(self, relaxation: Relaxation) -> bool:
        """Fix the largest fractional visit at 1. False if there is none."""
        visits = relaxation.point.variables[self._form.visits(0)]
        sites = np.flatnonzero(fractional(visits))
        if len(sites):
            relaxation.master.fix(int(sites[(visits[sites] + self._noise(len(sites))).argmax()]), 1.0)
        return len(sites) > 0

    def _most_used_route(self, point: Point) -> list[Route]:
        """A route of high value that is feasible once its second visits are left out, if there is one."""
        routes, options = to_tuples(point.routes[0]), []
        for route, value in zip(routes, (point.values[0] + self._noise(len(routes))).tolist()):
            elementary = tuple(dict.fromkeys(route))
            if self._graph.feasible(to_array([elementary]), self._root.max_span, self._start)[0]:
                options.append((value * (len(elementary) / len(route)) ** tuned.CYCLE_EXPONENT, elementary))
        return [max(options)[1]] if options else []

    def _decide_visits(self, node: Node, point: Point) -> None:
        """Make the LP's visits mandatory, and forbid all but a random few of the others, so that inspection can run."""
        visits = self._form.visits(0)
        unused = point.variables[visits] < 0.5
        undecided = np.flatnonzero(unused & (node.upper[visits] > 0))
        node.upper[self._random.permutation(undecided)[tuned.OPEN_VISITS :]] = 0
        node.lower[np.flatnonzero(~unused)[1:]] = 1

    def _inspect(self, relaxed: Relaxation, work: float) -> None:
        """Inspect under ever higher cutoffs, from a typical arc above the LP, until there is a solution."""
        incumbent, costs = relaxed.incumbent, self._form.data.costs
        last_work, gap = self._counters.work + work, costs.typical_arc
        while True:
            cutoff = min(incumbent.cutoff, costs.round_up(relaxed.master.value + gap))
            near = Incumbent(costs, cutoff, incumbent.solutions)
            relaxation = Relaxation(relaxed.form, relaxed.node.child(), near, self._context)
            relaxation.solve(cut_rounds=0)
            closed = relaxation.closed or fix_and_inspect(relaxation, work_at_node=work)
            if not closed or incumbent.solutions or near.cutoff >= incumbent.cutoff or self._counters.work > last_work:
                return
            gap *= tuned.CUTOFF_GROWTH


def _remainder(
    form: MasterFormulation, parent: Node, fixed: list[Route], newly_fixed: int
) -> tuple[MasterFormulation, Node]:
    """The master and the node for what the fixed routes leave. `parent` still counts the last `newly_fixed` of them."""
    served = mask(form.graphs[0].size, [site for route in fixed for site in route])
    node = parent.child()
    node.case.bound, node.rough = -math.inf, False
    node.lower[form.visits(0)][served] = node.upper[form.visits(0)][served] = 0
    node.lower[COUNT] = node.upper[COUNT] = node.max_routes = parent.max_routes - newly_fixed
    # A cut on a served site would ask the other routes for what a fixed one gives.
    served_visits = set(listed(served))
    node.rows = [row for row in node.rows if not row.terms.keys() & served_visits]
    node.rows = [row for row in node.rows if row.heads is None or not (row.heads & served).any()]
    node.rows = [row for row in node.rows if not row.inflows]
    return form.without(served), node


def _can_improve(relaxation: Relaxation) -> bool:
    """Solve the LP roughly, and say whether its point is fractional, feasible and under the cutoff."""
    relaxation.solve(cut_rounds=0, heuristic=True)
    if relaxation.closed:
        return False
    return relaxation.master.value < relaxation.incumbent.pruning_bound and relaxation.point.feasible
