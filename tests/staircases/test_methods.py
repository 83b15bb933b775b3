"""The choice between routes and arcs, by structure and by counted work."""

import math
from types import SimpleNamespace

import pytest

from bnp_rcd import Params, generate, solve
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.modelling import InstanceModel
from bnp_rcd.staircases import methods
from bnp_rcd.staircases.methods import MethodChoice


def choice(customers, names=("customers",), **options):
    return MethodChoice(MasterFormulation(InstanceModel(generate((customers, 3, 3), **options)), names))


def test_arcs_go_first_for_one_route_and_for_few_long_ones_on_a_map():
    assert [choice(35, map="clusters").over_arcs(count) for count in range(5)] == [False, True, True, False, False]
    assert [choice(35).over_arcs(count) for count in range(5)] == [False, True, False, False, False]
    assert not choice(12, map="clusters").over_arcs(2)
    assert not choice(300).over_arcs(1)
    assert not choice(35, ("customers", "outlets")).over_arcs(1)


def test_each_method_gets_its_share_of_the_work_unless_it_has_no_hope():
    chosen, tasks = choice(35, map="clusters"), {True: 0, False: 0}
    for _ in range(400):
        over_arcs = chosen.over_arcs(2)
        assert chosen.turn(2, over_arcs) > 0
        chosen.note(SimpleNamespace(max_routes=2, over_arcs=over_arcs), 1e5)
        tasks[over_arcs] += 1
    assert 5 < tasks[False] < 40

    chosen = choice(23)
    chosen.note(SimpleNamespace(max_routes=3, over_arcs=False), 1e12)
    assert (chosen.over_arcs(3), chosen.turn(3, over_arcs=False)) == (False, math.inf)


@pytest.mark.parametrize("seed", range(4))
def test_a_solve_in_which_the_methods_take_many_turns_finds_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(methods, "HEAD_START", 500)
    monkeypatch.setattr(MethodChoice, "_handicap", lambda self, count: 1.0 if 0 < count < 4 else math.inf)
    noted, note = [], MethodChoice.note
    monkeypatch.setattr(MethodChoice, "note", lambda *args: noted.append(args[1].over_arcs) or note(*args))
    instance = generate((11, 4, 3), seed=seed, map=("plane", "grid")[seed % 2], horizon=800)
    expected = solve(instance).cost
    result = solve(instance, params=Params(subset_programme=False, heuristics=False))
    assert (result.status, result.cost) == ("optimal", expected)
    assert set(noted) == {True, False}


def test_one_long_route_takes_no_labelling():
    instance = generate((16, 3, 3), seed=1, map="clusters", horizon=1500)
    switches = [Params(arc_branching=switch, heuristics=False) for switch in (True, False)]
    over_arcs, over_routes = (solve(instance, params=params) for params in switches)
    assert over_arcs.cost == over_routes.cost
    assert over_arcs.statistics.columns == 0 < over_routes.statistics.columns
