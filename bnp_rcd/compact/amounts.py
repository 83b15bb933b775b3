"""The product flows that the data fix, as the compact models need them."""

from dataclasses import dataclass

import numpy as np

from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, PROCESSES, SUPPLIERS, Floats, Instance
from bnp_rcd.problem.tolerances import ALLOWANCE, ROUNDED_TIE


@dataclass(eq=False)
class Amounts:
    """The product flows that the data fix, and the range of each site's load over all allocations A.

        load of customer i = sum_k returned[i, k]
        load of outlet i   = sum_k weight[k] * A[i, k]
        load of supplier k = left[k] + sum_i rate[i, k] * A[i, k]

    Sites and products count from 0, with no entry for the dock. `sound` is the part of the returns that is not
    defective, and `demand` is the outlets'. `capacity` includes the allowance. In the instance's own unit, each weight
    is 1 and all processes have one capacity. `tie` is the amount of each product that needs no visit, and `left` is 0
    where it would be within that. From these follow:

    - by product: `wanted` by all outlets, and `resold = min(wanted, sound)`;
    - by outlet and product: `least_sent` and `most_sent`, the range of the allocation;
    - by process and then site: `least` and `most`, the range of the load.

    They are worked out apart from `problem.flows`, so that these models are an independent check of branch-and-price.
    """

    returned: Floats
    sound: Floats
    demand: Floats
    weight: Floats
    left: Floats
    rate: Floats
    capacity: dict[str, float]
    tie: Floats

    def __post_init__(self) -> None:
        self.wanted = self.demand.sum(axis=0)
        self.resold = np.minimum(self.wanted, self.sound)
        self.most_sent = np.minimum(self.demand, self.resold)
        spare = self.most_sent.sum(axis=0) - self.resold
        self.least_sent = _denoised(self.most_sent - spare, self.tie)
        self.least = {
            CUSTOMERS: self.returned.sum(axis=1),
            OUTLETS: (self.weight * self.least_sent).sum(axis=1),
            SUPPLIERS: self.left + self._taken_back(np.argsort(self.rate, axis=0)),
        }
        self.most = {
            CUSTOMERS: self.returned.sum(axis=1),
            OUTLETS: (self.weight * self.most_sent).sum(axis=1),
            SUPPLIERS: self.left + self._taken_back(np.argsort(-self.rate, axis=0)),
        }

    def _outlets_in(self, order: np.ndarray) -> tuple[Floats, Floats, Floats]:
        """For each outlet in this order: its room, its return rate, and the room of those before it."""
        room, rate = (np.take_along_axis(table, order, axis=0) for table in (self.most_sent, self.rate))
        return room, rate, room.cumsum(axis=0) - room

    def _taken_back(self, order: np.ndarray) -> Floats:
        """What the outlets return of each product, when they are filled in this order."""
        room, rate, before = self._outlets_in(order)
        return (np.minimum(_denoised(self.resold - before, self.tie), room) * rate).sum(axis=0)

    @property
    def kept(self) -> Floats:
        """What is not resold of each product, however little. It needs the instance's own unit."""
        return np.asarray(self.returned.sum(axis=0) - self.resold)

    @property
    def least_resold(self) -> Floats:
        """What the outlets get of each product if they fall short by a whole tie."""
        return np.maximum(self.resold - self.tie, 0)

    def needed_suppliers(self) -> np.ndarray:
        """Which suppliers get more than a tie under every allocation. It needs the instance's own unit."""
        room, rate, before = self._outlets_in(np.argsort(self.rate, axis=0))
        sent = np.clip(self.least_resold - before, 0, room)
        return np.asarray(self.kept + (sent * rate).sum(axis=0) > self.tie)

    def total(self, process: str) -> float:
        """The most that all the routes of a process can carry together."""
        return float((self.weight * self.resold if process == OUTLETS else self.most[process]).sum())


def amounts_of(instance: Instance) -> Amounts:
    """The amounts in the instance's own unit."""
    capacity = instance.capacity + ALLOWANCE
    # No vehicle can fetch a return above the capacity, so how far above it is cannot matter.
    returned = np.minimum(instance.customers.demand * instance.customers.return_rate, 2 * capacity)
    none = np.zeros((0, instance.products))
    demand = instance.outlets.demand if instance.outlets else none
    rate = instance.outlets.return_rate if instance.outlets else none
    collected = returned.sum(axis=0)
    sound = (1 - instance.defect_rate) * collected
    tie = ROUNDED_TIE * collected
    left = _denoised(collected - np.minimum(demand.sum(axis=0), sound), tie)
    capacities = dict.fromkeys(PROCESSES, capacity)
    return Amounts(returned, sound, demand, np.ones(instance.products), left, rate, capacities, tie)


def _denoised(difference: Floats, tie: Floats) -> Floats:
    """The difference, or 0 where it is negative or within the tie, which must not force a visit."""
    return np.where(difference > tie, difference, 0.0)
