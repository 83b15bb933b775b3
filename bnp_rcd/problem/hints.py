"""Hints at data that is valid but probably not what was meant."""

import numpy as np

from bnp_rcd.problem.instance import Instance


def units_hint(instance: Instance) -> str | None:
    """A sentence about units, if the horizon is less than half of a typical drive to one customer and back."""
    time = instance.customers.time
    trip = float(np.sort(time[0, 1:] + time[1:, 0])[(instance.customers.sites - 1) // 2])
    if not instance.horizon or instance.horizon >= trip / 2:
        return None
    return (
        f"Check the units: the horizon is {instance.horizon:g}, and a typical trip to one customer takes {trip:g}. "
        f"Both must be in one unit: {instance.horizon:g} hours are {60 * instance.horizon:g} minutes."
    )
