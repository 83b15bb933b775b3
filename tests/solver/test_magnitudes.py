"""Huge and tiny numbers, and roads that are dear or closed, against brute force."""

import dataclasses
import json
import math
from contextlib import closing

import numpy as np
import pytest
from magnitudes import exact_optimum, wild

from bnp_rcd import InputError, Instance, Params, Process, check, generate, read, relax, scip_master, solve, study
from bnp_rcd.certificate.checking.run import verify
from bnp_rcd.certificate.verifier.values import Refusal
from bnp_rcd.master.context import Context
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.modelling import InstanceModel
from bnp_rcd.params import Settings
from bnp_rcd.solver.workers import workers_for
from bnp_rcd.tasks import executor
from bnp_rcd.tasks.tasks import SearchTree
from bnp_rcd.tasks.workers import local
from bnp_rcd.tree.node import root_node
from bnp_rcd.tree.node_solver import RouteNodeSolver

# After the first: a plan needs a dear arc, and the other processes are cheap; loads in milligrams; a tick of 1e-14;
# loads of 1e-8.
SEEDS = [*range(48), 631, 835, 1344, 2524, 2606, 3026, 1998, 3102, 1220, 2638, 2788, 5361]
DEAR = 1e12
WAYS = {
    "auto": {},
    "joint": {"method": "joint"},
    "scip": {"method": "scip"},
    "without subsets": {"params": Params(subset_programme=False)},
}


@pytest.mark.parametrize("way", WAYS)
def test_every_search_finds_the_optimum(way):
    for instance, optimum in map(wild, SEEDS):
        result = solve(instance, **WAYS[way])
        assert result.status == ("optimal" if optimum < math.inf else "infeasible"), instance.name
        assert result.plan is None or result.cost == pytest.approx(optimum, rel=1e-7, abs=0), instance.name


def test_certificates_and_relaxations(tmp_path):
    for instance, optimum in map(wild, SEEDS):
        assert relax(instance).bound <= optimum * (1 + 1e-7), instance.name
        solve(instance, certificate=tmp_path / "proof.json")
        bound = verify(instance, json.loads((tmp_path / "proof.json").read_text())).lower_bound
        assert float(math.inf if bound is None else bound) == pytest.approx(optimum, rel=1e-7, abs=0), instance.name


def ring(elsewhere=DEAR, horizon=None):
    """Five customers on a one-way ring whose arcs cost 7 and take 10. Any other arc takes 1."""
    on_ring = np.roll(np.eye(6, dtype=bool), 1, axis=1)
    customers = Process(np.where(on_ring, 7, elsewhere), np.where(on_ring, 10, 1), np.ones((5, 1)), np.ones((5, 1)))
    return Instance(customers=customers, defect_rate=[0], capacity=5, horizon=horizon)


def test_dear_arcs_leave_the_scale_as_closed_roads_do():
    dear, closed = InstanceModel(ring()), InstanceModel(ring(math.inf))
    assert (dear.costs.typical_arc, dear.costs.grain, dear.costs.ceiling) == (14, 7, closed.costs.ceiling)
    assert (dear.graphs["customers"].cost == closed.graphs["customers"].cost).all()
    assert (dear.costs.cheapest_dear, closed.costs.cheapest_dear) == (DEAR, None)
    assert InstanceModel(read("paper-40-01")).costs.cheapest_dear is None


def test_a_dear_arc_that_is_cheaper_than_any_plan_without_it():
    """One vehicle needs two arcs of 300, which are not dear, or one of 450, which is."""
    distance = np.full((5, 5), DEAR)
    distance[0] = distance[:, 0] = distance[[3, 3, 2], [4, 2, 4]] = 10
    distance[1, 2], distance[2, 3], distance[1, 3] = 300, 300, 450
    customers = Process(distance, np.zeros((5, 5)), np.ones((4, 1)), np.ones((4, 1)))
    instance = Instance(customers=customers, defect_rate=[0], capacity=5, vehicles=1)
    assert InstanceModel(instance).costs.cheapest_dear == 450
    assert solve(instance).cost == exact_optimum(instance) == 490


@pytest.mark.parametrize("way", WAYS)
def test_dear_arcs_are_taken_where_closed_roads_leave_no_plan(way):
    assert solve(ring(), **WAYS[way]).cost == 42
    assert solve(ring(horizon=45), **WAYS[way]).cost == pytest.approx(exact_optimum(ring(horizon=45)), rel=1e-7)
    assert solve(ring(math.inf, horizon=45), **WAYS[way]).status == "infeasible"


def test_the_views_go_on_to_dear_arcs():
    instance, optimum = ring(horizon=45), exact_optimum(ring(horizon=45))
    assert 1000 < relax(instance).bound <= optimum * (1 + 1e-7)
    assert study.staircases(instance)["cost"] == pytest.approx(optimum)
    steps = study.frontier(ring(), 45, 70)["steps"]
    assert (steps[0]["cost"], steps[-1]["cost"], steps[-1]["horizon"]) == (pytest.approx(optimum), 42, 60)
    master = scip_master(instance)
    master.model.hideOutput()
    master.model.optimize()
    assert master.result().cost == pytest.approx(optimum)


