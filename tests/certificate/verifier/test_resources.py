"""A process's own limits in whole numbers, and what follows from them for its arcs and its counts of routes."""

import dataclasses
import math
from collections import Counter
from fractions import Fraction

import pytest
from certificate.brute import summed
from certificate.dock import ONE, keeps_to, keeps_to_all, ruled
from edges import sites
from master_cases import elementary_routes
from proofs import arcs

from bnp_rcd import Instance, Resource
from bnp_rcd.certificate.verifier.problem import ExactProblem


def test_a_route_keeps_to_the_whole_numbers_just_when_it_keeps_to_the_limit():
    seen = Counter()
    for problem in (ruled(seed, "limits", tick=None) for seed in range(25)):
        for process, graph in zip(problem.instance.processes.values(), problem.graphs.values()):
            assert list(graph.resources) == ["resource 1", "resource 2"][: len(process.resources)]
            for route in elementary_routes(process.sites):
                assert all(graph.is_open[arc] for arc in arcs(route)) or not keeps_to_all(process, [route])
                for given, whole in zip(process.resources, graph.resources.values()):
                    fits = summed(whole.use, route) <= whole.limit and all(whole.is_usable[a] for a in arcs(route))
                    assert fits == keeps_to(process, given, route)
                    seen[fits] += 1
    assert min(seen[True], seen[False]) > 100


def graph_of(*resources):
    """The last of four customers returns nothing."""
    customers = dataclasses.replace(sites([1, 1, 1, 5], [1, 1, 1, 0], together=True), resources=resources)
    return ExactProblem(Instance(customers=customers, defect_rate=[0], capacity=9), ONE, None).graphs["customers"]


@pytest.mark.parametrize(("limit", "fewest"), [(5.999999, 1), (5.9999989, 2), (2.999999, 2), (2.9999989, 3)])
def test_a_set_needs_routes_for_what_its_mandatory_sites_take(limit, fewest):
    graph = graph_of(Resource("stops", sites=1, limit=9), Resource("pallets", sites=[2, 2, 2, 50], limit=limit))
    assert (graph.fewest([1, 2, 3, 4]), graph.least_count, graph.fewest([4]), graph.fewest([])) == (
        fewest,
        fewest,
        0,
        0,
    )


@pytest.mark.parametrize(("limit", "least"), [(1.999999, 2), (1.9999989, 5)])
def test_a_mandatory_site_that_alone_passes_a_limit_leaves_no_count(limit, least):
    assert graph_of(Resource("pallets", sites=[2, 1, 1, 0], limit=limit)).least_count == least


def test_an_arc_is_closed_only_if_no_round_trip_takes_it():
    """Site 4 is 5 from the dock, but 2 by way of another."""
    assert graph_of(Resource("range", arcs="distance", limit=7)).is_open[0, 4]
    graph = graph_of(Resource("range", arcs="distance", limit=4))
    assert graph.is_open[:, 4].tolist() == graph.is_open[4].tolist() == [False, True, True, True, False]


@pytest.mark.parametrize("unit", [1e-3, 1 / 3, 1e12])
def test_uses_of_any_size_and_precision_fit_machine_integers(unit):
    (whole,) = graph_of(Resource("weight", sites=[unit, unit, 1e-30, 1e15], limit=2.5 * unit)).resources.values()
    assert whole.limit < 2**56 and summed(whole.use, (1, 2, 3)) / whole.limit == pytest.approx(0.8, rel=1e-3)
    assert math.isclose(whole.shares[1], Fraction(2, 5), rel_tol=1e-3)
