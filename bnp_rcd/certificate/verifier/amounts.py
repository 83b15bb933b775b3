"""The amounts of each product in exact numbers, and the least loads that follow from them."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from bnp_rcd.certificate.verifier.kernels.integers import Integers
from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, SUPPLIERS, Floats, Instance

ALLOWANCE = Fraction(1, 10**6)
"""How far the horizon, the capacity, a window and a resource may be passed, absolute. It is part of the problem."""

TIE = Fraction(1, 10**12)
"""The share of what is collected of a product that counts as nothing. It is part of the problem too."""

MOST_ROUTES_TO_COMBINE = 16
"""The test for an overload takes every choice among so many routes, the heaviest. Its work doubles with each."""

ROUNDED_BITS = 56
"""Loads are rounded to so many bits for the kernels, in whose 64 a sum of several must fit."""


def rational(number: float) -> Fraction:
    """The decimal that was written: the shortest that is read as this float."""
    return Fraction(repr(float(number)))


def rationals(table: Floats) -> Integers:
    """`rational` of each entry of a table."""
    values, places = np.unique(table, return_inverse=True)
    return np.array([rational(value) for value in values], object)[places].reshape(table.shape)


def in_common_unit(*tables: Any) -> tuple[int, list[Any]]:
    """The least common denominator of some tables of fractions, and the tables times that, as Python's integers."""
    arrays = [np.array(table, object) for table in tables]
    scale = math.lcm(*{value.denominator for array in arrays for value in array.flat})
    return scale, [np.frompyfunc(lambda value: value.numerator * (scale // value.denominator), 1, 1)(a) for a in arrays]


def scaled(matrix: Floats, *others: Any) -> tuple[int, list[Any]]:
    """`in_common_unit` of a matrix's decimals and of other fractions. Each distinct entry is converted once."""
    values, places = np.unique(matrix, return_inverse=True)
    scale, (whole_values, *rest) = in_common_unit([rational(value) for value in values], *others)
    return scale, [whole_values[places].reshape(matrix.shape), *rest]


@dataclass(frozen=True, eq=False)
class ExactLoads:
    """The least load of any set of one process's sites, over all allocations, in a unit that makes all numbers whole.

        least(S) = sum over columns c of max(0, sum over i in S of share[i, c] - slack[c])

    For outlets, a column is a product, `share` is the most that an outlet can take of it, and `slack` is the room that
    all outlets together have to spare. So a set takes what the others have no room for. Customers and suppliers have
    one column, with each site's least load, and no slack.
    """

    share: Integers  # [node, column]
    slack: Integers  # [column]
    capacity: int

    def least(self, sites: list[int]) -> int:
        """`least(S)`."""
        return int(np.maximum(self.share[sites].sum(axis=0) - self.slack, 0).sum())

    @cached_property
    def each(self) -> Integers:
        """`least({i})` for each node. Their sum over a set S is at most `least(S)`."""
        return np.asarray(np.maximum(self.share - self.slack, 0).sum(axis=1))

    @cached_property
    def rounded(self) -> tuple[Integers, int]:
        """`each` and `capacity`, rounded down to a unit for machine integers. Whatever fitted a vehicle still does."""
        shift = max(0, self.capacity.bit_length() - ROUNDED_BITS)
        room = self.capacity >> shift
        return np.minimum(self.each >> shift, room + 1).astype(np.int64), room

    def of_unions(self, base: list[int], parts: list[list[int]]) -> Integers:
        """`least` of the sites in `base` with any choice of the disjoint `parts`. Bit p of a place chooses part p."""
        sums = (self.share[base].sum(axis=0) - self.slack)[None]
        for part in parts:
            sums = np.vstack([sums, sums + self.share[part].sum(axis=0)])
        return np.asarray(np.maximum(sums, 0).sum(axis=1))

    def overload(self, routes: list[list[int]]) -> bool:
        """Whether some m of these routes, with the sites that none visits, have more load than m vehicles hold."""
        left_out = sorted(set(range(1, len(self.share))).difference(*routes))
        routes = sorted(routes, key=lambda route: -self.share[route].sum())[:MOST_ROUTES_TO_COMBINE]
        vehicles = np.bitwise_count(np.arange(1 << len(routes))).astype(object)
        return bool((self.of_unions(left_out, routes) > vehicles * self.capacity).any())


class ExactAmounts:
    """For each product k, with outlets and products counted from 0, a plan's allocation `A` can be taken to obey:

        sum_i A[i, k] = due[k],    0 <= A[i, k] <= most[i, k],    A[i, k] = 0 unless outlet i is visited
        load of supplier k = kept[k] + sum_i rate[i, k] * A[i, k],  which is at most tie[k] unless k is visited

    `due` is what is resold, less the tie. A plan delivers at least that, and with just that, its routes keep to these
    rules. So bounds are proven for them, while a certificate's own plan is held to `owed`.

    Each rule holds product by product, so every amount is in room on a vehicle: units, times the product's size.
    """

    def __init__(self, instance: Instance) -> None:
        self.capacity, self.sizes = rational(instance.capacity) + ALLOWANCE, rationals(instance.sizes)
        returned = self.in_room(rationals(instance.customers.demand)) * rationals(instance.customers.return_rate)
        self.returned, collected = returned.sum(axis=1), returned.sum(axis=0)
        outlets, none = instance.outlets, np.zeros((0, instance.products))
        demand, self.rate = map(rationals, (outlets.demand, outlets.return_rate) if outlets else (none, none))
        demand = self.in_room(demand)
        self.resold = np.minimum(demand.sum(axis=0), (1 - rationals(instance.defect_rate)) * collected)
        self.kept, self.tie = collected - self.resold, TIE * collected
        self.due = np.maximum(self.resold - self.tie, 0)
        self.most = np.minimum(demand, self.resold)
        self.slack = self.most.sum(axis=0) - self.due
        emptiest, self.fullest = (self._supplier_loads(highest_first) for highest_first in (False, True))
        self.emptiest = np.where(emptiest > self.tie, emptiest, 0)  # what a vehicle must bring, so 0 if none must come

    def in_room(self, units: Integers) -> Integers:
        """A table [site, product] times the sizes. Products of fractions are slow, so sizes of 1 are passed over."""
        return np.asarray(units * self.sizes) if (self.sizes != 1).any() else units

    def _supplier_loads(self, highest_first: bool) -> Integers:
        """Each supplier's least load, or with `highest_first` its largest: the outlets are filled by their rates."""
        loads = self.kept.copy()
        for product, left in enumerate(self.due):
            for rate, room in sorted(zip(self.rate[:, product], self.most[:, product]), reverse=highest_first):
                loads[product] += rate * min(room, left)
                if (left := left - room) <= 0:
                    break
        return np.asarray(loads)

    def owed(self, product: int, outlets: list[int], supplier_visited: bool) -> Any:
        """What a plan must deliver of a product to the outlets that it visits: what is resold, or all they can take.

        If its supplier is not visited, they can take only as much as keeps that load within the tie.
        """
        total, spare = 0, self.tie[product] - self.kept[product]
        for rate, room in sorted(zip(self.rate[outlets, product], self.most[outlets, product])):
            taken = room if supplier_visited or not rate else max(0, min(room, spare / rate))
            total, spare = total + taken, spare - rate * taken
        return max(self.due[product], min(self.resold[product], total))

    def loads(self, name: str) -> ExactLoads:
        """The least loads of one process."""
        share, slack = {
            CUSTOMERS: (self.returned[:, None], [0]),
            OUTLETS: (self.most, self.slack),
            SUPPLIERS: (self.emptiest[:, None], [0]),
        }[name]
        _, (share, slack, capacity) = in_common_unit(share, slack, self.capacity)
        return ExactLoads(np.vstack([0 * slack, share]), slack, capacity)
