"""An instance in exact numbers, and what follows for every plan before any case is split.

The certificate chooses a unit of cost, the grain, and a unit of time, the tick. Costs are rounded down to whole grains,
and times to whole ticks. So no plan is lost or gets dearer, whatever the units.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, SUPPLIERS, Floats, Instance, Process

ExactArray = NDArray[np.object_]
"""An array of Python's integers or fractions."""

ALLOWANCE = Fraction(1, 10**6)
"""How far the horizon and the capacity may be passed, absolute. It is part of the problem."""


def rational(number: float) -> Fraction:
    """The decimal that was written: the shortest that is read as this float."""
    return Fraction(repr(float(number)))


def rationals(table: Floats) -> ExactArray:
    """`rational` of each entry of a table."""
    values, places = np.unique(table, return_inverse=True)
    return np.array([rational(value) for value in values], object)[places].reshape(table.shape)


def closed_roads(process: Process) -> NDArray[np.bool_]:
    """[tail, head]: whether either matrix says that there is no such road."""
    return np.isinf(process.distance) | np.isinf(process.time)


def service_times(process: Process) -> ExactArray:
    """What a visit adds to a route's duration, for each node. The dock has 0."""
    return rationals(np.append(0, np.zeros(process.sites) if process.service_time is None else process.service_time))


@dataclass(frozen=True, eq=False)
class ExactGraph:
    """One process, in which node 0 is the dock. `least_load` says what `share` and `slack` are."""

    cost: ExactArray  # [tail, head], in grains
    time: ExactArray  # [tail, head], in ticks
    share: ExactArray  # [node, column]
    slack: ExactArray  # [column]
    visit_all: bool
    capacity: Fraction

    @property
    def sites(self) -> range:
        """The sites' numbers, from 1."""
        return range(1, len(self.cost))

    def least_load(self, sites: list[int]) -> Any:
        """The least load that a set of sites can have, over all allocations.

            sum over columns c of max(0, sum over i in sites of share[i, c] - slack[c])

        For outlets, a column is a product, `share` is the most that an outlet can take of it, and `slack` is the room
        that all outlets together have to spare. So the set takes what the others have no room for. Customers and
        suppliers have one column, with each site's least load, and no slack.
        """
        return np.maximum(self.share[sites].sum(axis=0) - self.slack, 0).sum()

    def fewest(self, sites: list[int]) -> int:
        """The fewest routes that can serve a set of sites: `ceil(least_load / capacity)`.

        Under `visit_all`, any set with a site in it needs at least one route.
        """
        return max(math.ceil(self.least_load(sites) / self.capacity), int(self.visit_all and bool(sites)))

    @cached_property
    def mandatory(self) -> list[int]:
        """The sites that every plan visits."""
        return [site for site in self.sites if self.fewest([site])]

    @cached_property
    def least_count(self) -> int:
        """A lower bound on the process's number of routes."""
        return self.fewest(list(self.sites))

    @cached_property
    def least_span(self) -> int:
        """A lower bound on the span, in ticks: the longest of the quickest round trips to mandatory sites."""
        round_trips = quickest(self.time) + quickest(self.time.T)
        return max(round_trips[self.mandatory], default=0)


def quickest(time: ExactArray) -> ExactArray:
    """The least time from the dock to each site, by Bellman and Ford."""
    reach = time[0]
    while ((nearer := (reach[:, None] + time).min(axis=0)) < reach).any():
        reach = nearer
    return reach


class ExactProblem:
    """An instance with costs in grains, times in ticks, and loads as fractions.

    With no `tick`, or no horizon, every time is 0. A closed road always takes longer than the horizon.
    `horizon` and `capacity` include the allowance. `fleet` is the most
    routes that a plan can have. For each product k, the allocation `A` and the suppliers' loads obey:

        sum_i A[i, k] = resold[k],    0 <= A[i, k] <= most[i, k]
        load of supplier k = kept[k] + sum_i rate[i, k] * A[i, k] <= fullest[k]
    """

    def __init__(self, instance: Instance, grain: Fraction, tick: Fraction | None) -> None:
        self.instance, self.grain = instance, grain
        longest = rational(instance.horizon or 0) + ALLOWANCE
        timed, tick = tick is not None and instance.horizon is not None, tick or Fraction(1)
        self.horizon = timed * (longest // tick)
        self.capacity = rational(instance.capacity) + ALLOWANCE
        self.vehicle_cost = rational(instance.vehicle_cost) // grain
        sites = sum(process.sites for process in instance.processes.values())
        self.fleet = sites if instance.vehicles is None else min(instance.vehicles, sites)

        returned = rationals(instance.customers.demand) * rationals(instance.customers.return_rate)
        outlets, none = instance.outlets, np.zeros((0, instance.products))
        demand, self.rate = map(rationals, (outlets.demand, outlets.return_rate) if outlets else (none, none))
        self.resold = np.minimum(demand.sum(axis=0), (1 - rationals(instance.defect_rate)) * returned.sum(axis=0))
        self.kept = returned.sum(axis=0) - self.resold  # a supplier's load, before the outlets' returns
        self.most = np.minimum(demand, self.resold)  # [outlet - 1, product - 1]: the largest allocation
        emptiest, self.fullest = (self._supplier_loads(highest_first) for highest_first in (False, True))
        loads = {
            CUSTOMERS: (returned.sum(axis=1)[:, None], np.zeros(1, object)),
            OUTLETS: (self.most, self.most.sum(axis=0) - self.resold),
            SUPPLIERS: (emptiest[:, None], np.zeros(1, object)),
        }
        self.graphs: dict[str, ExactGraph] = {}
        for name, process in instance.processes.items():
            closed = closed_roads(process)
            cost = rationals(np.where(closed, 0, process.distance)) * rational(instance.distance_cost) // grain
            share, slack = loads[name]
            share = np.vstack([slack * 0, share])
            time = (rationals(np.where(closed, 0, process.time)) + service_times(process)) * timed
            np.fill_diagonal(time, 0)
            time, too_long = time // tick, time > longest
            time[too_long | closed] = 2 * self.horizon + 1  # no plan has such an arc, and no step's span admits it
            self.graphs[name] = ExactGraph(cost, time, share, slack, process.visit_all, self.capacity)

    def _supplier_loads(self, highest_first: bool) -> ExactArray:
        """Each supplier's least load, or with `highest_first` its largest, over all allocations.

        The extremes are reached by filling the outlets in the order of their return rates.
        """
        loads = self.kept.copy()
        for product, left in enumerate(self.resold):
            for rate, room in sorted(zip(self.rate[:, product], self.most[:, product]), reverse=highest_first):
                loads[product] += rate * min(room, left)
                left -= min(room, left)
        return loads

    @property
    def dearest(self) -> int:
        """An upper bound on the cost of any plan, in grains. A lower bound above it proves infeasibility.

        A plan leaves each site at most once, drives each arc from the dock at most once, and has at most `fleet`
        vehicles. It takes no arc that alone passes the horizon.
        """
        usable = (np.where(graph.time <= self.horizon, graph.cost, 0) for graph in self.graphs.values())
        arcs = sum(cost[1:].max(axis=1).sum() + cost[0].sum() for cost in usable)
        return int(arcs + self.fleet * self.vehicle_cost)
