"""Plans by plain enumeration in a certificate's units, the cases that hold them, and random rows and multipliers."""

import dataclasses
import random
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from functools import cache
from typing import NamedTuple
from unittest import mock

import numpy as np
from oracle import _allocation_exists
from proofs import ALLOWANCE, arcs, draw, exact, route_sets

from bnp_rcd import Instance, Process
from bnp_rcd.certificate.verifier import amounts
from bnp_rcd.certificate.verifier.box import Box
from bnp_rcd.certificate.verifier.problem import ExactProblem
from bnp_rcd.certificate.verifier.rows import derive
from bnp_rcd.certificate.verifier.staircases import Step
from bnp_rcd.certificate.verifier.values import Refusal
from bnp_rcd.certificate.verifier.verdict import check_lemma

GRAIN, TICK, TIE = Fraction(1, 10), Fraction(1, 2), Fraction(1, 10**12)
PAIR = ("outlets", "suppliers")

exactly = np.vectorize(exact, otypes=[object])


@cache
def problem_of(seed, most=4):
    return ExactProblem(draw(seed, most), GRAIN, TICK)


def to_the_brim(instance, grain=Fraction(1), tick=Fraction(1)):
    """The problem without the capacity's allowance, so that whole loads can fill a vehicle exactly."""
    with mock.patch.multiple(amounts, ALLOWANCE=0):
        return ExactProblem(instance, grain, tick)


def packed(seed, sites, longest=9):
    """Customers alone, of whom some return nothing. A vehicle holds about three, and some roads are closed."""
    rng = np.random.default_rng(seed)
    distance, time = rng.integers(0, 30, (sites + 1, sites + 1)), rng.integers(0, longest + 1, (sites + 1, sites + 1))
    if seed % 3 == 0:
        distance, time = distance + distance.T, np.maximum(time, time.T)
    distance = np.where(rng.random(distance.shape) < 0.05, np.inf, distance)
    demand = rng.choice([0, 1, 2, 2, 3, 3, 4], (sites, 1))
    customers = Process(distance, time, demand, np.ones_like(demand))
    return Instance(customers=customers, defect_rate=[0], capacity=7, horizon=40, vehicle_cost=seed % 2 * 5)


def summed(matrix, route):
    """In Python's integers, which cannot wrap round."""
    return sum(int(matrix[arc]) for arc in arcs(route))


class Solution(NamedTuple):
    """One process's routes, with their cost in grains, the vehicles of its own included, and their span in ticks."""

    cost: int
    span: int
    routes: tuple

    @classmethod
    def of(cls, problem, name, routes):
        graph = problem.graphs[name]
        cost = sum(summed(graph.cost, route) + problem.route_cost for route in routes)
        return cls(cost, max((summed(graph.time, route) for route in routes), default=0), tuple(routes))

    @property
    def sets(self):
        return frozenset(map(frozenset, self.routes))

    def within(self, step):
        return self.span <= step.span and step.fewest <= len(self.routes) <= step.most


def allocation(instance, order):
    """An allocation that keeps back each product's tie, and the loads that vehicles must carry under it.

    `order(rates)` gives the order in which a product fills the outlets. A supplier's load counts as 0 within the tie.
    """
    returned = exactly(instance.customers.demand) * exactly(instance.customers.return_rate)
    outlets, none, collected = instance.outlets, np.zeros((0, instance.products)), returned.sum(axis=0)
    demand, rate = map(exactly, (outlets.demand, outlets.return_rate) if outlets else (none, none))
    resold = np.minimum(demand.sum(axis=0), (1 - exactly(instance.defect_rate)) * collected)
    sent = demand * 0
    for product, left in enumerate(np.maximum(resold - TIE * collected, 0)):
        for outlet in order(rate[:, product]):
            sent[outlet, product] = min(left, demand[outlet, product])
            left -= sent[outlet, product]
    back = collected - resold + (sent * rate).sum(axis=0)
    loads = {"customers": returned.sum(axis=1), "outlets": sent.sum(axis=1)}
    return sent, loads | {"suppliers": np.where(back > TIE * collected, back, 0)}


