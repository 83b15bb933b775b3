"""The chosen resources must admit just the feasible elementary routes, and let no walk go on for ever."""

import numpy as np
import pytest
from pricing_cases import RandomCase, arcs_of, orderings, time_and_load, total

from bnp_rcd.model.resources import shortest_paths
from bnp_rcd.pricing.tracking import MAX_CLUSTER, choose_resources


def complete_graph(size):
    return ~np.eye(size, dtype=bool)


def test_shortest_paths_against_all_paths():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        matrix = np.where(rng.random((5, 5)) < 0.5, rng.integers(0, 9, (5, 5)), np.inf)
        expected = [0, *[np.inf] * 4]
        for path in orderings(range(1, 5)):
            expected[path[-1]] = min(expected[path[-1]], sum(matrix[arc] for arc in arcs_of(path)[:-1]))
        assert shortest_paths(matrix).tolist() == expected


def test_an_elementary_route_is_within_the_limits_just_if_it_is_feasible():
    for seed in range(120):
        case = RandomCase(seed, size=5)
        resources = case.problem().resources
        for route in orderings(range(1, case.size)):
            if all(case.allowed[arc] for arc in arcs_of(route)):
                assert (total(route, resources.use[0]) <= resources.limit).all() == case.is_feasible(route), seed


def test_a_feasible_route_has_possible_arcs_and_room_at_every_site_in_both_directions():
    for seed in range(100):
        case = RandomCase(seed, size=5)
        resources = case.problem().resources
        for route in case.elementary_routes():
            assert all(resources.possible[arc] for arc in arcs_of(route)), seed
            for use, room, path in zip(resources.use, resources.room, (route, route[::-1])):
                used = np.cumsum([use[arc] for arc in arcs_of(path)], axis=0)
                assert (used <= room[[*path, 0]]).all(), seed


def test_room_and_possible_arcs_allow_for_the_quickest_way_from_and_to_the_dock():
    time = np.array([[0.0, 2, 9], [3, 0, 1], [4, 5, 0]])
    resources = choose_resources(complete_graph(3), time_and_load(time, 8.0, np.zeros(3), 1.0))
    assert resources.room[0][:, 0].tolist() == [8, 5, 4]
    assert resources.room[1][:, 0].tolist() == [8, 6, 5]
    assert np.argwhere(resources.possible).tolist() == [[0, 1], [1, 0], [1, 2], [2, 0]]
    assert resources.order[0][0].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("span", "capacity", "always_time", "limits"),
    [
        pytest.param(999, 99, False, [9], id="nothing binds, so stops are counted"),
        pytest.param(999, 99, True, [999], id="time on request"),
        pytest.param(999, 7, False, [7], id="load alone"),
        pytest.param(300, 20, False, [300], id="the span keeps the load under the capacity"),
        pytest.param(800, 7, False, [7, 800], id="load is tighter"),
        pytest.param(400, 14, False, [400, 14], id="time is tighter"),
    ],
)
def test_only_what_can_bind_is_tracked_and_the_tightest_comes_first(span, capacity, always_time, limits):
    time, load = np.full((9, 9), 100.0), np.array([0.0, *[3] * 8])
    resources = choose_resources(complete_graph(9), time_and_load(time, span, load, capacity), always_time=always_time)
    assert resources.limit.tolist() == limits


def with_free_cycle(sites):
    """Resources for 12 sites, of which those from 1 to `sites` lie on a cycle that takes no time."""
    time = np.full((13, 13), 10.0)
    cycle = np.arange(1, sites + 1)
    time[cycle, np.roll(cycle, -1)] = 0
    time[1, 12] = 0  # free, but on no cycle
    return choose_resources(complete_graph(13), time_and_load(time, 50.0, np.zeros(13), 1.0))


def test_the_sites_of_a_short_free_cycle_form_a_cluster():
    resources = with_free_cycle(MAX_CLUSTER)
    on_cycle = np.isin(np.arange(13), range(1, MAX_CLUSTER + 1))
    assert np.array_equal(resources.clusters, np.outer(on_cycle, on_cycle))
    assert resources.limit.tolist() == [50]


def test_a_long_free_cycle_makes_stops_the_first_resource():
    resources = with_free_cycle(MAX_CLUSTER + 1)
    assert not resources.clusters.any()
    assert resources.limit.tolist() == [13, 50]
