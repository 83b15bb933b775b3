"""A two-index model in which time and load flow along the arcs: no vehicle index, and no constant L."""

import math
from collections.abc import Callable, Mapping
from itertools import permutations

import numpy as np
from pyscipopt import Expr, Variable, quicksum

from bnp_rcd.compact.formulation import Arc, Arcs, Formulation
from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, SUPPLIERS, Floats, Instance
from bnp_rcd.problem.tolerances import ROUNDING

_BRIEF = 1e-4
"""A cycle of arcs that each take less than this share of the longest span could hide in SCIP's tolerance."""

_SETTINGS = {
    "propagating/probing/maxprerounds": 0,
    "presolving/maxrestarts": 0,
    "separating/maxroundsroot": 10,
    "separating/aggregation/freq": -1,
}
"""With its defaults, SCIP spends most of a small instance's time at the root of this model."""


def build(instance: Instance, watch: Callable[[], None] = lambda: None) -> Formulation:
    form = Formulation(instance, "flow", watch)
    form.model.setParams(_SETTINGS)
    graphs = {name: _Graph(form, name) for name in instance.processes}
    least_spans = sum(graph.least_span for graph in graphs.values())
    for graph in graphs.values():
        graph.add_arcs(math.inf if form.horizon is None else form.horizon - (least_spans - graph.least_span))
    loads = _loads(form, graphs.get(OUTLETS))
    for name, graph in graphs.items():
        graph.add_load(loads[name])
        graph.add_connectivity()
    if form.horizon is not None:
        form.row(quicksum(graph.add_span() for graph in graphs.values()) <= form.horizon, "horizon")
    if instance.vehicles is not None:
        form.row(quicksum(graph.routes for graph in graphs.values()) <= instance.vehicles, "fleet")
    return form


def _loads(form: Formulation, outlets: "_Graph | None") -> dict[str, list[Expr]]:
    """The allocation, and each site's load as a function of it."""
    amounts, products = form.amounts, range(form.instance.products)
    sites = outlets.sites if outlets else range(0)
    sent = {(i, k): form.variable("A", i, k + 1, low=amounts.least_sent[i - 1, k]) for i in sites for k in products}
    if outlets:
        for k in products:
            room = {i: float(amounts.most_sent[i - 1, k]) * outlets.visit[i] for i in sites}
            form.row(quicksum(sent[i, k] for i in sites) == float(amounts.resold[k]), "resold", k + 1)
            # Implied by the others, but stated as a knapsack so that the solver derives cover cuts from it.
            form.row(quicksum(room.values()) >= float(amounts.resold[k]), "cover", k + 1)
            for i in sites:
                form.row(sent[i, k] <= room[i], "sent", i, k + 1)
    return {
        CUSTOMERS: [Expr() + float(load) for load in amounts.least[CUSTOMERS]],
        OUTLETS: [quicksum(sent[i, k] for k in products) for i in sites],
        SUPPLIERS: [
            float(amounts.left[k]) + quicksum(float(amounts.rate[i - 1, k]) * sent[i, k] for i in sites)
            for k in products
        ],
    }


