"""Tiny instances on which the allocation binds, with all their pairs listed by the oracle.

`SEEDS` instances run by default. `BNP_RCD_SEEDS=3000 pytest tests/solver/test_binding.py` runs many more.
"""

import dataclasses
import functools
import itertools
import math
import os
from typing import NamedTuple

import numpy as np
from oracle import _allocation_exists, _options

from bnp_rcd import Instance, Process
from bnp_rcd.allocation.allocator import Allocator
from bnp_rcd.master.context import Context
from bnp_rcd.model.routes import to_array
from bnp_rcd.modelling import InstanceModel

SEEDS = int(os.environ.get("BNP_RCD_SEEDS", 60))


def draw(seed):
    """Small trucks, outlets with room to spare, and return rates of 0, of 1 and in between."""
    rng = np.random.default_rng(seed)
    customers, outlets, products = 2, int(rng.integers(3, 5)), int(rng.integers(2, 4))
    mirrored, decimal = rng.random() < 0.4, rng.random() < 0.2

    def process(sites, *tables):
        distance, time = rng.integers(1, 40, (sites + 1, sites + 1)), rng.integers(0, 9, (sites + 1, sites + 1))
        distance = distance * (1 + decimal * rng.random(distance.shape) / 10)
        if mirrored:
            distance, time = distance + distance.T, np.maximum(time, time.T)
        return Process(distance, time, *tables)

    returned = rng.integers(1, 6, (customers, products))
    room = np.ceil(returned.sum(axis=0) * rng.uniform(0.1, 0.9, (outlets, products)))
    rates = rng.choice([0, 0, 0.3, 0.75, 1, 1, 1], (outlets, 1 if rng.random() < 0.5 else products))
    return Instance(
        customers=process(customers, returned, np.ones_like(returned)),
        outlets=process(outlets, room, np.broadcast_to(rates, room.shape)),
        suppliers=process(products),
        defect_rate=rng.choice([0, 0, 0.1, 0.3], products),
        capacity=int(returned.sum(axis=1).max() + rng.integers(0, 2)),
        horizon=int(rng.integers(32, 55)) if rng.random() < 0.8 else None,
        vehicle_cost=int(rng.choice([0, 10, 100])),
    )


class Way(NamedTuple):
    """A way to route some sites of one process, as the oracle lists them."""

    cost: float
    span: float
    sets: frozenset


class _Plan(NamedTuple):
    cost: float
    span: float
    routes: int
    pair: tuple

    @classmethod
    def of(cls, ways):
        costs, spans, sets = zip(*ways)
        return cls(sum(costs), sum(spans), sum(map(len, sets)), sets[1:])


class Binding:
    """An instance with its `optimum`, and its optimum if the outlets and the suppliers had an allocation `apart`."""

    def __init__(self, seed):
        self.seed, self.instance = seed, draw(seed)
        instance = self.instance
        returned = instance.customers.demand * instance.customers.return_rate
        self.fits = functools.cache(functools.partial(_allocation_exists, instance, returned.sum(axis=0)))
        alone = dataclasses.replace(instance, suppliers=None)
        outlets_fit = functools.cache(lambda sets: _allocation_exists(alone, returned.sum(axis=0), sets, ()))
        one_each = frozenset(frozenset([site]) for site in range(1, instance.outlets.sites + 1))

        def customers_fit(sets):
            loads = [returned[[site - 1 for site in route]].sum() for route in sets]
            return sum(loads) == returned.sum() and max(loads) <= instance.capacity

        def ways(process, fit):
            return [way for way in map(Way._make, _options(instance, process)) if fit(way.sets)]

        self.customers, self.outlets = ways(instance.customers, customers_fit), ways(instance.outlets, outlets_fit)
        self.suppliers = ways(instance.suppliers, lambda sets: self.fits(one_each, sets))
        plans = sorted(map(_Plan.of, itertools.product(self.customers, self.outlets, self.suppliers)))
        if plans and seed % 4 == 0:  # limits that only just allow some routes, if each process had its own allocation
            self.instance = dataclasses.replace(instance, horizon=min(plan.span for plan in plans) + seed % 3)
        if plans and seed % 2 == 0:
            self.instance = dataclasses.replace(self.instance, vehicles=min(plan.routes for plan in plans))
        horizon, fleet = self.instance.horizon or math.inf, self.instance.vehicles or math.inf
        plans = [plan for plan in plans if plan.span <= horizon and plan.routes <= fleet]
        self.apart = plans[0].cost if plans else math.inf
        self.optimum = next((plan.cost for plan in plans if self.fits(*plan.pair)), math.inf)

    @functools.cached_property
    def data(self):
        return InstanceModel(self.instance, keep_times=True)

    @property
    def balance(self):
        return self.data.coupling.balance

    @property
    def allocator(self):
        return Allocator(self.balance, Context())

    @functools.cached_property
    def set_pairs(self):
        """Every distinct pair of the sets of sites of two ways, with whether an allocation fits it."""
        sides = [dict.fromkeys(way.sets for way in ways) for ways in (self.outlets, self.suppliers)]
        return {pair: self.fits(*pair) for pair in itertools.product(*sides)}

    def pairs(self):
        """The cost, span and count of every pair that an allocation fits."""
        return [
            (first.cost + second.cost, first.span + second.span, len(first.sets) + len(second.sets))
            for first, second in itertools.product(self.outlets, self.suppliers)
            if self.fits(first.sets, second.sets)
        ]


_FOUND = []


def binding(number):
    """The first so many draws whose optimum the common allocation raises, or takes away."""
    for seed in itertools.count(_FOUND[-1].seed + 1 if _FOUND else 0):
        if len(_FOUND) >= number:
            return _FOUND[:number]
        if (case := Binding(seed)).optimum > case.apart + 1e-6:
            _FOUND.append(case)


def routes_of(outlet_sets, supplier_sets):
    """Routes over these sets of sites, as the solver holds them."""
    sides = {"outlets": outlet_sets, "suppliers": supplier_sets}
    return {name: to_array(sorted(map(sorted, sets))) for name, sets in sides.items()}