def carries(instance, name, loads, routes):
    visited = {site for route in routes for site in route}
    needed = {site for site, load in enumerate(loads, 1) if load or instance.processes[name].visit_all}
    capacity = exact(instance.capacity) + ALLOWANCE
    return needed <= visited and all(sum(loads[site - 1] for site in route) <= capacity for route in routes)


@cache
def fits(instance, outlet_sets, supplier_sets):
    """Whether an allocation fits these routes, by the oracle's LP. With no `supplier_sets`, the outlets' alone."""
    collected = (instance.customers.demand * instance.customers.return_rate).sum(axis=0)
    return _allocation_exists(
        _alone(instance) if supplier_sets is None else instance, collected, outlet_sets, supplier_sets
    )


@cache
def _alone(instance):
    return dataclasses.replace(instance, suppliers=None)


@cache
def drivable(problem, name):
    """Every set of routes over open arcs within the horizon, whatever its loads, cheapest first."""
    graph = problem.graphs[name]

    @cache
    def alone(route):
        is_open = all(graph.is_open[arc] for arc in arcs(route))
        return Solution.of(problem, name, [route]) if is_open else Solution(0, problem.horizon + 1, ())

    found = []
    for routes in _route_sets(len(graph.sites)):
        parts = [alone(route) for route in routes]
        found.append(Solution(sum(part.cost for part in parts), max((part.span for part in parts), default=0), routes))
    return sorted(each for each in found if each.span <= problem.horizon)


@cache
def _route_sets(sites):
    return list(route_sets(list(range(1, sites + 1))))


@cache
def solutions(problem, name):
    """Those of `drivable` that some allocation fits, if the other processes set no limit."""
    instance = problem.instance
    if name == "outlets":
        return [each for each in drivable(problem, name) if fits(instance, each.sets, None)]
    loads = allocation(instance, np.argsort)[1][name]
    carried = cache(lambda sets: carries(instance, name, loads, sets))
    return [each for each in drivable(problem, name) if carried(each.sets)]


def optimum(problem, name, step):
    """The least cost within a step's limits, or None."""
    return next((each.cost for each in solutions(problem, name) if each.within(step)), None)


class Witness(NamedTuple):
    """A plan's part in some processes: its routes by process, its cost in grains, and the values of its variables."""

    routes: dict
    cost: int
    values: Counter

    @classmethod
    def of(cls, problem, routes, sent=()):
        values = Counter({("sent", i + 1, k + 1): amount for i, row in enumerate(sent) for k, amount in enumerate(row)})
        for name, own in routes.items():
            times = [summed(problem.graphs[name].time, route) for route in own]
            values.update(
                {("count", name): len(own), ("span", name): max(times, default=0), ("time", name): sum(times)}
            )
            for tail, head in (arc for route in own for arc in arcs(route)):
                values.update([("arc", name, tail, head), ("edge", name, tail, head), ("edge", name, head, tail)])
                values["visit", name, head] += 1
        return cls(routes, sum(Solution.of(problem, name, own).cost for name, own in routes.items()), values)

    def total(self, kind):
        return sum(self.values[kind, name] for name in self.routes)

    def left_side(self, row, problem):
        """The terms of a row's left side."""
        terms = [term * self.values[variable] for variable, term in row.terms.items()]
        for name, kind, what, coefficient in row.sums:
            terms += [coefficient * _counted(kind, what, route, problem.graphs[name]) for route in self.routes[name]]
        return terms

    def is_in(self, box):
        """Whether the plan keeps to the box's ranges and arcs, and its lists cover the plan's routes."""
        variables = [*box.ranges, *((kind, name) for kind in ("count", "span", "time") for name in box.names)]
        routes = [(name, route) for name in box.names for route in self.routes[name]]
        return (
            all(box.range(each)[0] <= self.values[each] <= box.range(each)[1] for each in variables)
            and all(box.arcs[name][arc] for name, route in routes for arc in arcs(route))
            and all(covering(box.lists[name], box.graph(name), route) for name, route in routes if name in box.lists)
        )


