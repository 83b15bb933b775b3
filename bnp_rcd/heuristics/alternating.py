"""Improves the outlets' and the suppliers' routes together, where the allocation binds.

Ruin and recreate needs a fixed load for each site. So the two processes take turns. An LP chooses an allocation that
fits the one process's routes, and is light on the other. The other's routes are then sought under the loads of that
allocation, so that whatever is found makes a pair with the first's.
"""

from dataclasses import dataclass, replace

import numpy as np

from bnp_rcd.allocation.allocator import Allocator
from bnp_rcd.heuristics.annealing import AnnealingRun, ruin_and_recreate
from bnp_rcd.heuristics.singletons import singletons
from bnp_rcd.preprocessing.data import ProblemData, Solution
from bnp_rcd.problem.instance import OUTLETS
from bnp_rcd.problem.tolerances import LP
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.runtime.limits import Limits

STEPS = 4
"""The turns in one task. Each process then has had two, and further ones seldom gain without a new start."""

KEEP_OWN_ROUTES = 0.5
"""The chance that the allocation must also fit the routes which are to be improved. That gives a feasible start, and
to do without it gives lighter loads."""


@dataclass(frozen=True, eq=False)
class AlternatingRuns:
    """A run for the outlets, and one for the suppliers if they are coupled, in the order of their turns.

    The last run's `start` must be a solution of its process. The first's may be empty.
    """

    runs: dict[str, AnnealingRun]
    seed: int


def alternate(data: ProblemData, task: AlternatingRuns, limits: Limits, counters: Counters) -> list[Solution]:
    """Solutions for the processes of these runs together, each of which an allocation fits."""
    allocator, random = Allocator(data, limits, counters), np.random.default_rng(task.seed)
    names, found = list(task.runs), list[Solution]()
    routes = {name: task.runs[name].start for name in sorted(names)}
    for step in range(STEPS):
        name = names[step % len(names)]
        unit_costs = _unit_costs(data, name, routes[name], random)
        allocation = allocator.cheapest(routes, unit_costs) if random.random() < KEEP_OWN_ROUTES else None
        if allocation is None:
            allocation = allocator.cheapest(routes | {name: singletons(data, name)}, unit_costs)
        if allocation is None:
            break
        run = replace(task.runs[name], start=routes[name], loads=_site_loads(data, name, allocation))
        solutions = ruin_and_recreate(data, name, replace(run, seed=run.seed * STEPS + step), limits, counters)
        for place, solution in enumerate(solutions):  # by rising span and falling cost
            if allocator.fits(pair := routes | solution.routes):
                found.append(data.solution(pair))
                if place == 0 or solution.span <= run.span:
                    routes = pair
    return found


def _unit_costs(data: ProblemData, name: str, routes: Array, random: np.random.Generator) -> Array:
    """Random costs for the allocation's entries, which make it light on one process."""
    flows = data.flows
    outlets, products = flows.most.shape
    if name != OUTLETS:
        return np.asarray(flows.rate * (1 + random.random(products)))
    # The outlets get the same total in any case. So it goes to few of them, and first to those on the routes.
    unvisited = ~np.isin(np.arange(outlets) + 1, routes)
    return np.asarray((random.random(outlets) + unvisited * random.random())[:, None] + flows.rate * data.coupled)


def _site_loads(data: ProblemData, name: str, allocation: Array) -> Array:
    """Each node's load under an allocation, dock first, without the LP solver's noise."""
    loads = data.flows.site_loads(name, allocation)
    return np.append(0, np.where(loads > LP * data.capacity, loads, 0))
