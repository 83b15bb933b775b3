"""Column generation with dual smoothing (Wentges 1997), and the Lagrangian bounds that it proves."""

import math
import time
from dataclasses import dataclass

import numpy as np

from bnp_rcd.master.case import Multipliers
from bnp_rcd.master.dual_box import DualBox
from bnp_rcd.master.matrix import RowMatrix
from bnp_rcd.master.restricted import RestrictedMaster
from bnp_rcd.params import Settings
from bnp_rcd.pricing.labelling import EXACT
from bnp_rcd.pricing.pricer import Pricer, PricingProblem, WorkLimitExceeded
from bnp_rcd.pricing.routes import tails, totals
from bnp_rcd.runtime import work
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.kernels import Array

BEAM_WIDTHS = (1, 6)
"""The labels that a cell keeps in the heuristic passes that come first. They find most columns for little work."""
WIDE_BEAM = 24
"""The width of the heuristic passes between two exact ones, where those are heavy."""
ROUTES_PER_SITE = 4
"""Those passes follow only the arcs of the LP's best columns, so many for each site: most new routes recombine them."""

LIGHT_PRICING = 0.004 * work.SECOND
"""Where an exact pass takes less, heuristic passes save nothing: the time goes into the calls."""
HEAVY_PRICING = 0.012 * work.SECOND
"""Where an exact pass takes more, it pays to exhaust a wide beam before the next."""

LEAST_SWAP_WORK, MOST_SWAP_WORK = 0.012 * work.SECOND, 10 * work.SECOND
"""The range of the work after which a pass is broken off to swap its first two resources. Below it, a swap could gain
little. Above it, a pass goes on to its end."""
SWAP_WORK_GROWTH = 1.5
"""The factor on that work at each swap. Both orders together waste about three times the pass that succeeds."""

HEURISTIC_TOLERANCE = 1e-3
"""In typical arcs: heuristic passes end once they promise less, since exact ones finish the job anyway."""

ARCS_PER_SITE = 7
"""A heuristic pass follows only this many of each site's best arcs, and one more for each label of its width..."""
LEAST_THINNING = 3
"""...if that divides the arcs by at least this. Otherwise choosing them costs more than it saves."""

FAR_FROM_CONVERGENCE = 3
"""In typical arcs: while the bound lies this far below the LP's value, the LP's duals say little..."""
SMOOTHING_WHEN_FAR = 0.85
"""...and the stability centre gets at least this share of the duals that are priced."""
SMOOTHING_IN_A_BOX = 0.3
"""The centre gets at most this share while the duals have ceilings, which keep them near it already."""
SMOOTHING_DROP = 0.3
"""The centre's share falls by this at each pass that finds no column for the LP, so that a few end at its own duals."""

POOL_COLUMNS = 4
"""A look through a pool returns this many times the columns of a labelling pass: it finds them at no extra work."""

CROWDED_COLUMNS, CROWDED_COLUMNS_PER_ROW = 200, 5
"""An LP with more columns than this is purged, since each pivot prices all of them..."""
PURGED_COLUMNS_PER_ROW = 2.5
"""...down to about half."""


@dataclass(frozen=True, eq=False)
class PricedDuals:
    """Duals after a pricing pass, and their Lagrangian bound, which is valid only if the pass was exact."""

    matrix: RowMatrix
    multipliers: Multipliers
    bound: float
    reduced_costs: Array  # of the variables; a count's includes that of its process's cheapest route
    cheapest: list[float]  # by process: the least reduced cost of a route, or 0 if that is less

    @property
    def duals(self) -> Array:
        """One for each row of `matrix`."""
        return self.multipliers.duals


