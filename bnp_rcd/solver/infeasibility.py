"""Says why an instance is infeasible."""

import math

import numpy as np

from bnp_rcd.preprocessing.data import ProblemData
from bnp_rcd.pricing.resources import round_trips
from bnp_rcd.staircases.block import Block


def plain_reason(data: ProblemData) -> str | None:
    """A reason that needs no search: a load, the roads, the round trips or the fleet. None if there is none."""
    instance, trips = data.instance, {}
    for name, graph in data.graphs.items():
        kind, process = name.removesuffix("s"), instance.processes[name]
        if graph.load.max() > data.capacity:
            site = int(graph.load.argmax())
            load = f"a load of at least {graph.load[site]:.10g}"
            return f"{kind} {process.label(site)} has {load}, and the capacity is {instance.capacity:.10g}"
        if graph.least_span > 0 or process.closed.any():
            round_trip = np.where(graph.mandatory, round_trips(process.duration), 0)
            farthest = f"{kind} {process.label(int(round_trip.argmax()))}"
            if round_trip.max() == math.inf:
                return f"no open roads lead to {farthest} and back"
            if graph.least_span > 0:
                trips[farthest] = float(round_trip.max())
    if sum(graph.least_span for graph in data.graphs.values()) > data.horizon:
        horizon = f"the horizon is {instance.horizon:.10g}"
        farthest = max(trips, key=lambda site: trips[site])
        if trips[farthest] > (instance.horizon or 0):
            return f"{farthest} is out of reach: the quickest round trip takes {trips[farthest]:.10g}, and {horizon}"
        return f"the round trips to {' and '.join(trips)} need a horizon of {sum(trips.values()):.10g}, and {horizon}"
    fewest = sum(int(data.min_routes(graph, graph.all_sites)) for graph in data.graphs.values())
    if instance.vehicles is not None and fewest > instance.vehicles:
        return f"the loads need at least {fewest} vehicles, and the fleet has {instance.vehicles}"
    return None


def proven_reason(data: ProblemData, blocks: list[Block], horizon: float) -> str:
    """What the staircases show, once no split is left under them."""
    instance = data.instance
    fleet = "any fleet" if instance.vehicles is None else f"a fleet of {instance.vehicles}"
    limits = f"{fleet}, a capacity of {instance.capacity:.10g} and "
    limits += "any horizon" if instance.horizon is None else f"a horizon of {instance.horizon:.10g}"
    spans, counts = [], []
    for block in blocks:
        possible = (block.staircases.bounds < data.costs.ceiling / 2) & (block.staircases.starts <= horizon)
        if not possible.any():
            return f"no routes serve the {' and '.join(block.names)} with {limits}"
        spans.append(float(block.staircases.starts[possible.any(axis=0)][0]))
        counts.append(int(possible.any(axis=1).argmax()))
    if sum(spans) > horizon:
        return f"with {fleet}, the horizon must be at least {math.fsum(spans) * data.tick:.10g}"
    if sum(counts) > data.fleet:
        return f"at least {sum(counts)} vehicles are needed, and the fleet has {instance.vehicles}"
    return f"the search has ruled out every plan with {limits}"
