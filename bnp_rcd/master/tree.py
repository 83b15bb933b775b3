"""Branch and bound in SCIP's tree. SCIP keeps and selects the nodes; a constraint handler evaluates and splits them."""

import math
from typing import Any

import pyscipopt
from pyscipopt import SCIP_RESULT

from bnp_rcd.master.effort import Effort
from bnp_rcd.master.evaluation import Evaluation
from bnp_rcd.master.formulation import Formulation
from bnp_rcd.master.goal import Goal
from bnp_rcd.master.node import Node

_TOP = 1e6
"""SCIP only orders the nodes, and sees their bounds on a scale from 0 to this."""


class Tree:
    """`open` covers every solution under the goal's cutoff at every moment, so a search can stop anywhere."""

    def __init__(self, form: Formulation, nodes: list[Node], effort: Effort, goal: Goal) -> None:
        self.form, self.effort, self.goal = form, effort, goal
        self.open = dict.fromkeys(nodes)
        self.last_work = math.inf

    def explore(self, work: float) -> None:
        """Go on until no node is open, or for about this much work."""
        self.last_work = self.effort.spent + work
        if len(self.open) == 1:  # many trees end at their root, sooner than SCIP can be set up
            self.expand(next(iter(self.open)))
        if not self.open or self.effort.spent > self.last_work:
            return
        scip, handler = pyscipopt.Model(defaultPlugins=False), _Handler(self)
        scip.hideOutput()
        scip.setParams({"lp/solvefreq": -1, "presolving/maxrounds": 0, "misc/catchctrlc": False})
        scip.includeNodesel(_BestBound(), "best_bound", "the node with the least bound", 1, 1)
        scip.includeConshdlr(handler, "routes", "evaluates a node by column generation", needscons=False)
        scip.addVar(ub=2 * _TOP, obj=1)  # SCIP prunes nodes whose bounds pass the most that its variables can cost
        scip.optimize()
        scip.free()
        if handler.error is not None:
            raise handler.error

    def expand(self, node: Node) -> list[Node]:
        successors = []
        if node.bound < self.goal.needed:
            self.effort.nodes += 1
            successors = Evaluation(self.form, node, self.effort, self.goal).settle(self.last_work)
        self.open.update(dict.fromkeys(successors))
        if node not in successors:
            del self.open[node]
        return successors


class _Handler(pyscipopt.Conshdlr):
    def __init__(self, tree: Tree) -> None:
        self.tree: Tree | None = tree
        self.nodes: dict[int, Node] = {}
        self.error: BaseException | None = None

    def consenfops(self, *_: Any) -> dict[str, Any]:
        """SCIP's root stands for all the nodes that were open at the start."""
        tree, successors = self.tree, []
        assert tree is not None
        try:
            node = self.nodes.pop(self.model.getCurrentNode().getNumber(), None)
            successors = list(tree.open) if node is None else tree.expand(node)
        except BaseException as error:  # SCIP would print it and raise another
            self.error = error
        if self.error is not None or (node is not None and tree.effort.spent > tree.last_work):
            self.model.interruptSolve()
        for successor in successors:
            child = self.model.createChild(0, 0)
            self.model.updateNodeLowerbound(child, min(max(successor.bound / tree.form.model.ceiling, 0), 1) * _TOP)
            self.nodes[child.getNumber()] = successor
        return {"result": SCIP_RESULT.BRANCHED if successors else SCIP_RESULT.CUTOFF}

    def conscheck(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE}

    def conslock(self, *_: Any) -> None:
        pass

    def consfree(self) -> None:
        self.tree, self.nodes = None, {}


class _BestBound(pyscipopt.Nodesel):
    def nodeselect(self) -> dict[str, Any]:
        return {"selnode": self.model.getBestNode()}

    def nodecomp(self, first: Any, second: Any) -> int:
        ahead, behind = ((node.getLowerbound(), -node.getNumber()) for node in (first, second))
        return int(ahead > behind) - int(ahead < behind)
