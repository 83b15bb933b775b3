"""Finds the unit that a list of numbers is written in, and turns times into whole ticks.

With whole ticks, sums of times are exact, "shorter than t" is "at most t - 1", and minutes, seconds and hours give the
solver the same numbers.
"""

import math
from fractions import Fraction

import numpy as np

from bnp_rcd.problem.instance import Floats
from bnp_rcd.problem.tolerances import ALLOWANCE

MOST_TICKS = 2.0**51
"""Two such counts add up exactly in floating point."""

_LARGEST_DENOMINATOR = 10**7
_NOISE = 2e-15


def common_unit(values: Floats) -> Fraction | None:
    """The largest simple fraction of which every value is a whole multiple, up to floating-point noise."""
    denominator = 1
    while denominator <= _LARGEST_DENOMINATOR and values.max(initial=0) * denominator < 1e13:
        scaled = values * denominator
        whole = np.rint(scaled)
        stray = np.flatnonzero(abs(scaled - whole) > _NOISE * scaled)
        if not len(stray):
            return Fraction(int(np.gcd.reduce(whole.astype(np.int64))) or 1, denominator)
        needed = Fraction(float(values[stray[0]])).limit_denominator(_LARGEST_DENOMINATOR).denominator
        if denominator % needed == 0:
            return None
        denominator = math.lcm(denominator, needed)
    return None


def ticks_within(horizon: float, unit: Fraction) -> float:
    """The whole ticks in a horizon and its allowance. Noise is settled upwards, which keeps bounds valid."""
    return float(math.floor((Fraction(horizon) + Fraction(ALLOWANCE)) / unit * Fraction(1 + 2 * _NOISE)))


def to_ticks(times: list[Floats], horizon: float) -> tuple[Fraction, list[Floats], float]:
    """The unit, the matrices and the horizon in ticks. A time past the horizon becomes one tick past it.

    Times with no common unit are rounded down, each by less than 1e-15 of the horizon.
    """
    limit = (horizon + ALLOWANCE) * (1 + 2 * _NOISE)
    unit = common_unit(np.concatenate([time[time <= limit] for time in times]))
    exact = unit is not None and limit / unit < MOST_TICKS
    if unit is None or not exact:
        unit = Fraction(2) ** math.ceil(math.log2(limit / MOST_TICKS))
    ticks = ticks_within(horizon, unit)
    scaled = [np.minimum(time, limit) / float(unit) for time in times]
    rounded = [np.rint(time) if exact else np.floor(time * (1 - 3e-16)) for time in scaled]
    return unit, [np.where(time <= limit, whole, ticks + 1) for time, whole in zip(times, rounded)], ticks
