"""Distances and times between random places on a map, for the generator."""

import numpy as np

from bnp_rcd.problem.instance import Floats

MAPS = ("plane", "clusters", "grid")

SIDE = 400
"""In km: the side of the square, at whose centre the dock lies."""
TOWNS, TOWN_SPREAD = 4, 15
"""The clusters of a process, and the standard deviation of a site's coordinates from its town's, in km."""
BLOCKS_FROM_CENTRE, BLOCK = 2, 60
"""The grid reaches this many blocks from the dock in each direction, and a block has so many km."""

KM_PER_MINUTE, MINUTES_PER_STOP = 3, 10
"""An arc's time is its driving and a stop. With these, times are of the size of Table I's."""


def draw_map(kind: str, sites: int, random: np.random.RandomState) -> tuple[Floats, Floats]:
    """The distances in whole km, and the times in whole minutes, among the dock and so many sites."""
    if kind == "grid":
        places = BLOCK * random.randint(-BLOCKS_FROM_CENTRE, BLOCKS_FROM_CENTRE + 1, (sites, 2)).astype(float)
    elif kind == "clusters":
        towns = random.uniform(-SIDE / 2, SIDE / 2, (TOWNS, 2))
        places = towns[random.randint(0, TOWNS, sites)] + random.normal(0, TOWN_SPREAD, (sites, 2))
    else:
        places = random.uniform(-SIDE / 2, SIDE / 2, (sites, 2))
    places = np.vstack([np.zeros(2), places])
    offsets = abs(places[:, None] - places)
    distance = offsets.sum(axis=2) if kind == "grid" else np.sqrt((offsets**2).sum(axis=2)).round()
    return distance, (distance / KM_PER_MINUTE + MINUTES_PER_STOP).round()
