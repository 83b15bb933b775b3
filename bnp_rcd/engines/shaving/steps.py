"""The steps at a node, in order: better prices, a list of routes, inspection, and branching on the LP's routes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bnp_rcd.engines import tuned
from bnp_rcd.engines.shaving.ascent import CostedRoutes, ascend, lowered
from bnp_rcd.engines.shaving.lister import Lister
from bnp_rcd.engines.shaving.node import FEWEST_ROUTES, Repriced, Settled, ShavingNode, first_node
from bnp_rcd.model.routes import among, site_sets, to_tuples, totals
from bnp_rcd.runtime import work
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.tree.inspection import Inspection, Remainder
from bnp_rcd.tree.node_solver import RouteNodeSolver
from bnp_rcd.tree.relaxation import Relaxation
from bnp_rcd.tree.tree import GaveUp


class _Known(NamedTuple):
    """What a node gets from its parent to save time. It is lost at the end of a task."""

    lister: Lister
    routes: CostedRoutes  # some that its solutions may have, most likely the cheapest
    reach: float  # the shifted cost up to which they were listed


class Shaving:
    """Works on the nodes of one root, for one task."""

    def __init__(self, solver: "ShavingSolver", node: ShavingNode) -> None:
        data, incumbent, context = solver.form.data, solver.incumbent, solver.context
        self._incumbent, self._counters, self._typical_arc = incumbent, context.counters, data.costs.typical_arc
        self._inspection = Inspection(data, node.root, incumbent, context)
        self._lister = Lister(node.problem, context.limits, context.counters)
        self._sites = int(node.root.tour_problem.mandatory[1:].sum())
        self._random = solver.random
        self._known: dict[ShavingNode, _Known] = {}

    def solve(self, node: ShavingNode) -> list[ShavingNode]:
        """The open nodes that take this one's place: none if it is settled, or else the two of a branch."""
        known = self._known.pop(node, None)
        if self._gap(node) > 0:
            known = known or self._first_known(node)
            if not node.to_shave:
                node, known = self._look_at(node, known)
            if node.to_shave:
                return self._branch(node, known)
        node.case.note(Settled(node.prices, self._incumbent.pruning_bound))
        return []

    def _gap(self, node: ShavingNode) -> float:
        return self._inspection.gap - node.rise

    def _first_known(self, node: ShavingNode) -> _Known:
        if not self._lister.is_usable:
            raise GaveUp
        self._lister.fit_to(node.prices)
        lister = self._lister.with_fixed_arcs(node.prices, self._gap(node))
        per_site = tuned.ROUTES_PER_SITE if node.to_shave else tuned.FIRST_ROUTES_PER_SITE
        trial_work = math.inf if len(node.chosen) or len(node.shaved) else tuned.TRIAL_WORK_PER_PAIR * self._sites**2
        known, is_whole = self._grown(node, lister, tuned.FIRST_REACH * self._typical_arc, per_site, trial_work)
        if trial_work < math.inf:
            routes = known.routes.routes
            sets = np.unique(site_sets(routes, len(node.prices)).sum(axis=1))  # a rare collision does no harm
            if not is_whole or len(sets) < tuned.LEAST_DISTINCT * len(routes):
                raise GaveUp
        return known

    def _look_at(self, node: ShavingNode, known: _Known) -> tuple[ShavingNode, _Known]:
        """The node with better prices and with routes to shave, or with none if it is settled."""
        node = self._repriced(node, known)
        if self._gap(node) <= 0:
            return node, known
        per_site = tuned.ROUTES_PER_SITE * (1 if node.count >= FEWEST_ROUTES else tuned.OVERFLOW)
        known, is_whole = self._grown(node, known.lister, known.reach, per_site)
        (routes, _), shifted = known.routes, known.routes.beyond(node.prices)
        if is_whole and known.reach >= self._gap(node) / 2:
            can_branch = node.count >= FEWEST_ROUTES and len(routes) > node.count
            max_work = tuned.INSPECTION_WORK_PER_PAIR * self._sites**2 if can_branch else math.inf
            if self._inspection.run(routes, shifted, known.reach, max_work, Remainder(node.chosen, node.rise)):
                return node, known
        if node.count < FEWEST_ROUTES or len(routes) <= node.count:
            raise GaveUp
        # The routes of the highest values raise the bound most when they go.
        values = ascend(known.routes, node.prices, node.count, self._target(node), self._counters, rounds=1).values
        if self._random is not None:
            values = values * (1 + tuned.NOISE * self._random.random(len(values)))
        order = np.lexsort((shifted, -values))[: 1 + self._sites // tuned.SITES_PER_SHAVED]
        lister = known.lister.with_fixed_arcs(node.prices, self._gap(node))
        node.case.note(Repriced(node.prices))
        return replace(node, to_shave=to_tuples(routes[order])), known._replace(lister=lister)

    def _branch(self, node: ShavingNode, known: _Known) -> list[ShavingNode]:
        without, with_it = node.branch()
        routes = known.routes
        self._counters.charge(work.shaving_branch(len(routes.cost)))
        self._known[with_it] = known._replace(routes=routes.take(routes.beyond(with_it.prices) < np.inf))
        self._known[without] = known
        return [without, with_it]

    def _target(self, node: ShavingNode) -> float:
        """The node is settled once the routes that are still to choose must cost this much."""
        return self._inspection.gap - node.chosen_cost

    def _repriced(self, node: ShavingNode, known: _Known) -> ShavingNode:
        """The node with the prices that the ascent finds, if they are better once they are lowered to suit it."""
        lister, routes = known.lister, known.routes.take(~among(known.routes.routes, node.shaved))
        if len(routes.cost) > node.count:
            prices = ascend(routes, node.prices, node.count, self._target(node), self._counters).prices
            lister.fit_to(prices)
            cheap, is_whole = self._listed(node, lister, prices, 0.0, tuned.FIRST_ROUTES_PER_SITE * self._sites)
            if is_whole and (better := replace(node, prices=lowered(prices, cheap))).rise > node.rise:
                return better
        lister.fit_to(node.prices)
        return node

    def _grown(
        self, node: ShavingNode, lister: Lister, reach: float, per_site: int, max_work: float = math.inf
    ) -> tuple[_Known, bool]:
        """The routes that inspection needs, or about so many for each site; and whether they are all within reach."""
        wanted, shrinkages = per_site * self._sites, 0
        needed = self._gap(node) * (tuned.LISTED_SHARE if node.count >= FEWEST_ROUTES else 1)
        while True:
            reach = min(reach, needed)
            routes, is_whole = self._listed(node, lister, node.prices, reach, tuned.OVERFLOW * wanted, max_work)
            if not is_whole and shrinkages < tuned.MOST_SHRINKAGES and max_work == math.inf:
                reach, shrinkages = tuned.SHRINKAGE * reach, shrinkages + 1
            elif is_whole and reach < needed and len(routes.cost) < wanted and not shrinkages:
                reach *= tuned.GROWTH
            else:
                return _Known(lister, routes, reach), is_whole

    def _listed(
        self, node: ShavingNode, lister: Lister, prices: Array, reach: float, most: int, max_work: float = math.inf
    ) -> tuple[CostedRoutes, bool]:
        """A node's routes that cost less than `reach` beyond these prices, and whether these are all."""
        routes, is_whole = lister.routes(prices, reach, most + len(node.shaved), max_work)
        self._counters.charge(work.listed_routes(len(routes) + len(node.shaved)))
        routes = routes[~among(routes, node.shaved)]
        return CostedRoutes(routes, totals(routes, node.problem.cost)), is_whole


class ShavingSolver(RouteNodeSolver):
    """A root that cannot be shaved under its cutoff gets the usual steps, and so do its successors."""

    random: np.random.Generator | None = None
    _shaving: Shaving | None = None

    def solve(self, node: Any, pause_at: float) -> Sequence[Any]:
        """The successors of a node of either kind."""
        if not isinstance(node, ShavingNode):
            return super().solve(node, pause_at)
        with self.context.counters.pricing():
            if self._shaving is None:
                self._shaving = Shaving(self, node)
            return self._shaving.solve(node)

    def settle_at_centre(self, relaxation: Relaxation, work_at_node: float) -> Sequence[Any] | None:
        """Shaving takes the place of fixing and inspection."""
        first = first_node(relaxation)
        return super().settle_at_centre(relaxation, work_at_node) if first is None else [first]
