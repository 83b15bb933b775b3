"""The pricer: column generation by our labelling kernels, while SCIP solves the LP after each round.

SCIP is never told that pricing is complete, so it never takes the LP's value for a bound. Each node's bound is the
Lagrangian one, which is worked out in `master.matrix` and holds whatever the LP solver's errors are.
"""

from pyscipopt import SCIP_RESULT, Pricer

from bnp_rcd.pricing.labelling import EXACT
from bnp_rcd.runtime import work
from bnp_rcd.scip.current import FARKAS_PROOF, CurrentNode
from bnp_rcd.scip.state import Answer, Plugin, guarded


class RoutePricer(Plugin, Pricer):
    """Its first round adds the routes that the root's domains came with."""

    _seeded = False
    _pivots = 0

    @guarded()
    def pricerredcost(self) -> Answer:
        """One round: add columns, or end the node's pricing. Either way, report the node's bound."""
        state, current = self.state, self.state.current()
        self._charge_pivots()
        going_on = current.feasible and (self._add_seeds(current) or self._next_round(current))
        current.priced = not going_on
        return {"result": SCIP_RESULT.SUCCESS, "lowerbound": state.bound_for_scip(current), "stopearly": not going_on}

    @guarded()
    def pricerfarkas(self) -> Answer:
        """The LP is infeasible: add routes that break its proof. To add none tells SCIP that the node is infeasible."""
        state, current = self.state, self.state.current()
        self._charge_pivots()
        if state.is_closed(current) or self._add_seeds(current):
            return {"result": SCIP_RESULT.SUCCESS}
        current.read_lp(farkas=True)
        passes = current.pricing_loop.passes
        for beam in (*passes.beams, EXACT):
            ranges = current.lower, current.upper
            priced, routes = passes.price(current.matrix, current.duals, beam, ranges, cost_weight=0.0)
            if beam == EXACT and priced.bound > FARKAS_PROOF:
                return {"result": SCIP_RESULT.SUCCESS}
            if added := sum(current.add_routes(process, found) for process, found in enumerate(routes)):
                state.counters.columns += added
                return {"result": SCIP_RESULT.SUCCESS}
        raise ArithmeticError("the LP solver cannot tell whether this instance is feasible")

    def _charge_pivots(self) -> None:
        """Count SCIP's work too, since the heuristics get a share of all work."""
        model, pivots = self.model, self.model.getNLPIterations()
        self.state.counters.charge((pivots - self._pivots) * work.simplex_pivot(model.getNLPRows(), model.getNLPCols()))
        self._pivots = pivots

    def _add_seeds(self, current: CurrentNode) -> bool:
        if self._seeded:
            return False
        self._seeded, added = True, 0
        for process, domain in enumerate(self.state.root.domains):
            fitting = domain.columns[current.subproblems.fitting(process, domain.columns)]
            added += self.state.master.add_routes(process, fitting)
        return added > 0

    def _next_round(self, current: CurrentNode) -> bool:
        """Go on with the column generation until it has added columns, and say whether it has."""
        state, rounds, current.rounds = self.state, current.rounds, None  # if a limit stops the loop, it cannot go on
        current.read_lp()
        tolerance = 0.0 if current.node.converge else state.tolerance(current)
        rounds = rounds or current.pricing_loop.rounds(state.pruning_bound, exact=True, tolerance=tolerance)
        # A new plan, or an inherited bound, may show without a pass that more columns could raise the bound too little.
        if not state.is_closed(current) and current.value - current.node.bound > tolerance:
            for _ in rounds:
                current.rounds = rounds
                return True
        rounds.close()
        return False
