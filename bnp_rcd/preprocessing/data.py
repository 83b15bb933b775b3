"""The data that the solver works on, made once from an instance."""

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bnp_rcd.preprocessing.costs import CostScale
from bnp_rcd.pricing.resources import round_trips
from bnp_rcd.pricing.routes import totals
from bnp_rcd.problem.flows import Flows, Loads, flows_of
from bnp_rcd.problem.instance import OUTLETS, SUPPLIERS, Instance
from bnp_rcd.problem.tolerances import ALLOWANCE, ROUNDING
from bnp_rcd.problem.units import to_ticks
from bnp_rcd.runtime.kernels import Array

ProcessNames = tuple[str, ...]
"""Some of an instance's processes, in the order in which they run."""


@dataclass(frozen=True, eq=False)
class Graph:
    """One process. Every array is indexed by site, and site 0 is the dock."""

    name: str
    cost: Array  # [site, site], without the vehicle's cost, and capped as `CostScale` says
    time: Array  # [site, site], in ticks, with the service at the arc's head
    open: Array  # [site, site]: whether there is such a road, and it alone fits the horizon. The diagonal is open.
    loads: Loads  # the least load of every set of sites
    load: Array  # each site's own least load
    mandatory: Array  # whether every plan visits the site
    round_trip: Array  # the least time of a route through the site
    symmetric_costs: bool
    symmetric: bool  # both costs and times are symmetric, so that a route and its reverse are alike

    @property
    def size(self) -> int:
        """The number of nodes: the sites and the dock."""
        return len(self.cost)

    @property
    def all_sites(self) -> Array:
        """A mask of every node but the dock."""
        return np.arange(self.size) > 0

    @cached_property
    def neighbours(self) -> Array:
        """[node, rank]: the sites, by how cheap and quick a cycle each makes with the node."""
        apart = sum((matrix + matrix.T) / (np.median(matrix[self.open]) or 1) for matrix in (self.cost, self.time))
        return np.argsort(np.asarray(apart)[:, 1:], axis=1, kind="stable") + 1

    @property
    def least_span(self) -> float:
        """A lower bound on the span, in ticks: the longest of the quickest round trips to mandatory sites."""
        return float(self.round_trip.max(where=self.mandatory, initial=0))


@dataclass(frozen=True, eq=False)
class Solution:
    """Routes that serve one or more of the processes. With all of them, and an allocation, they make a plan."""

    routes: dict[str, Array]  # by process, as in `pricing.routes`
    cost: float  # with the vehicles
    span: float  # in ticks, summed over those processes
    count: int  # of routes


