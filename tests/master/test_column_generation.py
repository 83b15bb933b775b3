"""Column generation against the LP over all routes, and its bounds against brute force."""

import dataclasses
import functools
import itertools
import math

import numpy as np
import pytest
from master_cases import (
    NOISE,
    add_row,
    column,
    crowded,
    elementary_routes,
    formulation,
    generate,
    lp_over_all_routes,
    minimum,
    new_model,
    priceable_routes,
    root_master,
    small,
)
from oracle import random_instance, tiny
from proofs import total

from bnp_rcd.master import tuned
from bnp_rcd.master.context import Context
from bnp_rcd.master.cuts import subset_rows
from bnp_rcd.master.cuts.separation import robust_cuts
from bnp_rcd.model.routes import to_array

SWITCHES = [
    {"smoothing": smoothing, "heuristic_pricing": heuristic}
    for smoothing, heuristic in itertools.product([True, False], repeat=2)
]
each_setting = pytest.mark.parametrize("switches", SWITCHES, ids=["both", "smoothing", "heuristic", "neither"])


def customers_case(seed):
    """Six customers, with a horizon that binds their routes alone."""
    instance = random_instance(seed, customers=6)
    return dataclasses.replace(instance, outlets=None, suppliers=None, vehicles=None, horizon=14 + seed % 8)


@functools.cache
def set_partitioning_lp(seed):
    """The textbook LP, written from the instance alone."""
    instance, model = customers_case(seed), new_model()
    customers = instance.customers
    loads = np.append(0, (customers.demand * customers.return_rate).sum(axis=1))
    taken = {
        route: model.addVar(obj=instance.vehicle_cost + total(customers.distance, route))
        for route in elementary_routes(customers.sites)
        if loads[list(route)].sum() <= instance.capacity and total(customers.time, route) <= instance.horizon
    }
    for site in range(1, customers.sites + 1):
        add_row(model, [(site in route, value) for route, value in taken.items()], int(loads[site] > 0), 1)
    add_row(model, [(1, value) for value in taken.values()], math.ceil(loads.sum() / instance.capacity), None)
    return minimum(model)


@each_setting
def test_one_process_converges_to_the_set_partitioning_lp(switches):
    seeds = [seed for seed in range(10) if set_partitioning_lp(seed) < math.inf]
    assert len(seeds) > 6
    for seed in seeds:
        master = root_master(formulation(customers_case(seed)))
        generate(master, columns_per_pass=1, **switches)
        assert (master.region.bound, master.value) == pytest.approx([set_partitioning_lp(seed)] * 2), seed


@functools.cache
def joint_lp(seed):
    master = root_master(formulation(small(seed)))
    return None if master is None else lp_over_all_routes(master)


@each_setting
def test_the_joint_master_converges_to_the_lp_over_all_routes(switches):
    seeds = [seed for seed in range(16) if joint_lp(seed) not in (None, math.inf)]
    assert len(seeds) > 8
    for seed in seeds:
        master = root_master(formulation(small(seed)))
        generate(master, **switches)
        assert (master.region.bound, master.value) == pytest.approx([joint_lp(seed)] * 2), seed


def test_it_converges_to_that_lp_again_after_robust_cuts():
    kinds, rises = set(), 0
    for seed in range(4):
        form = formulation(crowded(seed))
        master = root_master(form)
        generate(master)
        first_bound = master.region.bound
        for _, process in itertools.product(range(2), form.processes):
            point = master.point()
            master.add_cuts(robust_cuts(form, point, process, Context()))
            generate(master)
        if master.point().feasible:
            assert master.region.bound == pytest.approx(lp_over_all_routes(master)), seed
            kinds |= {row.key[0] for row, dual in zip(master.rows, master.duals) if row.removable and dual}
            rises += master.region.bound > first_bound + NOISE
    assert rises > 2
    assert kinds >= {"capacity", "carry"}


@pytest.mark.parametrize("full_memory", [False, True])
def test_pricing_pays_for_subset_rows(full_memory):
    rises = 0
    for seed in range(12):
        customers = crowded(seed).customers
        customers = dataclasses.replace(customers, demand=np.ones((5, 3)))
        form = formulation(dataclasses.replace(crowded(seed), customers=customers, capacity=9), "customers")
        master = root_master(form)
        generate(master)
        first_bound = master.region.bound
        while master.add_cuts(subset_rows.separate(form, master.point(), 0, full_memory)):
            generate(master)
        if master.region.rows:
            assert master.region.bound == pytest.approx(lp_over_all_routes(master)), seed
            rises += master.region.bound > first_bound + NOISE
    assert rises > 1


