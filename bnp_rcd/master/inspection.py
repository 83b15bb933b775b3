"""Closes a node by trying its pool's combinations outright, which beats cuts and branching while routes are few."""

import numpy as np

from bnp_rcd.master.allocation import allocate
from bnp_rcd.master.generation import Generator
from bnp_rcd.master.goal import Goal
from bnp_rcd.pricing import partition
from bnp_rcd.pricing.network import BITS
from bnp_rcd.pricing.routes import site_sets, totals
from bnp_rcd.problem.tolerances import LP, ROUNDING

STEP = 0.002
"""The work of one step of the search."""


def inspect(generator: Generator, goal: Goal, work: float) -> bool:
    """Whether about this much work was enough to offer the node's best solution under the cutoff, if it has one."""
    lp, priced = generator.lp, generator.best
    node, effort, model, graph = lp.node, lp.effort, goal.model, lp.form.graphs[0]
    routes, count = node.domains[0].pool, int(node.upper[0])
    if routes is None or priced is None or len(node.domains) > 1 or node.lower[0] < count or count == 0:
        return False
    if 2 * len(routes) > node.inspected:
        return False
    node.inspected, last_work = len(routes), effort.spent + work
    problem, mandatory = generator.problem(0, priced.table, priced.duals), node.lower[: graph.size] > 0
    mandatory[0] = False
    # The bound took an optional site with a positive reduced cost as left out, so a visit adds that cost.
    visit = np.where(mandatory, 0, np.maximum(priced.costs[: graph.size], 0)) * (np.arange(graph.size) > 0)
    reduced = np.maximum(totals(routes, problem.cost + visit, problem.cuts) - priced.cheapest[0], 0)
    order = np.argsort(reduced, kind="stable")
    routes, load = routes[order], graph.load * mandatory
    pool = partition.Pool(
        site_sets(routes, graph.size), reduced[order], totals(routes, graph.cost),
        totals(routes, np.tile(load, (graph.size, 1))),
        site_sets(np.append(np.flatnonzero(mandatory), 0).astype(np.int16)[None], graph.size)[0],
        graph.loads.share, graph.loads.slack, model.capacity,
    )  # fmt: skip
    stack, status = partition.new_stack(pool, count, float(load.sum()) * (1 - 100 * ROUNDING)), partition.PAUSED
    effort.work += 300 + 0.3 * len(routes) * (1 + graph.size // BITS)
    while status != partition.DONE:
        if status == partition.FULL or effort.spent > last_work:
            return False
        effort.check()
        budget, done = goal.needed - priced.bound + 100 * LP * lp.unit, int(stack.cursor[1])
        status = partition.search(pool, stack, budget, goal.needed - count * model.vehicle_cost, done + 2_000_000)
        effort.work += 20 + STEP * (int(stack.cursor[1]) - done)
        if status == partition.FOUND:
            chosen = {graph.name: routes[partition.found_routes(stack)]}
            if allocate(model, chosen, effort) is not None:
                goal.offer(model.solution(chosen))
            effort.work += 200
    return True
