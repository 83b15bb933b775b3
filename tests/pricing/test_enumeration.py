"""Arc fixing and route enumeration against plain enumeration."""

import itertools
import math
from collections import defaultdict

import numpy as np
import pytest
from pricing_cases import RandomCase, arcs_of, new_pricer, time_and_load, total

from bnp_rcd.model.routes import to_tuples
from bnp_rcd.pricing.enumeration import EnumerationRules
from bnp_rcd.pricing.network import ng_set_tables, no_cuts
from bnp_rcd.pricing.pricer import PricingProblem
from bnp_rcd.pricing.tracking import choose_resources


def arcs_under(routes, threshold, size):
    used = np.zeros((size, size), bool)
    for route, cost in routes.items():
        if cost < threshold:
            for arc in arcs_of(route):
                used[arc] = True
    return used


def listed_routes(problem, threshold, true_cost, tag=None, keep_quicker=True, max_paths=10_000):
    pricer = new_pricer()
    pricer.useful_arcs(problem, threshold, math.inf)
    tag = np.zeros(true_cost.shape, np.int64) if tag is None else tag
    routes = pricer.enumerate(problem, EnumerationRules(threshold, true_cost, tag, keep_quicker), max_paths)
    return None if routes is None else to_tuples(routes)


@pytest.mark.parametrize("elementary", [True, False])
def test_arc_fixing_keeps_just_the_arcs_of_the_routes_under_the_threshold(elementary):
    pricer = new_pricer()
    for seed in range(100):
        if elementary:
            case = RandomCase(seed)
            problem, routes = case.problem(), case.elementary_routes()
        else:
            case = RandomCase(seed, size=5, ng_share=[0.0, 0.4][seed % 2]).limit_by_time(18)
            problem, routes = case.problem(always_time=True), case.ng_routes()
        for gap in (0, 1, 8):
            threshold = min(routes.values(), default=0.0) + gap
            useful = pricer.useful_arcs(problem, threshold, math.inf)
            expected = arcs_under(routes, threshold, case.size)
            assert (useful >= expected).all(), seed
            assert (useful == expected)[1:, 1:].all(), seed  # only at the dock may it keep a few more


def test_arc_fixing_drops_the_labels_that_nothing_completes():
    problem = RandomCase(1, size=12).limit_by_time(30).problem()
    least = new_pricer().price(problem, 0.0, 1)[1]
    one_direction, fixing = new_pricer(bidirectional=False), new_pricer()
    one_direction.price(problem, 0.0, 1)
    fixing.useful_arcs(problem, least + 1, math.inf)
    assert fixing.counters.labelling_steps < one_direction.counters.labelling_steps / 2


def test_each_route_under_the_threshold_is_listed_or_has_a_better_one_over_its_sites():
    for seed in range(150):
        case = RandomCase(seed, ng_share=[1.0, 0.3][seed % 2])
        reduced_costs = case.elementary_routes()
        listed = set(listed_routes(case.problem(), 0.0, case.true_cost))
        assert all(reduced_costs[route] < 0 for route in listed), seed

        # The better route is itself listed, even where a still better one lies over the threshold.
        best_cost = defaultdict(lambda: math.inf)
        for route in listed:
            best_cost[frozenset(route)] = min(best_cost[frozenset(route)], total(route, case.true_cost))
        for route, reduced_cost in reduced_costs.items():
            assert reduced_cost >= 0 or best_cost[frozenset(route)] <= total(route, case.true_cost), (seed, route)


