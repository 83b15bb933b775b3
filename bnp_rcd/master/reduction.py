"""Removes what no plan under the cutoff can use: visits, arcs, and at last all but a listed pool of routes.

A plan costs at least the Lagrangian bound plus, for each of its routes, how far that route's reduced cost lies above
the cheapest. So no useful route lies further above than the gap.
"""

import time

import numpy as np

from bnp_rcd.master.effort import STEP
from bnp_rcd.master.generation import Generator, Priced
from bnp_rcd.master.restricted import Restricted
from bnp_rcd.pricing.enumeration import Rules
from bnp_rcd.pricing.jit import Array
from bnp_rcd.pricing.pricer import Problem, TooHard
from bnp_rcd.pricing.routes import totals
from bnp_rcd.problem.tolerances import LP
from bnp_rcd.tune import T

SHRUNK = T("SHRUNK", 0.85)
"""Arcs are fixed again once the gap has shrunk to this share."""
LARGEST_POOL = int(T("POOL", 200_000))


def reduce(generator: Generator, needed: float, spent: float) -> None:
    """`spent` is the work that the node has taken so far, which sets how hard this tries."""
    lp, priced = generator.lp, generator.best
    params, node = lp.effort.params, lp.node
    if priced is None or lp.effort.certifying or not (params.arc_fixing or params.enumeration):
        return
    gap = needed - priced.bound + 100 * LP * lp.unit
    if not node.pooled and gap > min(SHRUNK * node.reduced_at, 20 * lp.unit):
        return
    start, node.reduced_at = time.perf_counter(), gap
    for process, domain in enumerate(node.domains):
        problem, threshold = generator.problem(process, priced.table, priced.duals), gap + priced.cheapest[process]
        if domain.pool is None:
            _fix_arcs(lp, process, problem, threshold, spent)
        else:
            lp.restrict(process, pool=domain.pool[totals(domain.pool, problem.cost, problem.cuts) < threshold])
        if node.domains[process].pool is not None:
            lp.shut_unless(process, totals(lp.routes_of(process), problem.cost, problem.cuts) < threshold)
    if params.arc_fixing:
        _fix_visits(lp, priced, gap)
    lp.effort.pricing_seconds += time.perf_counter() - start


def _fix_visits(lp: Restricted, priced: Priced, gap: float) -> None:
    for variable in np.flatnonzero((abs(priced.costs) > gap) & (lp.lower < lp.upper)).tolist():
        if variable < lp.form.spans:
            lp.fix(variable, (lp.lower if priced.costs[variable] > 0 else lp.upper)[variable])


def _fix_arcs(lp: Restricted, process: int, problem: Problem, threshold: float, spent: float) -> None:
    effort, graph, node = lp.effort, lp.form.graphs[process], lp.node
    try:
        useful = effort.pricer.useful_arcs(problem, threshold, (2e4 + 30 * node.pricing_work) / STEP)
    except TooHard:
        return
    changes: dict[str, Array] = {"allowed": node.domains[process].allowed & useful} if effort.params.arc_fixing else {}
    if effort.params.enumeration:
        rules = Rules(threshold, graph.cost, _tags(lp, process), keep_quicker=len(node.domains) > 1)
        room = int(min(T("ROOMMAX", 1e6), T("ROOM0", 1e4) + T("ROOM", 5) * spent / graph.size))
        pool = effort.pricer.enumerate(problem._replace(cost=np.where(useful, problem.cost, np.inf)), rules, room)
        if pool is not None and len(pool) <= LARGEST_POOL:
            changes["pool"] = pool
    lp.restrict(process, **changes)


def _tags(lp: Restricted, process: int) -> Array:
    """A route can stand in for another over the same sites only if they count the same in every branching row."""
    size = lp.form.graphs[process].size
    tags, random = np.zeros((size, size), np.int64), np.random.default_rng(0)
    for row in lp.node.rows:
        if row.process == process and not row.removable and row.left is not None and row.right is not None:
            tags += np.outer(row.left, row.right) * random.integers(1 << 52)
    return tags
