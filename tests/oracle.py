"""Random instances in which capacity, fleet and horizon bind, and brute force, which shares no code with the solver."""

import dataclasses
import functools
import itertools
import math
from operator import itemgetter

import numpy as np
import pyscipopt

from bnp_rcd import Instance, Process, Resource

_SCIP = pyscipopt.Model()
_SCIP.hideOutput()


def random_instance(seed, customers=4, outlets=3, products=2):
    """Some are symmetric, some have decimals with no common unit, and many have zero times, distances or loads."""
    rng = np.random.default_rng(seed)
    mirrored, decimal = rng.random() < 0.4, rng.random() < 0.25

    def matrix(sites, top, symmetric):
        values = rng.integers(rng.choice([0, top // 4]), top, (sites + 1, sites + 1)).astype(float)
        values *= 1 + decimal * rng.random(values.shape) / 10
        return np.triu(values) + np.triu(values, 1).T if symmetric else values

    def process(sites, demand=0):
        tables = matrix(sites, 40, mirrored), matrix(sites, 9, mirrored and rng.random() < 0.7)
        if not demand:
            return Process(*tables)
        return Process(*tables, rng.integers(0, demand, (sites, products)), rng.integers(0, 5, (sites, products)) / 4)

    sites = customers + outlets + products
    return Instance(
        customers=process(customers, 6),
        outlets=process(outlets, 3 + 6 * customers // outlets // 2) if rng.random() < 0.9 else None,
        suppliers=process(products) if rng.random() < 0.9 else None,
        defect_rate=rng.integers(0, 3, products) / 10,
        capacity=float(rng.choice([1.5, 2, 3, 20]) * (2 + customers / 2)),
        vehicles=int(rng.integers(3, 8)) if rng.random() < 0.6 else None,
        horizon=float(rng.integers(18 + sites, 22 + 3 * sites)) if rng.random() < 0.9 else None,
        vehicle_cost=float(rng.choice([0, 10, 100])),
    )


@functools.cache
def tiny(seed):
    instance = random_instance(seed, 2 + seed % 4, 1 + seed % 3, 1 + seed // 3 % 3)
    return instance, brute_force(instance)


def squeezed(seed):
    """A tiny instance in which some limits are cut, often past any plan. One in four has closed roads."""
    instance = random_instance(seed, 2 + seed % 2, 1 + seed % 3, 1 + seed // 3 % 2)
    rng, changes = np.random.default_rng(seed), {}
    if rng.random() < 0.4:
        changes["horizon"] = float(rng.integers(5, 25))
    if rng.random() < 0.4:
        changes["vehicles"] = int(rng.integers(1, 5))
    if rng.random() < 0.4:
        changes["capacity"] = rng.integers(4, 20) / 4
    for name, process in instance.processes.items() if seed % 4 == 0 else ():
        is_closed = (rng.random(process.distance.shape) < 0.3) & ~np.eye(process.sites + 1, dtype=bool)
        changes[name] = dataclasses.replace(process, distance=np.where(is_closed, np.inf, process.distance))
    return dataclasses.replace(instance, **changes)


LIFTED = {"horizon": None, "vehicles": None, "capacity": 1e15}


def has_plan(instance, **limits):
    return brute_force(dataclasses.replace(instance, **limits)) < math.inf


RULES = ("reuse", "hours", "sizes", "limits")
MIXES = [mix for size in range(1, 5) for mix in itertools.combinations(RULES, size)]


def with_rules(instance, rules, seed):
    """The instance under some rules of a real dock. Its windows lie about where its process can run."""
    rng, changes = np.random.default_rng([seed, 3]), {}
    processes, day = dict(instance.processes), (instance.horizon or 36) * 1.3
    step = rng.choice([1, 1, 0.5, 0.1])
    if "reuse" in rules:
        changes |= {"reuse_vehicles": True, "vehicles": instance.vehicles and int(rng.integers(1, 4))}
    if "sizes" in rules:
        changes |= {
            "product_size": rng.choice([0.3, 0.5, 1, 2], instance.products),
            "capacity": instance.capacity * 1.2,
        }
    if "hours" in rules:
        changes |= {"handling_time": rng.choice([0, 0, 1, 2.5]), "horizon": instance.horizon and round(day)}
        for place, (name, process) in enumerate(processes.items()):
            share, windows = day / len(processes), []
            for _ in range(process.sites):
                opens = round(max(0, share * (place + rng.uniform(-0.3, 0.6))) / step) * step
                closes = opens + round(share * rng.uniform(0.2, 1) / step) * step
                windows.append([None, (opens, closes), (opens, None), (None, closes), (opens, closes)][rng.integers(5)])
            processes[name] = dataclasses.replace(process, time_windows=windows if rng.random() < 0.8 else None)
    for name, process in processes.items() if "limits" in rules else ():
        size = process.sites + 1
        choices = [
            Resource("pallets", sites=rng.integers(0, 4, process.sites), limit=rng.integers(3, 6)),
            Resource("stops", sites=1, limit=rng.integers(1, 4)),
            Resource("range", arcs="distance", limit=rng.integers(50, 90)),
            Resource("driving", arcs="time", sites=0.1, limit=rng.integers(10, 18) + 0.3),
            Resource("tolls", arcs=rng.integers(0, 5, (size, size)) / 10, limit=0.7),
        ]
        chosen = rng.permutation(len(choices))[: rng.integers(3)]
        processes[name] = dataclasses.replace(process, resources=[choices[place] for place in chosen])
    if "hours" in rules and rng.random() < 0.3:
        processes = {name: dataclasses.replace(each, service_time=0.5) for name, each in processes.items()}
    return dataclasses.replace(instance, **changes, **processes)


@functools.cache
def tiny_with_rules(seed, rules=None):
    """A tiny instance and its optimum. By default the seeds take the mixes of the rules by turns."""
    plain = random_instance(seed, 2 + seed // 2 % 3, 1 + seed // 7 % 3, 1 + seed // 4 % 3)
    instance = with_rules(plain, rules or MIXES[seed % len(MIXES)], seed)
    return instance, brute_force(instance)


def brute_force(instance):
    """The optimum, or infinity."""
    returned = instance.customers.demand * instance.customers.return_rate
    loads = np.append(0, (returned * _sizes(instance)).sum(axis=1))
    first = [
        option
        for option in _ways(instance, instance.customers)
        if all(loads[list(route)].sum() <= instance.capacity + 1e-6 for route in option[2])
        and set(np.flatnonzero(loads)) <= set().union(*option[2])
    ]
    first = _unbeaten(first)
    horizon = math.inf if instance.horizon is None else instance.horizon + 1e-6
    fleet = math.inf if instance.vehicles is None else instance.vehicles
    fits, best = functools.cache(functools.partial(_allocation_exists, instance, returned.sum(axis=0))), math.inf
    for second, third in itertools.product(_ways(instance, instance.outlets), _ways(instance, instance.suppliers)):
        least = best
        for cost, end, sets in first:
            if (cost := cost + second[0] + third[0]) >= least:
                break
            vehicles = (max if instance.reuse_vehicles else sum)(map(len, (sets, second[2], third[2])))
            if vehicles <= fleet and (last := third[1](second[1](end(0)))) <= horizon and last < math.inf:
                least = min(least, cost + instance.vehicle_cost * vehicles)
        if least < best and fits(second[2], third[2]):
            best = least
    return best


def _unbeaten(ways):
    """Those of the first process's ways, cheapest first, that end sooner than all cheaper ones of as many routes."""
    kept, soonest = [], {}
    for cost, end, sets in ways:
        if end(0) < soonest.get(len(sets), math.inf):
            kept.append((cost, end, sets))
            soonest[len(sets)] = end(0)
    return kept


def _sizes(instance):
    return np.ones(instance.products) if instance.product_size is None else instance.product_size


def _options(instance, process):
    """Those ways in the paper's problem: the cost with the vehicles, the span and the sets of sites."""
    ways = _ways(instance, process)
    return sorted(
        ((cost + instance.vehicle_cost * len(sets), end(0), sets) for cost, end, sets in ways), key=itemgetter(0)
    )


def _ways(instance, process):
    """Every way to route some of the sites, cheapest first: its driving cost, its end and its sets of sites.

    That end is a function of the end of the process before, and is infinite if a site has closed.
    """
    if process is None:
        return [(0, lambda before: before, frozenset())]
    ways = [()]
    for site in range(1, process.sites + 1):
        ways += [(*way, (site,)) for way in ways] + [
            (*way[:r], (*route[:place], site, *route[place:]), *way[r + 1 :])
            for way in ways
            for r, route in enumerate(way)
            for place in range(len(route) + 1)
        ]

    def total(matrix, route):
        return sum(matrix[arc] for arc in itertools.pairwise((0, *route, 0)))

    def keeps_to(resource, route):
        arcs = getattr(process, resource.arcs) if isinstance(resource.arcs, str) else resource.arcs
        used = 0 if resource.sites is None else sum(resource.sites[site - 1] for site in route)
        return used + (0 if arcs is None else total(arcs, route)) <= resource.limit + 1e-6

    @functools.cache
    def back(route, now):
        for tail, head in itertools.pairwise((0, *route)):
            opens, closes = (0, math.inf) if process.time_windows is None else process.time_windows[head - 1]
            if (now := max(now + process.time[tail, head], opens)) > closes + 1e-6:
                return math.inf
            now += 0 if process.service_time is None else process.service_time[head - 1]
        return now + process.time[route[-1], 0]

    def end_of(way):
        def end(before):
            start = before + (process is not instance.customers) * instance.handling_time
            return max((back(route, start) for route in way), default=start)

        return functools.cache(end)

    options = [
        (
            sum(instance.distance_cost * total(process.distance, route) for route in way),
            end_of(way),
            frozenset(map(frozenset, way)),
        )
        for way in ways
        if all(keeps_to(resource, route) for route in way for resource in process.resources)
    ]
    return sorted(options, key=itemgetter(0))


def _allocation_exists(instance, collected, outlet_routes, supplier_routes):
    lp, products, sizes = _SCIP, range(instance.products), _sizes(instance)
    lp.freeProb()
    lp.createProbBasic()
    left = [lp.addVar(lb=amount, ub=amount) + 0 for amount in collected]
    if outlets := instance.outlets:
        visited = set().union(*outlet_routes)
        sent = [[lp.addVar(ub=most * (i in visited)) for most in row] for i, row in enumerate(outlets.demand, 1)]
        for k in products:
            resold = min(outlets.demand[:, k].sum(), (1 - instance.defect_rate[k]) * collected[k])
            lp.addCons(sum(row[k] for row in sent) == resold)
            left[k] += sum(rates[k] * row[k] for rates, row in zip(outlets.return_rate, sent)) - resold
        for route in outlet_routes:
            lp.addCons(sum(sizes[k] * sent[i - 1][k] for i in route for k in products) <= instance.capacity)
    if instance.suppliers:
        for route in supplier_routes:
            lp.addCons(sum(sizes[k - 1] * left[k - 1] for k in route) <= instance.capacity)
        for k in set(products) - {k - 1 for route in supplier_routes for k in route}:
            lp.addCons(left[k] <= 0)
    lp.optimize()
    return lp.getStatus() == "optimal"
