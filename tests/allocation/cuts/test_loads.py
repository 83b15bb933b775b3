"""Capacity cuts for loads that depend on the allocation."""

import dataclasses
import itertools
import random

import pytest
from master_cases import (
    NOISE,
    coupled_instance,
    formulation,
    outlets_with_room,
    point_of,
    sample_points,
    slacks_of_cuts,
    violation,
)
from proofs import allocation_and_loads

from bnp_rcd.allocation.cuts import loads
from bnp_rcd.master.rows import listed, mask

OUTLETS, SUPPLIERS = 1, 2
APART = {(1,): 1.0, (2,): 1.0}


def separate(form, *arguments, **options):
    return loads.separate(form.data.coupling.balance, form, *arguments, **options)


def test_two_outlets_whose_least_load_needs_two_vehicles():
    """Outlet 3 has room for 4 of the 10, so the other two get at least 6, though neither alone need get more than 1."""
    form = formulation(outlets_with_room([6, 5, 4], resold=10, capacity=5), "outlets")
    point = point_of(form, {(1, 2): 0.9, (1,): 0.1, (2,): 0.1, (3,): 1.0})
    (cut,) = separate(form, point, 0)
    assert (listed(cut.heads), cut.rhs) == ((1, 2), 2)
    assert violation(form, cut, point) == pytest.approx(2 - 1.1)


def test_an_allocation_that_overloads_an_outlet():
    form = formulation(coupled_instance())
    point = point_of(form, APART, APART, APART, allocation=[[7, 7], [1, 1]])
    (cut,) = separate(form, point, OUTLETS)
    assert listed(cut.heads) == (1,)
    assert violation(form, cut, point) == pytest.approx(7 + 7 - 12, abs=1e-5)


def test_an_allocation_that_overloads_the_suppliers():
    form = formulation(coupled_instance())
    point = point_of(form, APART, APART, {(1, 2): 0.9, (1,): 0.1, (2,): 0.1}, allocation=[[7, 7], [1, 1]])
    (cut,) = separate(form, point, SUPPLIERS)
    assert listed(cut.heads) == (1, 2)
    assert violation(form, cut, point) == pytest.approx(2 * (2 + 0.75 * 7) - 12 * 1.1, abs=1e-5)


def test_an_allocation_that_fills_the_vehicles_exactly_is_not_cut_off():
    form = formulation(coupled_instance())
    point = point_of(form, APART, APART, {(1, 2): 1.0}, allocation=[[16 / 3, 16 / 3], [8 / 3, 8 / 3]])
    assert [separate(form, point, process, min_violation=0.0) for process in form.processes] == [[], [], []]


@pytest.mark.parametrize("kind", ["capacity", "carry"])
def test_no_plan_violates_a_cut(kind):
    slacks = slacks_of_cuts(separate, kind, range(10))
    assert slacks.min() > -NOISE
    assert (slacks < 0.5).sum() > 20  # so many are met with equality, or within half a unit of load


def test_the_most_overloaded_set_is_found_whenever_there_is_one():
    rng, overloaded = random.Random(0), 0
    for seed in range(6):
        form, points = sample_points(seed)
        for point, process in itertools.product(points[:6] if form.coupled else [], (OUTLETS, SUPPLIERS)):
            sent, site_loads = allocation_and_loads(form.data.instance, rng)
            variables = point.variables.copy()
            variables[form.coupling] = sent.ravel()
            moved = dataclasses.replace(point, variables=variables)
            load, flow = site_loads[form.names[process]].astype(float), point.flows[process]
            sets = [mask(len(flow), sites) for sites in _subsets(range(1, len(flow)))]
            overload = max(load[s[1:]].sum() - form.graphs[process].capacity * flow[~s][:, s].sum() for s in sets)
            if overload > NOISE and load.sum() > form.graphs[process].capacity:
                (cut,) = [cut for cut in separate(form, moved, process, 0.0) if cut.key[0] == "carry"]
                assert violation(form, cut, moved) == pytest.approx(overload), seed
                overloaded += 1
    assert overloaded > 20


def _subsets(sites):
    return [subset for size in sites for subset in itertools.combinations(sites, size)]
