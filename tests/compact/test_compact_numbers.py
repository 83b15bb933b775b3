"""The durations and loads that the models use lie in SCIP's range, and allow the routes that the instance does."""

import dataclasses
import itertools
import math

import numpy as np
import pytest

from bnp_rcd import Instance, Process, read
from bnp_rcd.allocation.last_digits import ExactBalance
from bnp_rcd.compact.durations import ModelDurations
from bnp_rcd.compact.loads import ModelLoads

ROUTES = [
    list(itertools.pairwise((0, *sites, 0))) for size in (1, 2, 3) for sites in itertools.permutations((1, 2, 3), size)
]


def timed(time, horizon):
    customers = Process(np.ones((4, 4)), time, np.ones((3, 1)), np.ones((3, 1)))
    return Instance(customers=customers, defect_rate=[0], capacity=9, horizon=horizon)


def loaded(returned, demand, rate=0.0, capacity=10):
    def process(sites, *tables):
        return Process(np.ones((sites + 1, sites + 1)), np.ones((sites + 1, sites + 1)), *tables)

    products = len(returned[0])
    return Instance(
        customers=process(len(returned), returned, np.ones_like(returned)),
        outlets=process(len(demand), demand, np.broadcast_to(rate, np.shape(demand))),
        suppliers=process(products),
        defect_rate=[0] * products,
        capacity=capacity,
    )


def fitting(time, is_open, horizon):
    return {n for n, arcs in enumerate(ROUTES) if all(map(is_open.item, arcs)) and sum(map(time.item, arcs)) <= horizon}


def fitting_in_both(instance):
    model, time = ModelDurations(instance), instance.customers.time
    horizon = math.inf if model.horizon is None else model.horizon
    return fitting(model.time["customers"], model.is_open["customers"], horizon), fitting(
        time, time >= 0, instance.horizon
    )


@pytest.mark.parametrize("name", ["paper-15-01", "paper-40-01", "scale-200-01"])
def test_ordinary_numbers_are_left_alone(name):
    instance = read(name)
    assert ModelLoads(instance).is_ordinary
    assert (ModelDurations(instance).time["outlets"] == instance.outlets.time).all()


@pytest.mark.parametrize("huge", [[999_999_999], [2.0**44], [1e7, 1e12]])
def test_a_horizon_with_room_for_huge_times_is_narrowed_exactly(huge):
    rng = np.random.default_rng(0)
    for _ in range(100):
        time = rng.integers(1, 9, (4, 4)) + rng.choice([0, 0, *huge], (4, 4))
        instance = timed(time, rng.integers(1, 3, len(huge)) @ huge + rng.choice([0, 5, 12, 18, 500]))
        in_model, in_instance = fitting_in_both(instance)
        assert in_model == in_instance
        model = ModelDurations(instance)
        assert not model.is_rounded
        assert model.time["customers"][model.time["customers"] > 0].min(initial=1) > 1e-3


def test_times_that_cannot_be_narrowed_are_rounded_down():
    rng = np.random.default_rng(0)
    for _ in range(30):
        time = rng.integers(1, 9, (4, 4)) + rng.choice([0, 1e9], (4, 4)) * rng.integers(100, 199, (4, 4))
        time[0, 1], time[1, 0], time[1, 2], time[2, 0], time[2, 1] = 3e10 + 1, 1, 7e10, 5e10, 13e10
        instance = timed(time, 15e10 + 1)
        in_model, in_instance = fitting_in_both(instance)
        assert in_model >= in_instance
        model = ModelDurations(instance)
        assert model.is_rounded
        assert model.time["customers"][1, 0] == 0


@pytest.mark.parametrize(("horizon", "binds"), [(4e6, False), (4e6 - 1, True)])
def test_a_horizon_that_cannot_bind_is_left_out(horizon, binds):
    model = ModelDurations(timed(np.full((4, 4), 1e6), horizon))
    assert (model.horizon is not None, model.time["customers"].any()) == (binds, binds)
    assert model.time["customers"].max() < 1000


