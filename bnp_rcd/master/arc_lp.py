"""The arc LP: the master's rows for one process, with arcs as columns in place of routes.

It is weaker than the master, but needs no labelling, and one set of its duals bounds every span and count at once.
"""

from dataclasses import dataclass

import numpy as np

from bnp_rcd.lp.programme import LinearProgramme
from bnp_rcd.master import tuned
from bnp_rcd.master.case import Multipliers
from bnp_rcd.master.context import Context
from bnp_rcd.master.cuts.separation import arc_lp_cuts
from bnp_rcd.master.formulation import COUNT, MasterFormulation
from bnp_rcd.master.matrix import RowMatrix
from bnp_rcd.master.point import Point
from bnp_rcd.master.rows import Row
from bnp_rcd.problem.tolerances import LP
from bnp_rcd.runtime import work
from bnp_rcd.runtime.kernels import Array

NEGATIVE = -100 * LP
"""In typical arcs: a reduced cost that is negative beyond the LP solver's tolerance."""

ARCS_BETWEEN_CHECKS = 500
"""Arcs are added in batches of this size, with a look at the clock in between."""


@dataclass(frozen=True, eq=False)
class LinearBound:
    """Any n routes of a process that take T ticks in all cost at least `base + per_route * n - per_tick * T`."""

    base: float
    per_route: float
    per_tick: float
    multipliers: Multipliers

    def at(self, count: Array | int, span: Array) -> Array:
        """The bound on `count` routes, none of which is longer than `span`, so that `T <= count * span`."""
        return np.asarray(self.base + count * (self.per_route - max(self.per_tick, 0) * span))


