"""What may be to blame where there is no plan, how to lift it, and what to call it."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from bnp_rcd.problem.instance import LIMITS, Instance
from bnp_rcd.problem.tolerances import ROUNDING
from bnp_rcd.problem.validation import MAX_NUMBER
from bnp_rcd.problem.windows import time_of_day

HANDLING, WINDOWS = "handling_time", "time_windows"


class Window(NamedTuple):
    """One site's."""

    process: str
    site: int


class ResourceLimit(NamedTuple):
    """That of one process's resource."""

    process: str
    name: str


Suspect = str | Window | ResourceLimit
"""A name is one of `LIMITS`, or `HANDLING`, or `WINDOWS` for all of them at once."""


def ample_limits(instance: Instance) -> dict[str, float]:
    """For each limit, a value beyond which no plan gains, or else the largest that an instance can hold."""
    collected = float((instance.customers.demand * instance.customers.return_rate * instance.sizes).sum())
    sites = sum(process.sites for process in instance.processes.values())
    return {
        "horizon": MAX_NUMBER,
        "vehicles": sites,
        "capacity": min(math.ceil(collected * (1 + ROUNDING)), MAX_NUMBER),
    }


def suspects_of(instance: Instance) -> tuple[Suspect, ...]:
    """The limits that are less than ample, and the rules in use that can leave no plan."""
    given = {limit: getattr(instance, limit) for limit in LIMITS}
    tight = [key for key, ample in ample_limits(instance).items() if given[key] is not None and given[key] < ample]
    limits = [
        ResourceLimit(name, each.name) for name in instance.processes for each in instance.processes[name].resources
    ]
    return (*tight, *limits, *[WINDOWS] * bool(windows_of(instance)), *[HANDLING] * bool(instance.total_handling))


def windows_of(instance: Instance) -> list[Window]:
    """Those of the sites that have one."""
    return [
        Window(name, site)
        for name, process in instance.processes.items()
        for site in range(1, process.sites + 1)
        if process.has_window(site)
    ]


def lifting_of(instance: Instance, lifted: Collection[Suspect]) -> dict[str, Any]:
    """The changes to the instance under which these rule nothing out."""
    changes: dict[str, Any] = {key: to for key, to in (ample_limits(instance) | {HANDLING: 0}).items() if key in lifted}
    for name, process in instance.processes.items():
        kept = tuple(each for each in process.resources if ResourceLimit(name, each.name) not in lifted)
        if len(kept) < len(process.resources):
            changes[name] = process = replace(process, resources=kept)
        rows = [each.site - 1 for each in lifted if isinstance(each, Window) and each.process == name]
        if process.time_windows is not None and (rows or WINDOWS in lifted):
            windows = process.time_windows.copy()
            windows[slice(None) if WINDOWS in lifted else rows] = 0, math.inf
            changes[name] = replace(process, time_windows=windows)
    return changes


def in_words(instance: Instance, suspects: Iterable[Suspect], conjunction: str = "and") -> str:
    """These with their values, as a list in a sentence."""
    *others, last = (_in_words(instance, suspect) for suspect in suspects)
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def _in_words(instance: Instance, suspect: Suspect) -> str:
    if isinstance(suspect, Window):
        return f"the window of {site_in_words(instance, *suspect)}"
    if isinstance(suspect, ResourceLimit):
        (limit,) = (each.limit for each in instance.processes[suspect.process].resources if each.name == suspect.name)
        return f"the {suspect.process}' limit of {limit:.15g} on {suspect.name}"
    if suspect == "vehicles":
        return f"the fleet of {instance.vehicles} vehicle{'' if instance.vehicles == 1 else 's'}"
    if suspect == WINDOWS:
        return "the set of time windows"
    return f"the {suspect.replace('_', ' ')} of {getattr(instance, suspect):.15g}"


def site_in_words(instance: Instance, process: str, site: int) -> str:
    """Such as "outlet 2 (Mons)"."""
    return f"{process.removesuffix('s')} {instance.processes[process].label(site)}"


def time_in_words(instance: Instance, time: float) -> str:
    """A time on the day's clock, as a time of day if the instance has those."""
    if instance.clock_start and instance.time_unit:
        return time_of_day(time, instance.clock_start, instance.time_unit)
    return f"{time:.12g}"
