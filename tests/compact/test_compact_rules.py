"""The rules of a real dock: the flow model against brute force, and the paper's models' refusal."""

import math
from dataclasses import replace

import numpy as np
import pytest
from oracle import MIXES, RULES, brute_force, tiny_with_rules
from pyscipopt import Model

from bnp_rcd import InputError, Instance, Process, Resource, check, compact, solve
from bnp_rcd.compact import methods, run
from bnp_rcd.runtime.limits import Clock


def assert_solves(instance, optimum):
    result = compact.solve(instance, "flow")
    if optimum == math.inf:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-7, abs=0))
        assert check(instance, result.plan).feasible
    assert compact.relaxation(instance, "flow", Clock()) <= optimum * (1 + 1e-7)


def exported_optimum(instance, path):
    """The optimum of the model's own rows, with no checker to mend it."""
    path.write_text(compact.export(instance, "flow", path.suffix[1:]))
    model = Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    return model.getObjVal() if model.getStatus() == "optimal" else math.inf


@pytest.fixture
def assert_optimum(tmp_path):
    def both(instance, optimum):
        assert_solves(instance, optimum)
        assert exported_optimum(instance, tmp_path / "model.lp") == pytest.approx(optimum, rel=1e-7)

    return both


@pytest.mark.parametrize("seed", range(3 * len(MIXES)))
def test_the_flow_model_and_its_file_agree_with_brute_force(tmp_path, seed):
    instance, optimum = tiny_with_rules(seed)
    assert_solves(instance, optimum)
    assert exported_optimum(instance, tmp_path / f"model.{['lp', 'mps'][seed % 2]}") == pytest.approx(optimum)


def changed(instance, change, **fields):
    processes = {name: replace(process, **change(process)) for name, process in instance.processes.items()}
    return replace(instance, **processes, **fields)


def windows_of(process):
    return np.column_stack([process.opens, process.closes])[1:]


def marked(table, rng, value):
    return np.where(rng.random(table.shape) < 0.25, value, table)


def other_unit_of_time(instance, rng):
    unit = rng.choice([60, 3.6e6, 1 / 1440, 1.1e-6])

    def change(process):
        resources = [replace(r, arcs=process.time) if isinstance(r.arcs, str) else r for r in process.resources]
        times = {"time": process.time, "service_time": process.service[1:], "time_windows": windows_of(process)}
        return {key: table * unit for key, table in times.items()} | {"resources": resources}

    horizon = instance.horizon and instance.horizon * unit
    return changed(instance, change, horizon=horizon, handling_time=instance.handling_time * unit)


def other_unit_of_use(instance, rng):
    unit = rng.choice([1e7, 1.1e-6])

    def scaled(process, resource):
        sites, arcs = process.uses(resource)
        return replace(resource, sites=sites[1:] * unit, arcs=arcs * unit, limit=resource.limit * unit)

    return changed(instance, lambda process: {"resources": [scaled(process, r) for r in process.resources]})


def limits_at_the_allowance(instance, rng):
    def less(limit):
        return np.maximum(limit - rng.choice([7e-7, 3e-6], np.shape(limit)), 0)

    def change(process):
        windows = np.sort(less(windows_of(process)))
        return {"time_windows": windows, "resources": [replace(r, limit=less(r.limit)) for r in process.resources]}

    return changed(instance, change, horizon=instance.horizon and less(instance.horizon))


def zero_times(instance, rng):
    return changed(instance, lambda process: {"time": process.time * (rng.random(process.time.shape) < 0.4)})


def closed_roads(instance, rng):
    key = rng.choice(["time", "distance"])
    return changed(instance, lambda process: {key: marked(getattr(process, key), rng, math.inf)})


def slow_roads(instance, rng):
    horizon = [instance.horizon, None, 1e9 + 30][rng.integers(3)]
    return changed(instance, lambda process: {"time": marked(process.time, rng, 1e9)}, horizon=horizon)


