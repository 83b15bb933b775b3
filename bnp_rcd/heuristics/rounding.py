"""Rounds the LP's routes at a node, and lets ruin and recreate mend and improve them.

Once cuts have closed most of the gap, the LP's point shares nearly all of its arcs with a best solution. So a short and
cool run from there finds what a long one from nothing does not.
"""

from collections.abc import Sequence

import numpy as np

from bnp_rcd.heuristics import tuned
from bnp_rcd.heuristics.annealing import AnnealingRun, ruin_and_recreate
from bnp_rcd.master.context import Context
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.model.routes import to_array, to_tuples
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.tree.node import Node
from bnp_rcd.tree.node_solver import RouteNodeSolver
from bnp_rcd.tree.relaxation import Relaxation
from bnp_rcd.tree.tree import Incumbent


class RoundingNodeSolver(RouteNodeSolver):
    """For a block of one process. What it finds lowers the cutoff, whichever node it lies in, or makes a plan."""

    def __init__(self, form: MasterFormulation, nodes: Sequence[Node], incumbent: Incumbent, context: Context) -> None:
        super().__init__(form, nodes, incumbent, context)
        self._last_rounded = context.counters.work

    def seek_solutions(self, relaxation: Relaxation) -> None:
        """A few runs, which take a share of the work since the last ones.

        Beside other processes, that pays only on a map. Elsewhere dives do better.
        """
        form, data, counters, node = self.form, self.form.data, self.context.counters, relaxation.node
        is_alone = len(data.graphs) == 1
        if not (self.context.settings.heuristics and (is_alone or (len(form.graphs) == 1 and form.is_map))):
            return
        (graph,), (routes,), (values,) = form.graphs, relaxation.point.routes, relaxation.point.values
        run_work, random = tuned.ROUNDING_WORK_PER_SITE * graph.size, np.random.default_rng(len(values))
        runs = int(tuned.ROUNDING_SHARE * (counters.work - self._last_rounded) / run_work)
        leaves_at, span = node.interval(form, 0)
        allowed = min(data.fleet.size if is_alone else node.max_routes, graph.size - 1)  # alone, any count makes a plan
        for _ in range(runs):
            start = rounded(routes, values * (1 + tuned.ROUNDING_NOISE * random.uniform(-1, 1, len(values))))
            most, seed = min(len(start) + tuned.SPARE_ROUTES, allowed), int(random.integers(2**30))
            run = AnnealingRun(
                span, most, start[:most], run_work, seed, temperature=tuned.ROUNDING_TEMPERATURE, leaves_at=leaves_at
            )
            for solution in ruin_and_recreate(data, graph.name, run, self.context):
                is_wanted = not is_alone or solution.cost < self.incumbent.cutoff
                if is_wanted and solution.timing.span_from(leaves_at) <= span:
                    self.incumbent.offer(solution)
        if runs:
            self._last_rounded = counters.work


def rounded(routes: Array, values: Array) -> Array:
    """Routes that share no site: by falling value, each without the sites of the earlier ones, if those are few."""
    chosen, served = [], set[int]()
    for route in to_tuples(routes[np.argsort(-values, kind="stable")]):
        rest = [site for site in dict.fromkeys(route) if site not in served]
        if len(rest) >= tuned.LEAST_KEPT_SHARE * len(route):
            chosen.append(rest)
            served.update(rest)
    return to_array(chosen)