def test_a_users_constraint_that_needs_dear_arcs_is_not_called_infeasible():
    master = scip_master(ring())
    master.model.hideOutput()
    master.model.addCons(master.count_variable("customers") >= 2)
    master.model.optimize()
    with pytest.raises(InputError, match="leaves out arcs from a cost of 1e"):
        master.result()


@pytest.mark.parametrize("method", ["auto", "scip"])
def test_a_dear_plan_to_start_from_is_kept_and_beaten(method):
    start = {"customers": [[5, 4, 3, 2, 1]]}
    assert solve(ring(), method=method, initial=start, time_limit=0).cost == 6 * DEAR
    assert solve(ring(), method=method, initial=start).cost == 42


def test_a_checkpoint_keeps_a_dear_plan_and_its_bound(tmp_path):
    first = solve(ring(horizon=45), checkpoint=tmp_path / "saved.json")
    again = solve(ring(horizon=45), checkpoint=tmp_path / "saved.json", time_limit=0)
    assert (again.cost, again.lower_bound) == (first.cost, pytest.approx(first.cost))


def test_a_certificate_does_not_outlive_the_opening_or_the_closing_of_a_road(tmp_path):
    solve(ring(math.inf), certificate=tmp_path / "proof.json")
    proof = json.loads((tmp_path / "proof.json").read_text())
    assert verify(ring(math.inf), proof) == (42, 42)
    with pytest.raises(Refusal):
        verify(ring(1), proof)
    customers = ring().customers
    closed = dataclasses.replace(customers, time=np.where(customers.time == 10, math.inf, 1))
    with pytest.raises(Refusal, match="closed road"):
        verify(dataclasses.replace(ring(), customers=closed), proof)


@pytest.mark.parametrize(("key", "value"), [("distance", DEAR), ("time", DEAR), ("time", 2.0**44), ("time", math.inf)])
def test_closing_unused_roads_keeps_the_optimum_and_every_rung_of_the_ladder(key, value):
    instance, rng = read("paper-15-01"), np.random.default_rng(0)
    best, processes = solve(instance), {}
    for name, process in instance.processes.items():
        closed = rng.random(process.time.shape) < 1 / 3
        for route in best.plan.routes[name]:
            closed[(0, *route), (*route, 0)] = False
        processes[name] = dataclasses.replace(process, **{key: np.where(closed, value, getattr(process, key))})
    instance = dataclasses.replace(instance, **processes)
    assert check(instance, best).feasible
    rows = study.bounds(instance)
    assert [(row["status"], row["conflict"]) for row in rows] == [("solved", None)] * 6
    assert rows[-1]["value"] == best.cost and all(row["value"] > 0 for row in rows)


def test_a_certificate_by_the_arc_lp_passes_over_closed_roads(tmp_path):
    instance, rng = generate((13, 2, 2), seed=3), np.random.default_rng(0)
    distance = np.where(rng.random((14, 14)) < 0.4, math.inf, instance.customers.distance)
    instance = dataclasses.replace(instance, customers=dataclasses.replace(instance.customers, distance=distance))
    cost = solve(instance, certificate=tmp_path / "proof.json").cost
    proof = json.loads((tmp_path / "proof.json").read_text())
    leaves = [case for lemma in proof["lemmas"] for case in lemma.get("cases", ()) if "walks" in case]
    assert any(leaf["walks"] is None for leaf in leaves)
    assert verify(instance, proof) == (cost, cost)


def test_workers_price_dear_arcs_as_the_search_does(monkeypatch):
    monkeypatch.setattr(local, "START_WORKERS_AFTER", -1)
    monkeypatch.setattr(local, "USE_WORKERS_AFTER", -1)
    data = InstanceModel(ring(horizon=45), floor=DEAR)
    form = MasterFormulation(data, ("customers",))
    with (
        workers_for(data.instance, Settings(), 2, None, math.inf, data.floor) as workers,
        closing(executor.Executor(data, Context(), workers)) as running,
    ):
        root = root_node(form, data.horizon, range(1, 6), 5)
        root.propagate(form)
        running.admit_newcomers()
        task = SearchTree(RouteNodeSolver, form.names, [root], data.costs.ceiling, math.inf)
        running.start(executor.Job(task, lambda _: None))
        costs = [solution.cost for solution in running.wait()[1].solutions]
        assert min(costs) == pytest.approx(exact_optimum(data.instance))
        assert running.parallelism == 2


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("rate", "routes"), [(1e-9, 2), (1e-3, 3)])
def test_a_supplier_needs_no_visit_for_less_than_a_tie(way, rate, routes):
    """The second outlet must take 1e-6 of the 4 that are resold, and sends `rate` of that back."""
    near = [1 - np.eye(size) for size in (2, 3)]
    instance = Instance(
        customers=Process(near[0], near[0], [[4]], [[1]]),
        outlets=Process(near[1], near[1], [[4 - 1e-6], [4]], [[0], [rate]]),
        suppliers=Process(near[0], near[0]),
        defect_rate=[0],
        capacity=9,
        vehicle_cost=100,
    )
    result = solve(instance, **WAYS[way])
    assert (result.cost, result.cost // 100) == (exact_optimum(instance), routes)
