"""The paper's model, row for row. Row `e16_3_1_2` is equation (16) for vehicle 3 and the arc from 1 to 2.

The paper gives its constant L no value. Each row here takes the smallest L that leaves it slack, when switched off,
over the whole range of the loads in it. paper_notes.md lists them. An arc that is closed, or longer than
the horizon, has no variable.
"""

import math
from collections.abc import Callable

import numpy as np
from pyscipopt import Expr, Variable, quicksum

from bnp_rcd.compact.amounts import amounts_of
from bnp_rcd.compact.model import Arc, CompactModel
from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, SUPPLIERS, Instance

_RATE_DECIMALS = 3
"""Beside odd loads, the outlets' return rates are rounded to this in (33)-(36), where no plan hangs on them."""

# The equations that the paper states once for each process.
_SPAN = {CUSTOMERS: "e3", OUTLETS: "e4", SUPPLIERS: "e5"}
_STARTS_AT_DOCK = {CUSTOMERS: "e8", OUTLETS: "e29", SUPPLIERS: "e41"}
_IN_AND_OUT = {CUSTOMERS: "e9", OUTLETS: "e30", SUPPLIERS: "e42"}
_LEAVES_ONCE = {CUSTOMERS: "e10", OUTLETS: "e31", SUPPLIERS: "e43"}
_ONE_VISIT = {CUSTOMERS: "e11", OUTLETS: "added_one_visit", SUPPLIERS: "e44"}
_FIRST_LOAD_FITS = {CUSTOMERS: "e18", OUTLETS: "e37", SUPPLIERS: "e53"}
_LOAD_FITS = {CUSTOMERS: "e19", OUTLETS: "e38", SUPPLIERS: "e54"}
_NO_SUBTOUR = {CUSTOMERS: "e20", OUTLETS: "e39", SUPPLIERS: "e55"}

_Sent = dict[tuple[int, int], list[Variable]]
"""What each vehicle brings each outlet, by product."""


def fleet(instance: Instance, as_printed: bool = False) -> int:
    """The paper's |V|, the number of vehicles that get variables: the fleet, but no more than a plan can use.

    A plan can use one vehicle for each site. As printed, outlets can be visited again, so one more is counted for each
    vehicle load that is resold.
    """
    enough = sum(process.sites for process in instance.processes.values())
    if as_printed:
        amounts, _ = amounts_of(instance)
        enough += math.ceil(amounts.total(OUTLETS) / amounts.capacity[OUTLETS])
    return enough if instance.vehicles is None else min(instance.vehicles, enough)


def build(
    instance: Instance, check_limits: Callable[[], None] = lambda: None, *, as_printed: bool = False
) -> CompactModel:
    """Build the paper's model, equations (1)-(55), with a layer of arc variables for each vehicle.

    `as_printed` leaves out the row that the paper lacks: at most one visit to each outlet.
    """
    mip = CompactModel(instance, "paper", check_limits)
    mip.revisits = as_printed and OUTLETS in instance.processes
    vehicles = range(1, fleet(instance, as_printed) + 1)
    graphs = {name: _PaperProcess(mip, name, vehicles, as_printed and name == OUTLETS) for name in instance.processes}
    for v in vehicles:
        mip.row(quicksum(graph.leaves(v) for graph in graphs.values()) <= 1, "e2", v)
    if mip.horizon is not None:
        mip.row(quicksum(graph.span for graph in graphs.values()) <= mip.horizon, "e6")
    _customers(mip, graphs[CUSTOMERS])
    sent = _outlets(mip, graphs[OUTLETS]) if OUTLETS in graphs else {}
    if SUPPLIERS in graphs:
        _suppliers(mip, graphs[SUPPLIERS], sent)
    return mip


