"""Dives for solutions: fixes the route that the LP uses most, prices again, and hands the last few routes to a tree."""

from dataclasses import replace

import numpy as np

from bnp_rcd.master import branching
from bnp_rcd.master.effort import Effort
from bnp_rcd.master.evaluation import Evaluation
from bnp_rcd.master.formulation import Formulation
from bnp_rcd.master.goal import Goal
from bnp_rcd.master.node import Node
from bnp_rcd.master.point import Point
from bnp_rcd.master.tree import Tree
from bnp_rcd.pricing.routes import to_tuples
from bnp_rcd.tune import T

SMALL = int(T("DSMALL", 26))
"""So many free sites are left to a tree."""


def dive(form: Formulation, root: Node, effort: Effort, goal: Goal, work: float, seed: int) -> None:
    """For one process, dive again and again for about this much work. Dives after a seed's first choose at random."""
    last_work, random = effort.spent + work, np.random.default_rng(seed)
    for attempt in range(12):
        node, taken = root.child(), np.zeros(form.graphs[0].size, bool)
        while True:
            evaluation = Evaluation(form, node, effort, goal)
            evaluation.relax(0, bounding=False)
            if evaluation.closed or evaluation.lp.value >= goal.needed or not evaluation.point.feasible:
                break
            evaluation.save()
            if taken.any() and (~taken).sum() <= SMALL:
                _finish(form, node, effort, goal, evaluation.lp.value)
                break
            route = _choose(evaluation.point, taken, random, 2.0 * (seed > 0 or attempt > 0) / node.depth)
            if not route or branching.coarse_split(evaluation.lp, evaluation.point):
                break
            node = _with_route(form, node, route)
            taken[list(route)] = True
        if effort.spent > last_work or not taken.any():
            return


def _choose(point: Point, taken: np.ndarray, random: np.random.Generator, noise: float) -> tuple[int, ...]:
    """A much used route over free sites. Of one that visits a site twice, only the first visit counts."""
    scored = [
        ((weight + noise * 0.2 * random.random()) * (len(set(route)) / len(route)) ** 8, tuple(dict.fromkeys(route)))
        for route, weight in zip(to_tuples(point.routes[0]), point.weights[0].tolist())
        if not taken[list(route)].any()
    ]
    return max(scored, default=(0.0, ()))[1]


def _with_route(form: Formulation, node: Node, route: tuple[int, ...]) -> Node:
    child, sites = node.child(), list(route)
    allowed = node.domains[0].allowed.copy()
    allowed[sites] = allowed[:, sites] = False
    allowed[[0, *sites], [*sites, 0]] = True
    child.domains[0] = replace(node.domains[0], allowed=allowed | allowed.T if form.graphs[0].symmetric else allowed)
    child.lower[sites] = 1
    return child


def _finish(form: Formulation, node: Node, effort: Effort, goal: Goal, value: float) -> None:
    near = Goal(form.model, min(goal.cutoff, form.model.round_up(value + T("DGAP", 2) * form.model.typical)))
    try:
        Tree(form, [node], effort, near).explore(T("DWORK", 3e4))
    finally:
        for solution in near.solutions:
            goal.offer(solution)
