"""Small pricing problems, and plain Python that says what the kernels should find in them."""

import itertools

import numpy as np

from bnp_rcd.model.resources import Resource
from bnp_rcd.pricing.network import SubsetRows, ng_set_tables, pack_bits
from bnp_rcd.pricing.pricer import Pricer, PricingProblem
from bnp_rcd.pricing.tracking import choose_resources
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.limits import Limits


def new_pricer(**options):
    return Pricer(Limits(), Counters(), **options)


def time_and_load(time, span, load, capacity):
    """The two resources that every graph has."""
    return Resource("time", time, span), Resource.at_sites("load", load, capacity)


def arcs_of(route):
    return list(itertools.pairwise((0, *route, 0)))


def total(route, matrix):
    return sum(matrix[arc] for arc in arcs_of(route))


def orderings(sites):
    """Every sequence of one or more of these sites, with none twice."""
    for stops in range(1, len(sites) + 1):
        yield from itertools.permutations(sites, stops)


def ng_memory(path, remembers):
    """The sites that a path remembers at its end, or None if it is no ng-path."""
    memory = set()
    for site in path:
        if site in memory:
            return None
        memory = {other for other in memory if remembers[site, other]} | {site}
    return memory


class RandomCase:
    """A graph with negative cycles, zero times, forbidden arcs and up to 70 cuts. Every third is symmetric.

    All numbers are whole, so sums are exact. A test may change the attributes before it asks for `problem`.
    """

    def __init__(self, seed, size=None, ng_share=1.0):
        self.rng = rng = np.random.default_rng(seed)
        self.size = size = size or int(rng.integers(2, 7))
        self.symmetric = seed % 3 == 0
        is_site = np.arange(size) > 0

        self.time = self.matrix(0, 9) * (self.matrix(0, 10) >= rng.choice([0, 3, 10]))
        self.allowed = (self.matrix(0, 10) > 0) & ~np.eye(size, dtype=bool)
        self.cost = self.matrix(-12, 9)
        self.true_cost = self.matrix(0, 5)
        self.span = float(rng.choice([0, 8, 15, 25, 999]))
        self.capacity = float(rng.choice([5, 9, 99]))
        self.load = rng.integers(0, 5, size) * is_site * 1.0

        cuts = rng.choice([0, 3, 70])
        self.members = (rng.random((cuts, size)) < 0.5) & is_site
        self.cut_memory = rng.random((cuts, size, size)) < 0.8
        self.cut_memory &= self.cut_memory.transpose(0, 2, 1)
        self.penalty = rng.integers(0, 4, cuts) * (rng.random(cuts) < 6 / max(cuts, 1)) * 1.0
        self.remembers = (rng.random((size, size)) < ng_share) & is_site

    def matrix(self, low, high):
        values = self.rng.integers(low, high, (self.size, self.size)).astype(float)
        return np.triu(values) + np.triu(values, 1).T if self.symmetric else values

    def limit_by_time(self, span):
        """Make time the only limit, and every arc take some, so that the ng-routes are few."""
        self.time = self.matrix(2, 7)
        self.span = float(span)
        self.load[:] = 0
        return self

    def problem(self, always_time=False):
        limits = time_and_load(self.time, self.span, self.load, self.capacity)
        resources = choose_resources(self.allowed, limits, always_time=always_time)
        self.remembers |= resources.clusters
        cuts = SubsetRows(pack_bits(self.members), pack_bits(self.cut_memory), self.penalty)
        cost = np.where(resources.possible, self.cost, np.inf)
        return PricingProblem(cost, resources, ng_set_tables(self.remembers), cuts, self.symmetric)

    def cut_charges(self, path):
        """What the cuts charge a path, and the cuts with a penalty whose count is odd at its end."""
        charged, odd = 0.0, set()
        for cut in np.flatnonzero(self.penalty).tolist():
            count = 0
            for site, head in itertools.pairwise((0, *path)):
                if not self.cut_memory[cut, site, head]:
                    count = 0
                if self.members[cut, head]:
                    count += 1
                if count == 2:
                    charged += self.penalty[cut]
                    count = 0
            if count:
                odd.add(cut)
        return charged, odd

    def reduced_cost(self, route):
        return total(route, self.cost) + self.cut_charges(route)[0]

    def is_feasible(self, route):
        return (
            all(self.allowed[arc] for arc in arcs_of(route))
            and total(route, self.time) <= self.span
            and self.load[list(route)].sum() <= self.capacity
        )

    def elementary_routes(self):
        """Every feasible elementary route, with its reduced cost."""
        return {route: self.reduced_cost(route) for route in orderings(range(1, self.size)) if self.is_feasible(route)}

    def ng_routes(self):
        """Every feasible ng-route, with its reduced cost. It needs `limit_by_time`."""
        routes, paths = {}, [((), 0.0)]
        while paths:
            path, time = paths.pop()
            if path and self.is_feasible(path):
                routes[path] = self.reduced_cost(path)
            last = path[-1] if path else 0
            for head in range(1, self.size):
                arrival = time + self.time[last, head]
                if self.allowed[last, head] and arrival < self.span and ng_memory((*path, head), self.remembers):
                    paths.append(((*path, head), arrival))
        return routes