class _PaperProcess:
    """One process's variables in the paper's model, with the rows that all three processes have.

    `x[v][i, j]` is 1 if vehicle v drives the arc. `first_load[v]` is on board as it leaves the dock, and `load[i]`
    after site i. The constants L are made of `full`, the most that a vehicle can have on board, and of `least` and
    `most`, the range of each site's load. With `revisits`, several vehicles may visit one site.
    """

    def __init__(self, mip: CompactModel, name: str, vehicles: range, revisits: bool) -> None:
        self.mip, self.name, self.vehicles, self.revisits = mip, name, vehicles, revisits
        count = mip.instance.processes[name].sites
        self.sites, self.nodes = range(1, count + 1), range(count + 1)
        arcs = mip.open_arcs(name)
        self.pairs = [(i, j) for i, j in arcs if i and j]
        self.x = {v: mip.add_layer(name, arcs, v) for v in vehicles}
        self.capacity = mip.amounts.capacity[name]
        self.first_load = {v: mip.variable("q0", name, v) for v in vehicles}
        self.load = {i: mip.variable("q", name, i) for i in self.sites}
        self.span = mip.variable("span", name)
        self.full = min(self.capacity, mip.amounts.total(name))
        self.least = {i: min(self.full, float(mip.amounts.least[name][i - 1])) for i in self.sites}
        self.most = {i: min(self.full, float(mip.amounts.most[name][i - 1])) for i in self.sites}
        for v in vehicles:
            self._vehicle_rows(v)
        self._site_rows()

    def drives(self, v: int, arc: Arc) -> Expr:
        """1 if vehicle v drives the arc, and otherwise 0, as for an arc that has no variable."""
        return self.x[v][arc] if arc in self.x[v] else Expr()

    def leaves(self, v: int) -> Expr:
        """1 if vehicle v leaves the dock in this process, and otherwise 0."""
        return quicksum(self.drives(v, (0, j)) for j in self.sites)

    def enters(self, v: int, j: int) -> Expr:
        """1 if vehicle v visits site j, and otherwise 0."""
        return quicksum(self.drives(v, (i, j)) for i in self.nodes)

    def visits(self, j: int) -> Expr:
        """The number of vehicles that visit site j."""
        return quicksum(self.enters(v, j) for v in self.vehicles)

    def unused(self, i: int, j: int) -> Expr:
        """1 less the vehicles that drive the arc. Times L, it switches off a row about an unused arc."""
        return 1 - self.mip.uses(self.name, (i, j))

    def _vehicle_rows(self, v: int) -> None:
        """One vehicle drives at most one route, from the dock and back, within the span and the capacity."""
        mip, name, x = self.mip, self.name, self.x[v]
        time = mip.durations.time[name]
        mip.row(quicksum(float(time[arc]) * x[arc] for arc in x) <= self.span, _SPAN[name], v)
        between = quicksum(x[arc] for arc in self.pairs)
        mip.row(between <= (len(self.sites) - 1) * self.leaves(v), _STARTS_AT_DOCK[name], v)
        for i in self.sites:
            mip.row(self.enters(v, i) == quicksum(self.drives(v, (i, j)) for j in self.nodes), _IN_AND_OUT[name], v, i)
        mip.row(self.leaves(v) <= 1, _LEAVES_ONCE[name], v)
        mip.row(self.first_load[v] <= self.capacity, _FIRST_LOAD_FITS[name], v)

    def _site_rows(self) -> None:
        """A site has at most one visit, the load after it fits, and a visiting order `u` forbids subtours."""
        mip, name, count = self.mip, self.name, len(self.sites)
        order = {i: mip.variable("u", name, i, low=1, high=count) for i in self.sites}
        for j in self.sites:
            if not self.revisits:
                mip.row(self.visits(j) <= 1, _ONE_VISIT[name], j)
            mip.row(self.load[j] <= self.capacity, _LOAD_FITS[name], j)
        for i, j in self.pairs:
            mip.row(order[j] >= order[i] + 1 - count * self.unused(i, j), _NO_SUBTOUR[name], i, j)


def _customers(mip: CompactModel, graph: _PaperProcess) -> None:
    """Add equations (7) and (12)-(17): a customer with returns is visited, and the load grows by them."""
    load, full = graph.load, graph.full
    returned = {j: float(mip.amounts.least[CUSTOMERS][j - 1]) for j in graph.sites}
    for j in graph.sites:
        # L is the load itself. Dividing by it keeps a tiny load from drowning in SCIP's tolerance.
        mip.row(graph.visits(j) >= int(mip.loads.needed[CUSTOMERS][j - 1]), "e7", j)
    for v in graph.vehicles:
        x, first = graph.x[v], graph.first_load[v]
        picked = {j: mip.variable("A", CUSTOMERS, v, j) for j in graph.sites}
        mip.row(first == 0, "e13", v)
        for i in graph.sites:
            mip.row(picked[i] == returned[i] * graph.enters(v, i), "e12", v, i)
            mip.row(load[i] >= first + picked[i], "e14", v, i)
            mip.row(load[i] <= first + picked[i] + full * (1 - graph.drives(v, (0, i))), "e15", v, i)
        for i, j in graph.pairs:
            mip.row(load[j] >= load[i] + picked[j] - full * (1 - x[i, j]), "e16", v, i, j)
            mip.row(load[j] <= load[i] + picked[j] + (full - graph.least[i]) * (1 - x[i, j]), "e17", v, i, j)


def _allocation(mip: CompactModel, graph: _PaperProcess) -> _Sent:
    """Add equations (21)-(27), and return what each vehicle brings each outlet, by product.

    The outlets get the lesser of their demand and the sound returns. The binary `y` says which of the two that is.
    """
    amounts, products = mip.amounts, range(mip.instance.products)
    sent = {
        (v, i): [mip.variable("A", OUTLETS, v, i, k + 1) for k in products] for v in graph.vehicles for i in graph.sites
    }
    for k in products:
        wanted, sound = float(amounts.wanted[k]), float(amounts.sound[k])
        surplus, shortage = max(0.0, sound - wanted), max(0.0, wanted - sound)
        enough = mip.variable("y", k + 1, kind="B")
        total = quicksum(row[k] for row in sent.values())
        mip.row(surplus * enough >= sound - wanted, "e21", k + 1)
        mip.row(shortage * (1 - enough) >= wanted - sound, "e22", k + 1)
        mip.row(total >= sound - surplus * enough, "e23", k + 1)
        mip.row(total <= sound, "e24", k + 1)
        mip.row(total >= wanted - shortage * (1 - enough), "e25", k + 1)
        mip.row(total <= wanted, "e26", k + 1)
        for i in graph.sites:
            mip.row(quicksum(sent[v, i][k] for v in graph.vehicles) <= float(amounts.demand[i - 1, k]), "e27", i, k + 1)
    return sent


