"""The ng-sets, at first and as they grow."""

import numpy as np
import pytest
from master_cases import NOISE, formulation, generate, lp_over_all_routes, root_master, small

from bnp_rcd import Instance, Process
from bnp_rcd.master import ng_sets
from bnp_rcd.master.rows import listed
from bnp_rcd.model.routes import to_tuples


def on_a_line(places, capacity):
    """Customers that each return 1, and the dock at 0."""
    distance = abs(np.subtract.outer([0, *places], [0, *places]))
    ones = np.ones((len(places), 1))
    return Instance(customers=Process(distance, distance, ones, ones), defect_rate=[0], capacity=capacity)


def cycles(point):
    return [route for routes in point.routes for route in to_tuples(routes) if len(set(route)) < len(route)]


def test_a_site_remembers_itself_and_its_nearest_neighbours():
    (graph,) = formulation(on_a_line([1, 2, 10, 12, 15], capacity=9)).graphs
    assert [listed(row) for row in ng_sets.nearest(graph, 0)] == [(), (1,), (2,), (3,), (4,), (5,)]
    assert [listed(row) for row in ng_sets.nearest(graph, 1)] == [(), (1, 2), (1, 2), (3, 4), (3, 4), (4, 5)]
    assert [listed(row) for row in ng_sets.nearest(graph, 30)] == [(), *[(1, 2, 3, 4, 5)] * 5]


def cycling_master():
    """Going to and fro between two far sites serves both for half a trip."""
    master = root_master(formulation(on_a_line([100, 101, -1, -2, -3], capacity=4)), ng_size=0)
    generate(master)
    return master


def test_growth_removes_a_cycle_and_raises_the_bound():
    master = cycling_master()
    point, bound, shared = master.point(), master.region.bound, master.region.domains[0].ng_sets
    assert {(1, 2, 1, 2), (2, 1, 2, 1)} & set(cycles(point))
    assert ng_sets.grow(master, point, max_size=5)
    assert not set(cycles(point)) & set(to_tuples(master.active_routes(0)))
    assert shared.sum() == 5  # other regions may hold the same array
    generate(master)
    assert bound < 120 and master.region.bound > 200


def test_only_forced_growth_passes_the_largest_size():
    master = cycling_master()
    point = master.point()
    assert not ng_sets.grow(master, point, max_size=1)
    assert ng_sets.grow(master, point, max_size=1, forced=True)


def test_growth_ends_at_the_lp_over_elementary_routes():
    rises = 0
    for seed in range(16):
        if not (master := root_master(formulation(small(seed), "customers"), ng_size=0)):
            continue
        generate(master)
        first_bound = master.region.bound
        while ng_sets.grow(master, master.point(), max_size=5):
            generate(master)
        assert cycles(master.point()) == []
        if master.point().feasible:
            assert master.region.bound == pytest.approx(lp_over_all_routes(master)), seed
            rises += master.region.bound > first_bound + NOISE
    assert rises > 4
