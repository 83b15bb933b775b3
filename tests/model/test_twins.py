"""Sites at one address: which count as twins, and that keeping them in order loses nothing."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from map_cases import PLAIN, in_towns, proven
from proofs import total

from bnp_rcd import Cut, Params, Resource, scip_master, solve
from bnp_rcd.certificate.verifier.problem import ExactProblem
from bnp_rcd.certificate.verifier.twins import with_twins_in_order
from bnp_rcd.certificate.verifier.values import Refusal
from bnp_rcd.modelling import InstanceModel
from bnp_rcd.tree import branching

MALLS = {"addresses": 4, "timed": True}


def graph_of(instance):
    return InstanceModel(instance, orders_twins=True).graphs["customers"]


def spoiled(instance, seed):
    """One road is a little longer or slower, so that some sites at one address are no twins."""
    rng, field = np.random.default_rng(seed), ("distance", "time")[seed % 2]
    matrix = getattr(instance.customers, field).copy()
    matrix[tuple(rng.choice(len(matrix), 2, replace=False))] += 3
    return replace(instance, customers=replace(instance.customers, **{field: matrix}))


def fronts(cost, time, is_open):
    """For each set of sites, the costs and times of its routes over these arcs."""
    found = {}
    for stops in range(1, len(cost)):
        for route in itertools.permutations(range(1, len(cost)), stops):
            if not total(1 * ~is_open, route):
                found.setdefault(frozenset(route), set()).add((total(cost, route), total(time, route)))
    return found


def test_each_route_has_one_as_good_over_the_arcs_that_the_solver_or_the_verifier_keeps():
    dropped = refused = 0
    for seed in range(30):
        instance = spoiled(in_towns(seed, sites=5, addresses=2, timed=True), seed)
        graph, problem = graph_of(instance), ExactProblem(instance, Fraction(1), Fraction(1))
        roads = graph.open & ~np.eye(6, dtype=bool)
        everything = fronts(graph.cost, graph.time, roads)
        assert fronts(graph.cost, graph.time, graph.needed_arcs) == everything
        ordered = with_twins_in_order(problem, [["customers", list(group)] for group in graph.twins])
        assert np.array_equal(ordered.graphs["customers"].is_open, graph.needed_arcs)
        dropped += (roads & ~graph.needed_arcs).sum()
        for pair in itertools.combinations(range(1, 6), 2):
            try:
                is_open = with_twins_in_order(problem, [["customers", list(pair)]]).graphs["customers"].is_open
            except Refusal:
                refused += 1
                continue
            kept = fronts(graph.cost, graph.time, is_open)
            for sites, routes in everything.items():
                assert all(any(cost <= c and time <= t for cost, time in kept[sites]) for c, t in routes)
    assert dropped > 50 and refused > 100


def test_solves_keep_their_optima_and_make_fewer_columns():
    columns = {True: 0, False: 0}
    for seed, twin_order in itertools.product(range(8), columns):
        result, lemmas = proven(seed, Params(twin_order=twin_order, **PLAIN), **MALLS)
        assert any("twins" in lemma for lemma in lemmas) == twin_order
        columns[twin_order] += result.statistics.columns
    assert columns[True] < 0.8 * columns[False]


@pytest.mark.parametrize(
    "rule", [{"time_windows": [[0, 150]] * 11}, {"resources": [Resource("range", arcs="distance", limit=500)]}], ids=str
)
def test_the_order_may_matter_to_windows_and_resources(rule):
    instance = in_towns(1, **MALLS)
    twins, ruled = graph_of(instance).twins, replace(instance, customers=replace(instance.customers, **rule))
    assert twins and not graph_of(ruled).twins
    with pytest.raises(Refusal, match="may matter"):
        with_twins_in_order(ExactProblem(ruled, Fraction(1), Fraction(1)), [["customers", list(twins[0])]])


def test_a_users_cuts_and_constraints_see_every_arc():
    instance = in_towns(1, **MALLS)
    lower, higher, *_ = graph_of(instance).twins[0]

    def only_downwards(point):
        arcs = np.zeros_like(point.flows)
        arcs[higher, lower] = 1
        return [Cut(arcs=arcs, at_least=1)] if point.flows[higher, lower] < 0.99 else []

    assert not scip_master(instance)._data.graphs["customers"].twins
    routes = solve(instance, params=Params(**PLAIN), separators=only_downwards).plan.routes["customers"]
    assert any((higher, lower) in itertools.pairwise(route) for route in routes)


def test_where_sets_are_candidates_no_arc_of_a_twin_is_one(monkeypatch):
    choose, at_twins = branching.strong_branch, []

    def noting(master, branches, pruning_bound):
        twins = {site for group in master.form.graphs[0].twins for site in group}
        if any(branch.kind == "set" for branch in branches):
            at_twins.append(any(branch.kind != "set" and twins & set(branch.sites) for branch in branches))
        return choose(master, branches, pruning_bound)

    monkeypatch.setattr(branching, "strong_branch", noting)
    params = Params(**PLAIN, enumeration=False, arc_branching=False, subset_row_cuts=False, capacity_cuts=False)
    for seed in range(4):
        proven(seed, params, **MALLS)
    assert at_twins and not any(at_twins)
