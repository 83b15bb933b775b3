"""What the returns imply before any route is chosen: how much is resold, and how loaded each site can be."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, SUPPLIERS, Floats, Instance
from bnp_rcd.problem.tolerances import TIE


@dataclass(frozen=True, eq=False)
class Loads:
    """The least load of every set of one process's sites, whatever the allocation.

    A set takes what the other sites cannot: for each column, its own `share` less the `slack` of all the shares.
    """

    share: Floats  # [site, column], dock first
    slack: Floats  # [column]

    def least(self, sets: NDArray[np.bool_]) -> Floats:
        return np.asarray(np.maximum(sets @ self.share - self.slack, 0).sum(axis=-1))

    @property
    def each(self) -> Floats:
        """Each site's least load. A set's least load is at least the sum of these."""
        return np.asarray(np.maximum(self.share - self.slack, 0).sum(axis=1))


@dataclass(frozen=True, eq=False)
class Flows:
    resold: Floats  # [product], equations (21)-(26)
    most: Floats  # [outlet, product]: the largest allocation, (27)
    kept: Floats  # [product]: a supplier's load before the outlets' returns, (40)-(47)
    rate: Floats  # [outlet, product]
    loads: dict[str, Loads]
    fullest: Floats  # [product]: a supplier's largest load


def flows_of(instance: Instance) -> Flows:
    returned = instance.customers.demand * instance.customers.return_rate
    collected, none = returned.sum(axis=0), np.zeros((0, instance.products))
    demand, rate = (instance.outlets.demand, instance.outlets.return_rate) if instance.outlets else (none, none)
    resold = np.minimum(demand.sum(axis=0), (1 - instance.defect_rate) * collected)
    most, kept = np.minimum(demand, resold), collected - resold
    extremes = [kept + _returns(most, rate, resold, np.argsort(sign * rate, axis=0)) for sign in (1, -1)]
    emptiest, fullest = (np.where(load > TIE * collected, load, 0) for load in extremes)
    loads = {
        CUSTOMERS: Loads(_with_dock(returned.sum(axis=1)[:, None]), np.zeros(1)),
        OUTLETS: Loads(_with_dock(most), np.maximum(most.sum(axis=0) - resold, 0) + TIE * collected),
        SUPPLIERS: Loads(_with_dock(emptiest[:, None]), np.zeros(1)),
    }
    return Flows(resold, most, kept, rate, loads, fullest)


def _returns(most: Floats, rate: Floats, resold: Floats, order: NDArray[np.intp]) -> Floats:
    """What comes back of each product if the outlets are filled in this order."""
    room = np.take_along_axis(most, order, axis=0)
    sent = np.clip(resold - (room.cumsum(axis=0) - room), 0, room)
    return np.asarray((sent * np.take_along_axis(rate, order, axis=0)).sum(axis=0))


def _with_dock(table: Floats) -> Floats:
    return np.vstack([np.zeros((1, table.shape[1])), table])
