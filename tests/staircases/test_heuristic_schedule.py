"""The heuristics' shares of the work. No task is run: each takes the work that it was given, and finds nothing."""

from collections import Counter

import pytest
from policy_cases import Scene

from bnp_rcd.engines.routes import RouteEngine
from bnp_rcd.runtime.work import SECOND
from bnp_rcd.staircases.heuristic_schedule import HeuristicSchedule
from bnp_rcd.staircases.probe import Probe
from bnp_rcd.tasks.tasks import Dive, Outcome, RuinAndRecreate


def shares(has_plan=True, overrun=1, **settings):
    """Of a long solve's second half, by kind of task, with None for the proof. A plan lies 1% above the bound."""
    scene = Scene(**settings)
    if has_plan:
        scene.raise_by(0, round(0.99 * scene.find_plan().cost - scene.split.bound))
    request, engine, counters = scene.request(), RouteEngine(scene.store, scene.context), scene.context.counters
    span = request.part.span
    request.block.probes.append(Probe(span, request.counts, engine.new_root(request, span), engine, needs_tree=True))
    request.block.lp_work = 0.1 * SECOND
    schedule, spent = HeuristicSchedule(scene.blocks, scene.store, lambda *_: [], scene.context), Counter()
    while counters.work < 60 * SECOND:
        job = schedule.job(scene.blocks, request.split)
        work = 0.1 * SECOND if job is None else overrun * job.task.work
        counters.charge(work)
        if job is not None:
            job.take(Outcome(work=work))
        if counters.work > 30 * SECOND:
            spent[job and type(job.task)] += work
    return Counter({kind: work / spent.total() for kind, work in spent.items()})


@pytest.mark.parametrize(("setting", "kind"), [("annealing_share", RuinAndRecreate), ("diving_share", Dive)])
def test_a_heuristic_gets_work_in_proportion_to_its_share(setting, kind):
    none, some, more = (shares(**{setting: share})[kind] for share in (0, 0.1, 0.2))
    assert none == 0
    assert 0.04 < some < 0.15
    assert more == pytest.approx(2 * some, rel=0.3)


def test_tasks_that_overrun_come_more_seldom():
    planned, overrun = (shares(overrun=factor, annealing_share=0.2) for factor in (1, 3))
    assert overrun == pytest.approx(planned, rel=0.35)


def test_ruin_and_recreate_gets_more_while_there_is_no_plan():
    assert shares(has_plan=False)[RuinAndRecreate] > 2 * shares()[RuinAndRecreate]


@pytest.mark.parametrize("has_plan", [True, False])
def test_the_proof_goes_on_whatever_the_shares(has_plan):
    assert shares(has_plan, annealing_share=0.5, diving_share=0.5)[None] > 0.01


def test_once_there_is_a_plan_no_round_begins_beside_one_under_way():
    scene = Scene()
    scene.find_plan()
    scene.context.counters.charge(100 * SECOND)
    schedule, split = HeuristicSchedule(scene.blocks, scene.store, lambda *_: [], scene.context), scene.split
    *jobs, after_the_round = (schedule.job(scene.blocks, split) for _ in range(len(scene.blocks) + 1))
    assert after_the_round is None
    for job in jobs:
        job.take(Outcome())
    assert schedule.job(scene.blocks, split) is not None
