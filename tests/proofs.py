"""Small random instances, their plans by plain enumeration, and their certificates."""

import json
import random
import tempfile
from fractions import Fraction
from itertools import combinations, pairwise, permutations
from pathlib import Path

import numpy as np

from bnp_rcd import Instance, Process, solve

ALLOWANCE = Fraction(1, 10**6)


def draw(seed, most=4):
    """Zeros, symmetry, thirds and long decimals are all common, and so are a horizon, fleet and capacity that bind."""
    rng = np.random.default_rng(seed)
    products, symmetric = int(rng.integers(1, 4)), rng.random() < 0.4
    units = [[1, 1, 1, 0.01, 1 / 3, None][rng.integers(6)] for _ in range(2)]

    def matrix(sites, unit):
        table = rng.integers(1, 30, (sites + 1, sites + 1)) * (
            rng.random((sites + 1, sites + 1)) > rng.choice([0, 0.3])
        )
        table = table * (rng.uniform(0.9, 1.1, table.shape) if unit is None else unit)
        return np.triu(table) + np.triu(table).T if symmetric else table

    def process(sites, loaded=True, **more):
        if loaded:
            more["demand"] = rng.integers(0, 9, (sites, products)) * (rng.random((sites, 1)) > 0.15)
            more["return_rate"] = rng.choice([0, 0.1, 0.35, 0.5, 1], (sites, products))
        return Process(matrix(sites, units[0]), matrix(sites, units[1]), **more)

    return Instance(
        name=f"drawn-{seed}",
        customers=process(int(rng.integers(2, most + 1)), visit_all=rng.random() < 0.2),
        outlets=process(int(rng.integers(1, most + 1))) if rng.random() < 0.85 else None,
        suppliers=process(products, loaded=False) if rng.random() < 0.85 else None,
        defect_rate=rng.choice([0, 0, 0.1, 0.5], products),
        capacity=rng.choice([6, 8, 11, 16, 100]),
        vehicles=rng.choice([None, None, 3, 4, 6]),
        horizon=None if rng.random() < 0.15 else int(rng.integers(50, 170)) * (units[1] or 1),
        distance_cost=rng.choice([1, 1, 2.5]),
        vehicle_cost=rng.choice([0, 5, 40]),
    )


def certify(instance, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "proof.json"
        return solve(instance, certificate=path, **options), json.loads(path.read_text())


def exact(number):
    return Fraction(str(float(number)))


def arcs(route):
    return list(pairwise((0, *route, 0)))


def total(matrix, route):
    return sum(matrix[arc] for arc in arcs(route))


def route_sets(sites):
    """Every set of routes that visits no site twice."""
    if not sites:
        yield ()
        return
    first, *rest = sites
    yield from route_sets(rest)
    for size in range(len(rest) + 1):
        for others in combinations(rest, size):
            for routes in route_sets([site for site in rest if site not in others]):
                yield from ((route, *routes) for route in permutations((first, *others)))


def allocation_and_loads(instance, rng: random.Random):
    """An exact allocation, which fills the outlets in a random order, and each site's load under it."""
    table = np.vectorize(exact, otypes=[object])
    returned = table(instance.customers.demand) * table(instance.customers.return_rate)
    outlets, none = instance.outlets, np.zeros((0, instance.products))
    demand, rate = (table(outlets.demand), table(outlets.return_rate)) if outlets else (table(none), table(none))
    sent = demand * 0
    for product, collected in enumerate(returned.sum(axis=0)):
        left = (1 - exact(instance.defect_rate[product])) * collected
        for outlet in rng.sample(range(len(sent)), len(sent)):
            sent[outlet, product] = min(left, demand[outlet, product])
            left -= sent[outlet, product]
    suppliers = returned.sum(axis=0) - (sent * (1 - rate)).sum(axis=0)
    return sent, {"customers": returned.sum(axis=1), "outlets": sent.sum(axis=1), "suppliers": suppliers}


def serving(instance, name, loads):
    """Every set of routes that carries one process's loads."""
    process, capacity = instance.processes[name], exact(instance.capacity) + ALLOWANCE
    needed = {site for site, load in enumerate(loads, 1) if load or process.visit_all}
    return [
        routes
        for routes in route_sets(list(range(1, process.sites + 1)))
        if needed <= {site for route in routes for site in route}
        and all(sum(loads[site - 1] for site in route) <= capacity for route in routes)
    ]
