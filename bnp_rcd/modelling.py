"""Makes the search's model of an instance. A rule of the problem enters the search here, and nowhere else."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bnp_rcd.allocation.balance import Balance
from bnp_rcd.allocation.coupling import AllocationCoupling
from bnp_rcd.allocation.last_digits import exact_check
from bnp_rcd.model.costs import CostScale
from bnp_rcd.model.graph import Graph
from bnp_rcd.model.model import Model, Routes
from bnp_rcd.model.resources import Resource, round_trips
from bnp_rcd.model.routes import to_tuples
from bnp_rcd.problem.instance import PROCESSES, Instance
from bnp_rcd.problem.plan import Plan
from bnp_rcd.problem.units import to_ticks
from bnp_rcd.problem.user_cuts import ProcessPoint
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.runtime.limits import Limits


def further_resources(instance: Instance, name: str) -> tuple[Resource, ...]:
    """The limits on a route of this process, beside time and load. docs/extending.md shows how to add one."""
    instance.require_known_rules("branch-and-price")
    return ()


class InstanceModel(Model):
    """The model of `instance`. Each of its ticks is `tick` in the instance's unit of time."""

    coupling: AllocationCoupling

    def __init__(
        self,
        instance: Instance,
        keep_times: bool = False,
        floor: float = 0.0,
        rounded_resale: bool = True,
        lengths: Mapping[str, Array] | None = None,
    ) -> None:
        """Where the horizon cannot bind, every time becomes 0 so that pricing tracks none, unless `keep_times`.

        `floor` is that of `DearArcsNeeded`, after a search that has raised it. `rounded_resale` is the coupling's.
        `lengths`, by process, are paid for in place of the distances. No rule reads them.
        """
        self.instance, self.floor = instance, floor
        balance = Balance.of(instance)
        self.tick, times, horizon = to_ticks(*_times_and_horizon(instance, keep_times))
        lengths = lengths or {name: process.distance for name, process in instance.processes.items()}
        graphs = [
            _graph(instance, name, lengths[name], Resource("time", time, horizon), balance)
            for name, time in zip(instance.processes, times)
        ]
        floor = max(floor, sum(map(_least_cost, graphs)))
        costs = CostScale([graph.cost for graph in graphs], instance.vehicle_cost, floor)
        sites = sum(graph.size - 1 for graph in graphs)
        super().__init__(
            graphs={graph.name: replace(graph, cost=costs.capped(graph.cost)) for graph in graphs},
            horizon=horizon,
            fleet=sites if instance.vehicles is None else min(instance.vehicles, sites),
            costs=costs,
            coupling=AllocationCoupling(balance, rounded_resale),
        )

    def checked_plan(self, routes: Routes, values: Array, limits: Limits) -> Plan:
        """The plan with these routes and this allocation. The checker knows nothing of the model."""
        listed = {name: tuple(sorted(to_tuples(routes[name]))) if name in routes else () for name in PROCESSES}
        plan = Plan(listed, tuple(map(tuple, values.tolist())))
        if faults := exact_check(self.instance, plan, limits.check).faults:
            raise ArithmeticError(f"a plan breaks a rule by less than floating point can tell: {faults[0]}")
        return plan

    def shown_point(self, name: str, flows: Array) -> ProcessPoint:
        """The flows of one process, with its visits and the instance."""
        visits = flows.sum(axis=0)
        return ProcessPoint(self.instance, name, flows.copy(), visits, float(visits[0]))


def _times_and_horizon(instance: Instance, keep_times: bool) -> tuple[list[Array], float]:
    """Times may be dropped only because the horizon is the one rule that reads them."""
    times = [process.duration for process in instance.processes.values()]
    longest_plan = float(sum(time.max(axis=1, where=time < math.inf, initial=0).sum() for time in times))
    if instance.horizon is not None and instance.horizon < longest_plan:
        return times, instance.horizon
    return (times, longest_plan) if keep_times else ([np.zeros_like(time) for time in times], 0.0)


def _graph(instance: Instance, name: str, length: Array, clock: Resource, balance: Balance) -> Graph:
    """The process with its true costs, which are infinite where an arc is not open."""
    process, loads = instance.processes[name], balance.flows.loads[name]
    is_open = ~process.closed & (clock.use <= clock.limit)
    return Graph(
        name,
        cost=np.where(is_open, instance.distance_cost * np.where(is_open, length, 0), math.inf),
        vehicle_cost=instance.vehicle_cost,
        open=is_open,
        mandatory=(loads.each > 0) | (process.visit_all & (np.arange(len(is_open)) > 0)),
        clock=clock,
        loads=loads,
        capacity=balance.capacity,
        further=tuple(resource.conditioned() for resource in further_resources(instance, name)),
    )


def _least_cost(graph: Graph) -> float:
    """A quick lower bound on a process's cost: its vehicles, and its dearest round trip or each site's way in."""
    routes = float(graph.min_routes(graph.all_sites))
    if not routes:
        return 0.0
    trips = round_trips(graph.cost)
    ways_in = graph.cost.min(axis=0, where=~np.eye(graph.size, dtype=bool), initial=math.inf)
    farthest = trips.max(where=graph.mandatory, initial=trips[1:].min())
    return routes * graph.vehicle_cost + float(max(farthest, ways_in.sum(where=graph.mandatory)))
