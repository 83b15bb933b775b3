"""Allocation cuts, against every pair of tiny instances and against their knapsacks' LPs."""

import numpy as np
import pytest
from binding_cases import binding, routes_of
from master_cases import minimum, new_model

from bnp_rcd.allocation.allocator import Infeasible
from bnp_rcd.allocation.benders import AllocationCuts, Prices
from bnp_rcd.model.routes import site_members


def members_of(case, pair):
    outlets, products = case.balance.flows.most.shape
    routes = routes_of(*pair)
    firsts = {"outlets": 0, "suppliers": outlets}
    return np.vstack([site_members(routes[name], outlets + products, first) for name, first in firsts.items()])


def test_infeasible_routes_have_a_cut_that_they_break_and_no_pair_does():
    infeasible = 0
    for case in binding(25):
        cuts = AllocationCuts(case.balance)
        for pair, fits in case.set_pairs.items():
            settled = case.allocator.settle(routes_of(*pair))
            assert isinstance(settled, Infeasible) != fits, case.seed
            if not fits:
                cut = cuts.add(settled.prices)
                assert cuts.shortfalls(members_of(case, pair))[cut] > 0
        for pair, fits in case.set_pairs.items():
            assert not fits or (cuts.shortfalls(members_of(case, pair)) <= 0).all(), case.seed
        infeasible += len(cuts.prices)
    assert infeasible > 200


def test_any_prices_give_a_valid_cut_and_some_a_useful_one():
    rng, broken = np.random.default_rng(0), 0
    for case in binding(25):
        cuts = AllocationCuts(case.balance)
        for _ in range(30):
            pi, mu = rng.random((2, case.instance.products)) * (rng.random((2, case.instance.products)) < 0.8)
            cuts.add(Prices(pi - 0.1, mu))
        for pair, fits in case.set_pairs.items():
            breaks = (cuts.shortfalls(members_of(case, pair)) > 0).any()
            assert not (fits and breaks), case.seed
            broken += breaks
    assert broken > 20


def test_coefficients_are_the_optimum_of_one_vehicles_lp():
    rng = np.random.default_rng(1)
    for case in binding(12):
        flows, cuts = case.balance.flows, AllocationCuts(case.balance)
        pi, mu = rng.random((2, case.instance.products))
        cut, members = cuts.add(Prices(pi, mu)), members_of(case, (case.outlets[0].sets, ()))
        least = np.maximum(flows.resold - (flows.most.sum(axis=0) - flows.most), 0)
        for route, coefficient in zip(members, cuts.coefficients(members)[cut]):
            model = new_model()
            amounts = [
                model.addVar(lb=least[i, k], ub=flows.most[i, k], obj=mu[k] * flows.rate[i, k] - pi[k])
                for i in np.flatnonzero(route)
                for k in range(len(pi))
            ]
            model.addCons(sum(amounts) <= case.instance.capacity)
            assert coefficient == pytest.approx(-minimum(model), abs=1e-5)


def test_shared_vehicles_refuse_only_routes_that_are_in_no_pair():
    refused = 0
    for case in binding(40):
        for sets in {way.sets for way in case.outlets}:
            for vehicles in (1, 2):
                if case.allocator.infeasible_if_shared(routes_of(sets, ())["outlets"], vehicles) is not None:
                    assert not any(case.fits(sets, way.sets) for way in case.suppliers if len(way.sets) <= vehicles)
                    refused += 1
                elif vehicles == 1 and case.data.graphs["suppliers"].load.sum() <= case.instance.capacity:
                    assert case.fits(sets, frozenset([frozenset(range(1, case.instance.products + 1))]))
    assert refused > 50
