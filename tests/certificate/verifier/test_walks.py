"""Labelling against a list of all routes: the cheapest, the useful arcs, and the routes under a threshold."""

import dataclasses
import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from certificate.brute import bit_sets, bits_of, covering, packed, summed, to_the_brim
from certificate.dock import back_at, changed, keeps_to
from proofs import arcs

from bnp_rcd import Instance, Process, Resource
from bnp_rcd.certificate.verifier.kernels.integers import Overgrown
from bnp_rcd.certificate.verifier.values import Refusal
from bnp_rcd.certificate.verifier.walks import RESOURCES, Labelling, SubsetRow, WalkRules, walk_rules

CHOICES = [list(choice) for size in range(4) for choice in itertools.permutations(RESOURCES, size)]


def graph_of(instance, scale=1, unit=1):
    return to_the_brim(instance, Fraction(1, scale), Fraction(1, unit)).graphs["customers"]


def with_windows_and_limits(instance, rng, start):
    process = instance.customers
    longest, nodes = int(process.time.max()), range(process.sites + 1)
    opening = [rng.choice([0, start + rng.randint(0, 2 * longest)]) for _ in nodes[1:]]
    windows = [(opens, rng.choice([None, max(opens, start) + rng.randint(0, 2 * longest)])) for opens in opening]
    tolls = Resource("tolls", arcs=[[rng.randrange(4) for _ in nodes] for _ in nodes], sites=0.5, limit=7.5)
    pallets = Resource("pallets", sites=[rng.randrange(4) for _ in nodes[1:]], limit=5)
    return changed(instance, "customers", time_windows=windows, resources=[tolls, pallets])


