"""What rules out every plan without a search: the roads, a load, the round trips or the count of routes."""

import math
from collections.abc import Iterable

import numpy as np

from bnp_rcd.model.resources import round_trips
from bnp_rcd.modelling import InstanceModel
from bnp_rcd.problem.instance import LIMITS, Instance
from bnp_rcd.problem.tolerances import ALLOWANCE, ROUNDING
from bnp_rcd.problem.validation import MAX_NUMBER

ROADS = "roads"
"""The obstacle that no limit is to blame for."""


def obstacles(data: InstanceModel) -> dict[str, str]:
    """A sentence for each limit that is plainly too tight, or for the `ROADS` alone. Any of them rules out all plans.

    Those of the horizon and the capacity stand whatever the other limits are. The fleet's depends on the capacity.
    """
    instance, found = data.instance, {}
    is_late = sum(graph.least_span for graph in data.graphs.values()) > data.horizon
    trips = _farthest_sites(data) if has_closed_roads(instance) or is_late else {}
    farthest = max(trips, key=trips.__getitem__, default="")
    if trips.get(farthest) == math.inf:
        return {ROADS: f"no open roads lead to {farthest} and back"}
    if is_late and (len(trips) == 1 or trips[farthest] > (instance.horizon or 0) + ALLOWANCE):
        found["horizon"] = f"{farthest} is out of reach, since the quickest round trip takes {trips[farthest]:.12g}"
    elif is_late:
        sites = " and to ".join(trips)
        found["horizon"] = f"the round trips to {sites} alone take {sum(trips.values()):.12g}"
    site, load = _heaviest_site(data)
    if load > data.coupling.balance.capacity:
        found["capacity"] = f"{site} has a load of at least {load:.12g}"
    elif instance.vehicles is not None and _fewest_routes(data) > instance.vehicles:
        found["vehicles"] = "the loads alone need more vehicles than the fleet has"
    return found


def plain_reason(data: InstanceModel) -> str:
    """What can be said of an instance with no plan, without a search for the limits that would help."""
    instance, facts = data.instance, obstacles(data)
    if ROADS in facts:
        return f"{facts[ROADS]}, so no limit is to blame"
    suspects = [limit for limit in facts if limit != "vehicles"]
    if not suspects:
        suspects = [limit for limit in tight_limits(instance) if not facts or limit != "horizon"]
    if not suspects:
        return "there is no plan, whatever the limits are"
    evidence = f": {'; '.join(facts.values())}" if facts else ""
    return f"no plan keeps to {in_words(instance, suspects)}{evidence}. `bnp-rcd explain` seeks limits that have one"


def ample_limits(instance: Instance) -> dict[str, float]:
    """For each limit, a value beyond which no plan gains, or else the largest that an instance can hold."""
    collected = float((instance.customers.demand * instance.customers.return_rate).sum())
    sites = sum(process.sites for process in instance.processes.values())
    return {
        "horizon": MAX_NUMBER,
        "vehicles": sites,
        "capacity": min(math.ceil(collected * (1 + ROUNDING)), MAX_NUMBER),
    }


def tight_limits(instance: Instance) -> tuple[str, ...]:
    """The limits that are less than ample, and so may be to blame."""
    given = {limit: getattr(instance, limit) for limit in LIMITS}
    return tuple(key for key, ample in ample_limits(instance).items() if given[key] is not None and given[key] < ample)


def has_closed_roads(instance: Instance) -> bool:
    """Without any, a vehicle for each site makes a plan under ample limits."""
    return any(process.closed.any() for process in instance.processes.values())


def in_words(instance: Instance, limits: Iterable[str], conjunction: str = "and") -> str:
    """These limits with their values, as a list in a sentence."""
    fleet = f"the fleet of {instance.vehicles} vehicle{'' if instance.vehicles == 1 else 's'}"
    *others, last = (fleet if key == "vehicles" else f"the {key} of {getattr(instance, key):.15g}" for key in limits)
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def plain_needs(data: InstanceModel) -> dict[str, float]:
    """For each limit, what every plan needs of it for one of those reasons. The allowance is not taken off."""
    trips = sum(_farthest_sites(data).values())
    return {"horizon": trips, "vehicles": _fewest_routes(data), "capacity": _heaviest_site(data)[1]}


def _farthest_sites(data: InstanceModel) -> dict[str, float]:
    """Of each process that takes time, the mandatory site with the longest round trip, and the time of that."""
    trips = {}
    for name, graph in data.graphs.items():
        times = np.where(graph.mandatory, round_trips(data.instance.processes[name].duration), 0)
        if times.max() > 0:
            trips[_label(data, name, int(times.argmax()))] = float(times.max())
    return trips


def _heaviest_site(data: InstanceModel) -> tuple[str, float]:
    graph = max(data.graphs.values(), key=lambda graph: graph.load.max())
    return _label(data, graph.name, int(graph.load.argmax())), float(graph.load.max())


def _fewest_routes(data: InstanceModel) -> int:
    return data.fleet.needed(int(graph.min_routes(graph.all_sites)) for graph in data.graphs.values())


def _label(data: InstanceModel, name: str, site: int) -> str:
    return f"{name.removesuffix('s')} {data.instance.processes[name].label(site)}"