def _outlets(mip: CompactModel, graph: _PaperProcess) -> _Sent:
    """Add the allocation, (28) and (32)-(36), and return the allocation.

    The load on board falls, at each outlet, by what is delivered less what is sent back.
    """
    sent, load, full = _allocation(mip, graph), graph.load, graph.full
    mip.require_visits(OUTLETS, graph.visits)
    weight, rate = mip.amounts.weight.tolist(), mip.loads.own.rate
    share = mip.amounts.weight * (1 - (rate if mip.loads.is_ordinary else np.round(rate, _RATE_DECIMALS)))
    kept = {(v, i): [float(share[i - 1, k]) * a for k, a in enumerate(row)] for (v, i), row in sent.items()}
    # Where the products have units of their own, (28) adds up their amounts, since a load can be 0.
    room = graph.most if mip.loads.is_ordinary else dict(enumerate(mip.amounts.most_sent.sum(axis=1).tolist(), 1))
    # Where vehicles share an outlet, its one load variable says little about what any of them brought.
    least = dict.fromkeys(graph.sites, 0.0) if graph.revisits else graph.least
    for v in graph.vehicles:
        first = graph.first_load[v]
        mip.row(first == quicksum(w * a for i in graph.sites for w, a in zip(weight, sent[v, i])), "e32", v)
        for i in graph.sites:
            mip.row(room[i] * graph.enters(v, i) >= quicksum(sent[v, i]), "e28", v, i)
            after = first - quicksum(kept[v, i])
            mip.row(load[i] >= after - full * (1 - graph.drives(v, (0, i))), "e33", v, i)
            mip.row(load[i] <= after + full * (1 - graph.drives(v, (0, i))), "e34", v, i)
    for i, j in graph.pairs:
        after = load[i] - quicksum(a for v in graph.vehicles for a in kept[v, j])
        arrives = full + (float(mip.amounts.most[OUTLETS][j - 1]) if graph.revisits else 0.0)
        mip.row(load[j] >= after - (full - least[j]) * graph.unused(i, j), "e35", i, j)
        mip.row(load[j] <= after + arrives * graph.unused(i, j), "e36", i, j)
    return sent


def _suppliers(mip: CompactModel, graph: _PaperProcess, sent: _Sent) -> None:
    """Add equations (40) and (45)-(52): a supplier gets what was collected, less what the outlets have kept."""
    mip.require_visits(SUPPLIERS, graph.visits)
    mip.call_suppliers(graph.visits, lambda i, k: quicksum(sent[v, i][k] for v in graph.vehicles))
    load, full, least = graph.load, graph.full, graph.least
    brought = {(v, j): mip.variable("A", SUPPLIERS, v, j) for v in graph.vehicles for j in graph.sites}
    received = {j: quicksum(brought[v, j] for v in graph.vehicles) for j in graph.sites}
    for j in graph.sites:
        due = _due(mip, sent, j - 1)
        mip.row(graph.most[j] * graph.visits(j) >= due, "e40", j)
        mip.row(received[j] >= due, "e45", j)
        mip.row(received[j] <= due, "e46", j)
    for v in graph.vehicles:
        first = graph.first_load[v]
        mip.row(first == quicksum(brought[v, j] for j in graph.sites), "e48", v)
        for i in graph.sites:
            mip.row(graph.most[i] * graph.enters(v, i) >= brought[v, i], "e47", v, i)
            mip.row(load[i] >= first - brought[v, i] - full * (1 - graph.drives(v, (0, i))), "e49", v, i)
            mip.row(load[i] <= first - brought[v, i] + (full - least[i]) * (1 - graph.drives(v, (0, i))), "e50", v, i)
    for i, j in graph.pairs:
        room = max(0.0, full - least[i] - least[j])
        mip.row(load[j] >= load[i] - received[j] - room * graph.unused(i, j), "e51", i, j)
        mip.row(load[j] <= load[i] - received[j] + full * graph.unused(i, j), "e52", i, j)


def _due(mip: CompactModel, sent: _Sent, k: int) -> Expr:
    """What is due to the supplier of product k, which counts from 0."""
    amounts = mip.amounts
    if mip.loads.is_ordinary:
        kept = quicksum(float(1 - amounts.rate[i - 1, k]) * row[k] for (_, i), row in sent.items())
        return float(amounts.returned[:, k].sum()) - kept
    # The same, by (21)-(26), but with no difference of large numbers.
    return float(amounts.left[k]) + quicksum(float(amounts.rate[i - 1, k]) * row[k] for (_, i), row in sent.items())
