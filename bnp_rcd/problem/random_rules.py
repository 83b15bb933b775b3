"""Draws the rules of a real dock around a hidden plan, so that the instance has one."""

import math
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from bnp_rcd.problem.clock import timetable
from bnp_rcd.problem.flows import flows_of
from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, SUPPLIERS, Floats, Instance, Process
from bnp_rcd.problem.plan import Plan, Route
from bnp_rcd.problem.resources import Resource

REUSE, HOURS, LIMITS, SIZES = RULES = ("reuse", "hours", "limits", "sizes")

_SIZES = (0.5, 1, 2)
_HANDLING = 30
"""In minutes, as the windows' widths are."""
_WIDTHS = (60, 120, 300, math.inf)
"""An hour, two, a morning, or no window. Each is as likely."""
_MOST_PALLETS = 4
_SPARE = 1.1
"""A resource's limit is this many times the most that a hidden route uses, so that it binds and leaves a choice."""


def with_rules(instance: Instance, rules: Collection[str], seed: int) -> tuple[Instance, Plan]:
    """The instance under these `RULES`, and a plan of it. Limits that would leave that plan out are raised to fit it.

    Each rule has its own random numbers, so that one seed gives the same sizes and pallets in every mix.
    """
    random = {rule: np.random.RandomState([seed, number]) for number, rule in enumerate(RULES)}
    sizes = random[SIZES].choice(_SIZES, instance.products) if SIZES in rules else None
    handling = _HANDLING * (HOURS in rules)
    instance = replace(instance, reuse_vehicles=REUSE in rules, product_size=sizes, handling_time=handling)
    loads, allocation = _loads(instance)
    capacity = max(instance.capacity, *(math.ceil(loads[name].max()) for name in instance.processes))
    spans = _spans(instance)
    routes = {name: _routes(each, loads[name], capacity, spans[name]) for name, each in instance.processes.items()}
    day, changes = timetable(instance, routes), dict[str, Any]()
    for name, process in instance.processes.items():
        if HOURS in rules:
            starts = [start for times in day[name].routes for start in times.service_starts]
            visits = dict(zip((site for route in routes[name] for site in route), starts))
            windows: Any = [_window(visits[site], random[HOURS]) for site in range(1, process.sites + 1)]
            process = replace(process, time_windows=windows)
        if LIMITS in rules:
            process = replace(process, resources=_resources(process, routes[name], random[LIMITS]))
        changes[name] = process
    if instance.horizon is not None:
        changes["horizon"] = max(instance.horizon, *(times.end for times in day.values()))
    if instance.vehicles is not None:
        changes["vehicles"] = max(instance.vehicles, (max if REUSE in rules else sum)(list(map(len, routes.values()))))
    return replace(instance, capacity=capacity, **changes), Plan(routes, allocation)


def _loads(instance: Instance) -> tuple[dict[str, Floats], tuple[tuple[float, ...], ...]]:
    """Each site's load, if the outlets get each product in proportion to their room for it, and that allocation."""
    flows = flows_of(instance)
    room = flows.most.sum(axis=0)
    sent = flows.most * np.divide(flows.resold, room, out=np.zeros_like(room), where=room > 0)
    loads = {name: flows.site_loads(name, sent) for name in (OUTLETS, SUPPLIERS)}
    return loads | {CUSTOMERS: flows.loads[CUSTOMERS].each[1:]}, flows.in_units(sent)


def _spans(instance: Instance) -> dict[str, float]:
    """Each process's longest round trip, and of the day's remaining time a share by its number of sites."""
    processes = instance.processes
    trips = {name: (each.duration[0] + each.duration[:, 0]).max() for name, each in processes.items()}
    horizon = math.inf if instance.horizon is None else instance.horizon
    rest = max(horizon - sum(trips.values()) - instance.total_handling, 0)
    sites = sum(each.sites for each in processes.values())
    return {name: trips[name] + rest * each.sites / sites for name, each in processes.items()}


def _routes(process: Process, loads: Floats, capacity: float, span: float) -> tuple[Route, ...]:
    """Routes through all sites. Each goes on to the nearest site that it has room and time for."""
    left, routes, time = np.arange(1, process.sites + 1), [], process.duration
    while len(left):
        route, load, now, at = list[int](), 0.0, 0.0, 0
        while len(fit := left[(load + loads[left - 1] <= capacity) & (now + time[at, left] + time[left, 0] <= span)]):
            site = int(fit[process.distance[at, fit].argmin()])
            route.append(site)
            load, now, at, left = load + loads[site - 1], now + time[at, site], site, left[left != site]
        routes.append(tuple(route))
    return tuple(routes)


def _window(visit: float, random: np.random.RandomState) -> tuple[float, float] | None:
    """A window that lies anywhere around the time of the hidden plan's visit."""
    if (width := random.choice(_WIDTHS)) == math.inf:
        return None
    opens = max(visit - random.randint(int(width) + 1), 0)
    return opens, opens + width


def _resources(process: Process, routes: tuple[Route, ...], random: np.random.RandomState) -> tuple[Resource, ...]:
    pallets = random.randint(1, _MOST_PALLETS + 1, process.sites)
    most = max(pallets[np.subtract(route, 1)].sum() for route in routes)
    longest = max(sum(process.distance[arc] for arc in pairwise((0, *route, 0))) for route in routes)
    return (
        Resource("pallets", sites=pallets, limit=math.floor(_SPARE * most)),
        Resource("range", arcs="distance", limit=math.floor(_SPARE * longest)),
    )
