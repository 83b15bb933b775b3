"""A resource is something that a route uses up, such as time or room. Resources say which routes are feasible."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bnp_rcd.model.routes import totals
from bnp_rcd.problem.tolerances import ROUNDING
from bnp_rcd.runtime.kernels import Array, kernel

MAX_RESOURCES = 4
"""The most that a graph may have, time and load included. A label has a place for each."""


@dataclass(frozen=True, eq=False)
class Resource:
    """A route leaves the dock with a value of 0, and must be back with at most `limit`. On the arc from i to j,

        value = max(value + use[i, j], lower[j]),  which must be at most upper[j].

    `lower` and `upper` have a number for each node, if they are given. `require_valid` says what else must hold.
    """

    name: str
    use: Array  # [site, site]
    limit: float
    lower: Array | float = 0.0
    upper: Array | float = math.inf
    amounts: Array | None = None  # [site]: only `at_sites` sets this

    @classmethod
    def at_sites(cls, name: str, amounts: Array, limit: float) -> "Resource":
        """One of which each visit takes an amount, whatever the order is. The dock's amount must be 0.

        Half of it is on the arc in and half on the arc out, so that a route stays like its reverse.
        """
        amounts = np.asarray(amounts, float)
        return cls(name, (amounts[:, None] + amounts) / 2, limit, amounts=amounts)

    def require_valid(self) -> None:
        """Refuse what the algorithms would get wrong without notice."""
        if not (self.use.min() >= 0 and 0 <= self.limit < math.inf):
            raise ValueError(f"resource {self.name}: each use must be 0 or more, and the limit too, and finite")
        if np.ravel(self.lower)[0] != 0 or np.ravel(self.upper)[0] != math.inf:
            raise ValueError(f"resource {self.name}: at the dock, lower must be 0 and upper infinite")
        if self.amounts is not None and (self.amounts[0] or not self.additive):
            raise ValueError(f"resource {self.name}: the dock's amount must be 0, and no site may have a limit")

    def conditioned(self) -> "Resource":
        """The same rule, fit for floating point.

        The algorithms add up in different orders, so each limit gets room for rounding, and none of them loses a route
        that just meets it. A use far past the limit, such as a closed road's, is capped for the LP solver's sake.
        """
        room, use = ROUNDING * self.limit, np.minimum(self.use, 2 * self.limit + 1)
        return replace(self, use=np.ascontiguousarray(use, float), limit=self.limit + room, upper=self.upper + room)

    @cached_property
    def additive(self) -> bool:
        """Whether no site has a limit of its own, so that a route's value is just the sum over its arcs."""
        return not np.asarray(self.lower).any() and bool(np.asarray(self.upper).min() == math.inf)

    @property
    def reversible(self) -> bool:
        """Whether each route and its reverse end with the same value."""
        return self.additive and np.array_equal(self.use, self.use.T)

    def within(self, limit: float, start: float = 0.0) -> "Resource":
        """The same resource with another limit, for routes that leave the dock at `start` and count from there."""
        if not start or self.additive:
            return replace(self, limit=limit)
        return replace(self, limit=limit, lower=np.maximum(self.lower - start, 0), upper=self.upper - start)

    def summed(self) -> "Resource":
        """The same resource without the limits at its sites."""
        return replace(self, lower=0.0, upper=math.inf)

    def ends(self, routes: Array, start: float = 0.0) -> Array:
        """What each route has added to `start` when it is back. That is infinite if it has passed a site's `upper`."""
        if self.amounts is not None:
            return np.asarray(self.amounts[routes].sum(axis=1))
        if self.additive:
            return totals(routes, self.use)
        used, least_end, most_at_start = self.profiles(routes)
        return np.where(start <= most_at_start, np.maximum(used, least_end - start), math.inf)

    def profiles(self, routes: Array) -> Array:
        """Three rows by route: its sum of `use`, its least value at its end, and the most that it may start with.

        That last is minus infinity for a route that passes a site's `upper` from any start.
        """
        profiles = np.empty((3, len(routes)))
        _profiles(routes, self.use, *self.ranges, profiles)
        return profiles

    @cached_property
    def ranges(self) -> tuple[Array, Array]:
        """`lower` and `upper`, each with a number for every node."""
        return np.full(len(self.use), self.lower, float), np.full(len(self.use), self.upper, float)


@kernel
def _profiles(routes: Array, use: Array, lower: Array, upper: Array, profiles: Array) -> None:
    """Fill `profiles` for `Resource.profiles`."""
    for row in range(len(routes)):
        site = 0
        used = value = 0.0
        most_at_start = np.inf
        for place in range(routes.shape[1]):
            head = routes[row, place] + 0
            if head == site:  # the zeros that pad a route are no arcs
                break
            used += use[site, head]
            value = max(value + use[site, head], lower[head])
            most_at_start = min(most_at_start, upper[head] - used) if value <= upper[head] else -np.inf
            site = head
        profiles[0, row], profiles[1, row], profiles[2, row] = used, value, most_at_start


def shortest_paths(matrix: Array) -> Array:
    """The length of a shortest path from the dock to each site, by Bellman and Ford. No entry may be negative."""
    length = matrix[0].copy()
    length[0] = 0
    while ((over_one_more_arc := (length[:, None] + matrix).min(axis=0)) < length).any():
        length = np.minimum(length, over_one_more_arc)
    return length


def round_trips(matrix: Array) -> Array:
    """The length of a shortest walk from the dock to each site and back."""
    return np.asarray(shortest_paths(matrix) + shortest_paths(matrix.T))
