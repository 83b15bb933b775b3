"""Branch-cut-and-price over routes, as an engine. The steps themselves are in `tree`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, cast

from bnp_rcd.engines import tuned
from bnp_rcd.engines.warm_start import start_from_solution, warm_start
from bnp_rcd.heuristics.rounding import RoundingNodeSolver
from bnp_rcd.model.routes import to_array
from bnp_rcd.staircases.block import Block
from bnp_rcd.staircases.engine import Request
from bnp_rcd.staircases.probe import Probe
from bnp_rcd.staircases.probing import ProbingEngine
from bnp_rcd.tasks.tasks import Dive, HeuristicTask
from bnp_rcd.tree.node import Node, root_node
from bnp_rcd.tree.tree import NodeSolver


class RouteEngine(ProbingEngine[Node]):
    """Labelling knows every resource, and the master every coupling, so it supports every block."""

    method = "routes"
    solver: ClassVar[type[NodeSolver[Any]]] = RoundingNodeSolver

    def supports(self, request: Request) -> bool:
        """Always."""
        return True

    def new_root(self, request: Request, span: float, start: float = 0.0) -> Node:
        """It starts from earlier roots or from the arc LP, and failing those, from the best plan."""
        block, settings = request.block, self.context.settings
        rough = settings.rough_roots and self.may_be_rough(request)
        rough_size = tuned.ROUGH_NG_SIZE_ON_A_MAP if block.form.graphs[0].is_map else tuned.ROUGH_NG_SIZE
        ng_size = min(settings.ng_initial_size, rough_size) if rough else settings.ng_initial_size
        ng_size += tuned.NG_SIZE_FOR_WINDOWS * (block.form.has_windows and not rough)
        root = root_node(block.form, span, request.counts, ng_size, block.journal.new_case(), start)
        root.rough = rough
        root.arc_memory_stops = math.inf if block.form.has_windows else tuned.ARC_MEMORY_STOPS
        if settings.shared_columns:
            warm_start(root, self.roots(block), block.sites, block.linear_bounds.get(root.max_routes))
            if len(block.names) == 1 < len(request.counts) and not root.stability_centre and self.store.best:
                start_from_solution(root, block.form.graphs[0], self.store.best.routes[block.names[0]])
        return root

    def may_be_rough(self, request: Request) -> bool:
        """A block on its own has one probe for each count, so there its trees take nearly all the work."""
        return len(request.block.names) == 1 < len(request.blocks) and request.block.has_easy_trees

    def refine(self, block: Block, probe: Probe) -> bool:
        """A rough root is solved in full once one of its trees was hard."""
        root = cast(Node, probe.root)
        took_long = probe.previous_tree_work > tuned.REFINE_AFTER * block.lp_work
        if is_due := root.rough and took_long and not probe.open_nodes:
            probe.root = replace(root, rough=False, takes_cycle_cuts=True)
        return is_due

    def start_tree(self, block: Block, probe: Probe, cutoff: float) -> None:
        """Subset-row cuts take many rounds to find. So if the tree needs an LP, that starts from the nearest's."""
        super().start_tree(block, probe, cutoff)
        alike = [other for other in block.probes if other.strong_root is not None and other.counts == probe.counts]
        nearest = min(alike, key=lambda other: abs(other.span - probe.span), default=None)
        is_near = nearest is not None and abs(nearest.span - probe.span) <= tuned.NEAR_SPANS * probe.span
        if nearest is not None and is_near and self.context.settings.shared_columns:
            root = cast(Node, probe.waiting[0])
            if nearest is probe and not root.enumerated:  # its own duals have failed under a lower cutoff
                root.start_from(nearest.strong_root)
            else:
                root.earlier_root = nearest.strong_root

    def diver(self, block: Block, probe: Probe) -> Callable[[float, int], HeuristicTask] | None:
        """Dives are for one process at one count. On a map, ruin and recreate does better in the same time."""
        is_suited = len(block.names) == 1 == len(probe.counts) and not block.form.is_map
        return partial(self.dive, block, probe) if is_suited else None

    def dive(self, block: Block, probe: Probe, cutoff: float, seed: int) -> HeuristicTask:
        """It takes the work of an LP."""
        known, routes = self.store.cheapest(block.names, probe.max_routes, probe.span, probe.start), to_array([])
        if known is not None and known.count == probe.max_routes:
            routes = known.routes[block.names[0]]
        return Dive(block.lp_work, block.names, cast(Node, probe.root), cutoff, routes, seed)
