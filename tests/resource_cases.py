"""Random limits on a route, of every kind that a `Resource` can state, and plain Python that holds a route to them."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from bnp_rcd import Instance, Process
from bnp_rcd.model.graph import Graph
from bnp_rcd.model.resources import Resource
from bnp_rcd.problem.flows import Loads

KINDS = ("sites", "arcs", "windows")


class Rule(NamedTuple):
    """Its numbers are whole, so that sums are exact. `use` is by site, or else by arc."""

    use: np.ndarray
    limit: float
    lower: np.ndarray | None = None
    upper: np.ndarray | None = None

    def end(self, route):
        if self.use.ndim == 1:
            return sum(self.use[site] for site in route)
        value = 0
        for tail, head in itertools.pairwise((0, *route, 0)):
            value += self.use[tail, head]
            if self.lower is not None and head:
                value = max(value, self.lower[head])
                if value > self.upper[head]:
                    return math.inf
        return value

    def allows(self, route):
        return self.end(route) <= self.limit

    def resource(self, name, unit=1.0):
        """In a `unit` such as 0.1, the sums in floating point are a little off."""
        if self.use.ndim == 1:
            return Resource.at_sites(name, self.use * unit, self.limit * unit)
        ranges = () if self.lower is None else (self.lower * unit, self.upper * unit)
        return Resource(name, self.use * unit, self.limit * unit, *ranges)


def random_matrix(rng, size, low, high, symmetric):
    values = rng.integers(low, high, (size, size)).astype(float)
    return np.triu(values, 1) + (np.triu(values, 1).T if symmetric else np.tril(values, -1))


def with_windows(rng, rule):
    """Most sites make a route wait, or close early, or both."""
    size, limit = len(rule.use), int(rule.limit)
    lower = rng.integers(0, 2 * limit // 3 + 1, size) * (rng.random(size) < 0.6) * 1.0
    upper = np.where(rng.random(size) < 0.6, lower + rng.integers(limit // 4, limit // 2 + 1, size), math.inf)
    lower[0], upper[0] = 0, math.inf
    return rule._replace(lower=lower, upper=upper)


def random_rule(rng, size, kind, symmetric, stops=3):
    """A route of so many stops about meets the limit. Some uses are 0."""
    if kind == "sites":
        return Rule(np.append(0.0, rng.integers(0, 4, size - 1)), float(round(1.5 * stops)))
    rule = Rule(random_matrix(rng, size, 0, 7, symmetric), 3.0 * (stops + 1))
    return with_windows(rng, rule) if kind == "windows" else rule


def graph_of(cost, clock, load, further):
    size = len(cost)
    resources = tuple(rule.resource(f"rule {place}") for place, rule in enumerate(further))
    loads, is_open = Loads(load.use[:, None], np.zeros(1)), np.ones((size, size), bool)
    return Graph("sites", cost, 0.0, is_open, np.arange(size) > 0, clock.resource("time"), loads, load.limit, resources)


def with_long_routes(seed, sites, day=1.0):
    """Customers alone on a plane, with free vehicles and wide windows in this first share of the horizon."""
    rng = np.random.default_rng(seed)
    places = np.vstack([[50, 50], rng.integers(0, 100, (sites, 2))])
    distance = np.rint(np.linalg.norm(places[:, None] - places, axis=2))
    opens = rng.integers(0, 500 * day, sites)
    windows = np.column_stack([opens, opens + rng.integers(80, 300, sites)])
    demand = rng.integers(1, 10, (sites, 1))
    customers = Process(distance, distance, demand, np.ones((sites, 1)), service_time=10, time_windows=windows)
    return Instance(customers=customers, defect_rate=[0], capacity=10 * sites, horizon=900)