class ProblemData:
    """An instance with a `Graph` for each process, and its limits as the solver applies them.

    `horizon` and all times are in ticks, each of which is `tick` in the instance's unit. `capacity` includes the
    allowance, and `fleet` is never more than the number of sites.
    """

    def __init__(self, instance: Instance, keep_times: bool = False, floor: float = 0.0) -> None:
        """Where the horizon cannot bind, every time becomes 0 so that pricing tracks none, unless `keep_times`.

        `floor` is that of `DearArcsNeeded`, after a search that has raised it.
        """
        self.instance, self.floor = instance, floor
        self.flows: Flows = flows_of(instance)
        processes = instance.processes
        times = [process.duration for process in processes.values()]
        longest_plan = float(sum(time.max(axis=1, where=time < math.inf, initial=0).sum() for time in times))
        if instance.horizon is not None and instance.horizon < longest_plan:
            horizon = instance.horizon
        elif keep_times:
            horizon = longest_plan
        else:
            horizon, times = 0.0, [np.zeros_like(time) for time in times]
        self.tick, times, self.horizon = to_ticks(times, horizon)
        self.span_unit = max(self.horizon, 1.0)  # the ticks in a master's span variable of 1
        self.capacity = (instance.capacity + ALLOWANCE) * (1 + ROUNDING)
        self.vehicle_cost = instance.vehicle_cost
        graphs = [self._graph(name, time) for name, time in zip(processes, times)]
        floor = max(floor, sum(map(self._least_cost, graphs)))
        self.costs = CostScale([graph.cost for graph in graphs], self.vehicle_cost, floor)
        self.graphs = {graph.name: replace(graph, cost=self.costs.capped(graph.cost)) for graph in graphs}
        sites = sum(process.sites for process in processes.values())
        self.fleet = sites if instance.vehicles is None else min(instance.vehicles, sites)
        self.coupled = self._is_coupled()
        """Whether the allocation can decide which routes the suppliers need."""

    def _graph(self, name: str, time: Array) -> Graph:
        """The process with its true costs, which are infinite where an arc is not open."""
        process, loads = self.instance.processes[name], self.flows.loads[name]
        is_open = ~process.closed & (time <= self.horizon)
        cost = np.where(is_open, self.instance.distance_cost * np.where(is_open, process.distance, 0), math.inf)
        mandatory = (loads.each > 0) | (process.visit_all & (np.arange(len(cost)) > 0))
        round_trip = round_trips(time)
        symmetric_costs = np.array_equal(cost, cost.T)
        symmetric = symmetric_costs and np.array_equal(time, time.T)
        return Graph(name, cost, time, is_open, loads, loads.each, mandatory, round_trip, symmetric_costs, symmetric)

    def _least_cost(self, graph: Graph) -> float:
        """A quick lower bound on a process's cost: its vehicles, and its dearest round trip or each site's way in."""
        routes = float(self.min_routes(graph, graph.all_sites))
        if not routes:
            return 0.0
        trips = round_trips(graph.cost)
        ways_in = graph.cost.min(axis=0, where=~np.eye(graph.size, dtype=bool), initial=math.inf)
        farthest = trips.max(where=graph.mandatory, initial=trips[1:].min())
        return routes * self.vehicle_cost + float(max(farthest, ways_in.sum(where=graph.mandatory)))

    def without(self, name: str, served: Array) -> "ProblemData":
        """One process alone, in which the `served` sites need nothing: other routes bring them all they can take."""
        data, graph = copy.copy(self), self.graphs[name]
        data.coupled = False
        loads = Loads(graph.loads.share * ~served[:, None], graph.loads.slack)
        data.graphs = {name: replace(graph, loads=loads, load=loads.each, mandatory=graph.mandatory & ~served)}
        if name == OUTLETS:
            resold = np.maximum(self.flows.resold - self.flows.most[served[1:]].sum(axis=0), 0)
            data.flows = replace(self.flows, resold=resold, most=loads.share[1:], loads={name: loads})
        return data

    def _is_coupled(self) -> bool:
        """Whether some supplier's load depends on the allocation, and can be zero or help to overload a vehicle."""
        if OUTLETS not in self.graphs or SUPPLIERS not in self.graphs:
            return False
        least, most = self.graphs[SUPPLIERS].load[1:], self.flows.fullest
        return bool(((most > least) & ((least == 0) | (most.sum() > self.capacity))).any())

    def min_routes(self, graph: Graph, sets: Array) -> Array:
        """The routes that must enter each set of sites: `ceil(least load / capacity)`, and 1 if a site is mandatory."""
        by_load = np.ceil(graph.loads.least(sets) / self.capacity)
        return np.asarray(np.maximum(by_load, (sets & graph.mandatory).any(axis=-1)))

    def solution(self, routes: dict[str, Array]) -> Solution:
        """These routes with their cost, span and count. Nothing is checked."""
        count = sum(map(len, routes.values()))
        driving = sum(totals(array, self.graphs[name].cost).sum() for name, array in routes.items())
        span = sum(totals(array, self.graphs[name].time).max(initial=0) for name, array in routes.items())
        cost = self.costs.round_up(float(driving + count * self.vehicle_cost))  # this only removes noise
        return Solution(routes, cost, float(span), count)
