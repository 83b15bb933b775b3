"""Checks the steps of a small process by dynamic programming over its sets of sites. Here, bit i is site i + 1."""

import numpy as np

from bnp_rcd.certificate.verifier.kernels.integers import Integers, holding, kernel, magnitude
from bnp_rcd.certificate.verifier.problem import ExactProblem
from bnp_rcd.certificate.verifier.staircases import ProcessGroup, Step
from bnp_rcd.certificate.verifier.values import Refusal, decimal, require
from bnp_rcd.certificate.verifier.walks import Labelling, WalkRules

MOST_SITES = 14
"""The largest process that a lemma may leave to this rule, whose work triples with each site."""


def check(problem: ExactProblem, names: ProcessGroup, steps: list[Step], start: int | None) -> None:
    """Raise a Refusal unless each step's bound is at most the optimum of the process within the step's limits.

    A table holds the least cost of serving each set of sites with each count of routes. Routes enter it by rising
    duration, and a step is checked against it once all routes within the step's span are in.
    """
    graph = problem.graphs[names[0]]
    is_small = len(names) == 1 and len(graph.sites) <= MOST_SITES
    require(is_small, f"this rule is for one process of at most {MOST_SITES} sites")
    loads = graph.loads.of_unions([], [[site] for site in graph.sites])
    # The sets that a plan may visit: those whose complement, at the mirrored place, has no load.
    enough = np.array([len(loads) - 1]) if graph.visit_all else np.flatnonzero(loads[::-1] == 0)

    if (span := min(max(step.span for step in steps), problem.horizon - (start or 0))) < 0:
        return
    rules = WalkRules(np.eye(graph.size, dtype=bool), ["time", "load", *graph.resources])
    routes, _ = Labelling(graph, 0 * graph.cost, graph.is_open, span, rules, [], [], start).routes(threshold=1)
    routes = routes.take((loads <= graph.loads.capacity)[routes.sets[:, 0] >> 1])
    routes = routes.take(np.argsort(routes.time))

    never = graph.size * (magnitude(routes.cost) + 1)
    counts = min(len(graph.sites), max(step.most for step in steps)) + 1
    best = holding(2 * never, np.full((counts, len(loads)), never, object))
    best[0, 0] = entered = 0
    for number, step in sorted(enumerate(steps, 1), key=lambda numbered: numbered[1].span):
        fitting = int(np.searchsorted(routes.time, min(step.span, span), side="right"))
        best = _admit(2 * never, best, routes.sets[entered:fitting, 0] >> 1, routes.cost[entered:fitting])
        entered = fitting
        for count in range(step.fewest, min(step.most + 1, counts)):
            driving = int(best[count, enough].min(initial=never))
            if driving < never and (least := driving + count * problem.route_cost) < step.bound:
                found, claimed = decimal(least * problem.grain), decimal(step.bound * problem.grain)
                raise Refusal(f"step {number}: there are routes that cost {found}, where {claimed} is claimed")


@kernel
def _admit(best: Integers, sets: Integers, costs: Integers) -> Integers:
    """Enter routes into the table: `best[n + 1, S | route] <= best[n, S] + cost` for each set S of other sites."""
    for route in range(len(sets)):
        others = free = best.shape[1] - 1 - sets[route]
        while True:
            for count in range(len(best) - 1):
                cost = best[count, others] + costs[route]
                best[count + 1, others | sets[route]] = min(best[count + 1, others | sets[route]], cost)
            if not others:
                break
            others = (others - 1) & free
    return best
