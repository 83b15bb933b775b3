"""An instance as the search's model."""

import dataclasses
import itertools
from fractions import Fraction

import numpy as np
import pytest
from master_cases import (
    coupled_instance,
    crowded,
    customers_returning,
    feasible_routings,
    outlets_with_room,
    small,
    unit_process,
)
from proofs import total

from bnp_rcd import Instance, Process
from bnp_rcd.model.routes import to_array
from bnp_rcd.modelling import InstanceModel

DISTANCE = [[9, 1, 2], [1, 9, 3], [2, 3, 9]]
TIME = [[9, 0.5, 4], [0.25, 9, 1], [1.5, 1, 9]]


def two_customers(loads=(1, 1), visit_all=False, **limits):
    customers = Process(DISTANCE, TIME, np.reshape(loads, (2, 1)), np.ones((2, 1)), visit_all)
    return Instance(customers=customers, defect_rate=[0], capacity=10, distance_cost=0.1, vehicle_cost=7, **limits)


def test_arcs_have_costs_and_whole_ticks_and_the_diagonal_is_ignored():
    data = InstanceModel(two_customers(horizon=5.1))
    graph = data.graphs["customers"]
    assert graph.cost == pytest.approx(np.array([[0, 0.1, 0.2], [0.1, 0, 0.3], [0.2, 0.3, 0]]))
    assert (data.tick, data.horizon) == (Fraction(1, 4), 20)
    assert graph.time.tolist() == [[0, 2, 16], [1, 0, 4], [6, 4, 0]]
    assert (graph.symmetric_costs, graph.symmetric) == (True, False)


def test_the_least_span_takes_shortcuts_and_counts_only_mandatory_sites():
    """Site 2 is reached quickest through site 1, both ways."""
    cases = [
        two_customers(loads, visit_all, horizon=5)
        for loads, visit_all in (((1, 1), False), ((1, 0), False), ((1, 0), True))
    ]
    graphs = [InstanceModel(instance).graphs["customers"] for instance in cases]
    assert [graph.least_span for graph in graphs] == [2 + 4 + 4 + 1, 2 + 1, 2 + 4 + 4 + 1]
    assert [graph.mandatory.tolist() for graph in graphs] == [[0, 1, 1], [0, 1, 0], [0, 1, 1]]


@pytest.mark.parametrize("horizon", [None, 1000])
def test_times_vanish_where_the_horizon_cannot_bind_unless_they_are_kept(horizon):
    instance = two_customers(horizon=horizon)
    dropped, kept = InstanceModel(instance), InstanceModel(instance, keep_times=True)
    assert (dropped.horizon, dropped.graphs["customers"].time.any()) == (0, False)
    assert total(kept.graphs["customers"].time, (2,)) == 22 <= kept.horizon


def test_a_horizon_that_only_the_slowest_route_passes_still_binds():
    data = InstanceModel(two_customers(horizon=5.25))
    assert total(data.graphs["customers"].time, (2,)) == data.horizon + 1


def test_the_fleet_is_at_most_a_vehicle_a_site():
    assert [InstanceModel(two_customers(vehicles=vehicles)).fleet.size for vehicles in (1, 50, None)] == [1, 2, 2]


@pytest.mark.parametrize(("capacity", "routes"), [(0.3, 1), (0.3 - 9e-7, 1), (0.3 - 2e-6, 2)])
def test_the_capacity_has_its_allowance(capacity, routes):
    data = InstanceModel(customers_returning([0.1, 0.2], capacity))
    graph = data.graphs["customers"]
    assert graph.min_routes(graph.all_sites) == routes


def test_a_mandatory_site_needs_a_route_even_with_no_load():
    data = InstanceModel(two_customers((0, 0), visit_all=True))
    assert data.graphs["customers"].min_routes(np.eye(3, dtype=bool)).tolist() == [0, 1, 1]


def test_no_plan_enters_a_set_with_fewer_routes_than_it_is_said_to_need():
    spare = []
    for seed, name in itertools.product(range(6), ("customers", "outlets", "suppliers")):
        data = InstanceModel(crowded(seed))
        graph = data.graphs[name]
        sets = np.array([(False, *flags) for flags in itertools.product([False, True], repeat=graph.size - 1)])
        entering = [
            sum(sets[:, list(route)].any(axis=1) for route in routes)
            for routes in feasible_routings(crowded(seed), name)
        ]
        spare += (np.min(entering, axis=0) - graph.min_routes(sets)).tolist() if entering else []
    assert min(spare) == 0
    assert spare.count(0) > 0.8 * len(spare) > 200


def test_a_solution_has_its_cost_its_summed_spans_and_its_count():
    instance = small(1)
    data = InstanceModel(instance)
    plan = {"customers": [(1, 2), (3, 5, 4)], "outlets": [], "suppliers": [(2,), (1,)]}
    solution = data.solution({name: to_array(routes) for name, routes in plan.items()})
    distance = sum(total(instance.processes[name].distance, route) for name in plan for route in plan[name])
    span = sum(max((total(instance.processes[name].time, route) for route in plan[name]), default=0) for name in plan)
    assert solution.count == 4
    assert (solution.cost, solution.span * data.tick) == pytest.approx((distance + 4 * instance.vehicle_cost, span))


def test_served_outlets_take_all_that_they_can_and_the_original_stays():
    data = InstanceModel(outlets_with_room([6, 5, 4], resold=12))
    rest = data.without("outlets", np.array([False, True, False, False]))
    graph = rest.graphs["outlets"]
    assert (list(rest.graphs), rest.coupling.balance.flows.resold.tolist()) == (["outlets"], [12 - 6])
    assert graph.load == pytest.approx([0, 0, 6 - 4, 6 - 5])
    assert (graph.mandatory.tolist(), rest.coupling.balance.flows.most.ravel().tolist()) == ([0, 0, 1, 1], [0, 5, 4])
    assert (data.coupling.balance.flows.resold.tolist(), data.graphs["outlets"].mandatory.tolist()) == (
        [12],
        [0, 1, 1, 1],
    )


@pytest.mark.parametrize(
    ("changes", "coupled"),
    [
        ({}, True),
        ({"capacity": 16}, False),
        ({"capacity": 100, "defect_rate": [0, 0], "customers": unit_process(2, [[8, 0], [0, 8]])}, True),
        ({"outlets": unit_process(2, [[8, 8], [8, 8]], return_rate=0.75)}, False),
        ({"suppliers": None}, False),
    ],
    ids=["may overload", "always fits", "may be empty", "same rates", "no suppliers"],
)
def test_the_allocation_couples_only_if_it_can_change_the_suppliers_routes(changes, coupled):
    assert InstanceModel(dataclasses.replace(coupled_instance(), **changes)).coupling.balance.coupled == coupled
