"""What rules out every plan without a search: the roads, one site's load, window or use, the clock, or the fleet."""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from bnp_rcd.model.resources import round_trips, shortest_paths
from bnp_rcd.modelling import InstanceModel
from bnp_rcd.problem.checker import NOISE
from bnp_rcd.problem.instance import LIMITS, Instance
from bnp_rcd.problem.tolerances import ALLOWANCE
from bnp_rcd.solver.suspects import (
    HANDLING,
    WINDOWS,
    ResourceLimit,
    Suspect,
    Window,
    in_words,
    site_in_words,
    suspects_of,
    time_in_words,
    windows_of,
)

ROADS = "roads"
"""The obstacle that no limit is to blame for."""

MOST_NAMED_WINDOWS = 3
"""More would not fit a sentence."""


class _QuickestDay(NamedTuple):
    """The day if each mandatory site is reached, and left, by its quickest paths. No plan is earlier anywhere."""

    end: float
    missed: dict[Window, str]  # a sentence for each site that has closed by then
    last_wait: str | None  # when the last site opens whose opening delays the end


def obstacles(data: InstanceModel) -> dict[Suspect, str]:
    """A sentence for each suspect that is plainly too tight, or for the `ROADS` alone. Any rules out all plans."""
    instance, found = data.instance, dict[Suspect, str]()
    is_late = instance.horizon is not None and sum(graph.least_span for graph in data.graphs.values()) > data.horizon
    trips = _farthest_sites(data) if has_closed_roads(instance) or is_late else {}
    farthest = max(trips, key=trips.__getitem__, default="")
    if trips.get(farthest) == math.inf:
        return {ROADS: f"no open roads lead to {farthest} and back"}
    day = _quickest_day(data) if windows_of(instance) else None
    if is_late:
        found["horizon"] = _too_long(instance, trips)
    elif day and day.last_wait and instance.horizon is not None and _passes(day.end, instance.horizon):
        found["horizon"] = f"{day.last_wait}, so the day takes at least {day.end:.12g}"
    found.update(islice(day.missed.items(), MOST_NAMED_WINDOWS) if day else ())
    found.update(_overused(data).items())
    site, load = _heaviest_site(data)
    if load > data.coupling.balance.capacity:
        found["capacity"] = f"{site} has a load of at least {load:.12g}"
    elif instance.vehicles is not None and _fewest_routes(data) > instance.vehicles:
        resources = " and the resources" * any(process.resources for process in instance.processes.values())
        found["vehicles"] = f"the loads{resources} alone need more vehicles than the fleet has"
    return found


def surely_needed(instance: Instance, facts: dict[Suspect, str]) -> set[Suspect]:
    """Those obstacles that stand whatever else is lifted. The fleet's does not, nor the clock's if it has rules."""
    has_rules = bool({WINDOWS, HANDLING}.intersection(suspects_of(instance)))
    unsure = ("vehicles", "horizon") if has_rules else ("vehicles",)
    return {each for each in facts if each not in unsure and not isinstance(each, Window)}


def plain_reason(data: InstanceModel) -> str:
    """What can be said of an instance with no plan, without a search for the limits that would help."""
    instance, facts = data.instance, obstacles(data)
    if ROADS in facts:
        return f"{facts[ROADS]}, so no limit is to blame"
    suspects = [each for each in facts if each != "vehicles"]
    if not suspects:
        suspects = [each for each in suspects_of(instance) if not facts or each not in ("horizon", WINDOWS, HANDLING)]
    if not suspects:
        return "there is no plan, whatever the limits are"
    evidence = f": {'; '.join(facts.values())}" if facts else ""
    advice = ". `bnp-rcd explain` seeks limits that have one" * any(each in LIMITS for each in suspects)
    return f"no plan keeps to {in_words(instance, suspects)}{evidence}{advice}"


def has_closed_roads(instance: Instance) -> bool:
    """Without any, a vehicle for each site makes a plan once all suspects are lifted."""
    return any(process.closed.any() for process in instance.processes.values())


