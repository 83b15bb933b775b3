"""Where a block is probed, and under which cutoffs. No task is run: each test says what has come of it."""

import itertools
import math

import pytest
from policy_cases import Scene

from bnp_rcd.engines.routes import RouteEngine
from bnp_rcd.staircases.probe import Probe
from bnp_rcd.tasks.tasks import Outcome, SearchTree, SolveRoot


def scene_of(others_per_tick):
    """The first block's staircases are flat, so the split gives it its least span."""
    scene = Scene(rough_roots=False)
    scene.raise_by(0, 3000)
    scene.raise_by(1, 0, others_per_tick)
    return scene


def next_job(scene, cutoff=None):
    return RouteEngine(scene.store, scene.context).offer(scene.request(0, cutoff)).start(math.inf, 1)


def solved(probe, bound):
    probe.jobs, probe.needs_tree, probe.root.case.bound = 0, True, bound
    return probe


def add_solved_probe(scene, span):
    request, engine = scene.request(), RouteEngine(scene.store, scene.context)
    probe = Probe(span, request.counts, engine.new_root(request, span), engine)
    scene.blocks[0].probes.append(solved(probe, request.part.bound))
    return probe


def test_a_new_probe_lies_beyond_the_splits_span_and_the_further_the_less_the_others_lose():
    beyond = []
    for per_tick in (4, 1):
        scene = scene_of(per_tick)
        job, part = next_job(scene), scene.request().part
        assert isinstance(job.task, SolveRoot)
        assert job.task.cutoff > part.bound
        beyond.append(job.probe.span - part.span)
    assert beyond[1] > 3 * beyond[0] > 0


def test_probes_close_in_by_halves_until_one_is_near_enough_for_a_tree():
    scene = scene_of(others_per_tick=10)
    part, beyond = scene.request().part, [400]
    add_solved_probe(scene, part.span + beyond[0])
    while isinstance((job := next_job(scene)).task, SolveRoot) and len(beyond) < 12:
        beyond.append(solved(job.probe, part.bound).span - part.span)
    assert 3 < len(beyond) < 12
    assert beyond[1:] == pytest.approx([ticks / 2 for ticks in beyond[:-1]], abs=1)
    assert job.probe.span - part.span == beyond[-1] > 0


def test_the_longest_near_probe_is_used_again_and_none_short_of_the_split():
    scene = scene_of(others_per_tick=1)
    span = scene.request().part.span
    short = add_solved_probe(scene, span - 1)
    assert next_job(scene).probe is not short
    scene.blocks[0].probes.clear()
    _, longer, _ = (add_solved_probe(scene, span + beyond) for beyond in (0, 5, 400))
    job = next_job(scene)
    assert job.probe is longer
    assert isinstance(job.task, SearchTree)


def test_cutoffs_rise_in_steps_and_end_at_the_gap():
    scene, gap = scene_of(others_per_tick=0), 900
    bound, best_plan = scene.request().part.bound, scene.split.bound + gap
    add_solved_probe(scene, scene.data.horizon - sum(part.span for part in scene.split.parts[1:]))
    cutoffs = [bound]
    while scene.split.bound < best_plan and len(cutoffs) < 50:
        job = next_job(scene, best_plan)
        cutoffs.append(job.task.cutoff)
        job.take(Outcome())  # the tree has ended, and found nothing
    assert all(lower < higher for lower, higher in itertools.pairwise(cutoffs))
    assert len(cutoffs) > 3
    assert cutoffs[-1] == bound + gap


def test_an_lp_is_never_taken_past_the_gap():
    scene = scene_of(others_per_tick=1)
    assert next_job(scene, scene.split.bound + 7).task.cutoff == scene.request().part.bound + 7
