"""The paper's model, row for row. Row `e16_3_1_2` is equation (16) for vehicle 3 and the arc from 1 to 2.

The paper gives its constant L no value. Each row here takes the smallest L that leaves it slack, when switched off,
over the whole range of the loads in it. paper_notes.md lists them.
"""

import math
from collections.abc import Callable
from itertools import permutations

from pyscipopt import Expr, Variable, quicksum

from bnp_rcd.compact.formulation import Amounts, Formulation
from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, SUPPLIERS, Instance
from bnp_rcd.problem.tolerances import ALLOWANCE

# The equations that the paper states once for each process.
_SPAN = {CUSTOMERS: "e3", OUTLETS: "e4", SUPPLIERS: "e5"}
_STARTS_AT_DOCK = {CUSTOMERS: "e8", OUTLETS: "e29", SUPPLIERS: "e41"}
_IN_AND_OUT = {CUSTOMERS: "e9", OUTLETS: "e30", SUPPLIERS: "e42"}
_LEAVES_ONCE = {CUSTOMERS: "e10", OUTLETS: "e31", SUPPLIERS: "e43"}
_ONE_VISIT = {CUSTOMERS: "e11", OUTLETS: "added_one_visit", SUPPLIERS: "e44"}
_FIRST_LOAD_FITS = {CUSTOMERS: "e18", OUTLETS: "e37", SUPPLIERS: "e53"}
_LOAD_FITS = {CUSTOMERS: "e19", OUTLETS: "e38", SUPPLIERS: "e54"}
_NO_SUBTOUR = {CUSTOMERS: "e20", OUTLETS: "e39", SUPPLIERS: "e55"}


def fleet(instance: Instance, as_printed: bool = False) -> int:
    """|V|: the fleet, but no more than a vehicle for each site, and as printed one more for each resold load."""
    enough = sum(process.sites for process in instance.processes.values())
    if as_printed:
        enough += math.ceil(Amounts(instance).total(OUTLETS) / (instance.capacity + ALLOWANCE))
    return enough if instance.vehicles is None else min(instance.vehicles, enough)


def build(instance: Instance, watch: Callable[[], None] = lambda: None, *, as_printed: bool = False) -> Formulation:
    """`as_printed` leaves out the row that the paper lacks: at most one visit to each outlet."""
    form = Formulation(instance, "paper", watch)
    vehicles = range(1, fleet(instance, as_printed) + 1)
    graphs = {name: _Graph(form, name, vehicles, as_printed and name == OUTLETS) for name in instance.processes}
    for v in vehicles:
        form.row(quicksum(graph.leaves(v) for graph in graphs.values()) <= 1, "e2", v)
    if form.horizon is not None:
        form.row(quicksum(graph.span for graph in graphs.values()) <= form.horizon, "e6")
    _customers(form, graphs[CUSTOMERS])
    kept = _outlets(form, graphs[OUTLETS]) if OUTLETS in graphs else [Expr()] * instance.products
    if SUPPLIERS in graphs:
        _suppliers(form, graphs[SUPPLIERS], kept)
    return form


