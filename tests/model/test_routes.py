"""What is computed for arrays of routes, against one route at a time in plain Python."""

import itertools

import numpy as np
from pricing_cases import RandomCase, ng_memory, total

from bnp_rcd.model.routes import among, fingerprints, site_sets, stack, tails, to_array, to_tuples, totals
from bnp_rcd.pricing.network import ng_feasible, penalised_totals
from bnp_rcd.runtime.kernels import BITS

WALKS = tuple(walk for stops in range(1, 5) for walk in itertools.product(range(1, 5), repeat=stops))
"""Every sequence of up to four of four sites, with and without repeats."""


def test_routes_come_back_from_an_array_as_they_went_in():
    assert to_array([[3], [1, 2]]).tolist() == [[3, 0, 0], [1, 2, 0]]
    assert to_tuples(to_array(WALKS)) == WALKS
    assert to_tuples(to_array([])) == ()


def test_arrays_of_different_widths_stack():
    parts = WALKS[:4], (), WALKS[100:], WALKS[4:20]
    assert to_tuples(stack(map(to_array, parts))) == sum(parts, ())


def test_tails_pair_up_with_the_sites_as_arcs():
    assert tails(to_array([[3], [1, 2]])).tolist() == [[0, 3, 0], [0, 1, 2]]


def test_totals_add_the_arcs_and_the_penalties():
    routes = to_array(WALKS)
    for seed in range(20):
        case = RandomCase(seed, size=5)
        assert totals(routes, case.cost).tolist() == [total(walk, case.cost) for walk in WALKS]
        assert penalised_totals(routes, case.cost, case.problem().cuts).tolist() == list(map(case.reduced_cost, WALKS))


def test_ng_feasible_follows_the_definition():
    for seed in range(20):
        remembers = np.random.default_rng(seed).random((5, 5)) < 0.5
        expected = [ng_memory(walk, remembers) is not None for walk in WALKS]
        assert ng_feasible(to_array(WALKS), remembers).tolist() == expected


def test_site_sets_run_over_several_words():
    words = site_sets(to_array([[1, BITS - 1, BITS, 1], [2 * BITS + 3]]), 2 * BITS + 4)
    assert words.tolist() == [[2 + 2 ** (BITS - 1), 1, 0], [0, 0, 8]]


def test_fingerprints_tell_routes_apart_but_for_reversal_on_a_symmetric_graph():
    routes, reverses = to_array(WALKS), to_array([walk[::-1] for walk in WALKS])
    assert len(set(fingerprints(routes, False))) == len(WALKS)
    assert len(set(fingerprints(routes, True))) == len({min(walk, walk[::-1]) for walk in WALKS})
    assert np.array_equal(fingerprints(routes, True), fingerprints(reverses, True))


def test_a_fingerprint_does_not_depend_on_the_width_of_the_array():
    assert fingerprints(to_array(WALKS[:1]), False)[0] == fingerprints(to_array(WALKS), False)[0]


def test_routes_are_among_others_only_in_the_same_order_whatever_the_widths():
    routes, others = to_array([(1, 2), (2, 1), (1, 2, 3), (4,), (1,)]), to_array([(4,), (1, 2), (5, 6, 7, 8)])
    assert among(routes, others).tolist() == [True, False, False, True, False]
    assert among(others, routes).tolist() == [True, True, False] and not among(routes, to_array([])).any()
