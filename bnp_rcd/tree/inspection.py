"""Inspection: closes a node of one process and one count by trying its combinations of routes outright.

The excesses of a useful solution's routes add up to less than the gap (see `reduction`), so at most one of them has
half of the gap or more. All the others, a *packing*, come from a short list. `pricing.packing` picks them, and
`pricing.tours` finds the cheapest last route through the sites that they leave. While routes are few, this is far
quicker than branching.
"""

from dataclasses import dataclass

import numpy as np

from bnp_rcd.allocation.allocator import Allocator
from bnp_rcd.master.formulation import COUNT
from bnp_rcd.master.restricted import RestrictedMaster
from bnp_rcd.master.subproblems.passes import PricedDuals
from bnp_rcd.pricing import packing, tours
from bnp_rcd.pricing.pricer import PricingProblem
from bnp_rcd.pricing.routes import site_sets, stack, to_array, totals
from bnp_rcd.problem.tolerances import LP, ROUNDING
from bnp_rcd.runtime import work
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.kernels import DONE, PAUSED, Array
from bnp_rcd.runtime.limits import Limits
from bnp_rcd.tree.incumbent import Incumbent

GAP_MARGIN = 100 * LP
"""In typical arcs: added to the gap, so that noise in a sum of reduced costs never loses a route."""

LOAD_MARGIN = 100 * ROUNDING
"""The share that is taken off the total load, so that noise in its sum never rules out a packing."""


def safe_gap(priced: PricedDuals, pruning_bound: float, typical_arc: float) -> float:
    """More than the excesses of any useful solution's routes add up to."""
    return pruning_bound - priced.bound + GAP_MARGIN * typical_arc


@dataclass(frozen=True)
class Inspector:
    """Runs inspection's two searches by turns, within a limit on their work."""

    limits: Limits
    counters: Counters

    def inspect(
        self,
        master: RestrictedMaster,
        priced: PricedDuals,
        problem: PricingProblem,
        routes: Array,
        incumbent: Incumbent,
        max_work: float,
    ) -> bool:
        """Offer a solution as good as the node's best under the cutoff, if it has one. False if that is not sure.

        It is not if the work runs out, or if no allocation fits a solution and other optional sites might have. The
        last route need not keep to the branching rows, so a solution may lie outside the node.

        `problem` is the pricing problem under the duals `priced`. `routes` must hold the best route over each set of
        sites, as far as its excess is less than half of the gap.
        """
        counters, data, (graph,) = self.counters, master.form.data, master.form.graphs
        count, last_work = int(master.upper[COUNT]), counters.work + max_work
        allocator = Allocator(data, self.limits, counters)
        tour_problem = _tour_problem(master, priced)
        routes, route_list = _route_list(master, priced, problem, routes, tour_problem)
        search, packings = packing.new_search(route_list, count, float(route_list.site_load.sum()) * (1 - LOAD_MARGIN))
        scratch, cursor = tours.new_scratch(graph.size), search.cursor[0]
        counters.charge(work.inspection_setup(len(routes)))

        status = PAUSED
        while status == PAUSED:  # a batch of packings, each of which lacks only its last route
            cursor["work"] = scratch.cursor[:] = 0
            status = packing.pack_routes(
                route_list,
                search,
                packings,
                safe_gap(priced, incumbent.pruning_bound, master.cost_unit),
                tours.MAX_STEPS,
            )
            counters.charge(work.INSPECTION_CALL + work.INSPECTION_STEP * int(cursor["work"]))
            while True:  # the packings that a last route completes
                self.limits.check()
                driving_cutoff = incumbent.pruning_bound - count * data.vehicle_cost
                completed = tours.complete(tour_problem, packings, int(cursor["packed"]), driving_cutoff, scratch)
                counters.charge(work.INSPECTION_CALL + work.INSPECTION_STEP * int(scratch.cursor[tours.WORK]))
                scratch.cursor[tours.WORK] = 0
                if completed >= 0:
                    last = scratch.best.tolist()
                    last_route = to_array([last[: last.index(0)]])
                    chosen = {graph.name: stack([routes[packings.routes[completed]], last_route])}
                    counters.charge(work.INSPECTION_SOLUTION)
                    if allocator.fits(chosen):
                        incumbent.offer(data.solution(chosen))
                    elif not tour_problem.mandatory.all():  # a dearer last route, through other sites, might fit
                        return False
                if completed == tours.GAVE_UP or counters.work > last_work:
                    return False
                if scratch.cursor[tours.NEXT_PACKING] == cursor["packed"]:
                    break
        return status == DONE


