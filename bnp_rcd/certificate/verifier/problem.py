"""An instance in exact numbers, and what follows for every plan before any case is split.

The certificate chooses a unit of cost, the grain, and a unit of time, the tick. Costs are rounded down to whole grains,
and times to whole ticks. It may also lower every arc's cost to a cap. So no plan is lost or gets dearer.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from bnp_rcd.certificate.verifier import amounts
from bnp_rcd.certificate.verifier.benders import FeasibilityCuts
from bnp_rcd.certificate.verifier.kernels.integers import Flags, Integers, holding, magnitude
from bnp_rcd.problem.instance import Floats, Instance, Process


def closed_roads(process: Process) -> Flags:
    """[tail, head]: whether either matrix says that there is no such road."""
    return np.isinf(process.distance) | np.isinf(process.time)


def service_times(process: Process) -> Integers:
    """What a visit adds to a route's duration, for each node. The dock has 0."""
    at_sites = np.zeros(process.sites) if process.service_time is None else process.service_time
    return amounts.rationals(np.append(0, at_sites))


def quickest(use: Integers, is_open: Flags, limit: int) -> Integers:
    """The least use of a resource on a path from the dock to each node, or `limit + 1` if that is less."""
    use = holding(2 * limit + 2 + magnitude(use), use)
    use = np.where(is_open, np.minimum(use, limit + 1), limit + 1)
    reach = use[0] * (np.arange(len(use)) > 0)
    while ((nearer := (reach[:, None] + use).min(axis=0)) < reach).any():
        reach = np.minimum(reach, nearer)
    return np.asarray(reach)


@dataclass(frozen=True, eq=False)
class ExactGraph:
    """One process, in which node 0 is the dock. An arc that is not open has a cost and a time of 0."""

    cost: Integers  # [tail, head], in grains
    time: Integers  # [tail, head], in ticks, with the service at the head
    is_open: Flags  # [tail, head]: whether it is a road between two nodes, and alone fits the horizon
    loads: amounts.ExactLoads
    visit_all: bool
    horizon: int

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.cost)

    @property
    def sites(self) -> range:
        """The sites' numbers, from 1."""
        return range(1, self.size)

    def fewest(self, sites: list[int]) -> int:
        """The fewest routes that can serve a set: `ceil(least load / capacity)`, and 1 for any under `visit_all`."""
        return max(-(-self.loads.least(sites) // self.loads.capacity), int(self.visit_all and bool(sites)))

    @cached_property
    def mandatory(self) -> list[int]:
        """The sites that every plan visits."""
        return [site for site in self.sites if self.visit_all or self.loads.each[site]]

    @cached_property
    def least_count(self) -> int:
        """A lower bound on the number of routes. It is more than there are sites if one overloads a vehicle."""
        return self.size if self.loads.each.max() > self.loads.capacity else self.fewest(list(self.sites))

    @cached_property
    def round_trips(self) -> tuple[Integers, Integers]:
        """Lower bounds on the time from the dock to each node, and back."""
        return quickest(self.time, self.is_open, self.horizon), quickest(self.time.T, self.is_open.T, self.horizon)

    @cached_property
    def least_span(self) -> int:
        """A lower bound on the span, in ticks: the longest of the quickest round trips to mandatory sites."""
        there, back = self.round_trips
        return int(max((there + back)[self.mandatory], default=0))


class ExactProblem:
    """An instance with costs in grains, times in ticks, and amounts as fractions.

    With no `tick`, or no horizon, every time is 0. `horizon` includes the allowance. `fleet` is the most routes that a
    plan can have, and `dearest` is an upper bound on its cost in grains, with or without the cap.
    """

    def __init__(self, instance: Instance, grain: Fraction, tick: Fraction | None, arc_cap: int | None = None) -> None:
        instance.require_known_rules("the verifier")
        self.instance, self.grain, self.amounts = instance, grain, amounts.ExactAmounts(instance)
        longest = amounts.rational(instance.horizon or 0) + amounts.ALLOWANCE
        timed, tick = tick is not None and instance.horizon is not None, tick or Fraction(1)
        self.horizon = timed * (longest // tick)
        self.vehicle_cost = amounts.rational(instance.vehicle_cost) // grain
        sites = sum(process.sites for process in instance.processes.values())
        self.fleet = sites if instance.vehicles is None else min(instance.vehicles, sites)
        self.dearest = self.fleet * self.vehicle_cost
        self.graphs: dict[str, ExactGraph] = {}
        for name, process in instance.processes.items():
            is_open = ~closed_roads(process) & ~np.eye(process.sites + 1, dtype=bool)
            scale, (time, service) = _scaled(np.where(is_open, process.time, 0), service_times(process))
            time = (time + service) * timed
            is_open &= time <= longest * scale // 1
            time = time * is_open * tick.denominator // (tick.numerator * scale)
            scale, (distance,) = _scaled(np.where(is_open, process.distance, 0))
            per_unit = amounts.rational(instance.distance_cost) / grain / scale
            cost = distance * per_unit.numerator // per_unit.denominator
            # A plan leaves each site at most once, and drives each arc from the dock at most once.
            self.dearest += cost[1:].max(axis=1).sum() + cost[0].sum()
            cost = cost if arc_cap is None else np.minimum(cost, np.array(arc_cap, object))
            cost, time = holding(cost.max(), cost), holding(self.horizon, time)
            loads = self.amounts.loads(name)
            self.graphs[name] = ExactGraph(cost, time, is_open, loads, process.visit_all, self.horizon)

    @cached_property
    def cuts(self) -> FeasibilityCuts:
        """The maker of this instance's allocation cuts."""
        return FeasibilityCuts(self.amounts)


def _scaled(matrix: Floats, *others: Integers) -> tuple[int, list[Integers]]:
    """`in_common_unit` of a matrix's decimals and of other fractions. Each distinct entry is converted once."""
    values, places = np.unique(matrix, return_inverse=True)
    scale, (whole_values, *rest) = amounts.in_common_unit([amounts.rational(value) for value in values], *others)
    return scale, [whole_values[places].reshape(matrix.shape), *rest]