def endless_limits(instance, rng):
    def change(process):
        resources = [replace(r, limit=rng.choice([r.limit, 1e12])) for r in process.resources]
        return {"time_windows": np.minimum(windows_of(process), 999_999_999), "resources": resources}

    return changed(instance, change, horizon=[None, 1e12][rng.integers(2)])


def long_handling(instance, rng):
    later = {
        name: replace(process, time_windows=windows_of(process) + place * 1e8)
        for place, (name, process) in enumerate(instance.processes.items())
    }
    horizon = instance.horizon and instance.horizon + (len(later) - 1) * 1e8
    return replace(instance, **later, horizon=horizon, handling_time=instance.handling_time + 1e8)


def dear_vehicles(instance, rng):
    return replace(instance, vehicle_cost=rng.choice([1e-9, 1e12]))


TWISTS = [
    *(other_unit_of_time, other_unit_of_use, limits_at_the_allowance, zero_times),
    *(closed_roads, slow_roads, endless_limits, long_handling, dear_vehicles),
]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("twist", TWISTS)
def test_odd_numbers_agree_with_brute_force(twist, seed):
    instance = twist(tiny_with_rules(seed, RULES)[0], np.random.default_rng(seed))
    assert_solves(instance, brute_force(instance))


def other_unit_of_product(instance, rng):
    units = rng.choice([2.0**-20, 1, 2.0**20], instance.products)
    return changed(
        instance, lambda p: {"demand": p.demand * units} if p.demand.size else {}, product_size=instance.sizes / units
    )


@pytest.mark.parametrize("seed", range(8))
def test_a_products_unit_changes_no_optimum(assert_optimum, seed):
    instance, optimum = tiny_with_rules(seed, ("sizes",))
    assert_optimum(other_unit_of_product(instance, np.random.default_rng(seed)), optimum)


def sites(count, time=1.0, demand=1.0, rate=1.0, **fields):
    """Sites that are 1 apart, so that a route costs 1 more than its number of sites."""
    roads, column = np.ones((count + 1, count + 1)), np.ones((count, 1))
    return Process(roads, roads * time, column * np.reshape(demand, (-1, 1)), column * rate, **fields)


def day(customers, **fields):
    return Instance(customers=customers, **{"defect_rate": [0], "capacity": 10, "name": "day"} | fields)


@pytest.mark.parametrize(("closes", "optimum"), [(6, 5), (5, 6), (4.5, math.inf)])
def test_an_outlets_window_makes_the_customers_hurry(assert_optimum, closes, optimum):
    outlet = sites(1, demand=2, time_windows=[(None, closes)])
    assert_optimum(day(sites(2), outlets=outlet, handling_time=2), optimum)


@pytest.mark.parametrize(("horizon", "optimum"), [(12, 3), (11, 4), (10.5, math.inf)])
def test_waiting_counts_towards_the_horizon(assert_optimum, horizon, optimum):
    assert_optimum(day(sites(2, time_windows=[(10, None)] * 2), horizon=horizon), optimum)


@pytest.mark.parametrize(("closes", "optimum"), [(4, 5), (3, 13)])
def test_a_closed_site_is_no_shortcut_and_holds_up_no_process(assert_optimum, closes, optimum):
    outlets = sites(2, demand=[1, 0], time_windows=[None, (0, closes - 1)])
    outlets = replace(outlets, distance=[[0, 10, 1], [1, 0, 10], [10, 1, 0]])
    assert_optimum(day(sites(1), outlets=outlets), optimum)


@pytest.mark.parametrize("horizon", [None, 9])
def test_zero_times_and_uses_let_in_no_subtour(assert_optimum, horizon):
    far = np.where(np.outer(range(4), range(4)), 1, 100)
    tolls = Resource("tolls", arcs=[[0, 1, 1, 3], *[[1, 0, 0, 0]] * 3], limit=2)
    customers = replace(sites(3, time=far > 1, time_windows=[(2, 2)] * 3, resources=[tolls]), distance=far)
    assert_optimum(day(customers, horizon=horizon), 202)


