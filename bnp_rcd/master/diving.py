"""Dives for solutions of one process: fixes visits and routes that the LP uses most, and inspects what is left."""

from dataclasses import replace

import numpy as np

from bnp_rcd.master.effort import Effort
from bnp_rcd.master.evaluation import Evaluation
from bnp_rcd.master.formulation import Formulation
from bnp_rcd.master.goal import Goal
from bnp_rcd.master.node import Node
from bnp_rcd.master.point import Point, fractional
from bnp_rcd.master.reduction import reduce
from bnp_rcd.master.table import Table
from bnp_rcd.pricing.jit import Array
from bnp_rcd.pricing.routes import stack, to_array, to_tuples, totals
from bnp_rcd.problem.plan import Route
from bnp_rcd.tune import T

LEFT = (3, 2, 3, 4)
"""By turns, so many routes are left to inspection. More take longer, and give better solutions."""


class Diver:
    """The dives under one root. Those of seed 0 begin without chance."""

    def __init__(self, form: Formulation, root: Node, effort: Effort, goal: Goal, seed: int) -> None:
        self.form, self.root, self.effort, self.goal, self.graph = form, root, effort, goal, form.graphs[0]
        self._turn, self._random = seed, np.random.default_rng(seed)

    def run(self, known: Array, work: float) -> None:
        """Dive for about this much work. Most dives keep some routes of the best solution, at first `known`."""
        last_work = self.effort.spent + work
        for _ in range(10):
            if self.goal.solutions:
                known = min(self.goal.solutions, key=lambda solution: solution.cost).routes[self.graph.name]
            left = min(LEFT[self._turn % len(LEFT)], int(self.root.upper[0]) - 1)
            self._dive(self._kept(known, left) if self._random.random() < T("LNS", 0.7) else [], left, work)
            self._turn += 1
            if self.effort.spent > last_work:
                return

    def _kept(self, routes: Array, left: int) -> list[Route]:
        """The routes that fit the root's span, but for some that its duals find dear."""
        table = Table(self.form, self.form.rows + self.root.rows)
        duals = np.array([self.root.centre.get(row.key, 0.0) for row in table.rows])
        excess = np.maximum(totals(routes, table.arc_costs(0, duals)), 0) + 0.3 * self.form.model.typical
        late = totals(routes, self.graph.time) > self.root.span
        order = np.lexsort((self._random.exponential(size=len(routes)) / excess, ~late))
        return list(to_tuples(routes[order])[max(left, 2, int(late.sum()) + 1) :])

    def _dive(self, routes: list[Route], left: int, work: float) -> None:
        node, taken, free = self.root.child(), np.zeros(self.graph.size, bool), int(self.root.upper[0])
        while True:
            for route in routes:
                self._fix(node, route)
                taken[list(route)], free = True, free - 1
            evaluation = Evaluation(self.form, node, self.effort, self.goal)
            while self._promising(evaluation) and self._round_a_visit(evaluation):
                pass
            if evaluation.closed or evaluation.lp.value >= self.goal.needed or not evaluation.point.feasible:
                return
            evaluation.save()
            if free <= left:
                return self._finish(node, evaluation.lp.value, work)
            if not (routes := self._most_used(evaluation.point, taken)):
                return
            node = node.child()

    def _promising(self, evaluation: Evaluation) -> bool:
        evaluation.relax(0, bounding=False)
        return not evaluation.closed and evaluation.lp.value < self.goal.needed and evaluation.point.feasible

    def _noise(self, size: int) -> Array:
        return 0.3 * (self._turn > 0) * self._random.random(size)

    def _round_a_visit(self, evaluation: Evaluation) -> bool:
        visits = evaluation.point.variables[: self.graph.size]
        if not len(sites := np.flatnonzero(fractional(visits))):
            return False
        evaluation.lp.fix(int(sites[(visits[sites] + self._noise(len(sites))).argmax()]), 1.0)
        return True

    def _most_used(self, point: Point, taken: Array) -> list[Route]:
        """A much used route over free sites, if there is one. Of a site's visits, only the first counts."""
        weights = point.weights[0] + self._noise(len(point.weights[0]))
        scored = [
            (weight * (len(set(route)) / len(route)) ** 8, [tuple(dict.fromkeys(route))])
            for route, weight in zip(to_tuples(point.routes[0]), weights.tolist())
            if not taken[list(route)].any()
        ]
        return max(scored, default=(0.0, []))[1]

    def _fix(self, node: Node, route: Route) -> None:
        sites, domain = list(route), node.domains[0]
        allowed = domain.allowed.copy()
        allowed[sites] = allowed[:, sites] = False
        allowed[[0, *sites], [*sites, 0]] = True
        allowed |= allowed.T & self.graph.symmetric
        node.domains[0] = replace(domain, allowed=allowed, columns=stack([domain.columns, to_array([route])]))
        node.lower[sites] = 1

    def _finish(self, node: Node, value: float, work: float) -> None:
        """Inspect under ever higher cutoffs, since the work grows fast with the cutoff."""
        model, last_work, gap = self.form.model, self.effort.spent + work, self.form.model.typical
        while True:
            near, trial = Goal(model, min(self.goal.cutoff, model.round_up(value + gap))), node.child()
            evaluation, trial.patience = Evaluation(self.form, trial, self.effort, near), work
            try:
                evaluation.relax(0)
                closed = evaluation.closed or reduce(evaluation.generator, near, 0.0)
            finally:
                for solution in near.solutions:
                    self.goal.offer(solution)
            if not closed or near.cutoff >= self.goal.cutoff or self.effort.spent > last_work:
                return
            gap *= 1.35