def _tour_problem(master: RestrictedMaster, priced: PricedDuals) -> tours.TourProblem:
    """What the search for a last route reads."""
    (graph,) = master.form.graphs
    # The rows on visits alone, the resale rows and cover cuts, add up under their duals to `prize * y >= owed`.
    prize, owed = np.zeros(graph.size), 0.0
    for row, dual in zip(priced.matrix.rows, priced.duals.tolist()):
        if row.process < 0 and not row.inflows and dual:
            prize[list(row.terms)] += dual * np.array(list(row.terms.values()))
            owed += dual * row.rhs * (1 - ROUNDING)
    cost_per_tick = float(graph.cost.std() / (graph.time.std() or np.inf))  # any rate is valid; this weighs both alike
    mix = graph.cost + cost_per_tick * graph.time - prize
    weights = np.where(master.subproblems.setups[0].barred == 0, [mix, graph.cost, graph.time], np.inf)
    mandatory = master.lower[master.form.visits(0)] > 0
    return tours.TourProblem(
        weights,
        cost_per_tick,
        master.subproblems.max_span(0),
        graph.load,
        master.form.data.capacity,
        mandatory,
        graph.loads.share,
        graph.loads.slack,
        prize,
        owed,
    )


def _route_list(
    master: RestrictedMaster,
    priced: PricedDuals,
    problem: PricingProblem,
    routes: Array,
    tour_problem: tours.TourProblem,
) -> tuple[Array, packing.RouteList]:
    """The routes by rising excess, and what the search for packings reads of them."""
    (graph,) = master.form.graphs
    # The bound took an optional site with a positive reduced cost as left out, so a visit adds that cost.
    visit_costs = np.where(tour_problem.mandatory, 0, np.maximum(priced.reduced_costs[: graph.size], 0))
    excess = np.maximum(totals(routes, problem.cost + visit_costs, problem.cuts) - priced.cheapest[0], 0)
    order = np.argsort(excess, kind="stable")
    routes = routes[order]
    site_size, room = _tightest_resource(tour_problem)
    costs, sizes = totals(routes, graph.cost), totals(routes, np.tile(site_size, (graph.size, 1)))
    mandatory = site_sets(to_array([np.flatnonzero(tour_problem.mandatory)[1:].tolist()]), graph.size)[0]
    sets = site_sets(routes, graph.size)
    return routes, packing.RouteList(sets, excess[order], costs, sizes, mandatory, site_size, room)


def _tightest_resource(problem: tours.TourProblem) -> tuple[Array, float]:
    """What each mandatory site takes of a route, and what a route has, in load or in time: whichever is scarcer.

    A site takes at least half of its quickest arc in, and half of its quickest arc out.
    """
    time = problem.weights[tours.TIME]
    quickest = np.minimum(time.min(axis=0) / 2 + time.min(axis=1) / 2, problem.span + 1)
    by_load = problem.load * problem.mandatory, problem.capacity
    by_time = quickest * problem.mandatory, problem.span + tours.TIME_MARGIN
    site_size, room = max(by_load, by_time, key=lambda resource: resource[0][1:].sum() / resource[1])
    site_size[0] = 0
    return site_size, room