def _counted(kind, what, route, graph):
    match kind:
        case "enter" | "leave":
            return int(what == 0 or what in route)
        case "arc":
            return arcs(route).count(what)
        case "time":
            return summed(graph.time, route)
        case "touch":
            return int(what[list(route)].any())
    return int(what[0][list(route)].sum()) // 2


def bit_sets(words):
    """Each row of words as one of Python's integers."""
    return [sum(word << 62 * place for place, word in enumerate(row)) for row in words.tolist()]


def bits_of(route, marks):
    return sum(1 << bit for bit in (*route, *(marks[arc] for arc in arcs(route) if arc in marks)))


def covering(listed, graph, route, time=None):
    """The places of the entries that cover a route. Its time is by default that of its arcs."""
    own, cost = bits_of(route, listed.marks), summed(graph.cost, route)
    time = summed(graph.time, route) if time is None else time
    entries = enumerate(zip(bit_sets(listed.sets), listed.cost.tolist(), listed.time.tolist()))
    return [place for place, entry in entries if entry[0] == own and entry[1] <= cost and entry[2] <= time]


def random_variable(rng, box):
    name = rng.choice(box.names)
    nodes = rng.sample(range(box.graph(name).size), 2)
    kind, ends = rng.choice([("count", []), ("span", []), ("visit", [max(nodes)]), ("arc", nodes), ("edge", nodes)])
    return box.variable([kind, name, *ends])


def random_branch(rng, box, plan):
    """One side of a random split: that which the plan is on."""
    variable = random_variable(rng, box)
    value = plan.values[variable] - rng.choice([-1, 0, 0, 1, 1, 2])
    return box.split(variable, value)[plan.values[variable] > value]


def plans_in_boxes(problems, each=4):
    """Random plans, each with a random case that holds it, and the source of that chance."""
    for seed, problem in enumerate(problems):
        rng, instance = random.Random(seed), problem.instance
        sent, loads = allocation(instance, lambda rates, rng=rng: rng.sample(range(len(rates)), len(rates)))
        options = {}
        for name in problem.graphs:
            carried = cache(lambda sets, name=name: carries(instance, name, loads[name], sets))  # noqa: B023
            options[name] = [way.routes for way in drivable(problem, name) if carried(way.sets)]
        for _ in range(each * all(options.values())):
            names = tuple(options)[rng.randrange(len(options)) :][: rng.choice([1, 3, 3])]
            routes = {name: rng.choice(options[name][: rng.choice([2, None])]) for name in names}
            plan = Witness.of(problem, routes, sent)
            span, count = plan.total("span"), plan.total("count")
            step = Step(span + rng.choice([0, 0, 9]), count * rng.randrange(2), count + rng.choice([0, 0, 1]), 0)
            box = Box.of(problem, names, step)
            for _ in range(rng.randrange(8)):
                box = random_branch(rng, box, plan)
            yield rng, box, plan


def random_prices(rng, products):
    return [[rng.randint(-1, 3) for _ in range(products)], [rng.choice([0, 0, 1, 2]) for _ in range(products)]]


