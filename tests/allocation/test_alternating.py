"""The simplest plan, and the search by turns that improves it, against every pair of tiny instances."""

import dataclasses

import numpy as np
from binding_cases import binding
from master_cases import as_sets, unit_process

from bnp_rcd import Instance, Process
from bnp_rcd.allocation.alternating import Alternate, alternate
from bnp_rcd.heuristics.annealing import AnnealingRun
from bnp_rcd.heuristics.singletons import singletons, vehicle_for_every_site
from bnp_rcd.master.context import Context
from bnp_rcd.model.routes import to_tuples
from bnp_rcd.modelling import InstanceModel

NAMES = ("outlets", "suppliers")


def test_every_solution_is_a_pair_and_most_runs_come_near_the_best():
    near = improved = tried = 0
    for case in binding(30):
        data, found = case.data, []
        start = {name: singletons(data, name) for name in NAMES}
        for seed in range(3):
            runs = {name: AnnealingRun(data.horizon, 4, start[name], 100, seed) for name in NAMES[:: 1 - seed % 2 * 2]}
            found += alternate(data, Alternate(200, runs, seed, case.balance), Context())
        assert all(case.fits(*(as_sets(to_tuples(each.routes[name])) for name in NAMES)) for each in found)
        if pairs := case.pairs():
            best = min(each.cost for each in found)
            tried += 1
            near += best <= 1.1 * min(pairs)[0]
            improved += best < data.solution(start).cost
    assert improved > 0.9 * tried > 20
    assert near > 0.6 * tried


def simplest_plan(instance):
    data = InstanceModel(instance)
    plan = vehicle_for_every_site(data, Context())
    return plan and {name: to_tuples(routes) for name, routes in plan.routes.items()}


def test_the_simplest_plan_keeps_to_every_limit_and_leaves_out_a_far_outlet():
    time = np.ones((4, 4))
    time[0, 3] = 50
    outlets = Process(time, time, [[4], [4], [4]], np.ones((3, 1)))
    instance = Instance(
        customers=unit_process(3, [3, 0, 3]), outlets=outlets, suppliers=unit_process(1), defect_rate=[0], capacity=6
    )
    assert simplest_plan(instance) == {"customers": ((1,), (3,)), "outlets": ((1,), (2,), (3,)), "suppliers": ((1,),)}
    assert simplest_plan(dataclasses.replace(instance, horizon=6))["outlets"] == ((1,), (2,))
    for limit in ({"horizon": 5}, {"vehicles": 5}, {"capacity": 5}):
        assert simplest_plan(dataclasses.replace(instance, **limit)) is None
