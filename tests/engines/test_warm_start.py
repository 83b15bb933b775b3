"""The duals from which a process with windows starts, when it is alone."""

import dataclasses

import pytest
from resource_cases import with_long_routes

from bnp_rcd import solve
from bnp_rcd.engines import routes
from bnp_rcd.engines.warm_start import start_from_solution
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.model.routes import to_array, totals
from bnp_rcd.modelling import InstanceModel
from bnp_rcd.tree.node import root_node


@pytest.mark.parametrize("distance_cost", [0, 1])
def test_each_route_of_the_solution_is_paid_in_full(distance_cost):
    data = InstanceModel(dataclasses.replace(with_long_routes(0, 5), vehicle_cost=7, distance_cost=distance_cost))
    form, chosen = MasterFormulation(data, ("customers",)), [(1, 2, 3), (4,), (5,)]
    root = root_node(form, data.horizon, range(6), 3)
    start_from_solution(root, form.graphs[0], to_array(chosen))
    paid = [sum(root.stability_centre["visit", 0, site] for site in (0, *route)) for route in chosen]
    assert paid == pytest.approx(totals(to_array(chosen), form.graphs[0].cost).tolist())


def test_it_saves_columns_and_changes_no_optimum(monkeypatch):
    instances = [with_long_routes(seed, 35) for seed in range(3)]
    warm = [solve(instance) for instance in instances]
    monkeypatch.setattr(routes, "start_from_solution", lambda *_: None)
    cold = [solve(instance) for instance in instances]
    assert [result.cost for result in warm] == [result.cost for result in cold]
    assert sum(each.statistics.columns for each in warm) < 0.8 * sum(each.statistics.columns for each in cold)
