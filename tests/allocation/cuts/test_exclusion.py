"""The row for a whole point that no allocation fits, at every pair of tiny instances."""

import itertools

import numpy as np
import pytest
from binding_cases import binding, routes_of

from bnp_rcd.allocation.cuts import exclusion
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.master.matrix import RowMatrix
from bnp_rcd.model.routes import to_tuples, totals

NAMES = ("outlets", "suppliers")


def least_slack(form, row, pair):
    """`left side - right side` by the row's definition, if a route enters each set at most once."""
    left = 0.0
    for process, sets in enumerate(pair):
        left += sum(row.terms.get(form.visit(process, site), 0) for route in sets for site in route)
        entered = [sites for whose, sites in row.inflows if whose == process]
        left += sum(sites[list(route)].any() for sites in entered for route in sets)
    return left - row.rhs


def test_a_row_removes_its_infeasible_routes_and_no_pair():
    rows = others_removed = 0
    for case in binding(20):
        form = MasterFormulation(case.data, NAMES)
        for infeasible in [pair for pair, fits in case.set_pairs.items() if not fits][:12]:
            row = exclusion.exclusion_row(form, routes_of(*infeasible))
            assert least_slack(form, row, infeasible) < -1e-6
            for pair, fits in case.set_pairs.items():
                removed = least_slack(form, row, pair) < -1e-12
                assert not (fits and removed), case.seed
                others_removed += removed and pair != infeasible
            rows += 1
    assert rows > 100
    assert others_removed > 20


def test_the_matrix_counts_a_row_with_several_inflows_as_it_is_defined():
    for case in binding(8):
        form = MasterFormulation(case.data, NAMES)
        infeasible = [pair for pair, fits in case.set_pairs.items() if not fits]
        rows = [exclusion.exclusion_row(form, routes_of(*infeasible[place])) for place in (0, -1)]
        matrix, duals = RowMatrix(form, rows), np.array([2.0, 3.0])
        for pair in list(case.set_pairs)[::7]:
            for process, (graph, routes) in enumerate(zip(form.graphs, routes_of(*pair).values())):
                columns = matrix.route_coefficients(process, routes)
                for route, column in zip(to_tuples(routes), columns):
                    arcs = list(itertools.pairwise((0, *route, 0)))
                    assert column.tolist() == pytest.approx(
                        [
                            sum(s[j] and not s[i] for p, s in row.inflows if p == process for i, j in arcs)
                            for row in rows
                        ]
                    )
                reduced_costs = totals(routes, matrix.arc_reduced_costs(process, duals))
                assert reduced_costs == pytest.approx(totals(routes, graph.cost) - columns @ duals)