@pytest.mark.parametrize("unit", [1e-5, 1e9])
def test_each_product_has_a_unit_and_no_more_demand_than_is_resold(unit):
    loads = ModelLoads(loaded([[6 * unit, 3 * unit]], [[1e15, 2 * unit], [unit, 0]], capacity=7 * unit))
    amounts = loads.amounts
    assert not loads.is_rounded
    assert ((amounts.resold >= 64) & (amounts.resold < 128)).all()
    assert amounts.demand / amounts.resold == pytest.approx(np.array([[1, 1], [1 / 6, 0]]))
    assert amounts.total("outlets") / amounts.capacity["outlets"] == pytest.approx(8 * unit / (7 * unit + 1e-6))
    assert loads.needed["outlets"].tolist() == [True, False]


@pytest.mark.parametrize(("capacity", "binds"), [(9e9, False), (9e9 - 1, True)])
def test_loads_are_left_out_where_the_capacity_cannot_bind(capacity, binds):
    loads = ModelLoads(loaded([[6e9], [3e9]], [[0]], capacity=capacity))
    assert loads.amounts.least["customers"].any() == binds
    assert loads.needed["customers"].all()


def test_a_return_above_the_capacity_is_capped_and_stays_above_it():
    assert 10.1 < ModelLoads(loaded([[1e15], [10]], [[0]])).own.least["customers"][0] < 100


def test_negligible_amounts_are_rounded_on_the_side_that_keeps_every_plan():
    loads = ModelLoads(loaded([[0.7e9], [0.7e9], [1]], [[1.3e9], [1e9], [1]], capacity=1e9))
    amounts, own = loads.amounts, loads.own
    assert loads.is_rounded
    assert amounts.least["customers"][2] == 0
    assert amounts.demand[2, 0] > 1e-3
    assert (amounts.demand / amounts.resold >= own.demand / own.resold).all()
    for name in ("customers", "outlets"):
        assert amounts.total(name) / amounts.capacity[name] <= own.total(name) / own.capacity[name]


def test_only_a_negligible_product_weighs_nothing():
    amounts = ModelLoads(loaded([[0.7e9, 1], [0.7e9, 1]], [[2e9, 2]], capacity=1e9 + 1)).amounts
    assert (amounts.weight > 0).tolist() == [True, False]
    assert amounts.capacity["outlets"] / amounts.weight[0] / amounts.resold[0] > 1 / 1.4
    assert amounts.capacity["outlets"] * 2**23 >= 1e9 + 1


def test_an_outlet_calls_for_the_supplier_if_a_step_of_the_grid_sends_back_more_than_a_tie():
    loads = ModelLoads(loaded([[5]], [[5], [5], [5], [5]], [[0], [1e-9], [1e-6], [0.5]]))
    assert loads.calls_supplier[:, 0].tolist() == [False, False, True, True]
    assert loads.is_rounded


@pytest.mark.parametrize("unit", [1e-3, 1, 1e10])
def test_an_allocation_balances_outlets_against_suppliers(unit):
    """The first outlet sends nothing back, and takes at most 4. The rest goes to the second, and half comes back."""
    instance = loaded(np.full((2, 2), 2 * unit), np.full((2, 2), 4 * unit), [[0], [0.5]], capacity=4 * unit)

    def balanced(capacity, outlet_routes=((1,), (2,)), supplier_routes=((1, 2),)):
        routes = {"outlets": outlet_routes, "suppliers": supplier_routes}
        sent = ExactBalance(dataclasses.replace(instance, capacity=capacity * unit), routes).any_fitting(lambda: None)
        return None if sent is None else sent.astype(float)

    assert balanced(4).sum(axis=1) == pytest.approx([4 * unit, 4 * unit], rel=1e-12)
    assert balanced(3.99) is None
    assert balanced(4, supplier_routes=((1,),))[:, 1] == pytest.approx([4 * unit, 0])
    assert balanced(4, supplier_routes=()) is None
    assert balanced(4, ((1,), (1,)), ())[0] == pytest.approx([4 * unit, 4 * unit])
    assert balanced(3.99, ((1,), (1,)), ()) is None
    assert balanced(4 - 5e-7 / unit) is not None


def test_two_vehicles_bring_an_outlet_no_more_than_its_demand():
    instance = loaded([[4], [4]], [[5], [8]], [[0], [0]], capacity=2.9)
    routes = {"outlets": ((1,), (1,), (2,)), "suppliers": ()}
    assert ExactBalance(instance, routes).any_fitting(lambda: None) is None
    assert ExactBalance(dataclasses.replace(instance, capacity=3), routes).any_fitting(lambda: None).tolist() == [
        [5],
        [3],
    ]
