"""A two-index model in which time, load and resources flow along the arcs. It needs no vehicle index."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from pyscipopt import Expr, Variable, quicksum

from bnp_rcd.compact.model import Arc, ArcVariables, CompactModel
from bnp_rcd.compact.reach import Hours, Paths, fit_into_day
from bnp_rcd.compact.sums import largest_total
from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, SUPPLIERS, Floats, Instance
from bnp_rcd.problem.tolerances import ROUNDING

_NEGLIGIBLE_TIME = 1e-4
"""A cycle of arcs that each take less than this share of the longest span could hide in SCIP's tolerance."""

_SCIP_SETTINGS = {
    "propagating/probing/maxprerounds": 0,
    "presolving/maxrestarts": 0,
    "separating/maxroundsroot": 10,
    "separating/aggregation/freq": -1,
}
"""With its defaults, SCIP spends most of a small instance's time at the root of this model."""


def build(instance: Instance, check_limits: Callable[[], None]) -> CompactModel:
    """Build the flow model: each process's arcs and flows, linked by the allocation, the horizon and the fleet."""
    mip = CompactModel(instance, "flow", check_limits)
    mip.model.setParams(_SCIP_SETTINGS)
    graphs = {name: _FlowProcess(mip, name) for name in instance.processes}
    if mip.horizon is not None:
        fit_into_day([graph.hours for graph in graphs.values() if graph.hours], mip.horizon)
    least_spans = sum(graph.least_span for graph in graphs.values())
    for graph in graphs.values():
        taken_by_others = least_spans - graph.least_span
        graph.add_arcs(math.inf if mip.horizon is None else mip.horizon - taken_by_others)
    loads = _loads(mip, graphs.get(OUTLETS), graphs.get(SUPPLIERS))
    for name, graph in graphs.items():
        graph.add_load(loads[name])
        graph.add_resources()
        graph.add_connectivity()
    if mip.horizon is not None:
        end = Expr()
        for graph in graphs.values():
            end = end + graph.add_span(start=end)
        mip.row(end <= mip.horizon, "horizon")
    if instance.reuse_vehicles:
        vehicles = mip.add_vehicles()
        for name, graph in graphs.items():
            mip.row(graph.routes <= vehicles, "fleet", name)
    elif instance.vehicles is not None:
        mip.row(quicksum(graph.routes for graph in graphs.values()) <= instance.vehicles, "fleet")
    return mip


def _loads(
    mip: CompactModel, outlets: "_FlowProcess | None", suppliers: "_FlowProcess | None"
) -> dict[str, list[Expr]]:
    """Add the allocation's variables and rows, and return each site's load as a linear function of them."""
    amounts, products = mip.amounts, range(mip.instance.products)
    sites = outlets.sites if outlets else range(0)
    sent = {(i, k): mip.variable("A", i, k + 1, low=amounts.least_sent[i - 1, k]) for i in sites for k in products}
    if outlets:
        for k in products:
            room = {i: float(amounts.most_sent[i - 1, k]) * outlets.visit[i] for i in sites}
            mip.row(quicksum(sent[i, k] for i in sites) == float(amounts.resold[k]), "resold", k + 1)
            # Implied by the others, but stated as a knapsack so that the solver derives cover cuts from it.
            mip.implied_rows.append(mip.row(quicksum(room.values()) >= float(amounts.resold[k]), "cover", k + 1))
            for i in sites:
                mip.row(sent[i, k] <= room[i], "sent", i, k + 1)
    if suppliers:
        mip.call_suppliers(suppliers.visit.__getitem__, lambda i, k: sent[i, k])
    return {
        CUSTOMERS: [Expr() + float(load) for load in amounts.least[CUSTOMERS]],
        OUTLETS: [quicksum(float(amounts.weight[k]) * sent[i, k] for k in products) for i in sites],
        SUPPLIERS: [
            float(amounts.left[k]) + quicksum(float(amounts.rate[i - 1, k]) * sent[i, k] for i in sites)
            for k in products
        ],
    }


