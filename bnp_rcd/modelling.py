"""Makes the search's model of an instance. A rule of the problem enters the search here, and nowhere else."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from bnp_rcd.allocation.balance import Balance
from bnp_rcd.allocation.coupling import AllocationCoupling
from bnp_rcd.allocation.last_digits import exact_check
from bnp_rcd.model.costs import CostScale
from bnp_rcd.model.fleet import Fleet
from bnp_rcd.model.graph import Graph
from bnp_rcd.model.model import Model, Routes
from bnp_rcd.model.resources import Resource, round_trips, shortest_paths
from bnp_rcd.model.routes import to_tuples
from bnp_rcd.model.twins import find_twins
from bnp_rcd.problem.clock import written
from bnp_rcd.problem.instance import DOCK_RULES, PROCESSES, Instance, Process
from bnp_rcd.problem.plan import Plan
from bnp_rcd.problem.tolerances import ALLOWANCE
from bnp_rcd.problem.units import MOST_TICKS, ticks_within, to_ticks
from bnp_rcd.problem.user_cuts import ProcessPoint
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.runtime.limits import Limits

EXACT_TICKS = MOST_TICKS / 4
"""A longer horizon may be one whose times were rounded to ticks. Equal ticks then need not be equal times."""
TWINS_OVER_SYMMETRY = 0.3
"""To order twins tells a route from its reverse, which doubles the labelling. It pays from this share of the sites."""


def further_resources(instance: Instance, name: str) -> tuple[Resource, ...]:
    """The limits on a route of this process, beside time and load. docs/extending.md shows how to add one."""
    instance.require_known_rules("branch-and-price", *DOCK_RULES)
    process, resources = instance.processes[name], []
    for number, given in enumerate(process.resources, 1):
        (at_sites, on_arcs), label, limit = process.uses(given), f"resource {number}", given.limit + ALLOWANCE
        resource = Resource.at_sites(label, at_sites, limit)
        resources.append(resource if given.arcs is None else Resource(label, resource.use + on_arcs, limit))
    return tuple(resources)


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
        start: float = 0.0,
        orders_twins: bool = False,
    ) -> None:
        """Where the horizon cannot bind, every time becomes 0 so that pricing tracks none, unless `keep_times`.

        `floor` is that of `DearArcsNeeded`, after a search that has raised it. `rounded_resale` is the coupling's.
        `lengths`, by process, are paid for in place of the distances. No rule reads them. The clock counts from
        the time `start`. If it `orders_twins`, the search leaves out the arcs that `model.twins` shows to be needless.
        """
        self.instance, self.floor = instance, floor
        balance = Balance.of(instance)
        self.tick, clocks, horizon = _clocks(instance, keep_times, written(start))
        is_reused = instance.reuse_vehicles and len(instance.processes) > 1
        fleet = Fleet(0, is_reused, instance.vehicle_cost * is_reused)
        lengths = lengths or {name: process.distance for name, process in instance.processes.items()}
        graphs = [_graph(instance, name, lengths[name], clock, balance, fleet) for name, clock in clocks.items()]
        graphs = [_with_twins(graph, lengths[graph.name]) for graph in graphs] if orders_twins else graphs
        fewest = fleet.needed(graph.fewest_routes for graph in graphs)
        floor = max(floor, sum(map(_least_cost, graphs)) + fleet.cost * fewest)
        costs = CostScale([graph.cost for graph in graphs], instance.vehicle_cost, floor)
        most = fleet.needed(graph.size - 1 for graph in graphs)
        super().__init__(
            graphs={graph.name: replace(graph, cost=costs.capped(graph.cost)) for graph in graphs},
            horizon=horizon,
            fleet=fleet._replace(size=most if instance.vehicles is None else min(instance.vehicles, most)),
            costs=costs,
            coupling=AllocationCoupling(balance, rounded_resale),
        )

    def checked_plan(self, routes: Routes, values: Array, limits: Limits) -> Plan:
        """The plan with these routes and this allocation. The checker knows nothing of the model."""
        listed = {name: tuple(sorted(to_tuples(routes[name]))) if name in routes else () for name in PROCESSES}
        plan = Plan(listed, self.coupling.balance.flows.in_units(values))
        if faults := exact_check(self.instance, plan, limits.check).faults:
            raise ArithmeticError(f"a plan breaks a rule by less than floating point can tell: {faults[0]}")
        return plan

    def shown_point(self, name: str, flows: Array) -> ProcessPoint:
        """The flows of one process, with its visits and the instance."""
        visits = flows.sum(axis=0)
        return ProcessPoint(self.instance, name, flows.copy(), visits, float(visits[0]))


def _clocks(instance: Instance, keep_times: bool, start: Fraction) -> tuple[Fraction, dict[str, Resource], float]:
    """The tick, each process's time as a resource, and the horizon in ticks, which is -1 if the handling passes it.

    The clock stands still during the handling, so that each process starts when the one before it has ended. A route's
    value at a site is the end of its service there. Times are dropped if neither windows nor the horizon can bind.
    """
    processes, handling = instance.processes, written(instance.handling_time)
    times = {name: process.duration for name, process in processes.items()}
    uncounted = [start + place * handling for place in range(len(processes))]
    windows = {name: _windows(process, own) for (name, process), own in zip(processes.items(), uncounted)}
    longest_plan = float(sum(time.max(axis=1, where=time < math.inf, initial=0).sum() for time in times.values()))
    longest_plan += max(lower.max() for lower, _ in windows.values())
    horizon = math.inf if instance.horizon is None else float(written(instance.horizon) - uncounted[-1])
    if horizon >= longest_plan:
        horizon = longest_plan
        if not keep_times and not instance.has_windows:
            times, horizon = {name: np.zeros_like(time) for name, time in times.items()}, 0.0

    tables = [np.vstack([time, windows[name][0]]) for name, time in times.items()]
    tick, tables, last_tick = to_ticks(tables, max(horizon, -ALLOWANCE / 2))
    clocks = {}
    for name, table in zip(times, tables):
        if processes[name].time_windows is None:
            clocks[name] = Resource("time", table[:-1], last_tick)
            continue
        upper = [
            max(ticks_within(time, tick), -1) if time < horizon else math.inf for time in windows[name][1].tolist()
        ]
        clocks[name] = Resource("time", table[:-1], last_tick, lower=table[-1], upper=np.array(upper))
    return tick, clocks, last_tick if horizon >= -ALLOWANCE else -1.0


def _windows(process: Process, uncounted: Fraction) -> tuple[Array, Array]:
    """The earliest and the latest end of the service at each node, on a clock that has not counted so much time."""
    lower, upper = np.zeros(process.sites + 1), np.full(process.sites + 1, math.inf)
    for site in range(1, process.sites + 1) if process.time_windows is not None else ():
        shift = written(process.service[site]) - uncounted  # in fractions, since a difference magnifies rounding
        if process.opens[site]:
            lower[site] = max(float(written(process.opens[site]) + shift), 0.0)
        if process.closes[site] < math.inf:
            upper[site] = float(written(process.closes[site]) + shift)
    return lower, upper


def _graph(instance: Instance, name: str, length: Array, clock: Resource, balance: Balance, fleet: Fleet) -> Graph:
    """The process with its true costs, which are infinite where an arc is not open."""
    process, loads = instance.processes[name], balance.flows.loads[name]
    is_open = ~process.closed & (clock.use <= clock.limit)
    if not clock.additive:
        lower, upper = clock.ranges
        leaves = np.maximum(lower, shortest_paths(clock.use))
        is_open &= (leaves[:, None] + clock.use <= upper) | np.eye(len(is_open), dtype=bool)
    return Graph(
        name,
        cost=np.where(is_open, instance.distance_cost * np.where(is_open, length, 0), math.inf),
        vehicle_cost=instance.vehicle_cost - fleet.cost,
        open=is_open,
        mandatory=(loads.each > 0) | (process.visit_all & (np.arange(len(is_open)) > 0)),
        clock=clock,
        loads=loads,
        capacity=balance.capacity,
        further=tuple(resource.conditioned() for resource in further_resources(instance, name)),
    )


def _with_twins(graph: Graph, length: Array) -> Graph:
    """The graph with its twins, if the order of two can matter to nothing but cost and time, and they are worth it."""
    if graph.has_windows or graph.further or graph.clock.limit > EXACT_TICKS:
        return graph
    if not (twins := find_twins(length, graph.time, graph.open)):
        return graph
    is_worthwhile = not graph.symmetric or sum(map(len, twins)) >= TWINS_OVER_SYMMETRY * graph.size
    return replace(graph, twins=twins) if is_worthwhile else graph


def _least_cost(graph: Graph) -> float:
    """A quick lower bound on a process's cost: its vehicles, and its dearest round trip or each site's way in."""
    routes = graph.fewest_routes
    if not routes:
        return 0.0
    trips = round_trips(graph.cost)
    ways_in = graph.cost.min(axis=0, where=~np.eye(graph.size, dtype=bool), initial=math.inf)
    farthest = trips.max(where=graph.mandatory, initial=trips[1:].min())
    return routes * graph.vehicle_cost + float(max(farthest, ways_in.sum(where=graph.mandatory)))
