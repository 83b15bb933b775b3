"""The allocation LP in rational arithmetic, against the max-flow min-cut theorem and against the oracle."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from binding_cases import binding, routes_of

from bnp_rcd.allocation.allocator import Infeasible
from bnp_rcd.allocation.exact import FarkasProof, exact_allocation


def test_the_least_capacity_is_found_to_the_last_bit():
    """With a vehicle for each outlet, a set of outlets must carry whatever the others have no room for."""
    rng = np.random.default_rng(0)
    for _ in range(25):
        most = rng.random((3, 2))
        resold = most.sum(axis=0) * rng.uniform(0.3, 0.99, 2)
        least = max(
            sum(
                max(0, Fraction(resold[k]) - sum(Fraction(most[i, k]) for i in range(3) if i not in own))
                for k in (0, 1)
            )
            / size
            for size in (1, 2, 3)
            for own in itertools.combinations(range(3), size)
        )
        above = float(least) if Fraction(float(least)) >= least else np.nextafter(float(least), 9)
        weights, start = np.repeat(np.eye(3)[:, :, None], 2, axis=2), most * rng.random(most.shape)
        found, none = (
            exact_allocation(most, resold, weights, np.zeros(3), capacity, start, lambda: None)
            for capacity in (above, np.nextafter(above, 0))
        )
        assert isinstance(none, FarkasProof)
        assert found.sum(axis=0).astype(float) == pytest.approx(resold, rel=1e-14)
        assert (found >= 0).all() and (found <= most).all() and found.sum(axis=1).max() <= above * (1 + 1e-14)


def test_from_no_allocation_at_all_it_agrees_with_the_oracle():
    outcomes = []
    for case in binding(15):
        balance = case.balance
        for pair, fits in list(case.set_pairs.items())[::5]:
            if not isinstance(loads := case.allocator._loads(routes_of(*pair)), Infeasible):
                found = exact_allocation(
                    loads.most,
                    balance.flows.resold,
                    loads.weights,
                    loads.fixed,
                    balance.capacity,
                    0 * loads.most,
                    lambda: None,
                )
                assert isinstance(found, FarkasProof) != fits, case.seed
                if not fits:
                    pi, row_prices = found
                    gains = np.maximum(pi - np.tensordot(row_prices, loads.weights, 1), 0)
                    due = np.minimum(balance.flows.resold, loads.most.sum(axis=0))
                    assert (row_prices >= 0).all()
                    assert pi @ due + row_prices @ (loads.fixed - balance.capacity) > (gains * loads.most).sum()
                outcomes.append(fits)
    assert min(outcomes.count(True), outcomes.count(False)) > 10