class _Graph:
    """One process's variables and rows."""

    def __init__(self, form: Formulation, name: str) -> None:
        self.form, self.name = form, name
        process = form.instance.processes[name]
        self.time, self.sites = process.time, range(1, process.sites + 1)
        self.least, self.most = (np.append(0.0, load[name]) for load in (form.amounts.least, form.amounts.most))
        self.out, self.back = _quickest(self.time), _quickest(self.time.T)
        needed = [i for i in self.sites if self.least[i] > 0 or process.visit_all]
        self.least_span = max((float(self.out[i] + self.back[i]) for i in needed), default=0.0)
        self.visit = {i: form.variable("visit", name, i, low=int(i in needed), high=1, kind="B") for i in self.sites}
        self.routes = form.variable("routes", name, low=int(bool(needed)), high=process.sites, kind="I")

    def add_arcs(self, longest: float) -> None:
        """The arcs that a route within the span `longest` and the capacity could use, and the degree rows."""
        form, name = self.form, self.name
        self.longest = max(0.0, min(longest, float(self.time.max(axis=1).sum())))
        slack = ROUNDING * (form.horizon or self.longest)
        in_time = self.out[:, None] + self.time + self.back <= self.longest + slack
        usable = in_time & (self.least[:, None] + self.least <= form.capacity * (1 + ROUNDING))
        self.x = form.add_layer(name, [arc for arc in permutations(range(len(self.time)), 2) if usable[arc]])
        for i, degree in {0: self.routes, **self.visit}.items():
            form.row(self._leaving(self.x, i) == degree, "leave", name, i)
            form.row(self._entering(self.x, i) == degree, "enter", name, i)
        for i, j in self.x:
            if i and j and (j, i) in self.x and (i < j or self.visit[i].getLbOriginal() == 0):
                form.row(self.x[i, j] + self.x[j, i] <= self.visit[i], "no_return", name, i, j)
        for i in self.sites:
            form.row(self.routes >= self.visit[i], "some_route", name, i)

    def add_load(self, loads: list[Expr]) -> None:
        """Each arc carries the loads of the sites still ahead on its route."""
        form, name, total = self.form, self.name, self.form.amounts.total(self.name)
        for i in self.sites:
            form.row(loads[i - 1] <= min(form.capacity, float(self.most[i])) * self.visit[i], "served", name, i)
        if total <= form.capacity:
            return
        ahead = self._flow("load", lambda i, j: (self.least[j], form.capacity - self.least[i]) if j else None)
        for i in self.sites:
            form.row(self._entering(ahead, i) - self._leaving(ahead, i) == loads[i - 1], "load", name, i)
        least = total if name == OUTLETS else float(self.least.sum())
        form.row(self.routes >= math.ceil(least / form.capacity * (1 - ROUNDING)), "enough_routes", name)

    def add_connectivity(self) -> None:
        """Each arc carries the number of sites still ahead. Where every arc takes time, `add_span` does this job."""
        if self.form.horizon is not None and all(self.time[i, j] > _BRIEF * self.longest for i, j in self.x if i and j):
            return
        ahead = self._flow("stops", lambda i, j: (1, len(self.sites) - bool(i)) if j else None)
        for i in self.sites:
            self.form.row(self._entering(ahead, i) - self._leaving(ahead, i) == self.visit[i], "stops", self.name, i)

    def add_span(self) -> Variable:
        """Each arc carries the time at which its vehicle reaches its end. Gives the span."""
        form, name, time, x = self.form, self.name, self.time, self.x
        span = form.variable("span", name, low=self.least_span)
        clock = self._flow("clock", lambda i, j: (self.out[i] + time[i, j], self.longest - self.back[j]) if i else None)
        arrival = {**clock, **{(0, j): float(time[0, j]) * x[0, j] for j in self.sites if (0, j) in x}}
        driven = {arc: float(time[arc]) * x[arc] for arc in x}
        for i in self.sites:
            onward = self._leaving(arrival, i)
            form.row(onward == self._entering(arrival, i) + self._leaving(driven, i), "clock", name, i)
            home = quicksum(float(self.back[j]) * x[i, j] for j in self.sites if (i, j) in x)
            form.row(onward + home <= span, "within_span", name, i)
        # All routes together take at most count times span, which is linear once the span is split by count.
        counts = range(min(len(self.sites), form.instance.vehicles or len(self.sites)) + 1)
        chosen = [form.variable("count", name, count, kind="B") for count in counts]
        part = [form.variable("span", name, count) for count in counts]
        form.row(quicksum(chosen) == 1, "one_count", name)
        form.row(quicksum(count * chosen[count] for count in counts) == self.routes, "count", name)
        form.row(quicksum(part) == span, "split_span", name)
        form.row(quicksum(driven.values()) <= quicksum(count * part[count] for count in counts), "total_time", name)
        for count in counts:
            form.row(part[count] <= self.longest * chosen[count], "span_at_most", name, count)
            form.row(part[count] >= self.least_span * chosen[count], "span_at_least", name, count)
        return span

    def _flow(self, what: str, limits: Callable[[int, int], tuple[float, float] | None]) -> Arcs:
        """A variable for each arc that has limits: within them if the arc is driven, and otherwise zero."""
        flow = {}
        for (i, j), x in self.x.items():
            if (pair := limits(i, j)) is not None:
                flow[i, j] = self.form.variable(what, self.name, i, j)
                self.form.row(flow[i, j] >= float(pair[0]) * x, what, "at_least", self.name, i, j)
                self.form.row(flow[i, j] <= float(max(pair)) * x, what, "at_most", self.name, i, j)
        return flow

    def _leaving(self, terms: Mapping[Arc, Expr], i: int) -> Expr:
        return quicksum(terms[i, j] for j in range(len(self.time)) if (i, j) in terms)

    def _entering(self, terms: Mapping[Arc, Expr], j: int) -> Expr:
        return quicksum(terms[i, j] for i in range(len(self.time)) if (i, j) in terms)


def _quickest(time: Floats) -> Floats:
    """The least time from the dock to each node, by any path."""
    least = time[0]
    while ((shorter := (least[:, None] + time).min(axis=0)) < least).any():
        least = shorter
    return least
