"""The exact cover against all combinations of routes, and each of its pruning rules on a case of its own."""

import itertools

import numpy as np
import pytest

from bnp_rcd.model.routes import site_sets, to_array
from bnp_rcd.pricing import exact_cover
from bnp_rcd.runtime.kernels import DONE, FULL, PAUSED


def route_list(routes, shifted, site_load, capacity, share=None, slack=()):
    """The sites with a load are the mandatory ones. Route i has the true cost 2^i."""
    site_load = np.array(site_load, float)
    size = len(site_load)
    share = np.zeros((size, 0)) if share is None else np.array(share, float)
    mandatory, sharing = site_sets(to_array([np.flatnonzero(site_load), np.flatnonzero(share.any(axis=1))]), size)
    return exact_cover.RouteList(
        sites=site_sets(to_array(routes), size),
        shifted=np.array(shifted, float),
        cost=2.0 ** np.arange(len(routes)),
        load=np.array([site_load[list(route)].sum() for route in routes]),
        mandatory=mandatory,
        site_load=site_load,
        capacity=float(capacity),
        sharing=sharing & ~mandatory,
        share=share,
        slack=np.array(slack, float),
    )


def all_partials(listed, count, budget, unlisted=1, cutoff=np.inf, pause_at=10**9, slices=1):
    """The search's last status, and the partial solutions that it wrote on the way, in order."""
    stack, partials = exact_cover.new_search(listed, count, listed.site_load.sum(), unlisted, slices)
    found, status = [], PAUSED
    while status == PAUSED:
        stack.cursor["work"] = 0
        status = exact_cover.combine_routes(listed, stack, partials, float(budget), float(cutoff), pause_at)
        written = stack.cursor["written"][0]
        chosen = partials.routes[:written]
        assert np.array_equal(partials.cost[:written], listed.cost[chosen].sum(axis=1))
        assert np.array_equal(partials.visited[:written], listed.sites[chosen].sum(axis=1))
        found += map(tuple, np.sort(chosen).tolist())
    return status, sorted(found)


@pytest.mark.parametrize("unlisted", [0, 1], ids=["whole solutions", "without a last route"])
@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_it_finds_each_partial_solution_once_and_no_other(count, unlisted):
    found_in_all = 0
    for seed in range(120):
        rng = np.random.default_rng(seed)
        sites = rng.choice(
            np.arange(1, size := rng.choice([60, 120, 180])), 2 * count + 1, replace=False
        )  # 1 to 3 words
        site_load, share = np.zeros(size), np.zeros((size, 2))
        site_load[sites] = rng.integers(1, 4, len(sites)) * (rng.random(len(sites)) < rng.choice([0, 0.4, 0.8]))
        share[sites], slack = rng.integers(0, 3, (len(sites), 2)), rng.integers(1, 5, 2)
        capacity = np.ceil(site_load.sum() / count) + rng.integers(0, 4)
        routes = [rng.choice(sites, rng.integers(1, 4), replace=False).tolist() for _ in range(10)]
        routes += [part.tolist() for part in np.array_split(rng.permutation(sites), count)]
        routes = [routes[place] for place in rng.permutation(len(routes)) if site_load[routes[place]].sum() <= capacity]
        shifted = sorted(rng.integers(0, 8, len(routes)).tolist())
        budget, cutoff = int(rng.integers(count, 7 * count)), 2.0 ** len(routes) * rng.choice([0.6, 1])

        expected = []
        for chosen in itertools.combinations(range(len(routes)), count - unlisted):
            visited = [site for route in chosen for site in routes[route]]
            affordable = sum(shifted[route] for route in chosen) < budget and sum(2**each for each in chosen) < cutoff
            left = [site for site in sites if site not in visited]
            if unlisted:
                complete = site_load[left].sum() <= capacity
            else:
                complete = not site_load[left].any() and (share[left].sum(axis=0) <= slack).all()
            if affordable and complete and len(set(visited)) == len(visited):
                expected.append(chosen)

        listed = route_list(routes, shifted, site_load, capacity, share, slack)
        found = all_partials(listed, count, budget, unlisted, cutoff, [0, 10**9][seed % 2], slices=1 + seed % 3)
        assert found == (DONE, expected), seed
        found_in_all += len(expected)
    assert found_in_all > 40


def test_a_single_route_has_the_empty_partial_solution():
    assert all_partials(route_list([[1]], [0], [0, 1], 1), 1, 1) == (DONE, [()])


def test_more_partials_than_one_call_can_write():
    listed = route_list([[site] for site in range(1, 34)], [0] * 33, [0] * 34, 1)
    status, found = all_partials(listed, 4, 1)
    assert (status, found) == (DONE, list(itertools.combinations(range(33), 3)))
    assert len(found) > exact_cover.PARTIALS_PER_CALL


def test_it_says_so_when_the_stack_is_too_small():
    listed = route_list([[site] for site in range(1, 51)], [0] * 50, [0] * 51, 1)
    assert all_partials(listed, 12, 1)[0] == FULL


def first_step(listed, count, budget, unlisted=1):
    """The first route that the search tries, and the routes that can follow it, or None if it is a dead end."""
    stack, partials = exact_cover.new_search(listed, count, listed.site_load.sum(), unlisted)
    exact_cover.combine_routes(listed, stack, partials, float(budget), np.inf, 0)  # a limit of 0 pauses after one route
    following = stack.candidates[stack.frames["next"][1] : stack.frames["end"][1]].tolist()
    return stack.frames["next"][0] - 1, following if stack.cursor["level"][0] else None


def test_a_candidate_must_leave_budget_for_the_routes_after_it():
    listed = route_list([[1], [2], [3], [4]], [1, 2, 3, 4], [0] * 5, 1)
    assert first_step(listed, 4, budget=7) == (0, [1, 2])  # route 3 would need 1 + 2 + 4


def test_too_few_candidates_are_a_dead_end():
    listed = route_list([[1], [2], [1, 3]], [0] * 3, [0] * 4, 1)
    assert first_step(listed, 3, budget=1) == (0, [1])
    assert first_step(listed, 4, budget=1) == (0, None)


def test_the_sites_on_no_candidate_must_fit_on_the_last_route():
    site_load = [0, 1, 1, 1, 1, 1]
    assert first_step(route_list([[1], [2], [3]], [0] * 3, site_load, 2), 4, budget=1) == (0, [1, 2])
    assert first_step(route_list([[1], [2], [2]], [0] * 3, site_load, 2), 4, budget=1) == (0, None)


def test_a_whole_solution_starts_at_the_site_with_the_fewest_routes():
    listed = route_list([[1], [2], [1, 2], [3]], [0] * 4, [0, 1, 1, 1], 9)
    assert first_step(listed, 2, budget=1, unlisted=0) == (3, [0, 1, 2])


def test_in_a_whole_solution_each_mandatory_site_needs_a_candidate():
    listed = route_list([[1, 2], [3], [2, 4], [3, 2]], [0] * 4, [0, 1, 1, 1, 1], 9)
    assert first_step(listed, 2, budget=1, unlisted=0) == (0, None)


@pytest.mark.parametrize(("slack", "following"), [(2, [1]), (1.9, None)])
def test_the_optional_sites_on_no_candidate_must_fit_the_slack(slack, following):
    listed = route_list([[1], [2], [1, 3]], [0] * 3, [0] * 4, 9, share=[[0], [1], [1], [2]], slack=[slack])
    assert first_step(listed, 2, budget=1, unlisted=0) == (0, following)
