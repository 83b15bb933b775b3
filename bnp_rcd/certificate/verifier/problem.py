"""An instance in exact numbers, and what follows for every plan before any case is split.

The certificate chooses a unit of cost, the grain, and a unit of time, the tick. Costs are rounded down to whole grains,
and times to whole ticks. It may also lower every arc's cost to a cap. So no plan is lost or gets dearer.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from bnp_rcd.certificate.verifier import amounts
from bnp_rcd.certificate.verifier.benders import FeasibilityCuts
from bnp_rcd.certificate.verifier.clock import ExactClock, Windows
from bnp_rcd.certificate.verifier.kernels.integers import Flags, Integers, holding
from bnp_rcd.certificate.verifier.resources import ExactResource, exact_resources, quickest
from bnp_rcd.problem.instance import DOCK_RULES, Instance


@dataclass(frozen=True, eq=False)
class ExactGraph:
    """One process, in which node 0 is the dock. The cost and the time of an arc that is not open mean nothing."""

    cost: Integers  # [tail, head], in grains
    time: Integers  # [tail, head], in ticks, with the service at the head
    is_open: Flags  # [tail, head]: false only if no plan takes the arc
    loads: amounts.ExactLoads
    visit_all: bool
    horizon: int
    windows: Windows | None
    resources: dict[str, ExactResource]

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.cost)

    @property
    def sites(self) -> range:
        """The sites' numbers, from 1."""
        return range(1, self.size)

    def fewest(self, sites: list[int]) -> int:
        """The fewest routes that can serve a set: `ceil(least load / capacity)`, and 1 for any under `visit_all`.

        They also need room for what the set's mandatory sites take of each resource.
        """
        by_resources = (math.ceil(shares[sites].sum()) for shares in self._mandatory_shares)
        by_load = -(-self.loads.least(sites) // self.loads.capacity)
        return max(by_load, int(self.visit_all and bool(sites)), *by_resources)

    @cached_property
    def _mandatory_shares(self) -> list[Integers]:
        is_mandatory = np.isin(np.arange(self.size), self.mandatory)
        return [np.where(is_mandatory, each.shares, 0) for each in self.resources.values() if each.shares.any()]

    @cached_property
    def mandatory(self) -> list[int]:
        """The sites that every plan visits."""
        return [site for site in self.sites if self.visit_all or self.loads.each[site]]

    @cached_property
    def least_count(self) -> int:
        """A lower bound on the number of routes. It is more than there are sites if one is too much for a route."""
        if self.loads.each.max() > self.loads.capacity or any(shares.max() > 1 for shares in self._mandatory_shares):
            return self.size
        return self.fewest(list(self.sites))

    @cached_property
    def round_trips(self) -> tuple[Integers, Integers]:
        """Lower bounds on the time from the dock to each node, and back."""
        return quickest(self.time, self.is_open, self.horizon), quickest(self.time.T, self.is_open.T, self.horizon)

    @cached_property
    def least_span(self) -> int:
        """A lower bound on the span, in ticks: the longest of the quickest round trips to mandatory sites."""
        there, back = self.round_trips
        return int(max((there + back)[self.mandatory], default=0))

    @cached_property
    def hours(self) -> tuple[int, int] | None:
        """Under windows, the latest start and the earliest end that the mandatory sites allow, in ticks."""
        if self.windows is None:
            return None
        (lower, upper), (there, back) = self.windows, self.round_trips
        served = quickest(self.time, self.is_open, self.horizon, lower)
        starts, ends = (times[self.mandatory].tolist() for times in (upper - there, served + back))
        return min(starts, default=self.horizon), max(ends, default=0)


class ExactProblem:
    """An instance with costs in grains, times in ticks, and amounts as fractions.

    `horizon` is the clock's. `fleet` is the most vehicles that a plan can have, and `dearest` is an upper bound on its
    cost in grains, with or without the cap.

    Each route pays `route_cost` for its vehicle. Under `reuse` that is 0, and the plan pays for its largest count.
    """

    def __init__(self, instance: Instance, grain: Fraction, tick: Fraction | None, arc_cap: int | None = None) -> None:
        instance.require_known_rules("the verifier", *DOCK_RULES)
        self.instance, self.grain, self.amounts = instance, grain, amounts.ExactAmounts(instance)
        processes, clock = instance.processes, ExactClock(instance, tick)
        self.horizon, self.reuse = clock.horizon, instance.reuse_vehicles and len(processes) > 1
        self.vehicle_cost = amounts.rational(instance.vehicle_cost) // grain
        self.route_cost = 0 if self.reuse else self.vehicle_cost
        sites = [process.sites for process in processes.values()]
        most = max(sites) if self.reuse else sum(sites)
        self.fleet = most if instance.vehicles is None else min(instance.vehicles, most)
        self.dearest = self.fleet * self.vehicle_cost
        self.graphs: dict[str, ExactGraph] = {}
        for name, process in processes.items():
            is_open, time, windows = clock.is_open[name], clock.times[name], clock.windows(name)
            scale, (distance,) = amounts.scaled(np.where(is_open, process.distance, 0))
            per_unit = amounts.rational(instance.distance_cost) / grain / scale
            cost = distance * per_unit.numerator // per_unit.denominator
            # A plan leaves each site at most once, and drives each arc from the dock at most once.
            self.dearest += cost[1:].max(axis=1).sum() + cost[0].sum()
            cost = cost if arc_cap is None else np.minimum(cost, np.array(arc_cap, object))
            cost, time = holding(cost.max(), cost), holding(self.horizon, time)
            resources = exact_resources(process, is_open)
            for resource in resources.values():
                is_open = is_open & resource.is_usable
            if windows is not None:
                served = quickest(time, is_open, self.horizon, windows.lower)  # from the earliest start of all
                is_open = is_open & (np.maximum(served[:, None] + time, windows.lower) <= windows.upper)
            loads, visit_all = self.amounts.loads(name), process.visit_all
            self.graphs[name] = ExactGraph(cost, time, is_open, loads, visit_all, self.horizon, windows, resources)

    @cached_property
    def cuts(self) -> FeasibilityCuts:
        """The maker of this instance's allocation cuts."""
        return FeasibilityCuts(self.amounts)