class _Graph:
    """One process's arcs, loads on board, visiting order and span, with the rows that every process has."""

    def __init__(self, form: Formulation, name: str, vehicles: range, revisits: bool) -> None:
        self.form, self.name, self.vehicles, self.revisits = form, name, vehicles, revisits
        count = form.instance.processes[name].sites
        self.sites, self.nodes = range(1, count + 1), range(count + 1)
        self.pairs = list(permutations(self.sites, 2))
        self.x = {v: form.add_layer(name, list(permutations(self.nodes, 2)), v) for v in vehicles}
        self.first_load = {v: form.variable("q0", name, v) for v in vehicles}
        self.load = {i: form.variable("q", name, i) for i in self.sites}
        self.span = form.variable("span", name)
        self.full = min(form.capacity, form.amounts.total(name))
        self.least = {i: min(self.full, float(form.amounts.least[name][i - 1])) for i in self.sites}
        self.most = {i: min(self.full, float(form.amounts.most[name][i - 1])) for i in self.sites}
        for v in vehicles:
            self._vehicle_rows(v)
        self._site_rows()

    def leaves(self, v: int) -> Expr:
        return quicksum(self.x[v][0, j] for j in self.sites)

    def enters(self, v: int, j: int) -> Expr:
        return quicksum(self.x[v][i, j] for i in self.nodes if i != j)

    def visits(self, j: int) -> Expr:
        return quicksum(self.enters(v, j) for v in self.vehicles)

    def unused(self, i: int, j: int) -> Expr:
        return 1 - self.form.uses(self.name, (i, j))

    def _vehicle_rows(self, v: int) -> None:
        form, name, x = self.form, self.name, self.x[v]
        time = form.instance.processes[name].time
        form.row(quicksum(float(time[arc]) * x[arc] for arc in x) <= self.span, _SPAN[name], v)
        between = quicksum(x[arc] for arc in self.pairs)
        form.row(between <= (len(self.sites) - 1) * self.leaves(v), _STARTS_AT_DOCK[name], v)
        for i in self.sites:
            form.row(self.enters(v, i) == quicksum(x[i, j] for j in self.nodes if j != i), _IN_AND_OUT[name], v, i)
        form.row(self.leaves(v) <= 1, _LEAVES_ONCE[name], v)
        form.row(self.first_load[v] <= form.capacity, _FIRST_LOAD_FITS[name], v)

    def _site_rows(self) -> None:
        form, name, count = self.form, self.name, len(self.sites)
        order = {i: form.variable("u", name, i, low=1, high=count) for i in self.sites}
        for j in self.sites:
            if not self.revisits:
                form.row(self.visits(j) <= 1, _ONE_VISIT[name], j)
            form.row(self.load[j] <= form.capacity, _LOAD_FITS[name], j)
        for i, j in self.pairs:
            form.row(order[j] >= order[i] + 1 - count * self.unused(i, j), _NO_SUBTOUR[name], i, j)


def _customers(form: Formulation, graph: _Graph) -> None:
    """Equations (7) and (12)-(17)."""
    load, full = graph.load, graph.full
    returned = {j: float(form.amounts.least[CUSTOMERS][j - 1]) for j in graph.sites}
    for j in graph.sites:
        # L is the load itself. Dividing by it keeps a tiny load from drowning in SCIP's tolerance.
        form.row(graph.visits(j) >= int(returned[j] > 0 or form.instance.customers.visit_all), "e7", j)
    for v in graph.vehicles:
        x, first = graph.x[v], graph.first_load[v]
        picked = {j: form.variable("A", CUSTOMERS, v, j) for j in graph.sites}
        form.row(first == 0, "e13", v)
        for i in graph.sites:
            form.row(picked[i] == returned[i] * graph.enters(v, i), "e12", v, i)
            form.row(load[i] >= first + picked[i], "e14", v, i)
            form.row(load[i] <= first + picked[i] + full * (1 - x[0, i]), "e15", v, i)
        for i, j in graph.pairs:
            form.row(load[j] >= load[i] + picked[j] - full * (1 - x[i, j]), "e16", v, i, j)
            form.row(load[j] <= load[i] + picked[j] + (full - graph.least[i]) * (1 - x[i, j]), "e17", v, i, j)


