"""What speeds column generation up and must not change its result: caps on the duals, and the resources' order."""

import pytest

from bnp_rcd import generate
from bnp_rcd.master import tuned
from bnp_rcd.master.context import Context
from bnp_rcd.master.dual_box import DualBox
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.modelling import InstanceModel
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.tree.node import root_node
from bnp_rcd.tree.relaxation import Relaxation
from bnp_rcd.tree.tree import Incumbent


def solved(form, span, count, centre=None, first_resource=None):
    """The converged LP of a root that starts with no columns, and the counters of that solve."""
    root, counters = root_node(form, span, range(count, count + 1), 3), Counters()
    root.propagate(form)
    root.stability_centre = centre or {}
    incumbent = Incumbent(form.data.costs, form.data.costs.ceiling)
    relaxation = Relaxation(form, root, incumbent, Context(counters=counters))
    relaxation.master.subproblems.learn(0, first_resource=first_resource)
    relaxation.generation.run(float("inf"), exact=True)
    return relaxation, counters


def customers(seed, **options):
    return MasterFormulation(InstanceModel(generate((15, 3, 3), seed=seed, **options)), ("customers",))


def test_caps_leave_the_lp_as_it_is_and_spare_columns(monkeypatch):
    forms = [customers(seed) for seed in range(8)]
    centres = [solved(form, 400, 3)[0].node.stability_centre for form in forms]
    boxed = [solved(form, 370, 3, centre) for form, centre in zip(forms, centres)]
    monkeypatch.setattr(DualBox, "place", lambda *_: None)
    free = [solved(form, 370, 3, centre) for form, centre in zip(forms, centres)]
    for (with_box, _), (without, _) in zip(boxed, free):
        assert not with_box.master.uses_caps
        assert with_box.master.value == pytest.approx(without.master.value) == pytest.approx(with_box.node.bound)
    assert sum(counters.columns for _, counters in boxed) < 0.9 * sum(counters.columns for _, counters in free)


def test_caps_around_useless_duals_give_way():
    form = customers(0)
    plain, _ = solved(form, 370, 3)
    for dual in (-5000.0, 0.0, 5000.0):
        misled, _ = solved(form, 370, 3, dict.fromkeys(plain.node.stability_centre, dual))
        assert misled.node.bound == pytest.approx(plain.node.bound)


def test_labelling_moves_the_resource_that_binds_to_the_front(monkeypatch):
    form = customers(2, tightness=2.9)
    right, _ = solved(form, 600, 3, first_resource="load")
    monkeypatch.setattr(tuned, "MOST_SWAP_WORK", 0)
    wrong, stuck = solved(form, 600, 3, first_resource="time")
    monkeypatch.undo()
    monkeypatch.setattr(tuned, "LEAST_SWAP_WORK", 500)
    moved, counters = solved(form, 600, 3, first_resource="time")
    assert moved.node.bound == pytest.approx(right.node.bound) == pytest.approx(wrong.node.bound)
    assert moved.node.domains[0].habits.first_resource == "load"
    assert counters.labelling_steps < stuck.labelling_steps
