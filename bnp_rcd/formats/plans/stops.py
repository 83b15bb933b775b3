"""A plan as a table with a line for each stop."""

import math
from collections.abc import Sequence
from typing import Any

from bnp_rcd.formats.labels.axes import numbered_name
from bnp_rcd.formats.strict_json import plain
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.result import Result
from bnp_rcd.problem.schedule import Call, Trip
from bnp_rcd.problem.windows import time_of_day

COLUMNS = ("process", "vehicle", "site", "name", "arrival", "departure", "load")
"""The first columns. `replacing` knows the file by them."""

_WINDOWS, _TIMES_OF_DAY = ("opens", "closes", "waiting"), ("arrives at", "leaves at")
"""What follows them where the instance has windows, and where it has a `clock_start`."""

_DIGITS = 12
"""Significant digits: more than any data has, and few enough that 0.1 + 0.2 shows as 0.3."""


def heading(instance: Instance | None) -> list[str]:
    """The names of the columns. Those of the amounts start with a word of ours, so no product's name is mistaken."""
    if instance is None:
        return list(COLUMNS)
    products = product_names(instance)
    if len({" ".join(name.lower().split()) for name in products}) < len(products):
        products = [instance.product_label(k) for k in range(instance.products)]
    amounts = (f"{word} {product}" for word in ("delivered", "collected") for product in products)
    return [*COLUMNS, *_WINDOWS * instance.has_windows, *_TIMES_OF_DAY * bool(instance.clock_start), *amounts]


def line(instance: Instance, trip: Trip, call: Call) -> list[Any]:
    """A stop's cells, under the `heading`. An empty one is None."""
    process = instance.processes[trip.process]
    cells: list[Any] = [trip.process, trip.vehicle, call.site, site_name(instance, trip.process, call.site)]
    cells += map(tidy, (call.arrival, call.departure, call.load))
    if instance.has_windows:
        window = process.opens[call.site], process.closes[call.site]
        cells += [tidy(time) if time != no_limit else None for time, no_limit in zip(window, (0, math.inf))]
        cells.append(tidy(call.waiting))
    if instance.clock_start and instance.time_unit:
        cells += [
            time_of_day(time, instance.clock_start, instance.time_unit) for time in (call.arrival, call.departure)
        ]
    return [*cells, *map(tidy, (*call.delivered.tolist(), *call.collected.tolist()))]


def site_name(instance: Instance, process: str, site: int) -> str:
    """A node's own name, or else its `numbered_name`."""
    names = instance.processes[process].names
    return names[site] if names else numbered_name(process, site)


def product_names(instance: Instance) -> Sequence[str]:
    """The products' own names, or else numbered ones."""
    return instance.product_names or [numbered_name("products", k + 1) for k in range(instance.products)]


def origin(result: Result) -> dict[str, str | float]:
    """What a file says of the solve that it comes from."""
    facts = {key: getattr(result, key) for key in ("instance", "status", "cost", "lower_bound", "method", "reason")}
    return {key: fact if isinstance(fact, str) else plain(fact) for key, fact in facts.items() if fact is not None}


def tidy(number: float) -> float:
    """A number without the noise in its last digits."""
    return plain(float(f"{number:.{_DIGITS}g}"))
