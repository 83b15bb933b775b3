"""Where the rounds of ruin and recreate look, and from which solutions they start."""

from policy_cases import Scene

from bnp_rcd.runtime.work import SECOND
from bnp_rcd.staircases.annealing_rounds import AnnealingRounds


def rounds_of(scene, number, total_work=0.0, joint=lambda *_: []):
    """The runs of so many rounds, each by process."""
    rounds, split = AnnealingRounds(scene.data, scene.blocks, scene.store, joint), scene.split
    lacks_plan = scene.store.best is None
    return [
        {task.name: task.annealing for task in rounds.next_round(split, total_work, lacks_plan)} for _ in range(number)
    ]


def test_without_a_plan_each_round_shares_out_the_horizon_and_has_its_own_seed():
    scene = Scene()
    rounds = rounds_of(scene, 6)
    for runs in rounds:
        assert runs.keys() == scene.data.graphs.keys()
        assert 0.95 * scene.data.horizon < sum(run.span for run in runs.values()) <= scene.data.horizon
        assert all(run.span > scene.data.graphs[name].least_span for name, run in runs.items())
    assert len({runs["customers"].seed for runs in rounds}) == 6


def test_rounds_that_find_no_plan_put_feasibility_first_and_try_more_routes():
    scene = Scene()
    runs = [runs["customers"] for runs in rounds_of(scene, 8)[1:]]
    assert all(run.feasibility_first for run in runs)
    assert {run.max_routes for run in runs} >= {scene.split.parts[0].count, scene.blocks[0].sites}


def test_with_a_plan_they_look_by_turns_at_the_split_and_at_that_plan_from_which_they_start():
    scene = Scene()
    routes = scene.find_plan().routes["customers"]
    runs = [runs["customers"] for runs in rounds_of(scene, 7)[1:]]
    assert {run.max_routes for run in runs} >= {scene.split.parts[0].count, len(routes)}
    assert all(len(run.start) == (len(routes) if run.max_routes == len(routes) else 0) for run in runs)
    assert not any(run.feasibility_first for run in runs)


def test_a_process_whose_staircases_are_exact_gets_a_run_only_while_there_is_no_plan():
    scene = Scene()
    scene.blocks[2].exact_counts = scene.blocks[2].sites + 1
    assert "suppliers" in rounds_of(scene, 2)[1]
    scene.find_plan()
    assert all(runs.keys() == {"customers", "outlets"} for runs in rounds_of(scene, 4))


def test_a_long_solve_makes_longer_runs():
    early, late = (rounds_of(Scene(), 2, total_work)[1]["customers"].work for total_work in (0, 100 * SECOND))
    assert late > 2 * early > 0


def test_the_couplings_heuristic_is_asked_only_where_the_coupling_may_stand_in_the_way():
    def asked(scene):
        starts = []
        rounds_of(scene, 3, joint=lambda runs, seed: starts.append([run.start for run in runs.values()]) or [])
        assert all(len(routes) for each in starts for routes in each)
        return bool(starts)

    scene = Scene()
    assert asked(scene)
    scene.find_plan()
    assert not asked(scene)
    scene.store.coupling_binds = True
    assert asked(scene)
