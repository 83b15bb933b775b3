"""A node of a shaving tree."""

from dataclasses import dataclass, replace

import numpy as np

from bnp_rcd.master.case import Case, Shaved
from bnp_rcd.master.formulation import COUNT
from bnp_rcd.master.restricted import RestrictedMaster
from bnp_rcd.master.subproblems.passes import PricedDuals
from bnp_rcd.pricing.listing.ascent import price_sum
from bnp_rcd.pricing.pricer import PricingProblem
from bnp_rcd.pricing.routes import stack, to_array, totals
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.tree.inspection import Inspected

FEWEST_ROUTES = 3
"""With fewer, inspection is a single pass over its list."""

Route = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class ShavingNode:
    """The solutions of a root that have all the `chosen` routes, and none of the `shaved`.

    A route's *cost* is its reduced cost in `problem`, and a solution costs at least `root.bound` plus those costs.
    Any other route of these solutions costs at least its sites' prices and the dock's, and the rest is its excess.
    """

    root: Inspected
    problem: PricingProblem
    case: Case
    prices: Array  # [site]: minus infinity for one that no other route may visit
    chosen: Array
    shaved: Array
    to_shave: tuple[Route, ...] = ()  # the routes on which to branch before the prices are improved again

    @property
    def bound(self) -> float:
        """The root's. So the newest node goes first, which can use what its parent has listed."""
        return self.case.bound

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
        """What the routes of any solution cost at least, without their excesses."""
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


def whole_root(master: RestrictedMaster, priced: PricedDuals, pruning_bound: float) -> ShavingNode | None:
    """The first node of a root of one process, under the duals of an exact pass; or None if it cannot be shaved."""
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
