"""Which block and which engine go next. The engines here only note their turns, and count work for them."""

from collections import Counter

import pytest
from policy_cases import Scene

from bnp_rcd.runtime.work import SECOND
from bnp_rcd.staircases.engine import Engine, Offer, Stage
from bnp_rcd.staircases.schedule import Schedule, Step
from bnp_rcd.tasks.executor import Executor


class Noting(Engine):
    def __init__(self, method, handicap=1.0, places=(0, 1, 2), searches=False, stage=Stage.WHERE_UNMET):
        self.method, self.stage, self._handicap, self._places, self._searches = (
            method,
            stage,
            handicap,
            places,
            searches,
        )
        self.turns = Counter()

    def supports(self, request):
        return request.place in self._places

    def handicap(self, request):
        return self._handicap

    def offer(self, request):
        def start(turn, workers):
            self.turns[request.place] += 1
            request.block.work += SECOND
            request.block.method_work[self.method, request.counts[-1]] += SECOND

        return Offer(start, self._searches)


def run(scene, engines, steps, **options):
    executor, split = Executor(scene.data, scene.context), scene.split
    schedule = Schedule(engines, None, scene.store, executor, scene.context, **options)
    return {schedule.take_step(scene.blocks, split) for _ in range(steps)}


def meet(scene, place):
    """Give a block a solution, and raise its staircases to just that."""
    block = scene.blocks[place]
    (solution,) = scene.store.solutions(block.names)
    for count in block.staircases.counts:
        steps = ([solution.span], [solution.cost]) if count == solution.count else ([], [])
        block.staircases.raise_counts({count: steps})


def test_the_block_with_the_least_work_goes_next_until_all_have_had_alike():
    scene, engine = Scene(), Noting("any")
    for block, seconds in zip(scene.blocks, (20, 30, 10)):
        block.work = seconds * SECOND
    assert run(scene, [engine], 8) == {Step.RELAXED}
    assert engine.turns == {2: 8}
    run(scene, [engine], 52)
    assert engine.turns == pytest.approx({0: 20, 1: 10, 2: 30}, abs=1)


def test_methods_share_a_blocks_work_by_their_handicaps():
    favoured, other = Noting("routes"), Noting("arcs", handicap=3)
    run(Scene(), [other, favoured], 120)
    assert favoured.turns == pytest.approx(dict.fromkeys(range(3), 30), abs=2)
    assert other.turns == pytest.approx(dict.fromkeys(range(3), 10), abs=2)


def test_only_the_first_engine_of_a_method_that_supports_a_block_works_on_it():
    special, general = Noting("routes", handicap=9, places=[1]), Noting("routes")
    run(Scene(), [special, general], 30)
    assert (special.turns.keys(), general.turns.keys()) == ({1}, {0, 2})


def test_a_block_whose_part_is_met_gets_no_turn():
    scene, engine = Scene(), Noting("any")
    scene.find_plan()
    meet(scene, 1)
    run(scene, [engine], 30)
    assert engine.turns.keys() == {0, 2}
    meet(scene, 0)
    meet(scene, 2)
    assert run(scene, [engine], 1) == {Step.ALL_MET}


def test_a_quick_bound_goes_before_any_turn():
    quick, slow = Noting("quick", places=[2], stage=Stage.AT_EACH_SPLIT), Noting("slow")
    run(Scene(), [slow, quick], 3)
    assert (quick.turns, slow.turns) == ({2: 3}, {})


def test_a_schedule_that_is_not_to_search_starts_no_tree():
    engine = Noting("any", searches=True)
    assert run(Scene(), [engine], 3, searches=False) == {Step.NONE}
    assert not engine.turns
    assert run(Scene(), [engine], 3) == {Step.SEARCHED}
