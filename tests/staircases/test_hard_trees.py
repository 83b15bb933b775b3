"""What the search does once trees are hard: it shares their cuts, and raises the other blocks at their spans."""

from dataclasses import replace

import pytest
from certificate.written import parts_of
from map_cases import PLAIN, proven

from bnp_rcd import Params, generate, solve
from bnp_rcd.engines import tuned as engines_tuned
from bnp_rcd.staircases import tuned
from bnp_rcd.staircases.schedule import Schedule
from bnp_rcd.staircases.split import Split
from bnp_rcd.tree.node import Node

WITH_CUTS = Params(**PLAIN, enumeration=False, arc_branching=False)


@pytest.mark.parametrize("arc_memory_stops", [0, 99])
def test_a_tree_that_starts_from_the_cuts_of_another_proves_the_optimum(monkeypatch, arc_memory_stops):
    start_from, inherited = Node.start_from, []

    def noting(root, earlier):
        start_from(root, earlier)
        inherited.extend(row for row in root.rows if row.members is not None)

    monkeypatch.setattr(Node, "start_from", noting)
    monkeypatch.setattr(engines_tuned, "ARC_MEMORY_STOPS", arc_memory_stops)
    monkeypatch.setattr(engines_tuned, "NEAR_SPANS", 1)
    for seed in range(4):
        instance = generate((13, 5, 4), seed=seed, horizon=800)
        assert solve(instance, params=replace(WITH_CUTS, capacity_cuts=False)).cost == solve(instance).cost
    assert inherited and {row.memory_arcs is None for row in inherited} == {bool(arc_memory_stops)}


def test_cuts_that_remember_arcs_are_proven(monkeypatch):
    monkeypatch.setattr(engines_tuned, "ARC_MEMORY_STOPS", 0)
    lemmas = [
        each for seed in range(10) for each in proven(seed, replace(WITH_CUTS, capacity_cuts=False), timed=True)[1]
    ]
    assert sum("row subset" in parts_of(lemma) for lemma in lemmas) >= 2


@pytest.mark.parametrize("threshold", ["LONG_TREE", "LONG_LP"])
def test_other_blocks_get_steps_beside_a_hard_one_and_the_optimum_stays(monkeypatch, threshold):
    beside, steps = Schedule._beside_hard_step, []
    monkeypatch.setattr(Schedule, "_beside_hard_step", lambda *given: steps.append(beside(*given)) or steps[-1])
    instances = [generate((13, 5, 4), seed=seed, horizon=800) for seed in range(4)]
    optima = [solve(instance, params=Params(**PLAIN)).cost for instance in instances]
    assert steps and not any(steps)
    monkeypatch.setattr(tuned, threshold, 0)
    assert [solve(instance, params=Params(**PLAIN)).cost for instance in instances] == optima
    assert any(steps)


def test_steps_beside_hard_ones_do_not_creep_by_a_tick(monkeypatch):
    def probes():
        instances = (generate((13, 8, 6), seed=seed, map="plane") for seed in range(6))
        return sum(solve(instance, params=Params(**PLAIN)).statistics.probes for instance in instances)

    monkeypatch.setattr(tuned, "LONG_LP", 0)
    monkeypatch.setattr(tuned, "BESIDE_HARD_STEP", 99)
    aimed_by_true_staircases = probes()
    monkeypatch.setattr(Split, "moved_to", lambda _, other: other)
    assert probes() > 1.5 * aimed_by_true_staircases
