"""The programme over bounded columns, against SCIP's own solution of the same LP."""

import math

import numpy as np
import pytest
from master_cases import minimum, new_model

from bnp_rcd.lp.bounded import BoundedProgramme, SparseRow
from bnp_rcd.lp.programme import INDICES, entry_pairs
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.limits import Limits


def random_lp(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.uniform(-1, 1, (7, 9))
    rhs = matrix @ rng.random(9) - (np.arange(7) > 1) * rng.random(7) / 3
    rows = [SparseRow(np.arange(9), values, side, place < 2) for place, (values, side) in enumerate(zip(matrix, rhs))]
    return rng.uniform(-300, 300, 9), rows


def optimum(costs, rows, lower, upper):
    model = new_model()
    values = [model.addVar(lb=low, ub=high, obj=cost) for cost, low, high in zip(costs, lower, upper)]
    for row in rows:
        left = sum(factor * value for factor, value in zip(row.values.tolist(), values))
        model.addCons(left == row.rhs if row.equal else left >= row.rhs)
    return minimum(model)


def test_bounds_follow_the_ranges_and_the_rows_and_stay_valid_at_a_cutoff():
    rng, found = np.random.default_rng(0), []
    for costs, rows in map(random_lp, range(20)):
        lp = BoundedProgramme(costs, np.ones(9), 100.0, Limits(), Counters())
        lp.add_rows(rows)
        for step in range(4):
            lower = (rng.random(9) < 0.12) * 1.0
            upper = np.maximum(lower, rng.random(9) < 0.85)
            lp.set_ranges(lower, upper)
            if step == 2:
                lp.drop_rows(np.isin(np.arange(7), [2, 5]))
                rows = [row for place, row in enumerate(rows) if place not in (2, 5)]
            best = optimum(costs, rows, lower, upper)
            assert min(best - 20, 1e6) <= lp.solve(min(best - 20, 1e6)).bound <= best + 1e-6
            solved = lp.solve(math.inf)
            assert solved.bound == pytest.approx(best, abs=1e-4)
            assert solved.values is None if best == math.inf else solved.values @ costs == pytest.approx(best, abs=1e-4)
            found.append(best < math.inf)
    assert min(found.count(True), found.count(False)) > 15


@pytest.mark.parametrize(
    ("indices", "values"),
    [
        ([0, 7, 9], [-2, 5, 1]),
        ([0, 1], [1, 6]),
        ([3, 4], [-3, 1]),
        ([2], [0.5]),
        ([2], [1e-17]),
        ([INDICES], [1]),
        ([], []),
    ],
)
def test_shared_pairs_are_used_only_where_they_are_exact(indices, values):
    assert entry_pairs(np.array(indices, np.intp), np.array(values, float)) == list(zip(indices, values))
