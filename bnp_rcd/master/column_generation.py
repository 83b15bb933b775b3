"""Column generation with dual smoothing (Wentges 1997), and the Lagrangian bounds that it proves."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from bnp_rcd.master import tuned
from bnp_rcd.master.context import Context
from bnp_rcd.master.dual_box import DualBox
from bnp_rcd.master.interface import MasterLP
from bnp_rcd.master.passes import PricedDuals, PricingPasses
from bnp_rcd.master.restricted import RestrictedMaster
from bnp_rcd.pricing.labelling import EXACT
from bnp_rcd.runtime.kernels import Array


class PricingLoop:
    """The loop that every master shares. It solves no LP: it pauses whenever the owner of the LP must do that."""

    def __init__(self, master: MasterLP, context: Context) -> None:
        self._master, self._settings, self._counters = master, context.settings, context.counters
        self.passes = PricingPasses(master.subproblems, master.active_routes, context)
        self._centre: Array | None = None  # the stability centre, which is the duals of the best bound so far
        self._box: DualBox | None = None
        self._value_after_beams = math.nan  # while the LP still has this value, more beams would find nothing
        self.best: PricedDuals | None = None
        """The exact pass of highest bound in the last `rounds`, or None if those ended with heuristic passes."""
        self.proof: PricedDuals | None = None
        """The pass that gave the region its bound, or None if it has only what it came with."""

    def rounds(self, target: float, exact: bool, tolerance: float) -> Generator[None, None, None]:
        """Add columns until the Lagrangian bound reaches `target`, or comes within `tolerance` of the LP's value.

        Unless `exact`, it ends after the heuristic passes if they leave the LP's value below `target`. No bound is then
        proven, but none could reach the target. The LP must be solved before, and again at each pause.
        """
        master, beams = self._master, self.passes.beams
        self.best, self._centre = None, self._saved_centre() if master.region.stability_centre else None
        try:
            if not (exact and math.isclose(master.value, self._value_after_beams)):
                for beam in beams:
                    yield from self._converge(beam, target, tolerance)
            if exact or not beams or master.value >= target:
                yield from self._converge(EXACT, target, tolerance)
        finally:
            if self._centre is not None:
                duals = zip(master.matrix.rows, self._centre.tolist())
                master.region.stability_centre = {row.key: dual for row, dual in duals}

    def price_at_centre(self) -> None:
        """Set `best` by one exact pass at the duals that the region came with. The LP need not be solved."""
        self.best = None
        self._take_bound(self._price(self._saved_centre(), EXACT)[0])

    def _saved_centre(self) -> Array:
        centre = self._master.region.stability_centre
        return np.array([centre.get(row.key, 0.0) for row in self._master.matrix.rows])

    def _converge(self, beam: int, target: float, tolerance: float, centre_bound: float = -math.inf) -> Iterator[None]:
        """Price with one beam width at `weight * centre + (1 - weight) * LP duals`, until it finds nothing more.

        Unless the centre's bound is given, the first pass is at the centre itself. A pass that finds no column for the
        LP is a mispricing, after which the weight falls.
        """
        master, region = self._master, self._master.region
        smoothing = self._settings.smoothing and not region.enumerated
        best_bound, mispricings, at_centre = centre_bound, 0, smoothing and centre_bound == -math.inf
        while True:
            weight, duals = 0.0, master.duals
            if smoothing and self._centre is not None:
                weight = 1.0 if at_centre else self._centre_weight(master.value - best_bound, mispricings)
                duals = (1 - weight) * duals
                duals[: len(self._centre)] += weight * self._centre  # a user of SCIP may have added rows since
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
                yield
                mispricings, at_centre = 0, False
            elif master.value - best_bound <= tolerance:
                return
            elif self._add_improving(routes, smoothed=weight > 0):
                yield
                mispricings, at_centre = 0, False
                if beam == EXACT and region.pricing_work > tuned.HEAVY_PRICING and self._settings.heuristic_pricing:
                    centre = self._centre
                    yield from self._converge(tuned.WIDE_BEAM, target, tolerance, best_bound)
                    at_centre = smoothing and self._centre is not centre
            elif weight == 0:
                return
            elif at_centre:
                at_centre = False
            else:
                mispricings += 1

    def _centre_weight(self, shortfall: float, mispricings: int) -> float:
        """The stability centre's share of the priced duals, where the bound lies this far under the LP's value."""
        weight = self._settings.smoothing_weight
        if self._box is not None and self._box.width > 0:
            weight = min(weight, tuned.SMOOTHING_IN_A_BOX)
        elif shortfall > tuned.FAR_FROM_CONVERGENCE * self._master.cost_unit:
            weight = max(weight, tuned.SMOOTHING_WHEN_FAR)
        return max(0.0, weight - tuned.SMOOTHING_DROP * mispricings)

    def _price(self, duals: Array, beam: int) -> tuple[PricedDuals, list[Array]]:
        master = self._master
        return self.passes.price(master.matrix, duals, beam, (master.lower, master.upper), master.cost_weight)

    def _take_bound(self, priced: PricedDuals) -> None:
        case = self._master.region.case
        if self.best is None or priced.bound > self.best.bound:
            self.best = priced
        if priced.bound > case.bound:
            case.raise_to(priced.bound, priced.multipliers)
            self.proof = priced

    def _add_improving(self, routes: list[Array], smoothed: bool) -> bool:
        """Add the routes whose reduced cost is negative under the LP's own duals, and say whether there were any."""
        add = self._master.add_routes
        added = sum(add(process, found, smoothed) for process, found in enumerate(routes) if len(found))
        self._counters.columns += added
        return added > 0


class ColumnGeneration(PricingLoop):
    """That loop on our own LP, which can also cap its duals and drop columns."""

    _master: RestrictedMaster

    def run(self, target: float, exact: bool, tolerance: float = 0.0) -> None:
        """Go through all `rounds`, and leave the LP solved."""
        master = self._master
        box = self._box = DualBox(master)
        if master.can_cap_duals and self._settings.smoothing:
            box.place(self._saved_centre())
        try:
            master.solve()
            for _ in self.rounds(target, exact, tolerance):
                master.solve()
                if master.column_count > tuned.CROWDED_COLUMNS + tuned.CROWDED_COLUMNS_PER_ROW * len(master.rows):
                    master.purge(tuned.PURGED_COLUMNS_PER_ROW, keep_cuts=True)  # the centre has a dual for each row
        finally:
            if was_boxed := box.width > 0:
                box.remove()
        if was_boxed:
            master.solve()
        self._value_after_beams = master.value
