"""Column generation at one node, with smoothed duals."""

import math
import time
from dataclasses import dataclass

import numpy as np

from bnp_rcd.master.effort import STEP
from bnp_rcd.master.proof import Evidence
from bnp_rcd.master.restricted import Restricted
from bnp_rcd.pricing.jit import Array
from bnp_rcd.pricing.pricer import Problem
from bnp_rcd.pricing.routes import totals
from bnp_rcd.problem.tolerances import LP

import os
TUNE = lambda k, d: float(os.environ.get(k, d))
BEAMS = (1, 6)
"""The widths of the heuristic passes. The exact pass has width 0."""
SMOOTHING = TUNE("SM", 0.7)
BATCH = TUNE("BATCH", 30)
GUIDED_ABOVE = TUNE("GUIDED", 5000)
"""The work of an exact pass from which completion bounds pay."""


@dataclass(frozen=True, eq=False)
class Priced:
    """Duals after pricing, with the bound that they give. `costs` are the variables' reduced costs."""

    duals: Array
    bound: float
    costs: Array


class Generator:
    def __init__(self, lp: Restricted) -> None:
        self.lp, self.params = lp, lp.effort.params
        self.exact_work = 0.0  # of the last exact pass
        self.best: Priced | None = None  # of the exact passes since the rows last changed
        self.slope = 0.0  # what one more route adds to the node's bound, where there is one process
        self.smoothing = SMOOTHING * self.params.smoothing
        self.allowed_work = math.inf

    def problem(self, process: int, duals: Array) -> Problem:
        lp, limits = self.lp, self.lp.limits[process]
        cost = lp.table.arc_costs(process, duals, lp.weight) + limits.barred
        cuts = lp.table.subset_rows(process, duals)
        return Problem(cost, limits.resources, limits.neighbourhoods, cuts, lp.form.graphs[process].symmetric)

    def run(self, needed: float, exact: bool, slack: float = 0.0) -> None:
        """Add columns until the node's bound reaches `needed`, or comes within `slack` of the LP's value.

        Unless `exact`, stop as soon as the heuristic passes find nothing, if the LP's value is below `needed`.
        """
        lp, node = self.lp, self.lp.node
        pooled = all(domain.pool is not None for domain in node.domains)
        beams = [*BEAMS, 0] if self.params.heuristic_pricing and not pooled else [0]
        if exact and self.exact_work < 1500:
            beams = [0]
        self.best = None
        known = bool(node.centre) and self.smoothing > 0 and not pooled
        centre = Priced(np.array([node.centre.get(row.key, 0.0) for row in lp.table.rows]), -math.inf, np.zeros(0))
        lp.solve()
        stage, misses = 0, -1 if known else 0
        while True:
            beam = beams[stage]
            share = 1.0 if misses < 0 else max(0.0, 1 - (misses + 1) * (1 - self.smoothing) * 1.2) if known else 0.0
            priced, routes = self._price(share * centre.duals + (1 - share) * lp.duals, beam)
            if priced.bound > centre.bound:
                centre, known = priced, self.smoothing > 0 and not pooled
            if beam == 0:
                self._record(priced)
                if node.bound >= needed or lp.value - node.bound <= slack:
                    break
            if self._add(routes, share > 0):
                lp.solve()
                misses = 0
                if len(lp.routes) > 150 + 6 * len(lp.table.rows):
                    lp.prune(3 * len(lp.table.rows))
                    centre = self._realigned(centre, rows)  if False else centre
            elif share > 0:
                misses += 1
            converged = not any(map(len, routes)) and share == 0 or lp.value - centre.bound <= max(slack, 10 * LP * lp.unit)
            stalled = share == 0 and misses >= 0 and self._idle
            if stalled or converged or (beam and centre.bound >= needed):
                if beam == 0 or (stage == len(beams) - 2 and not exact and lp.value < needed):
                    break
                stage, misses, centre = stage + 1, -1 if known else 0, Priced(centre.duals, -math.inf, centre.costs)
        node.centre = {row.key: dual for row, dual in zip(lp.table.rows, centre.duals.tolist())}