@pytest.mark.parametrize("windows", [None, [(0, 20)]])
@pytest.mark.parametrize(("handling", "optimum"), [(9 + 9e-7, 0), (9 + 2e-6, math.inf)])
def test_handling_passes_even_with_no_route(assert_optimum, windows, handling, optimum):
    idle = sites(1, demand=0, time_windows=windows)
    assert_optimum(day(idle, outlets=idle, horizon=9, handling_time=handling), optimum)


@pytest.mark.parametrize(("excess", "optimum"), [(9e-7, 3), (3e-6, 4), (5e-4, 4)])
def test_limits_are_absolute_though_scips_tolerance_is_relative(excess, optimum):
    half, third = (9600 + excess) / 2, (9600 + excess) / 3
    assert_solves(day(sites(2, time=half, time_windows=[(0, 9600)] * 2)), optimum)
    assert_solves(day(sites(2, resources=[Resource("pallets", sites=half, limit=9600)])), optimum)
    assert_solves(day(sites(2, time=third, resources=[Resource("driving", arcs="time", limit=9600)])), optimum)
    assert_solves(day(sites(2), product_size=[half], capacity=9600), optimum)
    outlet = sites(1, time=0, demand=2, time_windows=[(0, 9600)])
    assert_solves(day(sites(2, time=third), outlets=outlet), optimum + 2)


def test_negligible_times_and_uses_are_rounded_and_then_corrected(assert_optimum, monkeypatch):
    late = day(sites(2, time_windows=[(1e9, 1e9)] * 2))
    heavy = day(sites(3, resources=[Resource("weight", sites=[7e8, 3e8, 1], limit=1e9)]))
    assert_optimum(late, 4)
    assert_optimum(heavy, 5)
    monkeypatch.setattr(run, "_MOST_FALSE_OPTIMA", 0)
    for instance, source in ((late, "time_windows"), (heavy, "the resources")):
        with pytest.raises(InputError, match=rf"^day: .* far apart: .*{source}.* from 1 to 1e\+09"):
            compact.solve(instance, "flow")


def test_an_arc_that_no_route_can_drive_has_no_variable():
    pallets = Resource("pallets", sites=[1, 2, 2, 0], limit=3)
    customers = sites(4, demand=[1, 1, 1, 0], time_windows=[(5, 6), (0, 5), None, (0, 0.5)], resources=[pallets])
    (layer,) = methods.build(day(customers), "flow").layers["customers"]
    assert {(i, j) for i, j in layer if i and j} == {(2, 1), (1, 3), (3, 1)}
    assert (0, 4) not in layer


def test_a_plan_to_start_from_is_priced_with_reuse_and_improved():
    instance = day(sites(2), outlets=sites(1, demand=2), reuse_vehicles=True, vehicle_cost=100, vehicles=2)
    routes = {"customers": [[1], [2]], "outlets": [[1]]}
    assert solve(instance, method="flow", initial=routes, time_limit=0).cost == 206
    result = solve(instance, method="flow", initial=routes)
    assert (result.status, result.cost) == ("optimal", 105)


@pytest.mark.parametrize("method", ["paper", "paper-printed"])
@pytest.mark.parametrize(
    ("place", "instance"),
    [
        ("reuse_vehicles", day(sites(1), reuse_vehicles=True)),
        ("handling_time", day(sites(1), handling_time=1)),
        ("product_size", day(sites(1), product_size=[2])),
        ("customers.time_windows", day(sites(1, time_windows=[(1, 2)]))),
        ("outlets.resources", day(sites(1), outlets=sites(1, resources=[Resource("stops", sites=1, limit=1)]))),
    ],
)
def test_the_papers_models_refuse_each_rule_and_point_to_flow(method, place, instance):
    message = f"^{place}: the paper's model does not support this rule: use the method flow"
    with pytest.raises(InputError, match=message):
        compact.solve(instance, method, memory_limit=0)
    with pytest.raises(InputError, match=message):
        compact.export(instance, method, "lp")
