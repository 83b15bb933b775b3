"""The primal heuristic: the default method's ruin and recreate and dives, and the best sum of all known solutions."""

from typing import Any

from pyscipopt import SCIP_LPSOLSTAT, SCIP_RESULT, Heur

from bnp_rcd.scip.state import Answer, Plugin, guarded


class StoreHeuristic(Plugin, Heur):
    """Runs once at each node, as soon as its LP is feasible. It gets the same share of the work as in the default."""

    _last_node: int | None = None

    @guarded()
    def heurexec(self, heurtiming: Any, nodeinfeasible: bool) -> Answer:
        """Seek solutions if that is due, and give SCIP the best plan if it is new."""
        model = self.model
        node = model.getFocusNode().getNumber()
        if node == self._last_node or model.inProbing() or model.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        self._last_node = node
        self.state.search.run_due_heuristics()
        return {"result": SCIP_RESULT.FOUNDSOL if self.state.hand_over_best(self) else SCIP_RESULT.DIDNOTFIND}
