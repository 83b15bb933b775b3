"""The depth-first listing and its bound on completions, against plain enumeration."""

import itertools
import math

import numpy as np
import pytest
from pricing_cases import RandomCase, arcs_of, total

from bnp_rcd.engines.shaving import completions, lister
from bnp_rcd.engines.shaving.lister import Lister
from bnp_rcd.model.routes import to_tuples
from bnp_rcd.pricing.network import no_cuts
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.limits import Limits


def listed_case(seed, size=7, unit=1.0):
    """A case without cuts, in which the load binds too for odd seeds; its lister; and prices that close some sites."""
    case = RandomCase(seed, size=size)
    load = case.load.copy()
    case.limit_by_time(int(case.rng.integers(12, 30)))
    case.time, case.span = case.time * unit, case.span * unit + (unit != 1) * 1e-6
    case.load, case.penalty = (load + (np.arange(size) > 0)) * (seed % 2), 0 * case.penalty
    prices = np.where(case.rng.random(size) < 0.15, -np.inf, case.rng.integers(-6, 6, size))
    prices[0] = case.rng.integers(-9, 9)
    problem = case.problem(always_time=True)._replace(cuts=no_cuts(size))
    return case, Lister(problem, Limits(), counters := Counters()), prices, counters


def costs_beyond(case, prices):
    routes = case.elementary_routes().items()
    return {
        route: cost - prices[[0, *route]].sum() for route, cost in routes if not case.symmetric or route[0] <= route[-1]
    }


@pytest.mark.parametrize("unit", [1.0, 0.37, 1013.0], ids=["exact buckets", "fractions", "coarse buckets"])
def test_just_the_routes_under_the_threshold_are_listed_also_after_arc_fixing(unit):
    listed = 0
    for seed in range(40):
        case, routes_of, prices, _ = listed_case(seed, unit=unit)
        costs = costs_beyond(case, prices)
        least = min([*costs.values(), 99])
        for threshold in (least, least + 1, least + 9):
            wanted = sorted(route for route, cost in costs.items() if cost < threshold)
            for each in (routes_of, routes_of.with_fixed_arcs(prices, threshold)):
                routes, is_whole = each.routes(prices, threshold, 10_000)
                assert is_whole and sorted(to_tuples(routes)) == wanted, seed
            listed += len(wanted)
    assert listed > 200


def test_the_table_is_filled_again_when_a_price_rises():
    case, routes_of, prices, _ = listed_case(2)
    for own in (prices, prices - 3, prices + 5):
        routes, _ = routes_of.routes(own, -10.0, 10_000)
        assert set(to_tuples(routes)) == {route for route, cost in costs_beyond(case, own).items() if cost < -10}
    assert len(routes) > 5


def test_a_completion_costs_what_the_cheapest_walk_does_that_never_turns_straight_back():
    for seed in range(0, 20, 2):
        case, _, prices, _ = listed_case(seed, size=5)
        cost = np.where(case.allowed, case.cost, np.inf)
        table = completions.new_completions(case.size, 14, 1.0)
        completions.fill_completions(completions.arcs_by_use(cost, case.time, 1.0), prices, table)
        wanted = np.full(table.best.shape, np.inf)
        for walk in (walk for stops in range(1, 8) for walk in itertools.product(range(1, 5), repeat=stops)):
            arcs = arcs_of(walk)[1:]
            time = int(sum(case.time[arc] for arc in arcs))
            if time <= 14 and all(first != third for first, third in zip(walk, walk[2:])):
                own = sum(cost[arc] for arc in arcs) - prices[[0, *walk]].sum()
                wanted[time:, walk[0]] = np.minimum(wanted[time:, walk[0]], own)
        assert np.array_equal(table.best[:, 1:], wanted[:, 1:]), seed


def test_the_bound_and_arc_fixing_each_spare_most_of_the_work(monkeypatch):
    _, routes_of, _, _ = listed_case(4, size=25)
    prices, tried = np.zeros(25), []
    monkeypatch.setattr(lister.work, "depth_first_listing", lambda arcs, paths: tried.append(arcs) or 0.0)
    threshold = next(own for own in range(-200, 0) if len(routes_of.routes(prices, own, 99)[0]))

    def arcs_tried(each):
        tried.clear()
        each.routes(prices, threshold, 10_000, math.inf)
        return sum(tried)

    with_bound, with_both = arcs_tried(routes_of), arcs_tried(routes_of.with_fixed_arcs(prices, threshold))
    routes_of.fit_to(prices + 5)
    assert 2 * with_both < with_bound < arcs_tried(routes_of) / 10


def test_a_listing_that_is_cut_short_says_so(monkeypatch):
    _, routes_of, _, _ = listed_case(4, size=12)
    routes, is_whole = routes_of.routes(np.zeros(12), 99.0, 50)
    assert len(routes) == 50 and not is_whole
    monkeypatch.setattr(lister, "ARCS_PER_CHECK", 10)
    assert not routes_of.routes(np.zeros(12), 99.0, 10**6, max_work=0.0)[1]


def test_routes_of_any_length_are_written_whole():
    case = RandomCase(1, size=40).limit_by_time(39 * 6 + 6)
    case.allowed = np.roll(np.eye(40, dtype=bool), 1, axis=1)
    case.allowed[1:, 0] = True
    problem = case.problem(always_time=True)._replace(cuts=no_cuts(40))
    routes, _ = Lister(problem, Limits(), Counters()).routes(np.zeros(40), 1e9, 99)
    assert sorted(to_tuples(routes)) == [tuple(range(1, last + 1)) for last in range(1, 40)]
    assert total(to_tuples(routes)[0], case.time) <= case.span


def test_it_cannot_be_used_where_an_arc_takes_no_time():
    case, routes_of, _, _ = listed_case(2)
    case.time[1, 2], case.allowed[1, 2] = 0, True
    assert routes_of.is_usable and not Lister(case.problem(always_time=True), Limits(), Counters()).is_usable
