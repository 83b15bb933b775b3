"""Cover cuts on the outlets' flow balance: of a set of outlets, so many must be visited to place a product."""

import numpy as np

from bnp_rcd.master.formulation import Formulation
from bnp_rcd.master.point import Point
from bnp_rcd.master.rows import Row, listed
from bnp_rcd.problem.instance import OUTLETS

VIOLATION = 0.02


def separate(form: Formulation, point: Point, process: int) -> list[Row]:
    """A cover is a set that cannot all be left out. Outlets that take more than any of its members extend it."""
    graph, first = form.graphs[process], form.visits[process]
    if graph.name != OUTLETS:
        return []
    visits, rows = point.variables[first : first + graph.size], {}
    for product, (share, slack) in enumerate(zip(graph.loads.share.T, graph.loads.slack)):
        free = np.flatnonzero((share > 0) & ~graph.mandatory)
        order = free[np.argsort((visits[free] + 1e-6) / share[free], kind="stable")]
        size = int(np.searchsorted(share[order].cumsum(), slack, side="right")) + 1
        if size > len(order):
            continue
        cover = order[:size].tolist()
        for site in sorted(cover, key=lambda site: -visits[site]):
            if share[cover].sum() - share[site] > slack:
                cover.remove(site)
        sites = (share >= share[cover].max()) & ~graph.mandatory
        sites[cover] = True
        least = int(sites.sum()) - len(cover) + 1
        if least - visits[sites].sum() > VIOLATION:
            terms = {first + site: 1.0 for site in listed(sites)}
            key = ("cover", process, product, listed(sites), least)
            rows[key[3:]] = Row(key, least, terms, removable=True)
    return list(rows.values())
