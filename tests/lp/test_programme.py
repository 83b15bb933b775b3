"""The linear programme: its optimum and duals under scaling, its artificials, and its changes."""

import numpy as np
import pytest
from master_cases import minimum, new_model

from bnp_rcd.lp import programme
from bnp_rcd.lp.programme import BASIC, SHARED_ARTIFICIAL_PENALTY, Constraint, LinearProgramme
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.limits import Limits, Stop

EQUAL = np.arange(6) < 2


def programme_of(constraints, costs, upper, penalty, cost_unit=1.0, limits=None, counters=None):
    costs, upper = np.array(costs, float), np.array(upper, float)
    lp = LinearProgramme(constraints, costs, 0 * upper, upper, cost_unit, limits or Limits(), counters or Counters())
    lp.set_penalty(penalty)
    return lp


def random_lp(seed):
    """Rows on four variables from 0 to 1 and five columns with no upper bound, with a right side that can be met."""
    rng = np.random.default_rng(seed)
    matrix = rng.uniform(-1, 2, (6, 9)) * (rng.random((6, 9)) < 0.8)
    rhs = matrix @ rng.random(9) - ~EQUAL * rng.random(6) / 2
    costs = np.append(rng.uniform(-3, 3, 4), rng.uniform(1, 3, 5))
    model = new_model()
    values = [model.addVar(ub=1 if place < 4 else None, obj=cost) for place, cost in enumerate(costs)]
    for row, side, equal in zip(matrix, rhs, EQUAL):
        left = sum(factor * value for factor, value in zip(row.tolist(), values))
        model.addCons(left == side if equal else left >= side)
    return matrix, rhs, costs, minimum(model)


@pytest.mark.parametrize("cost_unit", [1.0, 250.0])
@pytest.mark.parametrize("units", [(1, 1, 1, 1), (1e-7, 1, 1e9, 3e4)], ids=["plain", "scaled"])
def test_the_optimum_and_its_duals_are_in_the_callers_units(units, cost_unit):
    for seed in range(15):
        matrix, rhs, costs, optimum = random_lp(seed)
        matrix[:, :4] /= units
        costs[:4] /= units
        rows = [Constraint(rhs=b, terms=dict(enumerate(a[:4])), equal=e) for a, b, e in zip(matrix, rhs, EQUAL)]
        lp = programme_of(rows[:4], costs[:4], units, penalty=1e5, cost_unit=cost_unit)
        lp.add_columns(matrix[:4, 4:7].T, costs[4:7])
        lp.add_rows(rows[4:], matrix[4:, 4:7].T)
        lp.add_columns(matrix[:, 7:].T, costs[7:])
        assert lp.solve(dual=seed % 2 == 0) == pytest.approx(optimum), seed

        primal, duals = lp.primal(), lp.duals(EQUAL)
        values = np.append(primal.variables, primal.columns)
        assert (costs @ values, primal.infeasibility) == pytest.approx((optimum, 0))
        assert np.where(EQUAL, -abs(matrix @ values - rhs), matrix @ values - rhs).min() > -1e-7
        reduced_costs = costs - duals @ matrix
        assert duals[~EQUAL].min() >= 0
        assert lp.reduced_costs() == pytest.approx(reduced_costs[4:], abs=1e-6)
        assert duals @ rhs + np.minimum(reduced_costs[:4], 0) @ units == pytest.approx(optimum)


def test_a_row_on_amounts_below_the_solvers_tolerance_still_binds():
    lp = programme_of([Constraint(rhs=3e-12, terms={0: 1.0})], [1e12], [8e-12], penalty=100)
    assert lp.solve(dual=True) == pytest.approx(3)
    lp.set_bounds(0, 5e-12, 6e-12)
    assert lp.solve(dual=True) == pytest.approx(5)


