"""Decision diagrams, against the plain list of a problem's solutions."""

import itertools

import numpy as np
import pytest

from bnp_rcd.allocation.pairs import layers
from bnp_rcd.allocation.pairs.diagram import extremes, in_parallel, in_series
from bnp_rcd.allocation.pairs.layers import Partitioning, TooLarge
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.limits import Limits


def random_problem(seed, sites=6):
    rng = np.random.default_rng(seed)
    load, mandatory = rng.integers(0, 4, sites) * 1.0, rng.random(sites) < rng.choice([0.5, 1])
    members = rng.random((45, sites)) < 0.35
    members = members[members.any(axis=1) & (members @ load <= 5)]
    return Partitioning(members, rng.random(len(members)), mandatory, load, 5.0, 1 + seed % 3, rng.uniform(0.8, 2))


def solutions(problem):
    found = set()
    for chosen in itertools.combinations(range(len(problem.members)), problem.routes):
        visits = problem.members[list(chosen)].sum(axis=0)
        if visits.max() <= 1 and (visits >= problem.mandatory).all():
            found.add(chosen)
    return found


def paths(diagram, node=0):
    """Each path's arcs."""
    if node == diagram.nodes - 1:
        return [()]
    return [(arc, *rest) for arc in np.flatnonzero(diagram.tail == node) for rest in paths(diagram, diagram.head[arc])]


def routes_on_paths(diagram):
    return [tuple(diagram.route[list(path)].tolist()) for path in paths(diagram)]


def build(problem, max_arcs=10**6):
    return layers.build(problem, max_arcs, Limits(), Counters())


def test_each_solution_within_the_gap_is_one_path_and_every_arc_is_on_one(monkeypatch):
    monkeypatch.setattr(layers, "FIRST_NODES", 2)  # so that the arrays must grow
    within = beyond = 0
    for problem in map(random_problem, range(60)):
        diagram, every = build(problem), solutions(problem)
        wanted = {chosen for chosen in every if problem.shifted[list(chosen)].sum() < problem.gap}
        listed = [tuple(sorted(routes)) for routes in routes_on_paths(diagram)]
        assert len(listed) == len(set(listed))
        assert wanted <= set(listed) <= every
        assert (extremes(diagram, problem.shifted).through < problem.gap + 1e-12).all()
        within, beyond = within + len(wanted), beyond + len(every) - len(listed)
    assert min(within, beyond) > 200


def test_a_diagram_that_would_be_too_large_is_refused():
    problem = max(map(random_problem, range(12)), key=lambda problem: len(build(problem).tail))
    with pytest.raises(TooLarge):
        build(problem, max_arcs=len(build(problem).tail) - 1)


@pytest.mark.parametrize("by_largest", [False, True])
def test_joined_diagrams_and_their_extremes_agree_with_their_paths(by_largest):
    first, second, third = (build(random_problem(seed)._replace(gap=0.9, routes=2)) for seed in (2, 3, 8))
    diagram = in_series(in_parallel([first, second]), third)
    expected = [a + b for a in routes_on_paths(first) + routes_on_paths(second) for b in routes_on_paths(third)]
    assert sorted(routes_on_paths(diagram)) == sorted(expected) != []
    weights, least = np.random.default_rng(0).random(45), np.full(len(diagram.tail), np.inf)
    for path in map(list, paths(diagram)):
        least[path] = np.minimum(least[path], (max if by_largest else sum)(weights[diagram.route[path]]))
    found = extremes(diagram, weights, by_largest)
    assert found.through == pytest.approx(least)
    assert found.onward[0] == pytest.approx(least.min())
