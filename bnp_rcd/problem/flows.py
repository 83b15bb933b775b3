"""What the returns imply before any route is chosen: how much is resold, and how loaded each site can be."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, SUPPLIERS, Floats, Instance
from bnp_rcd.problem.tolerances import ROUNDED_TIE


@dataclass(frozen=True, eq=False)
class Loads:
    """The least load that a set S of one process's sites can have, over all allocations.

        least(S) = sum over columns c of max(0, sum over i in S of share[i, c] - slack[c])

    For outlets, a column is a product k. `share[i, k]` is the most of it that outlet i can take, and `slack[k]` is the
    room that all outlets together have to spare, `sum_i share[i, k] - resold[k]`. So S must take whatever the outlets
    outside S have no room for. Say that 10 units are resold to three outlets with room for 6, 5 and 4. The slack is 5,
    so the first outlet gets at least 1, the second may get nothing, and the two together get at least 6. The slack also
    holds the tie, by which the outlets may fall short.

    For customers and suppliers there is one column and no slack, so the loads simply add up. `share[i, 0]` is what
    customer i returns, or the least that supplier i can get, which counts as 0 if some allocation spares it its visit.
    """

    share: Floats  # [node, column], with a row of zeros for the dock first
    slack: Floats  # [column]

    def least(self, sets: NDArray[np.bool_]) -> Floats:
        """`least(S)` for one set or for many. The last axis of `sets` marks the members, dock first."""
        return np.asarray(np.maximum(sets @ self.share - self.slack, 0).sum(axis=-1))

    @cached_property
    def each(self) -> Floats:
        """`least({i})` for each node, dock first. Their sum over a set S is at most `least(S)`."""
        return np.asarray(np.maximum(self.share - self.slack, 0).sum(axis=1))


@dataclass(frozen=True, eq=False)
class Flows:
    """The amounts of each product that the data fix, and the ranges of those that depend on the allocation.

    `R[k]` is what all customers return of product k. Of that, `resold[k]` goes to the outlets, and the allocation `A[i,
    k]` says how much goes to outlet i:

        sum_i A[i, k] = resold[k],    0 <= A[i, k] <= most[i, k]
        load of outlet i   = sum_k A[i, k]
        load of supplier k = kept[k] + sum_i rate[i, k] * A[i, k]

    Numbers in brackets are the paper's equations, and a supplier's load is (40)-(47). Outlets and products count from 0
    in these arrays, which have no row for the dock.

    The balance holds product by product, so every amount here is in room on a vehicle: units, times the product's size.
    """

    resold: Floats
    """[product]: what the outlets get in all, `min(sum_i demand[i, k], (1 - defect_rate[k]) * R[k])` (21)-(26)."""
    most: Floats
    """[outlet, product]: the upper bound on `A[i, k]`, which is `min(demand[i, k], resold[k])` (27)."""
    kept: Floats
    """[product]: what is not resold, `R[k] - resold[k]`. It is the part of supplier k's load that is fixed."""
    rate: Floats
    """[outlet, product]: the share of `A[i, k]` that the outlet sends back, and that goes on to supplier k."""
    loads: dict[str, Loads]
    """For each process, the least load of any set of its sites over all allocations."""
    fullest: Floats
    """[product]: supplier k's largest load over all allocations, or 0 if that is within the tie."""
    sizes: Floats
    """[product]: the room that one unit takes."""

    def in_units(self, allocation: Floats) -> tuple[tuple[float, ...], ...]:
        """An allocation as a plan holds it."""
        return tuple(map(tuple, (allocation / self.sizes).tolist()))

    @property
    def tie(self) -> Floats:
        """[product]: the amount that counts as nothing, which is the share `ROUNDED_TIE` of what was collected."""
        return ROUNDED_TIE * (self.kept + self.resold)

    def site_loads(self, name: str, allocation: Floats) -> Floats:
        """The load of each outlet, or of each supplier, under an allocation."""
        loads = allocation.sum(axis=1) if name == OUTLETS else self.kept + (self.rate * allocation).sum(axis=0)
        return np.asarray(loads)


def flows_of(instance: Instance, returned: Floats | None = None) -> Flows:
    """Work out the flows from what is `returned`, in units by [customer, product]: by default the instance's."""
    if returned is None:
        returned = instance.customers.demand * instance.customers.return_rate
    returned = returned * instance.sizes
    collected = returned.sum(axis=0)
    if instance.outlets:
        demand, rate = instance.outlets.demand * instance.sizes, instance.outlets.return_rate
    else:
        demand = rate = np.zeros((0, instance.products))
    resold = np.minimum(demand.sum(axis=0), (1 - instance.defect_rate) * collected)
    most = np.minimum(demand, resold)
    kept = collected - resold
    noise = ROUNDED_TIE * collected

    def supplier_loads(order: NDArray[np.intp], delivered: Floats) -> Floats:
        """The loads when all is resold, but 0 where they are within a tie when only so much is delivered."""
        needs_visit = kept + sent_back(most, rate, delivered, order) > noise
        return np.where(needs_visit, kept + sent_back(most, rate, resold, order), 0)

    # A supplier's load is least if the outlets that send back the least are filled first, and largest the other way.
    # The outlets may fall short by a tie, if that spares the supplier its visit.
    emptiest = supplier_loads(np.argsort(rate, axis=0), np.maximum(resold - noise, 0))
    fullest = supplier_loads(np.argsort(-rate, axis=0), resold)
    spare_room = np.maximum(most.sum(axis=0) - resold, 0)
    loads = {
        CUSTOMERS: Loads(share=_with_dock(returned.sum(axis=1)[:, None]), slack=np.zeros(1)),
        OUTLETS: Loads(share=_with_dock(most), slack=spare_room + noise),
        SUPPLIERS: Loads(share=_with_dock(emptiest[:, None]), slack=np.zeros(1)),
    }
    return Flows(resold, most, kept, rate, loads, fullest, instance.sizes)


def sent_back(most: Floats, rate: Floats, resold: Floats, order: NDArray[np.intp], tie: Floats | float = 0) -> Floats:
    """What the outlets send back of each product k, if they are filled up to `most` in the order `order[:, k]`.

    A rest that is within `tie` goes to no further outlet.
    """
    room = np.take_along_axis(most, order, axis=0)
    rest = resold - (room.cumsum(axis=0) - room)
    sent = np.where(rest > tie, np.minimum(rest, room), 0)
    return np.asarray((sent * np.take_along_axis(rate, order, axis=0)).sum(axis=0))


def _with_dock(table: Floats) -> Floats:
    """The table with a first row of zeros, since the dock has no load."""
    return np.vstack([np.zeros((1, table.shape[1])), table])
