"""Which numbers SCIP can tell apart, and how others are brought among them.

SCIP's tolerance is 1e-6: absolute below 1, and relative above. A unit that is a power of two brings numbers into range
and loses no digit. Where the numbers of one row lie too far apart for any unit, they are rounded to a grid, on the side
that keeps every plan. The model is then a relaxation, and `plans` rules out the solutions that are not plans.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from bnp_rcd.problem.instance import Floats

LARGEST_ORDINARY = 2.0**14
"""Times and loads up to this need no unit. Their rounding errors are well below SCIP's zero of 1e-9."""

SMALLEST_ORDINARY = 1e-4
"""Times, loads and rates down to this need no unit. It is a hundred times SCIP's tolerance."""

_NEGLIGIBLE = 1e-5
"""A number below this share of its row's limit could hide in SCIP's tolerance, of which a route adds up several."""

_GAP = 100
"""Numbers are of two kinds if none lies within this factor above some one. Those of the shipped instances never are."""

_SCALED_LIMIT = 128
"""A row's limit is scaled to between half of this and this, so that all that is not negligible is ordinary."""

_GRID = _SCALED_LIMIT * 2.0**-16
"""The step to which scaled numbers are rounded. It is the least power of two that is not negligible."""


def unit_for(limit: float, target: float = _SCALED_LIMIT) -> float:
    """The power of two in which `limit` measures from `target / 2` to `target`, itself a power of two."""
    return 2.0 ** math.frexp(limit)[1] / target if limit else 1.0


def least_positive(*tables: ArrayLike) -> float:
    """The least positive entry of any of the tables, or infinity."""
    return min(float(np.min(table, where=np.greater(table, 0), initial=math.inf)) for table in tables)


def has_negligible(limit: float, *tables: ArrayLike) -> bool:
    """Whether the entries are of two kinds, and some are too small for SCIP to notice beside `limit`.

    The large ones may well meet the limit exactly, so that the small ones decide. Entries that only spread evenly over
    many orders come within SCIP's tolerance of a limit no more often than any decimals do.
    """
    values = np.unique(np.concatenate([np.ravel(table) for table in tables]))
    values = values[values > 0]
    return bool((values < _NEGLIGIBLE * limit).any() and (values[1:] > _GAP * values[:-1]).any())


def rounded_down(scaled: ArrayLike) -> Floats:
    """Scaled numbers, rounded down to the grid."""
    return np.floor(np.divide(scaled, _GRID)) * _GRID


def rounded_up(scaled: ArrayLike) -> Floats:
    """Scaled numbers, rounded up to the grid."""
    return np.ceil(np.divide(scaled, _GRID)) * _GRID
