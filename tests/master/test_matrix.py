"""Coefficients, reduced costs and the Lagrangian bound, against their definitions."""

import itertools
import random

import numpy as np
import pytest
from master_cases import column, formulation, small
from proofs import arcs, total

from bnp_rcd import read
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.master.matrix import RowMatrix
from bnp_rcd.master.rows import Row, entering, mask
from bnp_rcd.model.routes import to_array
from bnp_rcd.modelling import InstanceModel
from bnp_rcd.pricing.network import penalised_totals


def rows_and_duals(form, rng):
    """The rows of a joint root, with a cut on arcs and two on subsets for each process, and duals of the right sign."""
    rows = [*form.rows, *form.linking_rows(form.data.horizon, form.data.fleet.size)]
    for process, graph in enumerate(form.graphs):
        sites = range(1, graph.size)
        rows.append(form.time_row(process, 2, graph.least_span))
        rows.append(entering(("arcs", process), process, mask(graph.size, rng.sample(sites, 2)), 1, weight=2.5))
        for place in range(2 if len(sites) >= 3 else 0):
            members = mask(graph.size, rng.sample(sites, 3))
            memory = members | mask(graph.size, rng.sample(sites, 2))
            rows.append(Row(("subset", process, place), process, weight=-1, members=members, memory=memory, rhs=-1))
    return rows, np.array([rng.uniform(-30 if row.equal else 0, 30) for row in rows])


def walks(graph, rng):
    """Routes of up to eight stops, many of which have cycles."""
    routes = []
    for _ in range(25):
        route = [rng.randrange(1, graph.size)]
        for _ in range(rng.randrange(8)):
            route.append(rng.choice([site for site in range(1, graph.size) if site != route[-1]]))
        routes.append(tuple(route))
    return routes


@pytest.mark.parametrize("cost_weight", [1.0, 0.0])
def test_a_reduced_cost_is_the_cost_less_the_duals_times_the_coefficients(cost_weight):
    symmetric = set()
    for seed in range(12):
        form, rng = formulation(small(seed)), random.Random(seed)
        rows, duals = rows_and_duals(form, rng)
        matrix = RowMatrix(form, rows)
        for process, graph in enumerate(form.graphs):
            routes = walks(graph, rng)
            columns = np.array([column(form, rows, process, route) for route in routes])
            assert matrix.route_coefficients(process, to_array(routes)) == pytest.approx(columns), seed
            costs = cost_weight * np.array([total(graph.cost, route) for route in routes])
            arc_costs = matrix.arc_reduced_costs(process, duals, cost_weight)
            priced = penalised_totals(to_array(routes), arc_costs, matrix.subset_rows(process, duals))
            assert priced == pytest.approx(costs - columns @ duals), seed
            symmetric.add(graph.symmetric)
        paid = [sum(dual * row.terms.get(v, 0) for row, dual in zip(rows, duals)) for v in range(len(form.costs))]
        assert matrix.variable_reduced_costs(duals, cost_weight) == pytest.approx(cost_weight * form.costs - paid)
    assert symmetric == {False, True}


def test_the_columns_of_a_routes_arcs_add_up_to_its_own_in_every_robust_row():
    for seed in range(6):
        form, rng = formulation(small(seed)), random.Random(seed)
        rows = [row for row in rows_and_duals(form, rng)[0] if row.members is None]
        matrix = RowMatrix(form, rows)
        for process, graph in enumerate(form.graphs):
            for route in walks(graph, rng)[:5]:
                by_arc = matrix.arc_coefficients(process, *np.transpose(arcs(route)))
                assert by_arc.sum(axis=0) == pytest.approx(column(form, rows, process, route))


def test_the_lagrangian_bound_puts_each_variable_at_its_cheaper_end():
    form = formulation(small(1))
    rows, duals = rows_and_duals(form, random.Random(0))
    reduced_costs = np.random.default_rng(0).normal(size=len(form.costs))
    ends = [min(cost * low, cost * high) for cost, low, high in zip(reduced_costs, form.lower, form.upper)]
    expected = sum(dual * row.rhs for row, dual in zip(rows, duals)) + sum(ends)
    bound = RowMatrix(form, rows).lagrangian_bound(duals, reduced_costs, form.lower, form.upper)
    assert bound == pytest.approx(expected)


def test_the_lagrangian_bound_allows_for_the_rounding_of_huge_duals():
    """The three parts add up to -1, and to 0 in floating point."""
    form = formulation(small(1))
    rows = [Row(("part", place), rhs=rhs) for place, rhs in enumerate([1.0, -1.0, -1.0])]
    nothing = np.zeros(len(form.costs))
    assert RowMatrix(form, rows).lagrangian_bound(np.array([1e17, 1, 1e17]), nothing, form.lower, form.upper) <= -1


def test_a_row_on_a_symmetric_graph_must_ignore_direction():
    """Pricing would give a route and its reverse the mean of their coefficients, and so an invalid bound."""
    form = MasterFormulation(InstanceModel(read("paper-15-02")), ("customers",))
    size, rng, refused = form.graphs[0].size, np.random.default_rng(0), 0
    routes = [route for stops in (1, 2) for route in itertools.permutations(range(1, size), stops)]
    assert form.graphs[0].symmetric
    for turn in range(90):
        tails = rng.random(size) < 0.5
        heads = [tails, ~tails, rng.random(size) < 0.5][turn % 3]
        row, counted = Row(("mine",), 0, tails=tails, heads=heads, rhs=1), np.outer(tails, heads).astype(int)
        if all(total(counted, route) == total(counted, route[::-1]) for route in routes):
            assert RowMatrix(form, [row]).rows == [row]
        else:
            with pytest.raises(ValueError, match="its reverse"):
                RowMatrix(form, [row])
            refused += 1
    assert 15 < refused <= 30
