"""The data of the flow balance, as the search applies them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bnp_rcd.problem.flows import Flows, Loads, flows_of
from bnp_rcd.problem.instance import OUTLETS, SUPPLIERS, Instance
from bnp_rcd.problem.tolerances import ALLOWANCE, ROUNDING

COUPLED = (OUTLETS, SUPPLIERS)
"""The processes that the allocation can tie together."""


@dataclass(frozen=True, eq=False)
class Balance:
    """An instance's `flows`, and what a vehicle holds of them."""

    flows: Flows
    stated_capacity: float
    coupled: bool
    """Whether the allocation can decide which routes the suppliers need."""

    @classmethod
    def of(cls, instance: Instance) -> "Balance":
        """It is coupled if the allocation can change a supplier's load, and make it zero or overload a vehicle."""
        balance = cls(flows_of(instance), instance.capacity, coupled=False)
        least, most = balance.flows.loads[SUPPLIERS].each[1:], balance.flows.fullest
        matters = (most > least) & ((least == 0) | (most.sum() > balance.capacity))
        return replace(balance, coupled=set(COUPLED) <= set(instance.processes) and bool(matters.any()))

    @property
    def capacity(self) -> float:
        """With the allowance, and with room for rounding."""
        return (self.stated_capacity + ALLOWANCE) * (1 + ROUNDING)

    def without(self, served: NDArray[np.bool_]) -> "Balance":
        """That of the outlets alone, once those in this mask, dock first, have got all that they can take."""
        flows, loads = self.flows, self.flows.loads[OUTLETS]
        loads = Loads(loads.share * ~served[:, None], loads.slack)
        resold = np.maximum(flows.resold - flows.most[served[1:]].sum(axis=0), 0)
        rest = replace(flows, resold=resold, most=loads.share[1:], loads={OUTLETS: loads})
        return Balance(rest, self.stated_capacity, coupled=False)
