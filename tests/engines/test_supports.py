"""Each engine says no to what it does not know, and yes to what it does."""

import dataclasses

import numpy as np
import pytest
from policy_cases import Scene

from bnp_rcd.allocation.balance import COUPLED
from bnp_rcd.allocation.pairs.engine import PairEngine
from bnp_rcd.engines.arcs.engine import ArcEngine
from bnp_rcd.engines.opening import ArcLPEngine
from bnp_rcd.engines.routes import RouteEngine
from bnp_rcd.engines.shaving.engine import ShavingEngine
from bnp_rcd.engines.subsets import SubsetEngine
from bnp_rcd.model.resources import Resource
from bnp_rcd.staircases.split import SplitPart

RULES = ("none", "at sites", "on arcs", "site limits", "waiting", "deadlines")

KNOWN = {  # with the customers and the count of routes that suit each engine
    RouteEngine: (8, 2, RULES),
    ArcLPEngine: (8, 2, RULES),
    SubsetEngine: (8, 2, RULES),
    ArcEngine: (8, 1, ("none", "at sites", "on arcs")),
    ShavingEngine: (60, 5, ("none",)),
}


def give_rule(scene, rule):
    for name, graph in scene.data.graphs.items():
        early, late = graph.all_sites * 5.0, np.where(graph.all_sites, 500, np.inf)
        changes = {
            "none": {},
            "at sites": {"further": (Resource.at_sites("stops", graph.all_sites, 3),)},
            "on arcs": {"further": (Resource("range", graph.cost, 900),)},
            "site limits": {"further": (Resource("range", graph.cost, 900, upper=late),)},
            "waiting": {"clock": dataclasses.replace(graph.clock, lower=early)},
            "deadlines": {"clock": dataclasses.replace(graph.clock, upper=late)},
        }
        scene.data.graphs[name] = dataclasses.replace(graph, **changes[rule])
    scene.blocks = [scene.block(name) for name in scene.data.graphs]


def request_at(scene, count):
    request = scene.request()
    request.split.parts[0] = SplitPart(500, count, 0)
    return request


@pytest.mark.parametrize("engine", KNOWN, ids=lambda engine: engine.__name__)
def test_an_engine_supports_just_the_rules_that_it_knows(engine):
    customers, count, known = KNOWN[engine]
    for rule in RULES:
        scene = Scene((customers, 2, 2))
        give_rule(scene, rule)
        assert engine(scene.store, scene.context).supports(request_at(scene, count)) == (rule in known), rule


@pytest.mark.parametrize("engine", KNOWN, ids=lambda engine: engine.__name__)
def test_only_the_master_over_routes_supports_any_processes_together(engine):
    customers, count, _ = KNOWN[engine]
    scene = Scene((customers, 2, 2))
    scene.blocks[:2] = [scene.block("customers", "outlets")]
    assert engine(scene.store, scene.context).supports(request_at(scene, count)) == (engine is RouteEngine)


@pytest.mark.parametrize(
    ("outlets", "rule", "fits"),
    [*((5, rule, True) for rule in RULES), (70, "none", False)],
)
def test_pairs_are_for_the_joined_block_under_any_rule_if_its_sets_fit_a_word(outlets, rule, fits):
    scene = Scene((8, outlets, 2))
    give_rule(scene, rule)
    engine = PairEngine(scene.data.coupling.balance, scene.store, scene.context)
    assert not any(engine.supports(scene.request(place)) for place in range(3))
    joined = scene.block(*COUPLED)
    joined.parts, scene.blocks[1:] = scene.blocks[1:], [joined]
    assert [engine.supports(scene.request(place)) for place in range(2)] == [False, fits]
