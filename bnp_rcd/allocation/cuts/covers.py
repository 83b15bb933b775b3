"""Extended cover cuts on the resale rows, `sum of y(i) over E >= |E| - |K| + 1` (Balas 1975).

For each product, the outlets that a plan leaves out form a knapsack: what they could take must fit in the slack, which
is what all outlets could take less what is resold. A cover K is a set that does not fit. Its extension E adds the
outlets that could take as much as any member, so no |K| outlets of E can all be left out.
"""

import numpy as np

from bnp_rcd.allocation import tuned
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.master.point import Point
from bnp_rcd.master.rows import Row, listed
from bnp_rcd.problem.instance import OUTLETS
from bnp_rcd.problem.tolerances import INTEGRALITY, ROUNDING
from bnp_rcd.runtime.kernels import Array

TIE_BREAK = 1e-6
"""In visits: added to each, so that of the outlets with none, the largest come first."""


def separate(form: MasterFormulation, point: Point, process: int) -> list[Row]:
    """At most one cut for each product, from a greedy cover. Other processes than the outlets have none."""
    graph = form.graphs[process]
    if graph.name != OUTLETS:
        return []
    visits, cuts = point.variables[form.visits(process)], {}
    # No cut on a product is violated if the outlets that the point visits wholly can take it all.
    may_lack = (visits < 1 - INTEGRALITY) @ graph.loads.share > graph.loads.slack
    for product in np.flatnonzero(may_lack).tolist():
        sizes, slack = graph.loads.share[:, product], graph.loads.slack[product]
        if not (cover := _minimal_cover(np.flatnonzero((sizes > 0) & ~graph.mandatory), sizes, slack, visits)):
            continue
        extension = (sizes >= sizes[cover].max()) & ~graph.mandatory
        extension[cover] = True
        sites = listed(extension)
        needed = len(sites) - len(cover) + 1
        if needed - visits[extension].sum() > tuned.COVER_VIOLATION:
            terms = {form.visit(process, site): 1.0 for site in sites}
            key = ("cover", process, product, sites, needed)
            cuts[sites, needed] = Row(key, terms=terms, rhs=needed, removable=True)
    return list(cuts.values())


def _minimal_cover(optional: Array, sizes: Array, slack: float, visits: Array) -> list[int]:
    """Little visited outlets whose sizes pass the slack, and no longer do without any one. Empty if there are none."""
    order = optional[np.argsort((visits[optional] + TIE_BREAK) / sizes[optional], kind="stable")]
    count = int(np.searchsorted(sizes[order].cumsum(), slack, side="right")) + 1
    if count > len(order):
        return []
    cover = order[:count]
    surplus, kept = float(sizes[cover].sum() - slack), []
    most_visited_first = cover[np.argsort(-visits[cover], kind="stable")]
    for site, size in zip(most_visited_first.tolist(), sizes[most_visited_first].tolist()):
        if surplus - size > ROUNDING * slack:
            surplus -= size
        else:
            kept.append(site)
    return kept
