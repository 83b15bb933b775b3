"""Pricing, with its labelling and joining, against plain enumeration. And the limits on its work and memory."""

import numpy as np
import pytest
from pricing_cases import RandomCase, new_pricer, ng_memory, time_and_load

from bnp_rcd.model.routes import to_tuples
from bnp_rcd.pricing.network import ng_set_tables, no_cuts
from bnp_rcd.pricing.pricer import Pricer, PricingProblem, WorkLimitExceeded
from bnp_rcd.pricing.tracking import choose_resources
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.limits import Limits, Stop

THRESHOLD = 5.0


def assert_prices(case, problem, expected):
    """Both ways of labelling find the cheapest of the expected routes, and only such routes, each at most once."""
    for bidirectional in (True, False):
        array, least = new_pricer(bidirectional=bidirectional).price(problem, THRESHOLD, 10)
        routes = to_tuples(array)
        assert least == min([THRESHOLD, *expected.values()])
        assert least == min([THRESHOLD, *map(case.reduced_cost, routes)])
        assert all(expected[route] < THRESHOLD for route in routes)
        assert len(set(routes)) == len(routes) <= 10


def test_full_ng_sets_give_the_cheapest_elementary_route():
    for seed in range(150):
        case = RandomCase(seed)
        assert_prices(case, case.problem(), case.elementary_routes())


def test_small_ng_sets_give_the_cheapest_ng_route():
    for seed in range(80):
        case = RandomCase(seed, size=5, ng_share=[0.0, 0.4][seed % 2]).limit_by_time(20)
        problem = case.problem(always_time=True)
        assert_prices(case, problem, case.ng_routes())


def test_small_ng_sets_give_a_bound_even_where_cycles_take_no_time():
    pricer = new_pricer()
    for seed in range(150):
        case = RandomCase(seed, ng_share=0.3)
        routes, least = pricer.price(case.problem(), THRESHOLD, 10)
        assert least <= min([THRESHOLD, *case.elementary_routes().values()]), seed
        assert least == min([THRESHOLD, *map(case.reduced_cost, to_tuples(routes))]), seed
        assert all(ng_memory(route, case.remembers) for route in to_tuples(routes)), seed


@pytest.mark.parametrize("beam", [1, 3])
def test_a_beam_finds_feasible_routes_in_fewer_steps(beam):
    case = RandomCase(1, size=12).limit_by_time(30)
    exact, heuristic = new_pricer(), new_pricer()
    _, optimum = exact.price(case.problem(), 0.0, 10)
    routes, least = heuristic.price(case.problem(), 0.0, 10, beam=beam)
    assert all(map(case.is_feasible, to_tuples(routes)))
    assert optimum <= least == min(map(case.reduced_cost, to_tuples(routes)))
    assert heuristic.counters.labelling_steps < exact.counters.labelling_steps / 2


def test_labelling_from_both_ends_finds_the_same_cost_in_fewer_steps():
    problem = RandomCase(1, size=14).limit_by_time(30).problem()  # one direction alone outgrows a new store
    both, forward = new_pricer(), new_pricer(bidirectional=False)
    assert both.price(problem, 0.0, 1)[1] == forward.price(problem, 0.0, 1)[1]
    assert both.counters.labelling_steps < forward.counters.labelling_steps / 2


def test_a_route_through_more_than_128_sites():
    size = 150
    allowed = ~np.eye(size, dtype=bool)
    cost = np.where(allowed, 50.0, np.inf)
    cost[np.arange(size), (np.arange(size) + 1) % size] = -1
    resources = choose_resources(allowed, time_and_load(np.ones((size, size)), 1000.0, np.zeros(size), 1.0))
    problem = PricingProblem(cost, resources, ng_set_tables(resources.clusters), no_cuts(size), False)
    routes, least = new_pricer().price(problem, -149.5, 1)
    assert (least, to_tuples(routes)) == (-150, (tuple(range(1, size)),))


@pytest.fixture
def hopeless_problem():
    return RandomCase(1, size=40).limit_by_time(999).problem()


def test_labels_past_the_memory_limit_stop_the_solve(hopeless_problem):
    with pytest.raises(Stop, match="memory_limit"):
        Pricer(Limits(memory=4e6), Counters()).price(hopeless_problem, 0.0, 1)


@pytest.mark.parametrize(("memory", "max_steps"), [(1e9, 1e5), (4e6, 1e15)], ids=["steps", "memory"])
def test_a_call_with_a_limit_on_steps_gives_up_alone(hopeless_problem, memory, max_steps):
    with pytest.raises(WorkLimitExceeded):
        Pricer(Limits(memory=memory), Counters()).price(hopeless_problem, 0.0, 1, max_steps=max_steps)


def test_a_long_labelling_looks_at_the_clock(hopeless_problem):
    def check():
        raise Stop("time_limit")

    with pytest.raises(Stop, match="time_limit"):
        Pricer(Limits(check, memory=1e8), Counters()).price(hopeless_problem, 0.0, 1)