def random_rows(rng, box):
    """The keys and the rows of every kind, with random arguments, as far as the verifier takes them."""
    products = box.problem.instance.products

    def some_sites(name):
        sites = box.problem.graphs[name].sites if name in box.problem.graphs else [1]
        return rng.sample(sites, rng.randint(1, len(sites)))

    def some_routes(name):
        sites, middle = some_sites(name), rng.randint(1, 3)
        return [route for route in (sites[:middle], sites[middle:]) if route]

    priced = [[name, some_sites(name), rng.randint(0, 2)] for name in PAIR if rng.random() < 0.5]
    keys = [["horizon"], ["fleet"], ["allocation", prices := random_prices(rng, products), priced]]
    keys += [["exclusion", prices, some_routes("outlets"), last] for last in (None, some_routes("suppliers"))]
    for name in box.names:
        product, sites, ends = rng.randint(1, products), some_sites(name), rng.sample(range(box.graph(name).size), 2)
        corner = [rng.choice(box.range((kind, name))) + rng.choice([0, 0, -1, 1]) for kind in ("count", "span")]
        keys += [["enter", name, ends[0]], ["leave", name, ends[1]], ["arc", name, *ends], ["edge", name, *ends]]
        keys += [["once", name, sites[0]], ["total time", name], ["time", name, *corner], ["balance", product]]
        keys += [["capacity", name, sites], ["capacity", name, sites * 2], ["subtour", name, sites, ends[0]]]
        keys += [["subset", name, sites, some_sites(name)], ["carry", name, sites], ["load", name, sites[0]]]
        keys += [["resold", product], ["resold", product, [rng.randint(-1, 6), 2], rng.randint(-1, 9)]]
        keys += [["cover", product, sites]]
    for key in keys:
        with suppress(Refusal):
            yield key, derive(key, box)


def random_walks(rng, graph, timed=False):
    """Any ng-sets and resources under which labelling ends. If `timed`, the entries of a list have their true times."""
    resources = rng.sample(["time", "load", "stops"], 3 if timed else rng.randint(0, 3))
    share = rng.choice([0, 0.5, 1]) if "stops" in resources else 1
    return {
        "remembers": [[other for other in graph.sites if rng.random() < share] for _ in graph.sites],
        "resources": resources,
    }


def random_entry(rng, box, tables, weight=1, others=0.0, timed=False):
    """Multipliers for a box. Their rows and walks are added to the lemma's `tables`.

    Each site gets a prize of about its cheapest arcs, on equations, so that the bound is of some use and a plan's terms
    add up to its cost exactly. Each row of another kind is taken with the chance `others`.
    """
    rows = []
    for name in box.names:
        graph = box.graph(name)
        for kind, cost, is_open in (("enter", graph.cost.T, graph.is_open.T), ("leave", graph.cost, graph.is_open)):
            for node in range(graph.size):
                cheapest = min(cost[node][is_open[node]].tolist(), default=0)
                rows.append(([kind, name, node], weight * cheapest * rng.randint(3, 12) // 10))
    typical = max(abs(multiplier) for _, multiplier in rows) // 8 + 1
    for key, row in random_rows(rng, box) if others else ():
        if rng.random() < others and (key[0] not in ("arc", "edge") or tuple(key) in box.ranges):
            ticks = box.span + 1 if key[0] in ("horizon", "time", "total time") else 1
            rows.append((key, [rng.randint(-typical * row.equal, typical), rng.randint(1, 3) * ticks]))
    first_row, first_walks = len(tables["rows"]), len(tables["walks"])
    tables["rows"] += [key for key, _ in rows]
    tables["walks"] += [random_walks(rng, box.graph(name), timed) for name in box.names]
    return {
        "weight": weight,
        "rows": list(range(first_row, len(tables["rows"]))),
        "by": [multiplier for _, multiplier in rows],
        "walks": list(range(first_walks, len(tables["walks"]))),
    }


def no_tables():
    return {"rows": [], "walks": []}


def refusal(problem, lemma, steps=None, singles=None):
    """Why a lemma is refused, with its own steps or with these. None if it is accepted."""
    try:
        check_lemma(problem, lemma if steps is None else lemma | {"steps": [*map(list, steps)]}, singles)
    except Refusal as error:
        return str(error)
    return None
