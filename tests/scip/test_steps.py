"""The steps hold every solution under a valid bound, and what is deduced from them agrees with enumeration."""

import itertools
import math

import numpy as np
import pytest
from scip_cases import middling

from bnp_rcd.modelling import InstanceModel
from bnp_rcd.scip.formulation import SteppedFormulation
from bnp_rcd.scip.steps import costs_through, steps_of
from bnp_rcd.staircases.staircase import Staircases
from bnp_rcd.tree.node import root_node

DATA = InstanceModel(middling(0)[0])
COUNTS = 4


def random_staircases(rng, corners):
    """Falling bounds for the counts from 1, with no solution at the shortest spans."""
    starts = np.append(0, np.sort(rng.choice(np.arange(100, 500), corners, replace=False))).astype(float)
    bounds = np.sort(rng.integers(500, 2500, (COUNTS, corners + 1)))[:, ::-1] + 1000.0 * np.arange(COUNTS)[:, None]
    bounds[0] = bounds[:, 0] = np.inf
    return Staircases(starts, bounds)


def splits(steps):
    """Each choice of one step for each process that fits the horizon, with its cost."""
    for chosen in itertools.product(*(range(len(own.start)) for own in steps)):
        if sum(own.start[step] for own, step in zip(steps, chosen)) <= DATA.horizon:
            yield chosen, sum(own.bound[step] for own, step in zip(steps, chosen))


def drawn(seed, corners=5):
    rng = np.random.default_rng(seed)
    staircases = [random_staircases(rng, corners) for _ in range(3)]
    return rng, staircases, steps_of(DATA, staircases, 0.0, DATA.costs.ceiling)


@pytest.mark.parametrize("seed", range(5))
def test_joined_steps_are_fewer_and_lower_and_keep_the_cheapest_split(seed):
    _, staircases, _ = drawn(seed, corners=60)
    fronts = [each.front(by_count=False) for each in staircases]
    spans, costs = (sum(np.ix_(*(getattr(front, key) for front in fronts))) for key in ("span", "cost"))
    least = costs[spans <= DATA.horizon].min()
    steps = steps_of(DATA, staircases, least, cutoff=least + 300)
    for own, staircase in zip(steps, staircases):
        assert len(own.start) < 60
        for count, span in itertools.product(
            range(1, COUNTS), range(int(staircase.starts[1]), int(DATA.horizon) + 1, 7)
        ):
            (step,) = np.flatnonzero((own.count_of_routes == count) & (own.start <= span) & (span <= own.end))
            assert own.bound[step] <= staircase.at(span)[count]
    through = costs_through(DATA, steps, [own.start >= 0 for own in steps])
    assert through[0].min() == least


@pytest.mark.parametrize("seed", range(8))
def test_the_cost_through_each_open_step(seed):
    rng, _, steps = drawn(seed)
    is_open = [rng.random(len(own.start)) < 0.7 for own in steps]
    expected = [np.full(len(own.start), math.inf) for own in steps]
    for chosen, cost in splits(steps):
        if all(kept[step] for kept, step in zip(is_open, chosen)):
            for own, step in zip(expected, chosen):
                own[step] = min(own[step], cost)
    for found, own in zip(costs_through(DATA, steps, is_open), expected):
        assert found.tolist() == own.tolist()


def test_tightening_closes_steps_and_none_that_a_solution_of_the_region_takes():
    closed = 0
    for seed in range(20):
        rng, _, steps = drawn(seed)
        form = SteppedFormulation(DATA, steps)
        node = root_node(form, DATA.horizon, range(DATA.fleet.size + 1), 3)
        node.lower[form.spans] = rng.integers(0, 280, 3)
        node.upper[form.spans] = node.lower[form.spans] + rng.integers(100, 400, 3)
        node.upper[form.counts] = rng.integers(1, COUNTS, 3)
        lower, upper = node.lower.copy(), node.upper.copy()
        feasible = form.tighten(node)
        for chosen, _ in splits(steps):
            counts, starts, ends = (
                np.array([own[field][step] for own, step in zip(steps, chosen)]) for field in range(3)
            )
            least, most = np.maximum(starts, lower[form.spans]), np.minimum(ends, upper[form.spans])
            in_range = (lower[form.counts] <= counts).all() and (counts <= upper[form.counts]).all()
            if in_range and (least <= most).all() and least.sum() <= DATA.horizon and counts.sum() <= DATA.fleet.size:
                assert feasible and all(node.upper[own[step]] for own, step in zip(form.binaries, chosen))
                assert (node.lower[form.spans] <= least).all()
                assert (np.minimum(most, least + DATA.horizon - least.sum()) <= node.upper[form.spans]).all()
        closed += feasible * sum((node.upper[own] == 0).sum() for own in form.binaries)
    assert closed > 50
