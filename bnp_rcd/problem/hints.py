"""Hints at data that is valid but probably not what was meant."""

import logging
import weakref
from collections.abc import Iterator

import numpy as np

from bnp_rcd.problem.inputs.halves import zero_half
from bnp_rcd.problem.instance import MATRICES, Floats, Instance, Process

_SUSPECT_SHARE = 0.5
"""A horizon below this share of the median round trip is taken for a slip of units, and not for a short day."""

_THOUSANDS_RATIO = 10
"""Decimals such as 1.467 are suspect if the table's whole numbers are typically this many times the largest of them."""

_examined: weakref.WeakSet[Process] = weakref.WeakSet()
"""The processes that have had their warnings, so that reading and then solving gives each once."""


def warn_of_doubts(instance: Instance, source: str) -> None:
    """Warn of each table that is valid as it stands, but looks like a slip. `source` names the file or the instance."""
    for name, process in instance.processes.items():
        if process not in _examined:
            _examined.add(process)
            for doubt in _doubts(process):
                logging.getLogger("bnp_rcd").warning("%s: %s.%s", source, name, doubt)


def _doubts(process: Process) -> Iterator[str]:
    for key in filter(process.states, (*MATRICES, "demand")):
        table = getattr(process, key)
        if key in MATRICES and zero_half(table) is not None:
            yield f"{key}: one half of the matrix is all 0, and is read so. If it is symmetric, fill that half"
        if (decimal := _lost_thousand(table)) is not None:
            yield f"{key}: {decimal:.3f} is read as a decimal. If it is {1000 * decimal:.0f}, leave out the point"


def _lost_thousand(table: Floats) -> float | None:
    """A number such as 1.467, if the table has only such numbers beside far larger whole ones, all under 1,000."""
    values = table[(table > 0) & np.isfinite(table)]
    whole, decimals = values[values % 1 == 0], values[values % 1 > 0]
    if not len(whole) or not len(decimals) or whole.max() >= 1000 or decimals.min() < 1:
        return None
    are_thousands = (decimals == decimals.round(3)).all() and (decimals != decimals.round(1)).any()
    return float(decimals[0]) if are_thousands and np.median(whole) > _THOUSANDS_RATIO * decimals.max() else None


def units_hint(instance: Instance) -> str | None:
    """Advice to check the units if the horizon is far shorter than a typical round trip to a customer, or None."""
    time = instance.customers.duration
    round_trips = np.sort(time[0, 1:] + time[1:, 0])
    if not len(round_trips := round_trips[np.isfinite(round_trips)]):
        return None
    trip = float(round_trips[(len(round_trips) - 1) // 2])  # the lower median
    if not instance.horizon or instance.horizon >= _SUSPECT_SHARE * trip:
        return None
    return (
        f"Check the units: the horizon is {instance.horizon:g}, and a typical trip to one customer takes {trip:g}. "
        f"Both must be in one unit: {instance.horizon:g} hours are {60 * instance.horizon:g} minutes."
    )
