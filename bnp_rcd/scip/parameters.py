"""A SCIP model that is set up for branch and price. Many of SCIP's defaults assume that it has all columns."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from pyscipopt import SCIP_PARAMSETTING, Model

from bnp_rcd.problem.tolerances import INTEGRALITY, LP

NATURAL_COSTS = (0.5, 1e5)
"""Where a typical arc's cost lies in this range, SCIP's absolute tolerances suit the instance's own unit."""

NATURAL_AMOUNTS = (1e-2, 1e3)
"""The same for an amount of a product, and for a row on such amounts."""

COLUMNS_INTO_THE_LP = 20
"""The most known columns that SCIP brings back into the LP at once. They stay for the whole subtree, and slow it."""

FIRST_PRIORITY = 10**6
"""Above that of every plugin that comes with SCIP."""

_REMOVING_KINDS = ("constraints", "presolving", "propagating", "relaxing", "separating")
"""The kinds of plugin that are there to remove solutions, as the names of SCIP's parameters begin."""


class WatchedModel(Model):
    """Each solve runs within `watch()`. `has_cut_off` says whether `cutoffNode` was called, as our plugins never do."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.watch: Callable[[], AbstractContextManager[None]] = nullcontext
        self.has_cut_off = False

    def optimize(self) -> None:
        """Solve, or go on after a stop."""
        with self.watch():
            super().optimize()

    def optimizeNogil(self) -> None:
        """The same, without Python's lock."""
        with self.watch():
            super().optimizeNogil()

    def cutoffNode(self, node: Any) -> None:
        """Remove a node and its subtree."""
        self.has_cut_off = True
        super().cutoffNode(node)

    def removing_parameters(self) -> set[str]:
        """Those of all plugins that can remove solutions. Each such plugin that is included adds some."""
        return {name for name in self.getParams() if name.partition("/")[0] in _REMOVING_KINDS}


def cost_unit(typical_arc: float) -> float:
    """What 1 in SCIP's objective costs: 1, or a power of two, by which costs divide exactly."""
    return _unit_for(typical_arc, *NATURAL_COSTS)


def amount_unit(size: float) -> float:
    """The unit in which SCIP has a load of about this size: 1, or a power of two."""
    return _unit_for(size, *NATURAL_AMOUNTS)


def _unit_for(size: float, least: float, most: float) -> float:
    return 1.0 if least <= size <= most or size == 0 else 2.0 ** math.floor(math.log2(size))


def new_model(name: str, typical_arc: float) -> WatchedModel:
    """An empty model, in whose objective a typical arc has this cost."""
    model = WatchedModel(name)
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    propagators = [key for key in model.getParams() if key.startswith("propagating/") and key.endswith("/freq")]
    model.setParams(dict.fromkeys(propagators, -1))
    model.setParams(
        {
            # These draw conclusions from the columns so far.
            "conflict/enable": False,
            "misc/allowstrongdualreds": False,
            "misc/allowweakdualreds": False,
            "misc/usesymmetry": 0,
            "misc/scaleobj": False,
            "presolving/maxrestarts": 0,
            "estimation/restarts/restartpolicy": "n",
            # Our separator decides when cuts have stalled.
            "separating/maxstallrounds": -1,
            "separating/maxstallroundsroot": -1,
            "pricing/maxvars": COLUMNS_INTO_THE_LP,
            "pricing/maxvarsroot": COLUMNS_INTO_THE_LP,
            # Best first, without plunges, since the heuristics find the plans.
            "nodeselection/bfs/stdpriority": FIRST_PRIORITY,
            "nodeselection/bfs/maxplungedepth": 0,
            # No bound rests on the LP solver. After a failed check, SCIP would ask it for more digits than it has.
            "lp/checkprimfeas": False,
            "lp/checkdualfeas": False,
            "lp/presolving": False,
            # The tolerances of the default method's LPs.
            "numerics/feastol": INTEGRALITY,
            "numerics/lpfeastolfactor": LP / INTEGRALITY,
            "numerics/dualfeastol": LP * typical_arc,
        }
    )
    return model