class _FlowProcess:
    """One process's variables and rows in the flow model.

    `x[i, j]` is 1 if the arc is driven, `visit[i]` is 1 if the site is visited, and `routes` counts the routes. `least`
    and `most` bound each node's load. `paths` has the least times, and `hours` the times of day if there are windows.
    `resources` has the paths and the limit of each resource that can bind, by its number.
    """

    def __init__(self, mip: CompactModel, name: str) -> None:
        self.mip, self.name = mip, name
        process = mip.instance.processes[name]
        self.time, self.sites = mip.durations.time[name], range(1, process.sites + 1)
        self.capacity = mip.amounts.capacity[name]
        self.least, self.most = (np.append(0.0, load[name]) for load in (mip.amounts.least, mip.amounts.most))
        self.is_open, self.resources = mip.durations.is_open[name], {}
        for number, resource in enumerate(mip.resources[name], 1):
            self.is_open = self.is_open & resource.is_open[name]
            if resource.limit is not None and largest_total(resource.uses) > resource.limit:
                self.resources[number] = (paths := Paths(resource.uses[name], self.is_open)), resource.limit
                self.is_open = paths.through() <= resource.limit * (1 + ROUNDING)
        self.paths, self.hours = Paths(self.time, self.is_open), None
        self.needed = needed = [i for i in self.sites if mip.loads.needed[name][i - 1]]
        if mip.durations.due and mip.horizon is not None:
            self.hours = Hours(self.paths, mip.durations.ready[name], mip.durations.due[name], needed, mip.horizon)
        # A site out of reach gets no arc, which is enough to leave the model with no solution.
        round_trips = (self.paths.from_dock + self.paths.to_dock)[needed]
        self.least_span = float(round_trips.max(where=round_trips < math.inf, initial=0.0))
        self.visit = {i: mip.variable("visit", name, i, low=int(i in needed), high=1, kind="B") for i in self.sites}
        self.routes = mip.variable("routes", name, low=int(bool(needed)), high=process.sites, kind="I")

    def add_arcs(self, longest: float) -> None:
        """Add the arcs that a route within the span `longest` and its other limits could use, and the degree rows."""
        mip, name = self.mip, self.name
        driving = float(self.time.max(axis=1).sum())
        self.longest = max(0.0, min(longest, self.hours.longest(driving) if self.hours else driving))
        slack = ROUNDING * (mip.horizon or self.longest)
        in_time = (self.paths.through() <= self.longest + slack) & (self.hours.in_time() if self.hours else True)
        usable = in_time & (self.least[:, None] + self.least <= self.capacity * (1 + ROUNDING))
        self.x = mip.add_layer(name, [arc for arc in mip.open_arcs(name) if usable[arc]])
        for i, degree in {0: self.routes, **self.visit}.items():
            mip.row(self._leaving(self.x, i) == degree, "leave", name, i)
            mip.row(self._entering(self.x, i) == degree, "enter", name, i)
        for i, j in self.x:
            if i and j and (j, i) in self.x and (i < j or self.visit[i].getLbOriginal() == 0):
                mip.row(self.x[i, j] + self.x[j, i] <= self.visit[i], "no_return", name, i, j)
        for i in self.sites:
            mip.row(self.routes >= self.visit[i], "some_route", name, i)

    def add_load(self, loads: list[Expr]) -> None:
        """Add the capacity, as a flow in which each arc carries the loads of the sites still ahead on its route.

        A site's load is what flows in less what flows out. No flow is needed if one vehicle can carry everything.
        """
        mip, name, total = self.mip, self.name, self.mip.amounts.total(self.name)
        for i in self.sites:
            mip.row(loads[i - 1] <= min(self.capacity, float(self.most[i])) * self.visit[i], "served", name, i)
        if total <= self.capacity:
            return
        ahead = self._flow("load", lambda i, j: (self.least[j], self.capacity - self.least[i]) if j else None)
        for i in self.sites:
            mip.row(self._entering(ahead, i) - self._leaving(ahead, i) == loads[i - 1], "load", name, i)
        least = float(mip.amounts.weight @ mip.amounts.least_resold if name == OUTLETS else self.least.sum())
        mip.row(self.routes >= math.ceil(least / self.capacity * (1 - ROUNDING)), "enough_routes", name)

    def add_resources(self) -> None:
        """Add a flow for each resource, in which each arc carries what its route has used up to its head."""
        for number, (paths, limit) in self.resources.items():
            what, taken = f"resource{number}", self._taken(paths)
            used = self._running_sum(what, taken, *paths.bounds(limit))
            for i in self.sites:
                onward = self._entering(used, i) + self._leaving(taken, i)
                self.mip.row(self._leaving(used, i) == onward, what, self.name, i)
            # A route has the limit, less its last arc, for the arcs that enter sites.
            entering = [min((paths.use[i, j] for i, j in self.x if j == k), default=0.0) for k in (0, *self.needed)]
            if (room := limit * (1 + ROUNDING) - entering[0]) > 0:
                count = min(math.fsum(entering[1:]) / room * (1 - ROUNDING), len(self.sites))
                self.mip.row(self.routes >= math.ceil(count), what, "enough_routes", self.name)

    def add_connectivity(self) -> None:
        """Forbid subtours, by a flow in which each arc carries the number of sites still ahead.

        It is left out if there is a horizon and every arc takes time, since the flow of `add_span` then forbids them.
        """
        negligible = _NEGLIGIBLE_TIME * self.longest
        if self.mip.horizon is not None and all(self.time[i, j] > negligible for i, j in self.x if i and j):
            return
        ahead = self._flow("stops", lambda i, j: (1, len(self.sites) - bool(i)) if j else None)
        for i in self.sites:
            self.mip.row(self._entering(ahead, i) - self._leaving(ahead, i) == self.visit[i], "stops", self.name, i)

    def add_span(self, start: Expr) -> Variable:
        """Add and return the span, with a flow in which each arc carries the time from the `start` up to its head.

        A solution may wait, or start a process, later than the rules say. Its routes then keep to the windows at the
        true times too, which are no later.
        """
        mip, name, x = self.mip, self.name, self.x
        span = mip.variable("span", name, low=self.least_span)
        driven = self._taken(self.paths)
        arrival = self._running_sum("clock", driven, *(self.hours or self.paths).bounds(self.longest))
        waits = self._add_windows(self.hours, start, arrival) if self.hours else {}
        for i in self.sites:
            onward = self._leaving(arrival, i)
            mip.row(onward == self._entering(arrival, i) + waits.get(i, 0) + self._leaving(driven, i), "clock", name, i)
            home = quicksum(float(self.paths.to_dock[j]) * x[i, j] for j in self.sites if (i, j) in x)
            mip.row(onward + home <= span, "within_span", name, i)
        # All routes together take at most count times span, which is linear once the span is split by count.
        counts = range(min(len(self.sites), mip.instance.vehicles or len(self.sites)) + 1)
        chosen = [mip.variable("count", name, count, kind="B") for count in counts]
        part = [mip.variable("span", name, count) for count in counts]
        mip.row(quicksum(chosen) == 1, "one_count", name)
        mip.row(quicksum(count * chosen[count] for count in counts) == self.routes, "count", name)
        mip.row(quicksum(part) == span, "split_span", name)
        total = quicksum([*driven.values(), *waits.values()])
        mip.row(total <= quicksum(count * part[count] for count in counts), "total_time", name)
        for count in counts:
            mip.row(part[count] <= self.longest * chosen[count], "span_at_most", name, count)
            mip.row(part[count] >= self.least_span * chosen[count], "span_at_least", name, count)
        return span

    def _add_windows(self, hours: Hours, start: Expr, arrival: Mapping[Arc, Expr]) -> dict[int, Variable]:
        """Add rows on the time of day at which each site is left, and return the waits of those that may open late.

        At a site with no visit that time is the `start`, and the rows then give only the range of that.
        """
        mip, name, waits = self.mip, self.name, {}
        for i in sorted({j for _, j in self.x if j}):
            visit, leaves = self.visit[i], start + self._entering(arrival, i)
            first, last = (float(times[i]) for times in (hours.earliest, hours.latest))
            if hours.ready[i] > hours.first_start + self.paths.from_dock[i]:
                waits[i] = mip.variable("wait", name, i)
                leaves = leaves + waits[i]
                mip.row(leaves >= first * visit + hours.first_start * (1 - visit), "opens", name, i)
            if hours.due[i] < math.inf:
                mip.row(leaves <= max(first, last) * visit + hours.last_start * (1 - visit), "closes", name, i)
        return waits

    def _taken(self, paths: Paths) -> dict[Arc, Expr]:
        """What each arc adds to a sum, if it is driven."""
        return {arc: float(paths.use[arc]) * x for arc, x in self.x.items()}

    def _running_sum(self, what: str, taken: Mapping[Arc, Expr], low: Floats, high: Floats) -> dict[Arc, Expr]:
        """Add a flow for a sum up to each arc's head. From the dock it is what is `taken`, and needs no variable."""
        flow = self._flow(what, lambda i, j: (low[i, j], high[i, j]) if i else None)
        return {**taken, **flow}

    def _flow(self, what: str, limits: Callable[[int, int], tuple[float, float] | None]) -> ArcVariables:
        """Add a variable f for each arc for which `limits` gives (low, high), with `low * x <= f <= high * x`."""
        flow = {}
        for (i, j), x in self.x.items():
            if (pair := limits(i, j)) is not None:
                flow[i, j] = self.mip.variable(what, self.name, i, j)
                self.mip.row(flow[i, j] >= float(pair[0]) * x, what, "at_least", self.name, i, j)
                self.mip.row(flow[i, j] <= float(max(pair)) * x, what, "at_most", self.name, i, j)
        return flow

    def _leaving(self, terms: Mapping[Arc, Expr], i: int) -> Expr:
        """The sum of the terms of the arcs out of node i."""
        return quicksum(terms[i, j] for j in range(len(self.time)) if (i, j) in terms)

    def _entering(self, terms: Mapping[Arc, Expr], j: int) -> Expr:
        """The sum of the terms of the arcs into node j."""
        return quicksum(terms[i, j] for i in range(len(self.time)) if (i, j) in terms)
