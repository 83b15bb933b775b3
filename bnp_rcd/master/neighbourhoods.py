"""Grows the ng-neighbourhoods, to forbid the cycles that the LP uses."""

import numpy as np

from bnp_rcd.master.point import Point
from bnp_rcd.master.restricted import Restricted
from bnp_rcd.pricing.routes import to_tuples

LARGEST = 20
LARGEST_WHEN_FORCED = 50
LONG = 12
"""On routes of more stops, large neighbourhoods make labelling explode, and subtour cuts do their job."""
CYCLES = 40


def grow(lp: Restricted, point: Point, forced: bool = False) -> bool:
    """Have the sites inside the shortest and most used cycles remember the site that is visited twice."""
    grown = False
    for process, (routes, weights) in enumerate(zip(point.routes, point.weights)):
        stops = (weights @ (routes > 0)).sum() / max(weights.sum(), 1)
        largest = LARGEST_WHEN_FORCED if forced else min(LARGEST, LARGEST - 2 * (stops - LONG))
        cycles: dict[tuple[int, tuple[int, ...]], float] = {}
        for route, weight in zip(to_tuples(routes), weights.tolist()):
            if len(set(route)) < len(route):
                last: dict[int, int] = {}
                for place, site in enumerate(route):
                    if site in last:
                        cycle = (site, route[last[site] + 1 : place])
                        cycles[cycle] = cycles.get(cycle, 0.0) + weight
                    last[site] = place
        remembers, changed = lp.node.domains[process].remembers.copy(), False
        for site, inside in sorted(cycles, key=lambda cycle: len(cycle[1]) ** 2 / cycles[cycle])[:CYCLES]:
            lacking = np.array(inside)[~remembers[inside, site]]
            if len(lacking) and remembers[lacking].sum(axis=1).max() < largest:
                remembers[lacking, site] = changed = True
        if changed:
            lp.restrict(process, remembers=remembers)
            grown = True
    return grown