@pytest.mark.parametrize("keep_quicker", [True, False])
@pytest.mark.parametrize("tagged", [True, False])
def test_the_list_is_the_front_of_cost_and_time_for_each_set_of_sites_and_tag(keep_quicker, tagged):
    for seed in range(40):
        case = RandomCase(seed, size=6, ng_share=0.5).limit_by_time(22)
        # With duals on the sites alone, a better route over the same sites is also under the threshold.
        case.cost = case.true_cost - case.rng.integers(0, 6, case.size)
        case.symmetric = False
        case.penalty[:] = 0
        tag = case.rng.integers(0, 2, case.cost.shape) * tagged

        def describe(route, case=case, tag=tag):
            return (frozenset(route), total(route, tag)), (total(route, case.true_cost), total(route, case.time))

        rivals = defaultdict(list)
        for route, reduced_cost in case.elementary_routes().items():
            if reduced_cost < 0:
                group, cost_and_time = describe(route)
                rivals[group].append(cost_and_time)
        expected = set()
        for group, pairs in rivals.items():
            quickest = math.inf
            for cost, time in sorted(pairs) if keep_quicker else [min(pairs)]:
                if time < quickest:
                    expected.add((group, (cost, time)))
                    quickest = time

        listed = listed_routes(case.problem(always_time=True), 0.0, case.true_cost, tag, keep_quicker)
        assert set(map(describe, listed)) == expected, seed
        assert len(listed) == len(expected), seed


def test_a_small_gap_needs_few_paths_and_a_large_one_runs_out():
    case = RandomCase(1, size=12).limit_by_time(30)
    problem = case.problem()
    least = new_pricer().price(problem, 0.0, 1)[1]
    assert listed_routes(problem, least + 1, case.true_cost, max_paths=30)
    assert listed_routes(problem, least + 100, case.true_cost, max_paths=30) is None


def all_sets_listed(sites, max_paths, by_forecast):
    """How many routes are listed, and with how much work, where every set of the sites has one under the threshold."""
    case = RandomCase(1, size=sites + 1)
    case.allowed, case.load, case.penalty = ~np.eye(case.size, dtype=bool), case.load * 0, case.penalty * 0
    case.time, case.span = np.ones_like(case.time), 999.0
    case.cost = case.true_cost = np.zeros_like(case.cost)
    problem, pricer = case.problem(), new_pricer()
    pricer.useful_arcs(problem, 1.0, math.inf)
    rules = EnumerationRules(1.0, case.true_cost, np.zeros(case.cost.shape, np.int64), False)
    before = pricer.counters.labelling_steps
    routes = pricer.enumerate(problem, rules, max_paths, by_forecast)
    return None if routes is None else len(routes), pricer.counters.labelling_steps - before


def test_a_forecast_lets_an_enumeration_that_fits_go_on():
    paths = 13 * 2**12 + 2**13  # for each set of sites, one with each last site and one back at the dock
    assert all_sets_listed(13, int(1.1 * paths), by_forecast=True)[0] == 2**13 - 1


def test_a_forecast_ends_a_hopeless_enumeration_early():
    (listed, work), (_, whole_work) = all_sets_listed(20, 200_000, True), all_sets_listed(20, 200_000, False)
    assert listed is None
    assert work < whole_work / 4


def test_a_quicker_path_is_kept_when_time_is_the_third_resource():
    # The path 1, 2, 3 is cheaper than 2, 1, 3, but too slow to go on to 4. Sites 5 to 13 lie on cycles that take no
    # time, which makes stops the first resource. Sites 14 and 15 are heavy, which makes load the second.
    times = dict.fromkeys([(0, 1), (0, 2), (2, 1), (1, 3), (2, 3), (3, 0), (4, 0)], 1) | {(1, 2): 46, (3, 4): 5}
    times |= dict.fromkeys(itertools.permutations(range(5, 14), 2), 0)
    times |= dict.fromkeys([(0, 14), (14, 0), (0, 15), (15, 0)], 1)
    load = np.array([0, 20, 20, 20, 20, *[0] * 9, 90, 90], float)
    size = len(load)
    allowed, time = np.zeros((size, size), bool), np.zeros((size, size))
    for arc, duration in times.items():
        allowed[arc], time[arc] = True, duration
    resources = choose_resources(allowed, time_and_load(time, 50.0, load, 100.0), always_time=True)
    assert resources.limit[2] == 50

    is_site = np.arange(size) > 0
    ng_sets = ng_set_tables(np.outer(is_site, is_site))
    problem = PricingProblem(np.where(resources.possible, -1.0, np.inf), resources, ng_sets, no_cuts(size), False)
    true_cost = np.ones((size, size))
    true_cost[2, 1] = 2
    assert (2, 1, 3, 4) in listed_routes(problem, 0.0, true_cost, keep_quicker=False)