def _allocation(form: Formulation, graph: _Graph) -> dict[tuple[int, int], list[Variable]]:
    """Equations (21)-(27). Gives what each vehicle brings each outlet, by product."""
    amounts, products = form.amounts, range(form.instance.products)
    sent = {
        (v, i): [form.variable("A", OUTLETS, v, i, k + 1) for k in products]
        for v in graph.vehicles
        for i in graph.sites
    }
    for k in products:
        wanted, sound = float(amounts.wanted[k]), float(amounts.sound[k])
        surplus, shortage = max(0.0, sound - wanted), max(0.0, wanted - sound)
        enough = form.variable("y", k + 1, kind="B")
        total = quicksum(row[k] for row in sent.values())
        form.row(surplus * enough >= sound - wanted, "e21", k + 1)
        form.row(shortage * (1 - enough) >= wanted - sound, "e22", k + 1)
        form.row(total >= sound - surplus * enough, "e23", k + 1)
        form.row(total <= sound, "e24", k + 1)
        form.row(total >= wanted - shortage * (1 - enough), "e25", k + 1)
        form.row(total <= wanted, "e26", k + 1)
        for i in graph.sites:
            form.row(
                quicksum(sent[v, i][k] for v in graph.vehicles) <= float(amounts.demand[i - 1, k]), "e27", i, k + 1
            )
    return sent


def _outlets(form: Formulation, graph: _Graph) -> list[Expr]:
    """Equations (28) and (32)-(36). Gives what the outlets keep of each product."""
    sent, load, full = _allocation(form, graph), graph.load, graph.full
    share = 1 - form.amounts.rate
    kept = {(v, i): [float(share[i - 1, k]) * a for k, a in enumerate(row)] for (v, i), row in sent.items()}
    # Where vehicles share an outlet, its one load variable says little about what any of them brought.
    least = dict.fromkeys(graph.sites, 0.0) if graph.revisits else graph.least
    for v in graph.vehicles:
        x, first = graph.x[v], graph.first_load[v]
        form.row(first == quicksum(a for i in graph.sites for a in sent[v, i]), "e32", v)
        for i in graph.sites:
            form.row(graph.most[i] * graph.enters(v, i) >= quicksum(sent[v, i]), "e28", v, i)
            after = first - quicksum(kept[v, i])
            form.row(load[i] >= after - full * (1 - x[0, i]), "e33", v, i)
            form.row(load[i] <= after + full * (1 - x[0, i]), "e34", v, i)
    for i, j in graph.pairs:
        after = load[i] - quicksum(a for v in graph.vehicles for a in kept[v, j])
        arrives = full + (float(form.amounts.most[OUTLETS][j - 1]) if graph.revisits else 0.0)
        form.row(load[j] >= after - (full - least[j]) * graph.unused(i, j), "e35", i, j)
        form.row(load[j] <= after + arrives * graph.unused(i, j), "e36", i, j)
    return [quicksum(row[k] for row in kept.values()) for k in range(form.instance.products)]


def _suppliers(form: Formulation, graph: _Graph, kept: list[Expr]) -> None:
    """Equations (40) and (45)-(52)."""
    load, full, least = graph.load, graph.full, graph.least
    brought = {(v, j): form.variable("A", SUPPLIERS, v, j) for v in graph.vehicles for j in graph.sites}
    received = {j: quicksum(brought[v, j] for v in graph.vehicles) for j in graph.sites}
    for j in graph.sites:
        due = float(form.amounts.collected[j - 1]) - kept[j - 1]
        form.row(graph.most[j] * graph.visits(j) >= due, "e40", j)
        form.row(received[j] >= due, "e45", j)
        form.row(received[j] <= due, "e46", j)
    for v in graph.vehicles:
        x, first = graph.x[v], graph.first_load[v]
        form.row(first == quicksum(brought[v, j] for j in graph.sites), "e48", v)
        for i in graph.sites:
            form.row(graph.most[i] * graph.enters(v, i) >= brought[v, i], "e47", v, i)
            form.row(load[i] >= first - brought[v, i] - full * (1 - x[0, i]), "e49", v, i)
            form.row(load[i] <= first - brought[v, i] + (full - least[i]) * (1 - x[0, i]), "e50", v, i)
    for i, j in graph.pairs:
        room = max(0.0, full - least[i] - least[j])
        form.row(load[j] >= load[i] - received[j] - room * graph.unused(i, j), "e51", i, j)
        form.row(load[j] <= load[i] - received[j] + full * graph.unused(i, j), "e52", i, j)
