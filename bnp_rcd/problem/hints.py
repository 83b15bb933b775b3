"""A hint at an instance that is valid, but has no plan for a reason that was probably not meant."""

import numpy as np

from bnp_rcd.problem.instance import Instance

_SUSPECT_SHARE = 0.5
"""A horizon below this share of the median round trip is taken for a slip of units, and not for a short day."""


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