class ColumnGeneration:
    """Solves a master's LP over all ng-routes, and raises its region's bound on the way."""

    def __init__(self, master: RestrictedMaster, pricer: Pricer, settings: Settings, counters: Counters) -> None:
        self._master, self._pricer, self._settings, self._counters = master, pricer, settings, counters
        self._centre: Array | None = None
        self._box: DualBox | None = None  # only in the first run
        self._steps_broken_off = 0  # in the pass under way
        self.best: PricedDuals | None = None
        """The exact pass of highest bound in the last `run`, or None if that ended with heuristic passes."""
        self.proof: PricedDuals | None = None
        """The pass that gave the region its bound, or None if it has only what it came with."""
        self.max_steps = math.inf
        """A pass that takes more steps of labelling raises `WorkLimitExceeded`..."""
        self.last_work = math.inf
        """...and so does one that takes the counted work past this."""

    def run(self, target: float, exact: bool, tolerance: float = 0.0) -> None:
        """Add columns until the Lagrangian bound reaches `target`, or comes within `tolerance` of the LP's value.

        Unless `exact`, it ends after the heuristic passes if they leave the LP's value below `target`. No bound is then
        proven, but none could reach the target.
        """
        master, region = self._master, self._master.region
        self.best = self._centre = None
        if region.stability_centre:
            self._centre = self._saved_centre()
            if master.can_cap_duals and self._settings.smoothing and self._box is None:
                self._box = DualBox(master, self._centre)
        try:
            self._generate(target, exact, tolerance)
        finally:
            if was_boxed := self._boxed:
                assert self._box is not None
                self._box.remove()
        if was_boxed:
            master.solve()
        if self._centre is not None:
            region.stability_centre = {row.key: dual for row, dual in zip(master.rows, self._centre.tolist())}

    def price_at_centre(self) -> None:
        """Set `best` by one exact pass at the duals that the region came with. The LP is not solved."""
        self.best = None
        self._take_bound(self._price(self._saved_centre(), EXACT)[0])

    def _saved_centre(self) -> Array:
        centre = self._master.region.stability_centre
        return np.array([centre.get(row.key, 0.0) for row in self._master.rows])

    @property
    def _boxed(self) -> bool:
        return self._box is not None and self._box.width > 0

    def _generate(self, target: float, exact: bool, tolerance: float) -> None:
        master, region = self._master, self._master.region
        master.solve()
        heuristic = self._settings.heuristic_pricing and not region.enumerated and region.pricing_work > LIGHT_PRICING
        if heuristic:
            for beam in BEAM_WIDTHS:
                self._converge(beam, target, max(tolerance, HEURISTIC_TOLERANCE * master.cost_unit))
        if exact or not heuristic or master.value >= target:
            self._converge(EXACT, target, tolerance)

    def _converge(self, beam: int, target: float, tolerance: float, centre_bound: float = -math.inf) -> None:
        """Price with one beam width at `weight * centre + (1 - weight) * LP duals`, until it finds nothing more.

        The stability centre is the duals of the best bound so far. Unless its bound is given, the first pass is at the
        centre itself. A pass that finds no column for the LP is a mispricing, after which the weight falls.
        """
        master, region = self._master, self._master.region
        smoothing = self._settings.smoothing and not region.enumerated
        best_bound, mispricings, at_centre = centre_bound, 0, smoothing and centre_bound == -math.inf
        while True:
            weight, duals = 0.0, master.duals
            if smoothing and self._centre is not None:
                weight = 1.0 if at_centre else self._smoothing_weight(master.value - best_bound, mispricings)
                duals = weight * self._centre + (1 - weight) * duals
            priced, routes = self._price(duals, beam)
            if priced.bound > best_bound:
                best_bound, self._centre = priced.bound, duals
            if beam == EXACT:
                self._take_bound(priced)
            if best_bound >= target:
                return
            if self._box is not None and self._box.binds(master.value - best_bound - tolerance):
                assert self._centre is not None
                self._add_improving(routes, smoothed=False)
                self._box.widen(self._centre)
                self._solve()
                mispricings, at_centre = 0, False
            elif master.value - best_bound <= tolerance:
                return
            elif self._add_improving(routes, smoothed=weight > 0):
                self._solve()
                mispricings, at_centre = 0, False
                if beam == EXACT and region.pricing_work > HEAVY_PRICING and self._settings.heuristic_pricing:
                    centre = self._centre
                    self._converge(WIDE_BEAM, target, tolerance, best_bound)
                    at_centre = smoothing and self._centre is not centre
            elif weight == 0:
                return
            elif at_centre:
                at_centre = False
            else:
                mispricings += 1

    def _smoothing_weight(self, shortfall: float, mispricings: int) -> float:
        weight = self._settings.smoothing_weight
        if self._boxed:
            weight = min(weight, SMOOTHING_IN_A_BOX)
        elif shortfall > FAR_FROM_CONVERGENCE * self._master.cost_unit:
            weight = max(weight, SMOOTHING_WHEN_FAR)
        return max(0.0, weight - SMOOTHING_DROP * mispricings)

    def _solve(self) -> None:
        master = self._master
        master.solve()
        if master.column_count > CROWDED_COLUMNS + CROWDED_COLUMNS_PER_ROW * len(master.rows):
            master.purge(PURGED_COLUMNS_PER_ROW, keep_cuts=True)  # the centre has a dual for each row

    def _price(self, duals: Array, beam: int) -> tuple[PricedDuals, list[Array]]:
        """One pass: the duals' bound, and each process's routes of negative reduced cost."""
        master, counters = self._master, self._counters
        start, steps_before, self._steps_broken_off = time.perf_counter(), counters.labelling_steps, 0
        reduced_costs = master.matrix.variable_reduced_costs(duals, master.cost_weight)
        cheapest, routes = [], []
        try:
            for process, count in enumerate(master.form.counts):
                found, least = self._price_process(process, duals, beam)
                reduced_costs[count] += least
                cheapest.append(least)
                routes.append(found)
        finally:
            counters.pricing_seconds += time.perf_counter() - start
        if beam == EXACT:
            master.region.pricing_work = work.LABELLING_STEP * (
                counters.labelling_steps - steps_before - self._steps_broken_off
            )
        bound = master.matrix.lagrangian_bound(duals, reduced_costs, master.lower, master.upper)
        ng_sets = tuple(setup.ng_sets for setup in master.setups)
        multipliers = Multipliers(master.rows, duals, ng_sets, master.cost_weight)
        return PricedDuals(master.matrix, multipliers, bound, reduced_costs, cheapest), routes

    def _price_process(self, process: int, duals: Array, beam: int) -> tuple[Array, float]:
        master, batch = self._master, self._settings.columns_per_pass
        problem, pool = master.pricing_problem(process, master.matrix, duals), master.region.domains[process].pool
        if pool is not None:
            found = _cheapest_in_pool(pool, problem, POOL_COLUMNS * batch)
            self._counters.charge(work.pool_pricing(pool.size, problem.cuts.member.shape[1]))
        else:
            if beam == WIDE_BEAM:
                problem = _on_arcs_of_best(problem, master.active_routes(process))
            elif beam != EXACT:
                dock_dual = duals[master.form.counts[process]]  # the partitioning rows are numbered like the visits
                problem = _thinned(problem, ARCS_PER_SITE + beam, dock_dual)
            found = self._label(process, problem, max(batch, len(problem.cost) // 2), beam)
        self._counters.charge(work.pricing_pass(problem.cost.size))
        return found

    def _label(self, process: int, problem: PricingProblem, most: int, beam: int) -> tuple[Array, float]:
        """Price by labelling, with whichever of time and load does better as the first resource.

        That is the one which the duals pay for, and the wrong one can take thirty times as long. So a pass that takes
        too long is broken off, and the other resource gets a turn with more work.
        """
        master, region, counters = self._master, self._master.region, self._counters
        while True:
            max_steps = min(self.max_steps, (self.last_work - counters.work) / work.LABELLING_STEP)
            if max_steps < 0:
                raise WorkLimitExceeded
            turn, steps_before = max(region.swap_work, LEAST_SWAP_WORK), counters.labelling_steps
            may_swap = problem.resources.other_first is not None and turn < MOST_SWAP_WORK
            steps = min(max_steps, turn / work.LABELLING_STEP) if may_swap else max_steps
            try:
                return self._pricer.price(problem, 0.0, most, beam=beam, max_steps=steps)
            except WorkLimitExceeded:
                if steps == max_steps:
                    raise
            self._steps_broken_off += counters.labelling_steps - steps_before
            region.swap_work = SWAP_WORK_GROWTH * turn
            master.restrict(process, first_resource=problem.resources.other_first)
            problem = problem._replace(resources=master.setups[process].resources)

    def _take_bound(self, priced: PricedDuals) -> None:
        case = self._master.region.case
        if self.best is None or priced.bound > self.best.bound:
            self.best = priced
        if priced.bound > case.bound:
            case.raise_to(priced.bound, priced.multipliers)
            self.proof = priced

    def _add_improving(self, routes: list[Array], smoothed: bool) -> bool:
        """Add the routes whose reduced cost is negative under the LP's own duals, and say whether there were any."""
        added = sum(
            self._master.add_routes(process, found, smoothed) for process, found in enumerate(routes) if len(found)
        )
        self._counters.columns += added
        return added > 0


def _thinned(problem: PricingProblem, arcs: int, dock_dual: float) -> PricingProblem:
    """The problem with only each site's few best arcs in and out, and all arcs at the dock.

    A negative dual at the dock is the price of a whole route. So an arc is judged by its reduced cost, plus that price
    for the part of a route's main resource that it uses up.
    """
    cost, resources = problem.cost, problem.resources
    if len(cost) < LEAST_THINNING * arcs:
        return problem
    scores = cost + max(0.0, -dock_dual) / resources.limit[0] * resources.use[0][:, :, 0]
    kept = scores <= np.partition(scores, arcs, axis=1)[:, arcs, None]
    kept |= kept.T if problem.symmetric else scores <= np.partition(scores, arcs, axis=0)[arcs]
    kept[0] = kept[:, 0] = True
    return problem._replace(cost=np.where(kept, cost, np.inf))


def _on_arcs_of_best(problem: PricingProblem, routes: Array) -> PricingProblem:
    """The problem with only the arcs at the dock, and those of the routes of least reduced cost."""
    best = routes[np.argsort(totals(routes, problem.cost), kind="stable")[: ROUTES_PER_SITE * len(problem.cost)]]
    kept = np.zeros(problem.cost.shape, bool)
    kept[tails(best), best] = kept[0] = kept[:, 0] = True
    return problem._replace(cost=np.where(kept | kept.T if problem.symmetric else kept, problem.cost, np.inf))


def _cheapest_in_pool(pool: Array, problem: PricingProblem, most: int) -> tuple[Array, float]:
    """Up to `most` routes of negative reduced cost, and the least reduced cost, or 0 if that is less."""
    costs = totals(pool, problem.cost, problem.cuts)
    negative = np.flatnonzero(costs < 0)
    if len(negative) > most:
        negative = np.sort(negative[np.argpartition(costs[negative], most)[:most]])
    return pool[negative], float(costs.min(initial=0.0))