class Pricing:
    """A random pricing problem on six sites. They lie among `sites`, and `idle` more subset rows come first.

    With a `start`, the process has windows and two resources of its own.
    """

    def __init__(self, seed, resources, forgets=False, sites=6, idle=0, scale=1, unit=1, start=None):
        rng = self.rng = random.Random(seed)
        instance = packed(seed, sites, longest=rng.choice([1, 3, 9]))
        if start is not None:
            instance = with_windows_and_limits(instance, rng, start)
        self.process, self.start = instance.customers, start and start * unit
        graph = self.graph = graph_of(instance, scale, unit)
        size, self.resources, self.scale = graph.size, resources, scale
        self.sites = [1, 2, rng.randrange(3, size - 3), *range(size - 3, size)]
        self.span = rng.randint(1, 3 * int(graph.time.max()) // unit + 1) * unit

        def flags(chosen):
            return np.isin(np.arange(size), chosen)

        def some(share):
            return flags([site for site in self.sites if rng.random() < share])

        nodes = [0, *self.sites]
        self.cost, self.is_open = np.zeros((size, size), object), np.zeros((size, size), bool)
        for arc in itertools.permutations(nodes, 2):
            self.cost[arc], self.is_open[arc] = rng.randint(-8, 8) * scale, graph.is_open[arc] and rng.random() < 0.85
        self.rows = [SubsetRow(flags([]), flags(self.sites), scale)] * idle
        for _ in range(rng.choice([0, 2, 5])):
            members = flags(rng.sample(self.sites, rng.choice([3, 3, 5])))
            self.rows.append(SubsetRow(members, some(0.6 if forgets else 1), rng.randint(1, 6) * scale))
        remembers = np.array([some(0.4 if forgets else 1) for _ in range(size)]) | np.eye(size, dtype=bool)
        self.marked = rng.sample(list(itertools.permutations(nodes, 2)), rng.choice([0, 3]))
        self.labelling = Labelling(
            graph,
            self.cost,
            self.is_open,
            self.span,
            WalkRules(remembers, resources),
            self.rows,
            self.marked,
            self.start,
        )
        self.costs = {route: self._cost(route) for route in self._routes(())}

    def _routes(self, path):
        """Each elementary route that keeps to the chosen resources."""
        graph, last = self.graph, path[-1] if path else 0
        if "load" in self.resources and graph.loads.least(list(path)) > graph.loads.capacity:
            return
        if self.is_open[last, 0] and ("time" not in self.resources or self._time(path) <= self.span):
            own = (each for name, each in zip(graph.resources, self.process.resources) if name in self.resources)
            if all(keeps_to(self.process, each, path) for each in own):
                yield path
        for site in self.sites:
            if site not in path and self.is_open[last, site]:
                yield from self._routes((*path, site))

    def _time(self, route):
        end = back_at(self.graph, route, self.start or 0)
        return math.inf if end is None else end - (self.start or 0)

    def _cost(self, route):
        halves = (row.penalty * (sum(map(row.members.item, route)) // 2) for row in self.rows[-5:])
        return summed(self.cost, route) + sum(halves)

    def check(self, exact):
        """Nothing is lost. If `exact`, nothing more is found either. Returns the routes under the threshold."""
        labelling, graph, rng = self.labelling, self.graph, self.rng
        cheapest, least = labelling.cheapest(), min([0, *self.costs.values()])
        assert cheapest == least if exact else cheapest <= least

        surcharges = np.zeros(graph.size, object)
        surcharges[self.sites] = [rng.choice([0, 0, 3]) * self.scale for _ in self.sites]
        costs = {route: cost + surcharges[list(route)].sum() for route, cost in self.costs.items()}
        threshold = rng.choice(sorted([0, *costs.values()])[:25]) + rng.randrange(2)
        wanted = [route for route, cost in costs.items() if cost < threshold]
        useful = {*zip(*labelling.useful_arcs(surcharges, threshold).nonzero())}
        needed = {arc for route in wanted for arc in arcs(route)}
        assert useful == needed if exact else useful >= needed

        listed, reduced = labelling.routes(threshold)
        assert set(listed.marks) == set(self.marked)
        for route in wanted:
            places = covering(listed, graph, route, self._time(route))
            assert any(reduced[place] <= costs[route] for place in places), route
        timed = "time" in self.resources
        true_entries = {
            (bits_of(route, listed.marks), summed(graph.cost, route), self._time(route) if timed else 0, costs[route])
            for route in wanted
        }
        assert (
            set(zip(bit_sets(listed.sets), listed.cost.tolist(), listed.time.tolist(), reduced.tolist()))
            <= true_entries
        )
        return wanted


@pytest.mark.parametrize("resources", CHOICES, ids=lambda choice: "-".join(choice) or "none")
def test_labelling_is_exact_with_full_memory(resources):
    first = 10 * CHOICES.index(resources)
    assert sum(len(Pricing(seed, resources).check(exact=True)) for seed in range(first, first + 10)) > 20


@pytest.mark.parametrize("resources", [choice for choice in CHOICES if "stops" in choice], ids="-".join)
def test_forgetting_loses_no_route(resources):
    first = 10 * CHOICES.index(resources)
    assert sum(len(Pricing(seed, resources, forgets=True).check(exact=False)) for seed in range(first, first + 10)) > 20


@pytest.mark.parametrize("forgets", [False, True])
def test_walks_from_a_start_keep_to_windows_and_to_any_resources_in_any_order(forgets):
    rng, found = random.Random(0), 0
    for seed in range(60):
        names = ["time", "stops", *rng.sample(["load", "resource 1", "resource 2"], rng.randint(0, 3))]
        pricing = Pricing(seed, rng.sample(names, len(names)), forgets, start=seed % 4, unit=2**70 if seed < 3 else 1)
        found += len(pricing.check(exact=not forgets))
    assert found > 100


@pytest.mark.parametrize(("sites", "idle"), [(6, 60), (6, 123), (60, 0), (63, 0), (64, 61)])
@pytest.mark.parametrize("forgets", [False, True])
def test_sites_marks_and_subset_rows_may_take_several_words(sites, idle, forgets):
    problems = [Pricing(seed, ["load", "stops", "time"], forgets, sites, idle) for seed in range(6)]
    assert sum(len(problem.check(exact=not forgets)) for problem in problems) > 10


@pytest.mark.parametrize("bits", [50, 52, 53, 54, 56, 58, 59, 60, 61, 62, 70])
def test_costs_and_times_of_any_size_are_exact(bits):
    problems = [Pricing(seed, ["time", "load"], scale=2**bits) for seed in range(bits, bits + 2)]
    problems += [Pricing(seed, ["load", "time"], unit=2**bits) for seed in range(bits, bits + 2)]
    assert sum(len(problem.check(exact=True)) for problem in problems) > 0


def cheapest(graph, gains, span, resources, remembers=None, rows=()):
    cost, is_open = np.zeros_like(graph.cost), np.zeros_like(graph.is_open)
    for arc, gain in gains.items():
        cost[arc], is_open[arc] = gain, True
    rules = WalkRules(np.eye(graph.size, dtype=bool) if remembers is None else remembers, resources)
    return Labelling(graph, cost, is_open, span, rules, list(rows), []).cheapest()


def line(loads, capacity=7):
    zeros = np.zeros((len(loads) + 1,) * 2)
    customers = Process(zeros, zeros, [[load] for load in loads], [[1]] * len(loads))
    return Instance(customers=customers, defect_rate=[0], capacity=capacity, horizon=10)


@pytest.mark.parametrize("resources", [["time", "load"], ["time", "stops", "load"]], ids="-".join)
def test_a_lighter_path_is_not_dropped_for_a_cheaper_one(resources):
    """Sites 1 and 2 both lead to 3, but only after 2 is there room for 4."""
    instance, time = line([5, 1, 1, 5]), np.zeros((5, 5))
    time[4, 0] = 10
    instance = dataclasses.replace(instance, customers=dataclasses.replace(instance.customers, time=time))
    gains = {(0, 1): -2, (0, 2): -1, (1, 3): 0, (2, 3): 0, (3, 4): -10, (3, 0): 0, (4, 0): 0}
    assert cheapest(graph_of(instance), gains, 10, resources) == -11


def test_a_walk_may_come_back_to_a_site_that_it_has_forgotten():
    graph, gains = graph_of(line([1, 1, 9])), {(0, 1): 0, (1, 2): -1, (2, 1): -1, (1, 0): 0, (2, 0): 0}
    assert cheapest(graph, gains, 0, ["stops"]) == -2
    assert cheapest(graph, gains, 0, ["load"]) == -6
    assert cheapest(graph, gains, 0, ["load"], np.ones((4, 4), bool)) == -1


@pytest.mark.parametrize(("memory", "cost"), [([1, 2, 3], -6), ([1, 3], -10)])
def test_a_subset_row_is_forgotten_outside_its_memory(memory, cost):
    row = SubsetRow(np.isin(range(4), [1, 3]), np.isin(range(4), memory), 4)
    gains = {(0, 1): -10, (1, 2): 0, (2, 3): 0, (3, 0): 0}
    assert cheapest(graph_of(line([1, 1, 1])), gains, 0, ["stops"], rows=[row]) == cost


@pytest.mark.parametrize(
    "change",
    [
        {"resources": ["fuel"]},
        {"resources": ["resource 1"]},
        {"resources": ["time"] * 4},
        {"remembers": [[]]},
        {"remembers": [[0], []]},
    ],
    ids=str,
)
def test_walks_that_are_no_relaxation_are_refused(change):
    with pytest.raises(Refusal):
        walk_rules({"remembers": [[2], []], "resources": ["time"]} | change, graph_of(line([1, 1])))


@pytest.mark.parametrize("bits", [53, 56, 70])
def test_a_walk_that_gains_without_end_is_stopped_before_it_wraps_round(bits):
    graph, cost = graph_of(line([1, 1])), np.full((3, 3), -(2**bits), object)
    labelling = Labelling(graph, cost, graph.is_open, 0, WalkRules(np.eye(3, dtype=bool), []), [], [])
    with pytest.raises(Overgrown):
        labelling.cheapest()


def test_a_threshold_may_pass_the_range():
    graph = graph_of(line([1, 1]))
    labelling = Labelling(graph, graph.cost, graph.is_open, 0, WalkRules(np.ones((3, 3), bool), []), [], [])
    assert sorted(bit_sets(labelling.routes(2**70)[0].sets)) == [0b010, 0b100, 0b110]
