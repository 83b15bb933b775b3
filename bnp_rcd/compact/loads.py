"""The loads and the capacity in numbers that suit SCIP, and the visits that they call for."""

import numpy as np

from bnp_rcd.compact import scaling
from bnp_rcd.compact.amounts import Amounts, amounts_of
from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, PROCESSES, SUPPLIERS, Floats, Instance

_LEAST_FELT_RATE = 1e-7
"""At this return rate or more, one step of the grid sends back more than a tie, and so calls for the supplier."""

_LEAST_FELT_AMOUNT = 1e-7
"""In a product's unit. It is a tenth of SCIP's tolerance, which therefore forgives any less by itself."""


class ModelLoads:
    """The `amounts` that a model uses in place of the instance's `own`. They allow the same routes.

    If `is_ordinary`, they are the instance's. Otherwise each product's allocation has its own unit, and so has each
    process's load, which is 0 where the capacity cannot bind. A load then no longer says whether a visit is due. That
    is said by `needed[process]`, which marks the sites that every plan visits, and by `calls_supplier`, which marks the
    amounts of the allocation that send something back to any other supplier.

    If `is_rounded`, some routes are allowed that no allocation fits.
    """

    def __init__(self, instance: Instance) -> None:
        own, flows = amounts_of(instance)
        self.own, self.needed = own, {name: loads.each[1:] > 0 for name, loads in flows.loads.items()}
        self.needed[CUSTOMERS] |= instance.customers.visit_all
        self._may_call = (own.rate * own.most_sent > own.tie) & ~self.needed[SUPPLIERS] & bool(instance.suppliers)
        self.calls_supplier = self._may_call & (own.rate >= _LEAST_FELT_RATE)
        self._defective = instance.defect_rate * own.returned.sum(axis=0)
        self._binds = {name: name in instance.processes and own.total(name) > own.capacity[name] for name in PROCESSES}
        self.is_rounded = False
        self.is_ordinary = self._is_ordinary() and not _is_tiny(instance.defect_rate).any()
        self.amounts = own if self.is_ordinary else self._scaled()

    def _is_ordinary(self) -> bool:
        """Whether SCIP can take the amounts as they are, and will notice each load that calls for a visit."""
        own = self.own
        largest = max(own.returned.sum(), own.demand.max(initial=0), own.capacity[CUSTOMERS])
        sent_back = own.rate * own.most_sent * self._may_call
        least = scaling.least_positive(own.returned, own.most_sent, own.least_sent, own.least[SUPPLIERS], sent_back)
        in_range = least >= scaling.SMALLEST_ORDINARY and largest <= scaling.LARGEST_ORDINARY
        has_tiny_rate = _is_tiny(own.rate).any() or _is_tiny(1 - own.rate).any()
        is_mixed = self._mixed_products().any() or any(map(self._is_mixed, PROCESSES))
        return in_range and not has_tiny_rate and not is_mixed

    def _mixed_products(self) -> np.ndarray:
        """For each product, whether its allocation can hang on a negligible amount."""
        own = self.own
        has_negligible = list(map(scaling.has_negligible, own.resold, own.returned.T, own.most_sent.T, self._defective))
        return (_is_tiny(own.rate) & self._may_call).any(axis=0) | has_negligible

    def _is_mixed(self, process: str) -> bool:
        """Whether the capacity of a process's routes can hang on a negligible amount."""
        own = self.own
        tables = [own.returned]
        if process != CUSTOMERS:
            tables += [own.most_sent, self._defective]
        if process == SUPPLIERS:
            tables += [own.rate * own.most_sent, (1 - own.rate) * own.most_sent]
        return self._binds[process] and scaling.has_negligible(own.capacity[process], *tables)

    def _scaled(self) -> Amounts:
        """The amounts in their units. An outlet's demand is capped at what is resold.

        Rounding gives the outlets more room for less of a product, and makes loads lighter. So any plan's allocation,
        with some amounts lowered, still fits its routes.
        """
        own, mixed = self.own, self._mixed_products()
        product_unit = np.array([scaling.unit_for(amount) for amount in own.resold])
        resold, room = own.resold / product_unit, own.most_sent / product_unit
        # The models deliver all that is resold, and none of it where it calls an unvisited supplier. A plan may fall
        # short by a tie, and may send such outlets as much as returns a tie. So that much less is asked for.
        lowest_rate = own.rate.min(axis=0, where=self.calls_supplier, initial=np.inf)
        leeway = (own.tie + own.tie / lowest_rate) / product_unit
        is_felt = (leeway > _LEAST_FELT_AMOUNT) & (resold > 0)
        resold, mixed = np.maximum(resold - leeway * is_felt, 0), mixed | is_felt
        load_unit = scaling.unit_for(own.capacity[CUSTOMERS])
        is_mixed = {name: self._is_mixed(name) for name in PROCESSES}
        self.is_rounded = bool(mixed.any()) or any(is_mixed.values())

        def fixed(process: str, loads: Floats) -> Floats:
            """Loads that the allocation has no part in."""
            scaled = loads / load_unit * self._binds[process]
            return scaling.rounded_down(scaled) if is_mixed[process] else scaled

        def factor(process: str, share: Floats, most: Floats) -> Floats:
            """The load of one unit of an amount that is at most `most`. It is 0 if all of that is below the grid."""
            scaled = share * product_unit / load_unit * self._binds[process] * (most > 0)
            return scaled * (scaling.rounded_down(scaled * most) > 0) if is_mixed[process] else scaled

        capacity = own.capacity[CUSTOMERS] / load_unit
        return Amounts(
            returned=fixed(CUSTOMERS, own.returned),
            sound=np.where(mixed, scaling.rounded_down(resold), resold),
            demand=np.where(mixed, scaling.rounded_up(room), room),
            weight=factor(OUTLETS, own.weight, resold),
            left=fixed(SUPPLIERS, own.left),
            rate=factor(SUPPLIERS, own.rate, room),
            capacity={name: float(scaling.rounded_up(capacity)) if is_mixed[name] else capacity for name in PROCESSES},
            tie=own.tie / product_unit * ~is_felt,
        )


def _is_tiny(rates: Floats) -> np.ndarray:
    """Which rates are positive, but too small to be ordinary."""
    return (rates > 0) & (rates < scaling.SMALLEST_ORDINARY)
