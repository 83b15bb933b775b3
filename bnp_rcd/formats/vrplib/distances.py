"""TSPLIB's distances between coordinates (Reinelt 1991), rounded exactly on the coordinates as they are written."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bnp_rcd.problem.clock import written
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Floats
from bnp_rcd.problem.metrics import EUCLIDEAN, distances

GEO_PI, GEO_RADIUS = 3.141592, 6378.388
"""TSPLIB's own values, on which its published optima rest."""

_NOISE = 1e-14
"""Well above the error of a distance in floating point, as a share of the largest coordinate."""

_COARSE = 0.05
"""Rounding that changes the distances by more than this share of their sum has changed the problem."""

_MOST_MINUTES = 0.6 + 1e-9
"""60 minutes, as the decimals of a GEO coordinate. It has room for the error of a float."""


class _Rounding(NamedTuple):
    """A distance is the root of the squared one over `divisor`. It is rounded by `rounded`, which jumps at `jumps`."""

    divisor: int
    jumps: float  # modulo 1
    rounded: Callable[[Floats], Floats]
    exactly: Callable[[Fraction], int]  # from the square


def _floor_of_root(square: Fraction) -> int:
    return math.isqrt(math.floor(square))


def _ceiling_of_root(square: Fraction) -> int:
    root = _floor_of_root(square)
    return root if root * root == square else root + 1


_ROUNDINGS = {
    "EUC_2D": _Rounding(1, 0.5, lambda d: np.floor(d + 0.5), lambda square: (_floor_of_root(4 * square) + 1) // 2),
    "CEIL_2D": _Rounding(1, 0.0, np.ceil, _ceiling_of_root),
    "FLOOR_2D": _Rounding(1, 0.0, np.floor, _floor_of_root),
    "ATT": _Rounding(10, 0.0, np.ceil, _ceiling_of_root),
}
KINDS = (*_ROUNDINGS, "GEO", "EXACT_2D")


def matrix_of(kind: str, coordinates: Floats, rounding: bool) -> Floats:
    """The distances of one of `KINDS`, with or without the rounding that it prescribes."""
    if kind == "GEO":
        return _geographical(coordinates, rounding)
    rule = _ROUNDINGS.get(kind)
    with np.errstate(over="ignore", invalid="ignore"):
        unrounded = distances(coordinates, EUCLIDEAN) / math.sqrt(rule.divisor if rule else 1)
        if rule is None or not rounding:
            return unrounded
        matrix = rule.rounded(unrounded)
        from_jump = abs((unrounded - rule.jumps + 0.5) % 1 - 0.5)
    points = [[written(number) for number in point] for point in coordinates.tolist()]
    for i, j in np.argwhere(np.triu(from_jump <= _NOISE * abs(coordinates).max(), 1)).tolist():
        square = sum(((ours - theirs) ** 2 for ours, theirs in zip(points[i], points[j])), Fraction(0))
        matrix[i, j] = matrix[j, i] = rule.exactly(square / rule.divisor)
    return matrix


def cut_to_tenths(kind: str, coordinates: Floats) -> Floats:
    """The distances of one of `KINDS` without their digits after the first decimal, as in the DIMACS challenge."""
    if kind in ("GEO", "ATT"):
        return np.floor(10 * matrix_of(kind, coordinates, rounding=False)) / 10
    tenfold = np.array([[float(10 * written(number)) for number in point] for point in coordinates])
    return matrix_of("FLOOR_2D", tenfold, rounding=True) / 10


def cut_listed(matrix: Floats) -> Floats:
    """The same for distances that are given as numbers. One that has no further digits stays as it is."""
    tenths = np.rint(10 * matrix)
    return np.where(tenths / 10 > matrix, tenths - 1, tenths) / 10


def _geographical(coordinates: Floats, rounding: bool) -> Floats:
    """In km, from latitudes and longitudes in which 51.39 is 51 degrees and 39 minutes."""
    degrees = np.trunc(coordinates)
    latitude, longitude = (GEO_PI * (degrees + 5 * (coordinates - degrees) / 3) / 180).T
    across = np.cos(abs(np.subtract.outer(longitude, longitude)))
    along, mirrored = np.cos(abs(np.subtract.outer(latitude, latitude))), np.cos(np.add.outer(latitude, latitude))
    km = GEO_RADIUS * np.arccos((((1 + across) * along - (1 - across) * mirrored) / 2).clip(-1, 1))
    return np.floor(km + 1) if rounding else km


def refuse_ruin(kind: str, coordinates: Floats, matrix: Floats) -> None:
    """Refuse coordinates that are not what `kind` is made for, as its `matrix` shows. They are often degrees."""
    advice = "For latitudes and longitudes in decimal degrees, use vrp-rcd/2 with the metric great-circle"
    if kind == "GEO" and (abs(coordinates) % 1 > _MOST_MINUTES).any():
        raise InputError(
            "GEO reads 51.39 as 51 degrees and 39 minutes, and these coordinates have more than 60 minutes. "
            f"--round nearest reads them so all the same. {advice}"
        )
    # A small map in whole numbers or tenths is made to be rounded, unless its arcs all come to 0 or 1.
    is_fine = (coordinates != coordinates.round(1)).any() or ((coordinates % 1).any() and matrix.max() <= 1)
    if kind in _ROUNDINGS and is_fine:
        unrounded = matrix_of(kind, coordinates, rounding=False)
        if (change := abs(matrix - unrounded).sum()) > _COARSE * unrounded.sum():
            raise InputError(
                f"{kind} rounds the distances to whole numbers, which changes them by {change / unrounded.sum():.0%}. "
                f"--round none keeps them, and --round nearest rounds them all the same. {advice}"
            )