def plain_needs(data: InstanceModel) -> dict[str, float]:
    """For each limit, what every plan needs of it for one of those reasons. The allowance is not taken off."""
    return {"horizon": _quickest_day(data).end, "vehicles": _fewest_routes(data), "capacity": _heaviest_site(data)[1]}


def _passes(amount: float, limit: float) -> bool:
    """Whether a sum is surely over a limit and its allowance. A closer call is left to the search."""
    return amount > (limit + ALLOWANCE) * (1 + NOISE)


def _too_long(instance: Instance, trips: dict[str, float]) -> str:
    """Why the horizon is too short, even if no vehicle waits."""
    handling, horizon = instance.total_handling, instance.horizon or 0
    if not trips or _passes(handling, horizon):
        return f"the handling at the dock alone takes {handling:.12g}"
    farthest = max(trips, key=trips.__getitem__)
    if (len(trips) == 1 and not handling) or trips[farthest] > horizon + ALLOWANCE:
        return f"{farthest} is out of reach, since the quickest round trip takes {trips[farthest]:.12g}"
    sites = " and to ".join(trips) + " and the handling" * bool(handling)
    return f"the round trips to {sites} alone take {sum(trips.values()) + handling:.12g}"


def _quickest_day(data: InstanceModel) -> _QuickestDay:
    instance, end, missed, last_wait = data.instance, 0.0, {}, None
    for place, (name, process) in enumerate(instance.processes.items()):
        start, mandatory = end + instance.handling_time * (place > 0), data.graphs[name].mandatory
        onward = np.where(process.closed, math.inf, process.service[:, None] + process.time)  # from service to service
        arrives = start + shortest_paths(onward)
        begins = np.maximum(arrives, process.opens)
        for site in (
            site for site in np.flatnonzero(mandatory).tolist() if _passes(begins[site], process.closes[site])
        ):
            closes, first = (time_in_words(instance, time) for time in (process.closes[site], begins[site]))
            cause = f"closes at {closes}, and no vehicle can be there before {first}"
            cause += f", since {last_wait}" if last_wait else ""
            missed[Window(name, site)] = f"{site_in_words(instance, name, site)} {cause}"
        ends = np.where(mandatory, begins + shortest_paths(onward.T), start)
        end, last = float(ends.max()), int(ends.argmax())
        if mandatory[last] and begins[last] > arrives[last]:
            last_wait = f"{site_in_words(instance, name, last)} opens at {time_in_words(instance, process.opens[last])}"
    return _QuickestDay(end, missed, last_wait)


def _overused(data: InstanceModel) -> dict[ResourceLimit, str]:
    """A sentence for each resource of which every route to some mandatory site uses too much."""
    found = {}
    for name, process in data.instance.processes.items():
        for resource in process.resources:
            at_sites, on_arcs = process.uses(resource)
            trips = round_trips(np.where(process.closed, math.inf, on_arcs + at_sites))
            site = int(np.where(data.graphs[name].mandatory, trips, 0).argmax())
            if _passes(trips[site], resource.limit):
                cause = f"uses at least {trips[site]:.12g} of {resource.name}"
                found[ResourceLimit(name, resource.name)] = (
                    f"a route to {site_in_words(data.instance, name, site)} {cause}"
                )
    return found


def _farthest_sites(data: InstanceModel) -> dict[str, float]:
    """Of each process that takes time, the mandatory site with the longest round trip, and the time of that."""
    trips = {}
    for name, graph in data.graphs.items():
        times = np.where(graph.mandatory, round_trips(data.instance.processes[name].duration), 0)
        if times.max() > 0:
            trips[site_in_words(data.instance, name, int(times.argmax()))] = float(times.max())
    return trips


def _heaviest_site(data: InstanceModel) -> tuple[str, float]:
    graph = max(data.graphs.values(), key=lambda graph: graph.load.max())
    return site_in_words(data.instance, graph.name, int(graph.load.argmax())), float(graph.load.max())


def _fewest_routes(data: InstanceModel) -> int:
    return data.fleet.needed(graph.fewest_routes for graph in data.graphs.values())