class ArcLP:
    """The LP of one process. Its span variable stands for the time of all routes together.

    On a symmetric graph a column is an edge, which counts half in each direction, and one at the dock may be used
    twice. Arcs are added as their reduced costs turn negative, and cuts stay from one bound to the next.
    """

    def __init__(self, form: MasterFormulation, context: Context) -> None:
        self._form, self._context = form, context
        limits, counters = self._limits, self._counters = context.limits, context.counters
        (self._graph,) = form.graphs
        self._cost_unit, self._total_time = form.data.costs.typical_arc, form.span(0)
        self._matrix = RowMatrix(form, self._standing_rows())
        rows = self._matrix.rows
        self._lp = LinearProgramme(rows, form.costs, form.lower, form.upper, self._cost_unit, limits, counters)
        self._most_uses = 1.0 - np.eye(self._graph.size)
        if self._graph.symmetric:
            self._most_uses = np.triu(self._most_uses)
            self._most_uses[0] *= 2
        self._tails = self._heads = np.zeros(0, np.intp)
        self._absent = self._most_uses > 0
        # Lowered until all are negative, the costs themselves choose the first arcs.
        self._add_arcs(self._graph.cost - 2 * self._graph.cost.max() - 1)

    def _standing_rows(self) -> list[Row]:
        """The master's rows, equations first; a site is left as often as it is entered; and the total time."""
        form = self._form
        rows = [row for row in form.rows if row.equal]
        if not self._graph.symmetric:
            rows += [
                Row(("leave", 0, site), 0, tails=alone, heads=~alone, terms={site: -1.0}, rhs=0, equal=True)
                for site, alone in enumerate(np.eye(self._graph.size, dtype=bool))
            ]
        rows += [row for row in form.rows if not row.equal]
        time, total = self._graph.time, {self._total_time: 1.0}
        time_row = Row(("total time", 0), 0, weight=-1 / form.span_unit, arcs=time, terms=total, rhs=0)
        return [*rows, time_row]

    def bound(self, count: int, total_time: float) -> LinearBound:
        """The linear bound that is highest at this count and total time: the Lagrangian bound of the optimal duals."""
        form, lp = self._form, self._lp
        lp.set_bounds(COUNT, count, count)
        lp.set_bounds(self._total_time, 0, total_time / form.span_unit)
        duals, arc_costs = self._solve()
        reduced_costs = self._matrix.variable_reduced_costs(duals)
        per_route, per_tick = float(reduced_costs[COUNT]), -float(reduced_costs[self._total_time]) / form.span_unit
        reduced_costs[[COUNT, self._total_time]] = 0
        base = self._matrix.lagrangian_bound(duals, reduced_costs, form.lower, form.upper)
        base += float((np.minimum(arc_costs, 0) * self._most_uses).sum())
        return LinearBound(base, per_route, per_tick, Multipliers(self._matrix.rows, duals, ()))

    def _solve(self) -> tuple[Array, Array]:
        """Price arcs and separate cuts by turns. Returns the last duals, and the arcs' reduced costs under them."""
        penalty, rounds, last_value = tuned.FIRST_PENALTY * self._cost_unit, 0, -np.inf
        self._lp.set_penalty(penalty)
        while True:
            self._limits.check()
            value = self._lp.solve(dual=True)
            duals = self._lp.duals(self._matrix.equal)
            arc_costs = self._matrix.arc_reduced_costs(0, duals)
            self._counters.charge(work.arc_pricing(arc_costs.size))
            if self._add_arcs(arc_costs):
                continue
            point, rounds = self._point(), rounds + 1
            if not point.feasible and penalty < tuned.LAST_PENALTY * self._cost_unit:
                penalty *= tuned.PENALTY_GROWTH
                self._lp.set_penalty(penalty)
                continue
            stalled, last_value = abs(value - last_value) < tuned.STALLED_RISE * self._cost_unit, value
            wants_cuts = rounds <= tuned.CUT_ROUNDS and not stalled
            if not (point.feasible and wants_cuts and self._add_cuts(point)):
                return duals, arc_costs

    def _coefficients(self, matrix: RowMatrix, tails: Array, heads: Array) -> Array:
        forward = matrix.arc_coefficients(0, tails, heads)
        return (forward + matrix.arc_coefficients(0, heads, tails)) / 2 if self._graph.symmetric else forward

    def _add_arcs(self, reduced_costs: Array) -> bool:
        """Add each site's few most negative arcs, and say whether there were any."""
        scores = np.where(self._absent & (reduced_costs < NEGATIVE * self._cost_unit), reduced_costs, np.inf)
        if not np.isfinite(scores).any():
            return False
        chosen, few = np.zeros(scores.shape, bool), min(tuned.NEW_ARCS_PER_SITE, len(scores))
        for axis in (0, 1):
            np.put_along_axis(chosen, np.argpartition(scores, few - 1, axis).take(range(few), axis), True, axis)
        tails, heads = np.nonzero(chosen & np.isfinite(scores))
        for start in range(0, len(tails), ARCS_BETWEEN_CHECKS):
            self._limits.check()
            arcs = tails[start : start + ARCS_BETWEEN_CHECKS], heads[start : start + ARCS_BETWEEN_CHECKS]
            self._lp.add_columns(self._coefficients(self._matrix, *arcs), self._graph.cost[arcs], self._most_uses[arcs])
        self._absent[tails, heads] = False
        self._tails, self._heads = np.append(self._tails, tails), np.append(self._heads, heads)
        return True

    def _point(self) -> Point:
        primal = self._lp.primal()
        flow = np.zeros(self._most_uses.shape)
        flow[self._tails, self._heads] = primal.columns
        return Point(primal.variables, [flow], [], [], primal.infeasibility)

    def _add_cuts(self, point: Point) -> bool:
        present = {row.key for row in self._matrix.rows}
        found = arc_lp_cuts(self._form, point, self._context)
        if cuts := [row for row in found if row.key not in present]:
            self._counters.cuts.update(row.family for row in cuts)
            self._lp.add_rows(cuts, self._coefficients(RowMatrix(self._form, cuts), self._tails, self._heads))
            self._matrix = RowMatrix(self._form, self._matrix.rows + cuts)
        return bool(cuts)
