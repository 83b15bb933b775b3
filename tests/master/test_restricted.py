"""The restricted master: what joins its LP, what leaves it, and what that does to its value."""

import numpy as np
import pytest
from master_cases import (
    HIGH_PENALTY,
    NOISE,
    crowded,
    customers_returning,
    formulation,
    generate,
    point_of,
    priceable_routes,
    root_master,
    violation,
)

from bnp_rcd.master.context import Context
from bnp_rcd.master.cuts.capacity import capacity_row
from bnp_rcd.master.restricted import RestrictedMaster
from bnp_rcd.master.rows import mask
from bnp_rcd.master.tuned import SPARE_COLUMNS
from bnp_rcd.model.routes import to_array, to_tuples


def full_master(form):
    """A solved master with every route as a column."""
    master = root_master(form)
    for process in form.processes:
        master.add_routes(process, to_array(priceable_routes(master, process)))
    master.solve()
    return master


def three_alike():
    """The LP takes each pair of customers 1 to 3 at a half, for 4.5, and two more routes for 4. The cut asks for 9."""
    form = formulation(customers_returning([4, 4, 4, 7, 7], capacity=10))
    return full_master(form), capacity_row(form, 0, mask(6, [1, 2, 3]))


def test_the_point_meets_the_rows_and_its_flows_are_those_of_its_routes():
    for seed in range(4):
        master = full_master(formulation(crowded(seed)))
        form, point = master.form, master.point()
        assert point.feasible
        assert all(violation(form, row, point) < NOISE for row in master.rows)
        plain = point_of(form, *(dict(zip(to_tuples(r), v)) for r, v in zip(point.routes, point.values)))
        assert all(np.allclose(own, expected) for own, expected in zip(point.flows, plain.flows))
        driving = sum((flow * graph.cost).sum() for flow, graph in zip(point.flows, form.graphs))
        assert master.value == pytest.approx(driving + form.costs @ point.variables)


def test_a_master_with_no_columns_is_infeasible():
    master = root_master(formulation(crowded(0)))
    master.solve()
    assert not master.point().feasible
    assert not master.point().integral


@pytest.mark.parametrize(("seed", "distinct"), [(0, 2), (1, 1)], ids=["directed", "symmetric"])
def test_a_route_joins_once_and_on_a_symmetric_graph_stands_for_its_reverse(seed, distinct):
    master, routes = root_master(formulation(crowded(seed))), to_array([(1, 2), (2, 1), (1, 2)])
    assert [master.add_routes(process, routes) for process in (0, 0, 1)] == [distinct, 0, distinct]


def test_a_row_joins_once_and_a_trial_row_does_not_stay():
    master, cut = three_alike()
    assert (master.value, master.point().integral) == (pytest.approx(8.5), False)
    assert master.value_with(cut, pivots=99, enough=99) == pytest.approx(9)
    assert master.value_with(cut, pivots=99, enough=8.75) == 8.75
    assert master.value_with(cut, pivots=0, enough=99) < 8.9
    master.solve()
    assert master.value == pytest.approx(8.5)
    assert [master.add_cuts([cut]), master.add_cuts([cut])] == [True, False]
    master.solve()
    assert (master.value, master.region.rows) == (pytest.approx(9), [cut])


def test_a_barred_arc_leaves_the_columns_and_pricing():
    master, _ = three_alike()
    allowed = master.region.domains[0].allowed.copy()
    allowed[1, 1:] = allowed[1:, 1] = False
    master.restrict(0, allowed=allowed)
    generate(master)
    assert [route for route in to_tuples(master.active_routes(0)) if 1 in route] == [(1,)]
    assert (master.value, master.region.bound) == pytest.approx((9, 9))


def test_fixing_a_count_reaches_the_lp_the_bound_and_the_region():
    master, _ = three_alike()
    master.fix(0, 5)
    generate(master)
    assert (master.value, master.region.bound) == pytest.approx((10, 10))
    assert master.region.lower[0] == master.region.upper[0] == 5


@pytest.mark.parametrize("keep_cuts", [False, True])
def test_a_purge_keeps_the_value(keep_cuts):
    columns_dropped = cuts_dropped = cuts_kept = 0
    for seed in range(5):
        master = full_master(formulation(crowded(seed)))
        form, standing = master.form, len(master.rows)
        sets = [mask(6, np.flatnonzero([bits >> place & 1 for place in range(5)]) + 1) for bits in range(1, 32)]
        master.add_cuts([capacity_row(form, process, sites) for process in (0, 1) for sites in sets])
        cuts = len(master.rows) - standing
        master.keep_active(1, np.arange(len(master.active_routes(1))) % 7 > 0)
        master.solve()
        value, columns, usable = master.value, master.column_count, set(to_tuples(master.active_routes(1)))

        master.purge(0, keep_cuts=keep_cuts)
        assert master.value == pytest.approx(value), seed
        assert set(to_tuples(master.active_routes(1))) <= usable
        assert master.rows[standing:] == master.region.rows
        assert all(violation(form, row, master.point()) < NOISE for row in master.rows) or value > HIGH_PENALTY / 100
        columns_dropped += columns - master.column_count
        cuts_dropped += cuts - len(master.region.rows)
        cuts_kept += len(master.region.rows)
    assert columns_dropped > 5 * SPARE_COLUMNS
    assert cuts_kept > 2
    assert (cuts_dropped == 0) == keep_cuts


def test_a_purge_can_take_back_a_cut_that_binds():
    master, cut = three_alike()
    master.add_cuts([cut])
    master.solve()
    master.purge(3, unwanted=np.array([row is cut for row in master.rows]))
    assert (master.value, master.region.rows) == (pytest.approx(8.5), [])


def test_a_warm_start_has_the_same_value_with_only_the_cuts_that_bind():
    master, cut = three_alike()
    master.add_cuts([capacity_row(master.form, 0, mask(6, [1, 4])), cut, capacity_row(master.form, 0, mask(6, [1, 2]))])
    master.solve()
    master.save_warm_start()
    again = RestrictedMaster(master.form, master.region, Context())
    again.solve()
    assert again.value == pytest.approx(9)
    assert cut in master.region.rows
    assert len(master.region.rows) < 3
