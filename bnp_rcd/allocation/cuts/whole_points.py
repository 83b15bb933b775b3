"""The cuts at a whole point that no allocation fits. They remove its routes whatever the amounts are.

With x(U) the flow into a set of sites, and U(r) the sites of the point's route r, the row of an allocation cut is

    sum over r of  v(r) * capacity * x(U(r))  +  sum over i of  gain(i) * y(i)  >=  what the routes must earn.

`allocation.benders` defines the coefficients. Here each route's capacity has a price v(r), and `gain(i)` is the most
that the amounts at site i can earn above the price of the capacity that they take. In any plan, the sites of U(r) get
at most `capacity * x(U(r))` in all, so the row holds. It is robust, and at the point it is as violated as the cut
itself.

Where the routes miss too narrowly for any such row to show it, the *exclusion* row removes just their sets of sites.
"""

import numpy as np

from bnp_rcd.allocation.balance import Balance
from bnp_rcd.allocation.benders import AllocationCuts, Prices
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.master.rows import Inflow, Row, listed
from bnp_rcd.model.model import Routes
from bnp_rcd.model.routes import site_members
from bnp_rcd.problem.instance import OUTLETS, SUPPLIERS
from bnp_rcd.problem.tolerances import LP

MIN_VIOLATION = 1000 * LP
"""In a row whose largest coefficient is 1. The LP solver might not notice less."""


def allocation_rows(balance: Balance, form: MasterFormulation, routes: Routes, prices: Prices) -> list[Row]:
    """The row for the cut of these prices, if the routes violate it. The master must be a coupled one."""
    cuts, capacity = AllocationCuts(balance), balance.capacity
    cut = cuts.add(prices)
    outlets, products = balance.flows.most.shape
    first_column = {OUTLETS: 0, SUPPLIERS: outlets}
    inflows, terms, earned = [], dict[int, float](), 0.0
    for name, first in first_column.items():
        process = form.names.index(name)
        own = slice(first, first + form.graphs[process].size - 1)
        members = site_members(routes[name], outlets + products, first)
        capacity_prices = cuts.capacity_prices(cut, members)
        gains = cuts.gains(cut, capacity_prices @ members)[own]
        terms |= {form.visit(process, site): gain for site, gain in enumerate(gains.tolist(), start=1) if gain}
        for sites, price in zip(members[:, own], capacity_prices.tolist()):
            if price:
                inflows.append(Inflow(process, price * capacity, np.append(False, sites)))
        earned += capacity * capacity_prices.sum() + gains @ members[:, own].any(axis=0)

    scale = max([*map(abs, terms.values()), *(inflow.weight for inflow in inflows)], default=0.0)
    if cuts.needed[cut] - earned <= MIN_VIOLATION * scale or scale == 0:
        return []
    key = ("allocation", tuple(prices.pi.tolist()), tuple(prices.mu.tolist()), scale, *_sets(inflows))
    return [
        Row(
            key,
            inflows=tuple(inflow._replace(weight=inflow.weight / scale) for inflow in inflows),
            terms={variable: gain / scale for variable, gain in terms.items()},
            rhs=float(cuts.needed[cut] / scale),
            removable=True,
        )
    ]


def exclusion_row(form: MasterFormulation, routes: Routes, prices: Prices | None = None) -> Row:
    """`sum over r of (x(U(r)) + 2 * the sites of U(r) that are left out) + the other sites' visits >= routes + 1`.

    Each term of the first sum is at least 1. So a solution breaks the row only if it visits the same sites, and enters
    each U(r) once. Its routes are then the point's or unions of them, which no allocation fits either. The row's key
    keeps the `prices` that come nearest to showing that, for a verifier in exact arithmetic.
    """
    inflows, terms, rhs = [], dict[int, float](), 1.0
    for name in (OUTLETS, SUPPLIERS) if form.coupled else (OUTLETS,):
        process = form.names.index(name)
        members = site_members(routes[name], form.graphs[process].size, first=1)
        inflows += [Inflow(process, 1.0, sites) for sites in members]
        visited = np.asarray(members.any(axis=0))
        terms |= {form.visit(process, site): -2.0 if visited[site] else 1.0 for site in range(1, len(visited))}
        rhs += len(members) - 2 * int(visited.sum())
    pi, mu = ((), ()) if prices is None else (tuple(part.tolist()) for part in prices)
    return Row(("exclusion", pi, mu, *_sets(inflows)), inflows=tuple(inflows), terms=terms, rhs=rhs, removable=True)


def _sets(inflows: list[Inflow]) -> list[tuple[int, tuple[int, ...]]]:
    return sorted((inflow.process, listed(inflow.sites)) for inflow in inflows)
