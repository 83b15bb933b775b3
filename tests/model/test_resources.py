"""The one statement of what a route is, against plain Python."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from pricing_cases import orderings, total
from resource_cases import KINDS, Rule, graph_of, random_matrix, random_rule

from bnp_rcd.model.resources import MAX_RESOURCES, Resource
from bnp_rcd.model.routes import to_array

SIZE = 5
ROUTES = list(orderings(range(1, SIZE)))
ONES = np.ones((SIZE, SIZE))
AT_SITES = np.arange(SIZE) > 0


def random_graph(seed):
    """With its rules: the clock, the load, and up to two more. Each matrix is symmetric more often than not."""
    rng = np.random.default_rng(seed)
    kinds = ["windows" if seed % 4 == 0 else "arcs", "sites", *rng.choice(KINDS, seed % 3)]
    rules = [random_rule(rng, SIZE, kind, rng.random() < 0.8) for kind in kinds]
    return graph_of(random_matrix(rng, SIZE, 1, 50, rng.random() < 0.8), *rules[:2], rules[2:]), rules


@pytest.mark.parametrize("kind", KINDS)
def test_a_route_ends_with_the_value_that_its_arcs_and_its_waits_give(kind):
    for seed in range(20):
        rule = random_rule(np.random.default_rng(seed), SIZE, kind, symmetric=False)
        resource = rule.resource("any")
        resource.use[0, 0] = 99  # the zeros that pad a route are no arcs
        assert resource.ends(to_array(ROUTES)).tolist() == [rule.end(route) for route in ROUTES], seed


def test_a_route_is_feasible_if_it_keeps_to_the_span_and_to_every_other_limit():
    refused_by = set()
    for seed, span in itertools.product(range(60), (9, math.inf)):
        graph, (clock, *others) = random_graph(seed)
        rules = [clock._replace(limit=min(span, 1e9)), *others]
        allowed = np.array([[rule.allows(route) for rule in rules] for route in ROUTES])
        assert graph.feasible(to_array(ROUTES), span).tolist() == allowed.all(axis=1).tolist(), seed
        refused_by |= set(allowed[(~allowed).sum(axis=1) == 1].argmin(axis=1).tolist())
    assert refused_by == set(range(MAX_RESOURCES))


def test_a_set_can_be_served_if_its_amounts_fit():
    sets = np.array([(False, *members) for members in itertools.product((False, True), repeat=SIZE - 1)])
    for seed in range(60):
        graph, rules = random_graph(seed)
        fits = [all(rule.allows(np.flatnonzero(own)) for rule in rules if rule.use.ndim == 1) for own in sets]
        assert graph.can_serve(sets).tolist() == fits, seed


def test_a_graph_is_symmetric_just_where_each_route_is_like_its_reverse():
    answers = []
    for seed in range(60):
        graph, rules = random_graph(seed)
        measures = [Rule(graph.cost, math.inf), *rules]
        answers.append(all(rule.end(route) == rule.end(route[::-1]) for rule in measures for route in ROUTES))
        assert graph.symmetric == answers[-1], seed
    assert 10 < sum(answers) < 50


def test_a_mask_of_sites_counts_the_stops():
    resource = Resource.at_sites("stops", AT_SITES, 2)
    assert [total(route, resource.use) for route in ROUTES] == list(map(len, ROUTES))


def test_a_route_that_just_meets_a_limit_is_not_lost_to_rounding():
    tenths, route = 0.1 * ONES, to_array([[1, 2, 3]])
    in_all = Resource("range", tenths, 0.3)
    at_the_last_site = Resource("range", tenths, 1.0, upper=np.array([math.inf, 1, 1, 0.3, 1]))
    for resource, routes in ((in_all, to_array([[1, 2]])), (at_the_last_site, route)):
        assert resource.ends(routes) > resource.limit
        assert resource.conditioned().ends(routes) <= resource.conditioned().limit


@pytest.mark.parametrize(
    ("further", "message"),
    [
        ([Resource(str(place), ONES, 9) for place in range(MAX_RESOURCES - 1)], "takes up to"),
        ([Resource("range", ONES, 9)] * 2, "different names"),
        ([Resource("load", ONES, 9)], "different names"),
        ([Resource("range", -ONES, 9)], "range: each use must be 0 or more"),
        ([Resource("range", ONES * math.nan, 9)], "range: each use must be 0 or more"),
        ([Resource("range", ONES, math.inf)], "and finite"),
        ([Resource("range", ONES, 9, lower=2.0)], "at the dock"),
        ([Resource("range", ONES, 9, upper=np.full(SIZE, 5.0))], "at the dock"),
        ([Resource.at_sites("stops", np.ones(SIZE), 3)], "the dock's amount"),
        ([replace(Resource.at_sites("stops", AT_SITES, 3), lower=AT_SITES * 2.0)], "no site may have a limit"),
    ],
)
def test_resources_that_the_search_would_get_wrong_are_refused(further, message):
    with pytest.raises(ValueError, match=message):
        replace(random_graph(0)[0], further=tuple(further))
