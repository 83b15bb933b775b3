"""The store of solutions, against trying every pair of them."""

import dataclasses
import itertools
import math

import numpy as np
from tree_cases import Listing, data_of, small_instance

from bnp_rcd import Instance, Process, check
from bnp_rcd.master.context import Context
from bnp_rcd.model.routes import to_array
from bnp_rcd.staircases.store import SolutionStore


def new_store(data):
    return SolutionStore(data, Context())


def filled_store(seed):
    """An instance, a store, and the random solutions of its two processes that were added to it."""
    instance = small_instance(seed, customers=5, outlets=4, horizon=46)
    data, rng, added = data_of(instance), np.random.default_rng(seed), []
    for name in data.graphs:
        listing = Listing(instance, (name,))
        places = rng.integers(len(listing.cost), size=15)
        added.append([data.solution({name: to_array(listing.tuples(place)[0])}) for place in places])
    if seed % 2:  # one vehicle too few for the cheapest pair
        counts = [
            fleet
            for fleet in range(10)
            if best_pair(added, instance.horizon, fleet) == best_pair(added, instance.horizon, math.inf)
        ]
        instance = dataclasses.replace(instance, vehicles=max(counts[0] - 1, 1))
    store = new_store(data_of(instance))
    for pair in zip(*added):
        for solution in pair:
            store.add(solution)
        store.combine()
    return instance, store, added


def best_pair(added, horizon, fleet):
    pairs = itertools.product(*added)
    fitting = (a.cost + b.cost for a, b in pairs if a.span + b.span <= horizon and a.count + b.count <= fleet)
    return min(fitting, default=math.inf)


def test_the_best_plan_is_the_cheapest_pair_within_the_horizon_and_the_fleet():
    horizon_binds = fleet_binds = 0
    for seed in range(30):
        instance, store, added = filled_store(seed)
        fleet = instance.vehicles or math.inf
        best = best_pair(added, instance.horizon, fleet)
        if best == math.inf:
            assert (store.best, store.plan) == (None, None)
            continue
        report = check(instance, store.plan)
        assert (store.cutoff, report.cost, report.faults) == (best, best, ())
        horizon_binds += best > best_pair(added, math.inf, fleet)
        fleet_binds += best > best_pair(added, instance.horizon, math.inf)
        shorter = store.best.span - 1
        store.shorten_horizon(shorter)
        store.combine()
        assert (store.best.cost if store.best else math.inf) == best_pair(added, shorter, fleet)
    assert horizon_binds >= 6
    assert fleet_binds >= 3


def test_dropping_beaten_solutions_changes_no_answer():
    for seed in range(0, 12, 2):
        instance, store, (customers, outlets) = filled_store(seed)
        for one in customers:
            allowed = [each for each in customers if each.count <= one.count]
            cheapest = store.cheapest(("customers",), one.count, one.span)
            assert cheapest.cost == min(each.cost for each in allowed if each.span <= one.span)
            quickest = store.quickest(("customers",), one.count, one.cost)
            assert quickest.span == min(each.span for each in allowed if each.cost <= one.cost)
            partners = (each.cost for each in outlets if each.span + one.span <= instance.horizon)
            assert store.others("customers").at(one.span) == min(partners, default=math.inf)


def test_where_no_allocation_fits_the_cheapest_sum_a_dearer_one_makes_the_plan():
    """The near outlet sends goods back, and so needs the supplier. The far one sends nothing back."""
    one_site = np.array([[0, 1], [1, 0]])
    distance = np.array([[0, 1, 10], [1, 0, 10], [10, 10, 0]])
    instance = Instance(
        customers=Process(one_site, one_site, [[4]], [[1]]),
        outlets=Process(distance, distance, [[4], [4]], [[0.5], [0]]),
        suppliers=Process(30 * one_site, one_site),
        defect_rate=[0],
        capacity=10,
    )
    data = data_of(instance)
    store = new_store(data)

    def cost_after(**routes):
        store.add(data.solution({name: to_array(each) for name, each in routes.items()}))
        store.combine()
        return store.best and store.best.cost

    assert cost_after(customers=[[1]]) is cost_after(outlets=[[1]]) is cost_after(suppliers=[]) is None
    assert cost_after(suppliers=[[1]]) == 2 + 2 + 60
    assert cost_after(outlets=[[2]], suppliers=[]) == 2 + 20
    assert check(instance, store.plan).faults == ()