def test_each_equation_has_its_own_artificial():
    rows = [Constraint(rhs=3, terms={0: 1.0}, equal=True), Constraint(rhs=5, terms={1: 1.0}, equal=True)]
    lp = programme_of(rows, [2, 2], [1, 1], penalty=100, cost_unit=7)
    assert lp.solve(dual=True) == pytest.approx(2 * 2 + 100 * (2 + 4))
    assert lp.primal().infeasibility == pytest.approx(2 + 4)
    lp.set_penalty(1)
    assert lp.solve(dual=False) == pytest.approx(3 + 5)


def test_the_inequalities_share_a_dearer_artificial():
    lp = programme_of([Constraint(rhs=3, terms={0: 1.0}), Constraint(rhs=5)], [1], [1], penalty=100)
    assert lp.solve(dual=True) == pytest.approx(5 * 100 * SHARED_ARTIFICIAL_PENALTY)
    lp.add_columns(np.array([[1.0, 1.0]]), np.array([4.0]))
    assert (lp.solve(dual=False), lp.primal().infeasibility) == pytest.approx((5 * 4, 0))


def test_columns_and_rows_can_be_bounded_and_deleted():
    lp = programme_of([Constraint(rhs=4, terms={0: 1.0}, equal=True)], [10], [9], penalty=100)
    lp.add_columns(np.ones((2, 1)), np.array([1.0, 2.0]), upper=np.array([1.0, 9.0]))
    assert lp.solve(dual=False) == pytest.approx(1 + 3 * 2)
    basis = lp.basis()
    assert np.flatnonzero(basis.columns == BASIC).tolist() == [lp.first_column + 1]

    lp.add_rows([Constraint(rhs=-2)], np.array([[0.0], [-1.0]]))
    assert lp.solve(dual=True) == pytest.approx(1 + 2 * 2 + 10)
    lp.delete_rows(1)
    lp.set_basis(basis)
    assert lp.solve(dual=True) == pytest.approx(1 + 3 * 2)
    assert lp.duals(np.array([True])) == pytest.approx([2])

    lp.set_bounds(lp.first_column, 0, 0)
    assert lp.solve(dual=True) == pytest.approx(4 * 2)
    lp.delete_added_columns()
    assert lp.solve(dual=True) == pytest.approx(4 * 10)


def covering_lp(**options):
    """It takes far more pivots than lie between two checks, once those come as often as they can."""
    rng = np.random.default_rng(0)
    lp = programme_of([Constraint(rhs=1) for _ in range(60)], [0], [1], penalty=100, **options)
    lp.add_columns(1.0 * (rng.random((200, 60)) < 0.1), rng.uniform(1, 2, 200))
    return lp


def test_a_long_solve_pauses_for_the_limits_and_counts_its_work(monkeypatch):
    optimum, checks, counters = covering_lp().solve(dual=True), [], Counters()
    monkeypatch.setattr(programme, "WORK_BETWEEN_CHECKS", 0)
    lp = covering_lp(limits=Limits(check=lambda: checks.append(counters.work)), counters=counters)
    assert lp.solve(dual=True) == pytest.approx(optimum)
    assert len(set(checks)) > 1
    assert counters.lp_seconds > 0


def test_a_limit_stops_a_long_solve(monkeypatch):
    def stop():
        raise Stop("time_limit")

    monkeypatch.setattr(programme, "WORK_BETWEEN_CHECKS", 0)
    with pytest.raises(Stop):
        covering_lp(limits=Limits(check=stop)).solve(dual=True)


def test_an_lp_with_no_optimum_is_an_error_and_not_an_endless_retry():
    lp = programme_of([Constraint(rhs=1)], [0], [1], penalty=100)
    lp.add_columns(np.ones((1, 1)), np.array([-1.0]))
    with pytest.raises(ArithmeticError, match="LP solver failed"):
        lp.solve(dual=False)


def test_a_row_may_have_only_zeros_on_scaled_variables():
    lp = programme_of([Constraint(rhs=0.0, terms={0: 0.0})], [-1], [1e9], penalty=1e12)
    lp.solve(dual=True)
    assert lp.primal().variables[0] == pytest.approx(1e9)
