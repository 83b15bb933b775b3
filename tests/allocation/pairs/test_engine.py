"""The direct search over pairs: its staircases against every pair, and the work that its pruning spares."""

import dataclasses

import numpy as np
import pytest
from binding_cases import binding
from master_cases import outlets_with_room, unit_process

from bnp_rcd import generate
from bnp_rcd.allocation import tuned
from bnp_rcd.allocation.allocator import Allocator
from bnp_rcd.allocation.balance import COUPLED, Balance
from bnp_rcd.allocation.benders import AllocationCuts
from bnp_rcd.allocation.pairs import engine, matching
from bnp_rcd.allocation.pairs.diagram import EMPTY_PATH, Diagram
from bnp_rcd.allocation.pairs.screening import Screening
from bnp_rcd.allocation.pairs.walk import CostLimit
from bnp_rcd.master.context import Context
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.model.routes import to_array
from bnp_rcd.modelling import InstanceModel
from bnp_rcd.staircases.block import Block
from bnp_rcd.staircases.journal import Journal
from bnp_rcd.staircases.store import SolutionStore


def enumerated(data, bound):
    """The search, its block and its store after one whole enumeration above a bound. No customers' routes are known."""
    customers, *parts = (Block(MasterFormulation(data, (name,)), Journal()) for name in data.graphs)
    joined, context = Block(MasterFormulation(data, COUPLED), Journal()), Context()
    joined.parts, store = parts, SolutionStore(data, context)
    search = engine.PairSearch(data.coupling.balance, customers, joined, store, context)
    search.advance(bound)
    while search._enumeration is not None:
        search.advance(bound)
    return search, joined, store


@pytest.fixture(params=["plain", "in narrow ranges of spans, with two places for cuts"])
def variant(request, monkeypatch):
    if request.param != "plain":
        monkeypatch.setattr(tuned, "RANGE_FALL", 0)
        monkeypatch.setattr(tuned, "MOST_CUTS", 2)
        monkeypatch.setattr(tuned, "FEWEST_CUTS", 2)


@pytest.mark.parametrize("share_of_ceiling", [0.15, 0.25, 0.9])
def test_no_pair_lies_under_the_staircases_and_a_high_enumeration_finds_the_best(variant, share_of_ceiling):
    compared = 0
    for case in binding(20):
        data = case.data
        _, joined, store = enumerated(data, share_of_ceiling * data.costs.ceiling)
        pairs, customers = case.pairs(), MasterFormulation(data, ("customers",))
        longest, most = data.horizon - customers.graphs[0].least_span, data.fleet.size - customers.lower[0]
        cheapest = {}
        for cost, span, count in sorted(pairs, reverse=True):
            if span / data.tick <= longest and count <= most:
                cheapest[round(span / data.tick), count] = cost
        for (span, count), cost in cheapest.items():
            assert joined.staircases.at(span)[count] <= cost + 1e-6, case.seed
            if share_of_ceiling > 0.5:
                best = min(other for (s, n), other in cheapest.items() if s <= span and n <= count)
                assert store.cheapest(COUPLED, count, span).cost == pytest.approx(best), case.seed
                assert joined.staircases.at(span)[count] >= best - 1e-6, case.seed
            compared += 1
    assert compared > 200


def larger(seed):
    """Too large to list by brute force, with outlets that send back nothing or everything."""
    return InstanceModel(generate((8, 6, 6), seed=seed, tightness=3, outlet_rates=[0, 1], horizon=700))


def counting(monkeypatch, owner, method):
    calls, original = [], getattr(owner, method)
    monkeypatch.setattr(owner, method, lambda *arguments: calls.append(arguments) or original(*arguments))
    return calls


def best_pairs(store):
    return sorted((pair.cost, pair.span, pair.count) for pair in store.solutions(COUPLED))


def test_the_cuts_spare_most_paths_their_lp(monkeypatch):
    data, level = larger(4), 12_500
    settled = counting(monkeypatch, matching.Matching, "_settle_path")
    search, _, store = enumerated(data, level)
    with_cuts, found = len(settled), best_pairs(store)
    assert found and len(search.cuts.prices) > 0

    monkeypatch.setattr(matching.Matching, "_test", lambda self, cut: None)
    assert best_pairs(enumerated(data, level)[2]) == found
    assert len(settled) - with_cuts > 3 * with_cuts


def test_screening_lowers_the_limit_under_which_the_suppliers_are_listed(monkeypatch):
    data, level, arcs, found = larger(1), 12_500, [], []
    monkeypatch.setattr(tuned, "RANGE_FALL", np.inf)  # one range of spans each time, so that the diagrams compare
    matchings = counting(monkeypatch, matching.Matching, "pairs")
    for worth_screening in (lambda *_: False, engine.PairSearch._worth_screening):
        monkeypatch.setattr(engine.PairSearch, "_worth_screening", worth_screening)
        matchings.clear()
        found.append(best_pairs(enumerated(data, level)[2]))
        both = [
            side for (each,) in matchings if not isinstance(each, Screening) for side in (each._first, each._second)
        ]
        arcs.append(sum(len(side.diagram.tail) for side in both if side.name == "suppliers"))
    assert found[0] == found[1]
    assert arcs[1] < arcs[0]


def test_a_path_is_dropped_for_its_cost_or_for_a_route_that_is_outdated_within_its_span():
    """Outlet 1 has a quick route and a cheap one, which takes 3. Outlet 2 has routes that take 2, 4 and 6."""
    instance = dataclasses.replace(outlets_with_room([1, 1], resold=2), suppliers=unit_process(1))
    allocator = Allocator(Balance.of(instance), Context())
    sites, cost, span = to_array([[1], [1], [2], [2], [2]]), np.array([9.0, 5, 7, 6, 5.5]), np.array([1.0, 3, 2, 4, 6])
    table = matching.RouteTable(
        sites, np.eye(3, dtype=bool)[[0, 0, 1, 1, 1]], cost, span, np.array([3, 99, 4, 6, 99.0])
    )
    diagram = Diagram(3, *np.array([[0, 0, 1, 1, 1], [1, 1, 2, 2, 2], range(5)], np.int32))
    both = matching.Solutions("outlets", 2, diagram, table), matching.Solutions("suppliers", 0, EMPTY_PATH, table)
    limit = CostLimit(np.array([0.0, 6]), np.array([20, 10.25]))
    search = matching.Matching(*both, limit, AllocationCuts(allocator.balance), allocator)
    assert [search._routes.span[search._path()].tolist() for pair in search.pairs() if pair] == [[1, 2], [3, 2], [3, 4]]


def test_what_a_limit_leaves_to_one_side_is_the_most_beside_any_corner_of_the_other():
    rng = np.random.default_rng(0)
    for _ in range(50):
        limit = CostLimit(np.array([0.0]), np.array([100.0])).lowered(list(rng.integers(1, 40, (4, 2)) * [1.0, 2.0]))
        limit = limit.lowered([(45.0, -np.inf)])
        corners, spans = rng.integers(0, 30, (3, 2)) * 1.0, np.arange(60)
        expected = np.max([limit.at(spans + span) - cost for span, cost in corners], axis=0)
        assert engine._left_over(limit, corners).at(spans).tolist() == expected.tolist()