def test_pricing_from_a_pool_gives_the_same_bound():
    for seed in [seed for seed in range(12) if joint_lp(seed) not in (None, math.inf)]:
        master = root_master(formulation(small(seed)), ng_size=0)
        for process in master.form.processes:
            master.restrict(process, pool=to_array(priceable_routes(master, process)))
        generate(master, columns_per_pass=1)
        assert master.region.bound == pytest.approx(joint_lp(seed)), seed


def test_farkas_pricing_has_a_positive_bound_exactly_if_the_lp_is_infeasible():
    infeasible = []
    for seed in range(30):
        form = formulation(dataclasses.replace(small(seed), horizon=24))
        if master := root_master(form, cost_weight=0.0):
            infeasible.append(lp_over_all_routes(master) == math.inf)
            generate(master)
            assert (master.region.bound > NOISE) == infeasible[-1], seed
    assert 3 <= sum(infeasible) <= len(infeasible) - 3


def bound_at(form, duals, ng_size):
    """The Lagrangian bound of some duals. The first pass is at the stability centre, and any bound ends the run."""
    master = root_master(form, ng_size)
    master.region.stability_centre = {row.key: dual for row, dual in zip(master.rows, duals)}
    generation = generate(master, target=-math.inf, heuristic_pricing=False)
    assert (generation.best.duals == duals).all()
    return master.region.bound


def lagrangian_by_enumeration(master, duals):
    form, rows = master.form, master.rows
    reduced = [cost - duals @ [row.terms.get(v, 0) for row in rows] for v, cost in enumerate(form.costs)]
    for process, graph in enumerate(form.graphs):
        routes = priceable_routes(master, process)
        costs = [total(graph.cost, route) - duals @ column(form, rows, process, route) for route in routes]
        reduced[form.counts[process]] += min([0, *costs])
    return duals @ [row.rhs for row in rows] + np.minimum(reduced * master.lower, reduced * master.upper).sum()


def test_no_duals_of_the_right_sign_give_a_bound_above_the_optimum():
    rng, near = np.random.default_rng(0), 0
    for seed in range(12):
        instance, optimum = tiny(seed)
        if optimum == math.inf:
            continue
        form = formulation(instance)
        master = root_master(form)
        generate(master)
        for spread in (0.01, 1, 30):
            duals = master.duals + rng.normal(0, spread, len(master.rows))
            duals = np.where(master.matrix.equal, duals, abs(duals))
            bound = bound_at(form, duals, ng_size=30)
            assert bound == pytest.approx(lagrangian_by_enumeration(master, duals)), seed
            assert bound_at(form, duals, ng_size=0) - NOISE <= bound <= optimum + NOISE, seed
            near += bound > 0.99 * optimum
    assert near > 3


def large_master():
    """Enough sites for heuristic passes to leave arcs out."""
    instance = random_instance(2, customers=30)
    instance = dataclasses.replace(instance, outlets=None, suppliers=None, vehicles=None, horizon=None, capacity=12)
    return root_master(formulation(instance), ng_size=5)


@functools.cache
def large_lp():
    master = large_master()
    generate(master, smoothing=False, heuristic_pricing=False)
    return master.value


def test_narrow_beams_wide_beams_and_purges_leave_a_larger_lp_its_value(monkeypatch):
    monkeypatch.setattr(tuned, "HEAVY_PRICING", 0)
    monkeypatch.setattr(tuned, "CROWDED_COLUMNS", 0)
    master = large_master()
    generate(master)
    assert master.region.bound == pytest.approx(large_lp())


def test_heuristic_passes_find_good_columns_and_prove_nothing():
    master = large_master()
    generation = generate(master, exact=False)
    assert (generation.best, generation.proof, master.region.bound) == (None, None, -math.inf)
    assert large_lp() - NOISE < master.value < 1.05 * large_lp()


def test_a_target_below_the_lp_is_proven_even_if_no_exact_pass_was_asked_for():
    master = large_master()
    generation = generate(master, target=0.9 * large_lp(), exact=False)
    assert 0.9 * large_lp() <= master.region.bound == generation.proof.bound <= large_lp()


def test_a_tolerance_ends_the_run_early_with_a_valid_bound():
    master, tolerance = large_master(), 0.2 * large_lp()
    generate(master, tolerance=tolerance, heuristic_pricing=False)
    assert master.value - tolerance <= master.region.bound < large_lp() - NOISE


def test_a_bound_that_the_region_came_with_is_never_lowered():
    master = root_master(formulation(crowded(0)))
    master.region.case.bound = 1e6
    generation = generate(master)
    assert (master.region.bound, generation.proof) == (1e6, None)
    assert generation.best.bound == pytest.approx(master.value)
