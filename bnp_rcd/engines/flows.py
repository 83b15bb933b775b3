"""Branch and cut on the arc LP, for any number of long routes that only their loads limit.

Where only sites use the resources, a whole flow that keeps to all capacity cuts is a solution (Laporte, Nobert and
Desrochers 1985). So this tree needs no labelling, and no index for the vehicle. Its nodes, its branches and their
proofs are those of the tree over routes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bnp_rcd.engines import tuned
from bnp_rcd.master.arc_lp import ArcLP, LinearBound
from bnp_rcd.master.case import Fixing
from bnp_rcd.master.cuts.capacity import capacity_row
from bnp_rcd.master.point import Point, fractional
from bnp_rcd.master.rows import mask
from bnp_rcd.model.graph import Graph
from bnp_rcd.model.routes import to_array
from bnp_rcd.problem.tolerances import CLOSING
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.staircases.engine import Request
from bnp_rcd.staircases.probing import ProbingEngine
from bnp_rcd.tree import branching
from bnp_rcd.tree.inspection import safe_gap
from bnp_rcd.tree.node import Node, root_node
from bnp_rcd.tree.tree import NodeSolver, RootState

CLEAR_MARGIN = 1e-3
"""In typical arcs: an LP whose value is this far above the pruning bound has a Lagrangian bound above it too."""


@dataclass(eq=False)
class FlowNode(Node):
    """A node whose LP has arcs as columns."""

    first_arcs: Array | None = None  # a mask of those with which its LP starts


def is_limited_by_loads(graph: Graph) -> bool:
    """Whether all sites are mandatory, and the capacity cuts say all that limits a route."""
    by_sites = len(graph.packings) == len(graph.resources) - 1
    return bool(by_sites and graph.mandatory[1:].all() and not graph.has_windows and not graph.time.any())


class FlowNodeSolver(NodeSolver[FlowNode]):
    """Each node builds its own LP, from the cuts and the arcs that its parent has left."""

    def solve_root(self, root: FlowNode, max_work: float, state: RootState) -> None:
        """Solve its LP with all cuts."""
        last_work = self.context.counters.work + max_work
        state.bound_per_route = self._relax(root, last_work)[1].per_route
        state.closed = root.bound >= self.incumbent.pruning_bound
        state.needs_tree = not state.closed and self.context.counters.work <= last_work

    def solve(self, node: FlowNode, pause_at: float) -> Sequence[FlowNode]:
        """Cut, fix arcs by reduced cost, and branch."""
        lp, bound = self._relax(node)
        point, pruning_bound, settings = lp.point(), self.incumbent.pruning_bound, self.context.settings
        if node.bound >= pruning_bound:
            return []
        most = min(settings.branching_candidates, 1 + len(lp.arc_costs) // tuned.SITES_PER_CANDIDATE)
        if not (point.feasible and (candidates := branching.candidates(self.form, point, most))):
            if node.bound < self.incumbent.cutoff * (1 - CLOSING):
                raise ArithmeticError("the costs span too many orders of magnitude for the LP solver")
            return []
        if settings.arc_fixing:
            gap = safe_gap(float(bound.at(node.max_routes, np.zeros(()))), pruning_bound, lp.cost_unit)
            node.domains[0] = replace(node.domains[0], allowed=node.domains[0].allowed & (lp.arc_costs < gap))
            node.case.note(Fixing(bound.multipliers, pruning_bound, {0: None}))
        if not settings.strong_branching:
            return branching.children(self.form, node, candidates[0])
        if settings.set_branching and node.max_routes > 1:
            candidates += branching.set_candidates(self.form, point, most)
        return branching.children(self.form, node, branching.strong_branch(lp, candidates, pruning_bound))

    def _relax(self, node: FlowNode, last_work: float = math.inf) -> tuple[ArcLP, LinearBound]:
        """Raise a node's bound, offer its point if that is a solution, and leave a warm start in the node."""
        lp = ArcLP(self.form, self.context, node.rows, node.domains[0].allowed, node.first_arcs)
        effort = tuned.NODE_EFFORT if node.depth else tuned.ROOT_EFFORT
        while True:
            bound = lp.bound(
                node.max_routes, 0.0, effort, self.incumbent.pruning_bound + CLEAR_MARGIN * lp.cost_unit, last_work
            )
            if (proven := float(bound.at(node.max_routes, np.zeros(())))) > node.bound:
                node.case.raise_to(proven, bound.multipliers)
            if node.bound >= self.incumbent.pruning_bound or not self._cut_off_if_whole(lp, lp.point()):
                break
        wanted = min(
            tuned.FIRST_ARCS_PER_SITE * len(lp.arc_costs) * (1 + self.form.graphs[0].symmetric), lp.arc_costs.size - 1
        )
        costs = np.where(node.domains[0].allowed, lp.arc_costs, math.inf)
        node.rows, node.first_arcs = lp.binding_rows, costs <= np.partition(costs, wanted, axis=None)[wanted]
        return lp, bound

    def _cut_off_if_whole(self, lp: ArcLP, point: Point) -> bool:
        """Offer a whole point if it is a solution. Otherwise cut off its subtours and overloads, and return True."""
        (graph,), (flow,) = self.form.graphs, point.flows
        uses = flow + flow.T if graph.symmetric else flow
        if not point.feasible or fractional(uses).any():
            return False
        routes, subtours = _paths(np.rint(uses) > 0)
        overloaded = [route for route in routes if graph.min_routes(mask(graph.size, route)) > 1]
        if not subtours and not overloaded:
            self.incumbent.offer(self.form.data.solution({graph.name: to_array(routes)}))
            return False
        if not lp.add_cuts([capacity_row(self.form, 0, mask(graph.size, sites)) for sites in subtours + overloaded]):
            raise ArithmeticError("the LP solver has returned a point that breaks one of its rows")
        return True


