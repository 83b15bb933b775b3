"""The exclusion row, which removes a whole point that no allocation fits where it misses too narrowly for other cuts.

With x(U) the flow into a set of sites, and U(r) the sites of the point's route r, it is

    sum over r of (x(U(r)) + 2 * the sites of U(r) that are left out) + the other sites' visits >= routes + 1.

Each term of the first sum is at least 1. So a solution breaks the row only if it visits the same sites, and enters each
U(r) once. Its routes are then the point's or unions of them, which no allocation fits either.
"""

import numpy as np

from bnp_rcd.allocation.balance import COUPLED
from bnp_rcd.allocation.benders import Prices
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.master.rows import Row, listed
from bnp_rcd.model.model import Routes
from bnp_rcd.model.routes import site_members
from bnp_rcd.problem.instance import OUTLETS


def exclusion_row(form: MasterFormulation, routes: Routes, prices: Prices | None = None) -> Row:
    """Its key keeps the `prices` that come nearest to showing that no allocation fits, for an exact verifier."""
    inflows, terms, rhs = [], dict[int, float](), 1.0
    for name in COUPLED if form.coupled else (OUTLETS,):
        process = form.names.index(name)
        members = site_members(routes[name], form.graphs[process].size, first=1)
        inflows += [(process, sites) for sites in members]
        visited = np.asarray(members.any(axis=0))
        terms |= {form.visit(process, site): -2.0 if visited[site] else 1.0 for site in range(1, len(visited))}
        rhs += len(members) - 2 * int(visited.sum())
    pi, mu = ((), ()) if prices is None else (tuple(part.tolist()) for part in prices)
    key = ("exclusion", pi, mu, *sorted((process, listed(sites)) for process, sites in inflows))
    return Row(key, inflows=tuple(inflows), terms=terms, rhs=rhs, counted_as="allocation", removable=True)
