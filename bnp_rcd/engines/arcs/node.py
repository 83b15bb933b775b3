"""A node of the branch and cut on arcs, as plain data that can go to a worker."""

import math
from dataclasses import dataclass, field, replace

from bnp_rcd.engines.arcs.model import ArcDuals, ArcModel, RouteCut
from bnp_rcd.engines.arcs.pseudo_costs import Decision, PseudoCosts
from bnp_rcd.master.case import Case
from bnp_rcd.runtime.kernels import Array


@dataclass(eq=False)
class SharedState:
    """What the trees of one process and count have learnt. It serves every span and cutoff, so their nodes share it."""

    pseudo_costs: PseudoCosts
    cuts: list[RouteCut] = field(default_factory=list)  # those that the last LP held


@dataclass(eq=False)
class ArcNode:
    """The solutions of an `ArcModel` whose variables lie from `lower` to `upper`.

    Nodes share these arrays, so none is ever changed in place.
    """

    max_span: float
    max_routes: int
    lower: Array
    upper: Array
    case: Case
    shared: SharedState
    reduced_costs: Array | None = None  # at a solved root: those under the multipliers that prove its bound
    decision: Decision | None = None  # the branch that made this node
    duals: ArcDuals | None = None  # at a solved root: those multipliers

    @property
    def bound(self) -> float:
        """A lower bound on the cost of these solutions."""
        return self.case.bound

    def tree_root(self) -> "ArcNode":
        """A copy of a root, from which a tree can grow without changing it."""
        return replace(self, case=self.case.copy())

    def child(self, decision: Decision) -> "ArcNode":
        """The part of this node that keeps to one side of a branch."""
        lower, upper = self.lower.copy(), self.upper.copy()
        (lower if decision.up else upper)[decision.variable] = decision.limit
        return ArcNode(self.max_span, self.max_routes, lower, upper, self.case.child(), self.shared, None, decision)

    def children(self, decisions: list[Decision]) -> list["ArcNode"]:
        """The two sides of a branch, in the order of its decisions."""
        children = {decision.up: self.child(decision) for decision in decisions}
        variable, _, limit, _ = min(decisions, key=lambda decision: decision.up)
        self.case.note_branch((variable, limit), [children[False].case, children[True].case])
        return list(children.values())


def arc_root(model: ArcModel, shared: SharedState | None = None, case: Case | None = None) -> ArcNode:
    """The node of all the model's solutions. `case` is by default one with no bound."""
    shared = shared or SharedState(PseudoCosts(len(model.costs)))
    return ArcNode(model.span, model.routes, *model.ranges(), case or Case(-math.inf), shared)
