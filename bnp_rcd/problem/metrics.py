"""Distances from coordinates. Neither metric rounds."""

import numpy as np

from bnp_rcd.problem.validation import FieldError, Floats, shown

EUCLIDEAN, GREAT_CIRCLE = METRICS = ("euclidean", "great-circle")

EARTH_RADIUS = 6371.0
"""In km: the earth's mean radius, which is part of the format."""

_DEGREES = (("latitude", -90, 90), ("longitude", -180, 360))
"""The range of each coordinate on a sphere. Longitudes may also be counted eastwards all the way round."""


def checked_metric(value: object) -> str:
    """One of `METRICS`, however its capitals and its hyphen were written."""
    name = "-".join(value.lower().replace("_", " ").split()) if isinstance(value, str) else None
    if name not in METRICS:
        raise FieldError("metric", f"must be {' or '.join(map(repr, METRICS))}, not {shown(value)}")
    return name


def check_degrees(field: str, coordinates: Floats) -> None:
    """Raise a FieldError unless each pair is a latitude and a longitude."""
    for column, (name, low, high) in enumerate(_DEGREES):
        for row in np.flatnonzero((coordinates[:, column] < low) | (coordinates[:, column] > high)):
            cause = f"{shown(coordinates[row, column])} is no {name}: a pair is latitude, then longitude, in degrees"
            raise FieldError(field, cause, int(row), column)


def distances(coordinates: Floats, metric: str) -> Floats:
    """The symmetric matrix of distances: in the coordinates' unit, or in km along great circles."""
    if metric == EUCLIDEAN:
        x, y = coordinates.T
        return np.sqrt(_apart(x) ** 2 + _apart(y) ** 2)
    latitude, longitude = np.radians(coordinates.T)
    cosines = np.outer(np.cos(latitude), np.cos(latitude))
    # The haversine formula, which unlike the law of cosines keeps its digits between neighbours.
    haversine = np.sin(_apart(latitude) / 2) ** 2 + cosines * np.sin(_apart(longitude) / 2) ** 2
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def _apart(values: Floats) -> Floats:
    return abs(np.subtract.outer(values, values))
