"""A node of a shaving tree."""

from dataclasses import dataclass, replace

import numpy as np

from bnp_rcd.engines.shaving.ascent import price_sum
from bnp_rcd.master.case import Case, Multipliers
from bnp_rcd.master.formulation import COUNT
from bnp_rcd.model.routes import stack, to_array, totals
from bnp_rcd.pricing.pricer import PricingProblem
from bnp_rcd.problem.plan import Route
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.tree.fixing import is_due
from bnp_rcd.tree.inspection import Inspected
from bnp_rcd.tree.relaxation import Relaxation

FEWEST_ROUTES = 3
"""With fewer, inspection is a single pass over its list."""


@dataclass(frozen=True, eq=False)
class Shaved:
    """A case's reason: from here on, branches are on routes, and only solutions below `pruning_bound` are kept."""

    multipliers: Multipliers
    pruning_bound: float
    both_ways: bool  # whether a route stands for its reverse too


@dataclass(frozen=True, eq=False)
class Repriced:
    """A case's reason: the routes that these further prices rule out are no longer looked at."""

    prices: Array


@dataclass(frozen=True, eq=False)
class Settled:
    """A case's reason: under these further prices, inspection has found no solution below `pruning_bound`."""

    prices: Array
    pruning_bound: float


@dataclass(frozen=True, eq=False)
class ShavingNode:
    """The solutions of a root that have all the `chosen` routes, and none of the `shaved`.

    A route's *cost* is its reduced cost in `problem`, and a solution costs at least `root.bound` plus those costs. Any
    other route of these solutions costs at least its sites' prices and the dock's, and the rest is its shifted cost.
    """

    root: Inspected
    problem: PricingProblem
    case: Case  # with the root's bound. So the newest node goes first, which can use what its parent has listed.
    prices: Array  # [site]: minus infinity for one that no other route may visit
    chosen: Array
    shaved: Array
    to_shave: tuple[Route, ...] = ()  # the routes on which to branch before the prices are improved again

    @property
    def count(self) -> int:
        """The routes that are still to choose."""
        return self.root.count - len(self.chosen)

    @property
    def chosen_cost(self) -> float:
        """The cost of the chosen routes."""
        return float(totals(self.chosen, self.problem.cost).sum())

    @property
    def rise(self) -> float:
        """What the routes of any solution cost at least, without their shifted costs."""
        return self.chosen_cost + price_sum(self.prices, self.count)

    def branch(self) -> tuple["ShavingNode", "ShavingNode"]:
        """The solutions without the next route to shave, and those with it."""
        route, *later = self.to_shave
        chosen, shaved = (stack([routes, to_array([route])]) for routes in (self.chosen, self.shaved))
        without = replace(self, case=self.case.child(), shaved=shaved, to_shave=tuple(later))
        prices = self.prices.copy()
        prices[list(route)] = -np.inf
        still_possible = self.shaved[(prices[self.shaved] > -np.inf).all(axis=1)]
        with_it = ShavingNode(self.root, self.problem, self.case.child(), prices, chosen, still_possible)
        self.case.note_branch(("route", route), [without.case, with_it.case])
        return without, with_it


def first_node(relaxation: Relaxation) -> ShavingNode | None:
    """The node of all solutions of a root that has been priced exactly; or None if it cannot be shaved."""
    master, priced, pruning_bound = relaxation.master, relaxation.generation.best, relaxation.incumbent.pruning_bound
    if priced is None or not is_due(relaxation.node, pruning_bound - priced.bound):
        return None
    visits, count = master.form.visits(0), int(master.upper[COUNT])
    problem = master.subproblems.problem(0, priced.matrix, priced.duals, master.cost_weight)
    is_decided = master.lower[COUNT] == count and (master.lower[visits] == master.upper[visits])[1:].all()
    if count < FEWEST_ROUTES or not is_decided or len(problem.cuts.penalty):
        return None
    prices = np.where(master.lower[visits] > 0, 0.0, -np.inf)
    prices[0] = priced.cheapest[0]
    root = replace(Inspected.of(master, priced), bound=priced.bound - count * priced.cheapest[0])
    master.region.case.note(Shaved(priced.multipliers, pruning_bound, both_ways=problem.symmetric))
    return ShavingNode(root, problem, master.region.case, prices, chosen=to_array([]), shaved=to_array([]))