def _paths(is_used: Array) -> tuple[list[list[int]], list[list[int]]]:
    """The sites of each route over these arcs, in order, and those of each cycle that misses the dock."""
    routes, subtours, seen = list[list[int]](), list[list[int]](), {0}
    from_dock = np.flatnonzero(is_used[0]).tolist()
    for first in (*from_dock, *range(1, len(is_used))):
        path, onward = [], [first] if first not in seen else []
        while onward:
            path.append(onward[0])
            seen.add(onward[0])
            onward = [site for site in np.flatnonzero(is_used[path[-1]]).tolist() if site not in seen]
        if path:
            (routes if first in from_dock else subtours).append(path)
    return routes, subtours


class FlowEngine(ProbingEngine[FlowNode]):
    """Probes of one process at one count."""

    method = "flows"
    solver = FlowNodeSolver

    def supports(self, request: Request) -> bool:
        """Only what the capacity cuts know, and no routes that the coupling might refuse."""
        (graph, *others), coupling = request.block.form.graphs, request.block.form.data.coupling
        if others or len(request.counts) > 1 or not request.part.count or coupling.can_refuse(graph.name):
            return False
        return is_limited_by_loads(graph) and self.handicap(request) < tuned.LARGEST_HANDICAP

    def handicap(self, request: Request) -> float:
        """Under 1 where the routes are long. Once its LP is solved, the gap that this leaves counts too."""
        block, count = request.block, request.part.count
        stops, even = block.sites / count, float(tuned.STOPS_FOR_A_ROOT)
        probes = (probe for probe in block.probes if probe.method == self.method and probe.max_routes == count)
        if solved := [probe.root.case.bound for probe in probes if probe.needs_tree]:
            known = self.store.cheapest(block.names, count, request.part.span)
            wanted = min(request.part.bound + request.gap, math.inf if known is None else known.cost)
            gap = (wanted - max(solved)) / block.mean_arc(max(solved), count)
            even += tuned.STOPS_PER_ARC_OF_GAP * min(gap, tuned.WIDEST_FLOW_GAP)
        return max(float(tuned.HANDICAP_PER_STOP ** (even - stops)), 1 / tuned.LARGEST_HANDICAP)

    def new_root(self, request: Request, span: float, start: float = 0.0) -> FlowNode:
        """It starts from the cuts of the last such root, or else of the opening."""
        block = request.block
        root = FlowNode(**vars(root_node(block.form, span, request.counts, 0, block.journal.new_case())))
        opening = block.linear_bounds.get(root.max_routes)
        if self.context.settings.shared_columns and (earlier := self.roots(block)):
            root.rows, root.first_arcs = list(earlier[-1].rows), earlier[-1].first_arcs
        elif self.context.settings.shared_columns and opening is not None:
            root.rows = [row for row in opening.multipliers.rows if row.removable]
        return root
