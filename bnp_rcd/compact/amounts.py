"""The flows of `problem.flows` as the coefficients of a compact model, which may have units of its own."""

from dataclasses import dataclass

import numpy as np

from bnp_rcd.problem.flows import Flows, flows_of, sent_back
from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, PROCESSES, SUPPLIERS, Floats, Instance
from bnp_rcd.problem.tolerances import ALLOWANCE


@dataclass(eq=False)
class Amounts:
    """The product flows that the data fix, and the range of each site's load over all allocations A.

        load of customer i = sum_k returned[i, k]
        load of outlet i   = sum_k weight[k] * A[i, k]
        load of supplier k = left[k] + sum_i rate[i, k] * A[i, k]

    Sites and products count from 0, with no entry for the dock. `sound` is the part of the returns that is not
    defective, and `demand` is the outlets'. `capacity` includes the allowance. In the instance's own unit, which is
    room on a vehicle, each weight is 1 and all processes have one capacity. `tie` is the amount of each product that
    needs no visit, and `left` is 0 where it would be within that. From these follow:

    - by product: `wanted` by all outlets, `resold = min(wanted, sound)`, and `least_resold`, which is a tie less;
    - by outlet and product: `least_sent` and `most_sent`, the range of the allocation;
    - by process and then site: `least` and `most`, the range of the load.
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
        least_back, most_back = (
            sent_back(self.most_sent, self.rate, self.resold, np.argsort(sign * self.rate, axis=0), self.tie)
            for sign in (1, -1)
        )
        self.least_resold = np.maximum(self.resold - self.tie, 0)
        self.least = {
            CUSTOMERS: self.returned.sum(axis=1),
            OUTLETS: (self.weight * self.least_sent).sum(axis=1),
            SUPPLIERS: self.left + least_back,
        }
        self.most = {
            CUSTOMERS: self.returned.sum(axis=1),
            OUTLETS: (self.weight * self.most_sent).sum(axis=1),
            SUPPLIERS: self.left + most_back,
        }

    def total(self, process: str) -> float:
        """The most that all the routes of a process can carry together."""
        return float((self.weight * self.resold if process == OUTLETS else self.most[process]).sum())


def amounts_of(instance: Instance) -> tuple[Amounts, Flows]:
    """The amounts in the instance's own unit, and the flows from which they are taken."""
    capacity = instance.capacity + ALLOWANCE
    # No vehicle can fetch a return above the capacity, so how far above it is cannot matter.
    units, sizes = instance.customers.demand * instance.customers.return_rate, instance.sizes
    np.divide(2 * capacity, sizes, out=units, where=units * sizes > 2 * capacity)
    flows, returned = flows_of(instance, units), units * sizes
    amounts = Amounts(
        returned=returned,
        sound=(1 - instance.defect_rate) * returned.sum(axis=0),
        demand=instance.outlets.demand * sizes if instance.outlets else flows.most,
        weight=np.ones(instance.products),
        left=_denoised(flows.kept, flows.tie),
        rate=flows.rate,
        capacity=dict.fromkeys(PROCESSES, capacity),
        tie=flows.tie,
    )
    return amounts, flows


def _denoised(difference: Floats, tie: Floats) -> Floats:
    """The difference, or 0 where it is negative or within the tie, which must not force a visit."""
    return np.where(difference > tie, difference, 0.0)
