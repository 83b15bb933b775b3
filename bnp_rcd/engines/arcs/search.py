"""Branch and cut on arcs at one node. The tree goes depth first, so that each LP starts from its parent's basis."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bnp_rcd.engines import tuned
from bnp_rcd.engines.arcs import separation
from bnp_rcd.engines.arcs.model import ArcDuals, ArcModel
from bnp_rcd.engines.arcs.node import ArcNode
from bnp_rcd.engines.arcs.pseudo_costs import Decision
from bnp_rcd.engines.arcs.relaxation import ArcRelaxation
from bnp_rcd.master.case import Fixing
from bnp_rcd.master.context import Context
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.master.point import fractional
from bnp_rcd.model.routes import to_array
from bnp_rcd.runtime import work
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.tree.inspection import GAP_MARGIN
from bnp_rcd.tree.tree import Incumbent, NodeSolver, RootState
from bnp_rcd.tree.tuned import LARGEST_GAIN


class ArcNodeSolver(NodeSolver[ArcNode]):
    """One LP serves all the nodes of a task."""

    def __init__(
        self, form: MasterFormulation, nodes: Sequence[ArcNode], incumbent: Incumbent, context: Context
    ) -> None:
        super().__init__(form, nodes, incumbent, context)
        self._model, self._data = ArcModel(form, nodes[0].max_span, nodes[0].max_routes), form.data
        self._shared = nodes[0].shared

    @cached_property
    def _relaxation(self) -> ArcRelaxation:
        """It is built at its first use, so that it lacks the variables which a root has fixed."""
        upper = np.max([node.upper for node in self.nodes], axis=0)
        return ArcRelaxation(self._model, upper, self._shared.cuts, self.context)

    def rank(self, node: ArcNode) -> float:
        """All alike, so that the newest goes first."""
        return 0.0

    def solve_root(self, root: ArcNode, max_work: float, state: RootState) -> None:
        """Solve its LP, and keep the reduced costs by which each of its trees will fix variables."""
        root.reduced_costs, last_work = None, self.context.counters.work + max_work
        solved = self._relaxation.solve(root, self.incumbent.pruning_bound, tuned.ROOT_CUT_ROUNDS, last_work)
        self._shared.cuts = self._relaxation.cuts
        root.reduced_costs = solved.reduced_costs if solved.bound == root.bound < math.inf else None
        root.duals = self._relaxation.duals
        if solved.values is not None and not fractional(solved.values).any():
            self._offer(solved.values)
        state.closed = root.bound >= self.incumbent.pruning_bound
        state.needs_tree = not state.closed and self.context.counters.work <= last_work

    def solve(self, node: ArcNode, pause_at: float) -> list[ArcNode]:
        """The more promising child comes last, and so goes first."""
        if node.reduced_costs is not None and node.duals is not None:
            self._fix_variables(node, node.bound, node.reduced_costs, node.duals)
        children = self._children(node)
        self._shared.cuts = self._relaxation.cuts
        return children[::-1]

    def _children(self, node: ArcNode) -> list[ArcNode]:
        """Solve a node, and return the open nodes that take its place, the more promising first."""
        incumbent, parent_bound = self.incumbent, node.bound
        self.context.counters.charge(work.ARC_NODE)
        solved = self._relaxation.solve(node, incumbent.pruning_bound, tuned.NODE_CUT_ROUNDS)
        if node.decision is not None and parent_bound > -math.inf:
            self._shared.pseudo_costs.record(node.decision, self._gain(node.bound, parent_bound))
            node.decision = None
        if node.bound >= incumbent.pruning_bound:
            return []
        if (values := solved.values) is None:
            return self._exhaust(node, node.lower)

        if not (candidates := fractional(values)).any():
            if self._offer(values):
                return [] if node.bound >= incumbent.pruning_bound else self._exhaust(node, values)
            cuts = separation.coupling_cuts(self._model, values, self.context)
            return [node] if self._relaxation.add_cuts(cuts) else self._exhaust(node, values)

        # A visit decides many arcs at once, and it is the choice of routes for the sites that the LP blurs.
        visits = candidates & self._model.is_visit
        variables = np.flatnonzero(visits if visits.any() else candidates)
        decisions = self._shared.pseudo_costs.choose(variables, values[variables])
        self._fix_variables(node, solved.bound, np.where(candidates, 0.0, solved.reduced_costs), self._relaxation.duals)
        return node.children(decisions)

    def _gain(self, bound: float, before: float) -> float:
        """What a branch has gained, as far as it matters."""
        most = min(self.incumbent.pruning_bound - before, LARGEST_GAIN * self._data.costs.typical_arc)
        return min(max(bound - before, 0.0), most)

    def _fix_variables(self, node: ArcNode, bound: float, reduced_costs: Array, duals: ArcDuals) -> None:
        """A variable whose reduced cost passes the gap must stay at the end of its range that the bound took."""
        if self.context.settings.arc_fixing:
            gap = max(self.incumbent.pruning_bound - bound, 0.0) + GAP_MARGIN * self._data.costs.typical_arc
            lower, upper = node.lower, node.upper
            node.lower = np.where(reduced_costs < -gap, upper, lower)
            node.upper = np.where(reduced_costs > gap, lower, upper)
            if (node.upper - node.lower).sum() < (upper - lower).sum():
                node.case.note(Fixing(duals, self.incumbent.pruning_bound))
        node.reduced_costs = None

    def _exhaust(self, node: ArcNode, values: Array) -> list[ArcNode]:
        """Branch where the LP gives no reason to: its point is whole and yet does not close the node, or it has none.

        That takes a time, a load or a cost within the LP solver's tolerance of its limit. Any branch is valid, and the
        variables that the point uses go first, since to forbid one of them removes it.
        """
        free = np.flatnonzero(node.lower < node.upper)
        if not len(free):
            self._offer(node.lower)
            bound, duals = self._model.settled_by(node.lower)
            if bound > node.bound:
                node.case.raise_to(bound, duals)
            return []
        variable = int(free[(values - node.lower)[free].argmax()])
        least = int(node.lower[variable])
        return node.children([Decision(variable, up, least + up, 1.0) for up in (False, True)])

    def _offer(self, values: Array) -> bool:
        """Offer the routes that leave the dock at a whole point, if they are a solution. Every rule is checked anew."""
        model, graph = self._model, self._model.graph
        routes = to_array([_route_from_dock(flow) for flow in model.flows(np.rint(values))])
        visits = np.bincount(routes.ravel(), minlength=graph.size)[1:]
        if not (routes[:, 0].all() and (visits <= 1).all() and (visits >= graph.mandatory[1:]).all()):
            return False
        if not graph.feasible(routes, model.span).all():
            return False
        if not self._data.coupling.admits({graph.name: routes}, self.context):
            return False
        self.incumbent.offer(self._data.solution({graph.name: routes}))
        return True


def _route_from_dock(flow: Array) -> list[int]:
    """The sites that one route's flow passes from the dock on, until it leads to no new one."""
    route, site = list[int](), 0
    while onward := [head for head in np.flatnonzero(flow[site]).tolist() if head and head not in route]:
        route.append(site := onward[0])
    return route
