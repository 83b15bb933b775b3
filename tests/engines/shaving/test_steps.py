"""Shaving, against a recursion over the sets of sites."""

import functools
import math
import pickle

import numpy as np
import pytest
from proofs import certify
from shaving_cases import SITES, SPAN, longer_routes, optimum, shave_small_instances, short_routes
from tree_cases import data_of

from bnp_rcd import Instance, Params, Process, solve
from bnp_rcd.certificate.checking.run import verify
from bnp_rcd.engines import tuned
from bnp_rcd.engines.shaving import steps
from bnp_rcd.engines.shaving.dive import ShavedDive
from bnp_rcd.engines.shaving.node import ShavingNode
from bnp_rcd.engines.shaving.steps import ShavingSolver
from bnp_rcd.master.context import Context
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.model.routes import to_tuples
from bnp_rcd.tasks.tasks import TaskRunner
from bnp_rcd.tree.node import root_node
from bnp_rcd.tree.relaxation import Relaxation
from bnp_rcd.tree.tree import GaveUp, Incumbent, Tree

COUNT, SEEDS = 5, [seed for seed in range(14) if optimum(seed, 5) < math.inf]
TREES_ONLY = Params(subset_programme=False, heuristics=False)


@functools.cache
def solved_root(instance, span=SPAN, count=COUNT):
    form = MasterFormulation(data_of(instance), ("customers",))
    root = root_node(form, span, range(count, count + 1), 2)
    assert root.propagate(form)
    relaxation = Relaxation(form, root, Incumbent(form.data.costs, form.data.costs.ceiling), Context())
    relaxation.solve(cut_rounds=0)
    relaxation.master.save_warm_start()
    return form, root


def tree_of(form, nodes, cutoff):
    solver = ShavingSolver(form, nodes, Incumbent(form.data.costs, cutoff), Context())
    return Tree(solver), solver


def shaving_tree(instance, cutoff, *span_and_count):
    form, root = solved_root(instance, *span_and_count)
    return tree_of(form, [root.tree_root()], cutoff)


@pytest.mark.parametrize("above_optimum", [0, 1, 40])
def test_it_finds_the_optimum_if_that_is_under_the_cutoff_and_else_nothing(monkeypatch, above_optimum):
    shave_small_instances(monkeypatch)
    nodes = 0
    for seed in SEEDS:
        tree, solver = shaving_tree(short_routes(seed), optimum(seed, COUNT) + above_optimum)
        tree.search(math.inf)
        assert not tree.open and solver.incumbent.cutoff == optimum(seed, COUNT)
        assert bool(solver.incumbent.solutions) == (above_optimum > 0)
        for solution in solver.incumbent.solutions:
            visited = [site for route in to_tuples(solution.routes["customers"]) for site in route]
            assert sorted(visited) == list(range(1, SITES + 1)) and solution.span <= SPAN
        nodes += len(tree.cases)
    assert nodes > 30


def test_open_nodes_can_go_on_in_another_process_one_by_one(monkeypatch):
    shave_small_instances(monkeypatch)
    resumed = 0
    for seed in SEEDS[:6]:
        tree, solver = shaving_tree(short_routes(seed), optimum(seed, COUNT) + 15)
        waiting, cutoff = list(tree.open), solver.incumbent.cutoff
        while waiting:
            node = waiting.pop()
            resumed += isinstance(node, ShavingNode)
            tree, solver = tree_of(
                solver.form, [pickle.loads(pickle.dumps(node)) if isinstance(node, ShavingNode) else node], cutoff
            )
            tree.search(0.0)
            waiting, cutoff = waiting + list(tree.open), solver.incumbent.cutoff
        assert cutoff == optimum(seed, COUNT)
    assert resumed > 30


def test_choosing_a_route_and_shaving_some_each_raise_the_bound(monkeypatch):
    def note(self, node, known, repriced=steps.Shaving._repriced):
        better = repriced(self, node, known)
        rises.append((len(node.chosen), len(node.shaved), better.rise - node.rise))
        return better

    shave_small_instances(monkeypatch)
    monkeypatch.setattr(steps.Shaving, "_repriced", note)
    rises = []
    for seed in SEEDS:
        shaving_tree(short_routes(seed), optimum(seed, COUNT) + 1)[0].search(math.inf)
    assert min(rise for *_, rise in rises) >= 0
    assert np.mean([rise for chosen, _, rise in rises if chosen]) > 3
    assert np.mean([rise for chosen, shaved, rise in rises if shaved and not chosen]) > 3


def test_it_gives_up_where_a_set_of_sites_has_many_cheap_orders():
    ones = np.ones((13, 13))
    distance = ones + np.random.default_rng(0).random(ones.shape) / 100
    alike = Instance(
        customers=Process(distance, ones, ones[1:, :1], ones[1:, :1]), defect_rate=[0], capacity=99, horizon=4
    )
    tree, _ = shaving_tree(alike, solved_root(alike, 4, 5)[1].bound + 1, 4, 5)
    with pytest.raises(GaveUp):
        tree.search(math.inf)
    assert [type(node) for node in tree.open] == [ShavingNode]


@functools.cache
def best(seed):
    return solve(longer_routes(seed), params=Params(shaving=False)).cost


def proven(seed):
    """The certificate of a solve, which must prove the optimum."""
    result, certificate = certify(longer_routes(seed), params=TREES_ONLY)
    assert (
        result.status == "optimal" and result.cost == best(seed) == verify(longer_routes(seed), certificate).lower_bound
    )
    return certificate


def test_a_solve_with_shaving_has_a_certificate_that_verifies(monkeypatch):
    shave_small_instances(monkeypatch)
    actions = [case["do"] for seed in range(8) for lemma in proven(seed)["lemmas"] for case in lemma.get("cases", ())]
    assert actions.count("shave") >= 3 and actions.count("route") >= 10


@pytest.mark.parametrize("why", ["it fails", "it takes too long"])
def test_a_tree_of_shaving_that_is_given_up_begins_again_without(monkeypatch, why):
    def solve_node(self, node):
        calls.append(node)
        if why == "it fails":
            raise GaveUp
        self._counters.charge(1e9)
        return [node]

    shave_small_instances(monkeypatch)
    monkeypatch.setattr(steps.Shaving, "solve", solve_node)
    given_up = 0
    for seed in range(6):
        calls = []
        assert proven(seed) and len(calls) <= 1
        given_up += len(calls)
    assert given_up >= 3


@pytest.mark.parametrize("switch", ["shaving", "inspection", "enumeration"])
def test_it_can_be_switched_off(monkeypatch, switch):
    monkeypatch.setattr(tuned, "SHAVING_SITES", 0)
    monkeypatch.setattr(steps.Shaving, "solve", None)
    for seed in range(3):
        assert solve(longer_routes(seed), params=Params(subset_programme=False, **{switch: False})).cost == best(seed)


@pytest.mark.parametrize("seed", [0, 5])
def test_a_dive_by_shaving_finds_better_solutions_with_more_work_and_in_the_end_the_optimum(monkeypatch, seed):
    shave_small_instances(monkeypatch)
    unfinished = 0
    for case in SEEDS[:6]:
        (form, root), found = solved_root(short_routes(case)), []
        for work in (0.0, 8000.0, math.inf):
            dive = ShavedDive(work, form.names, root, form.data.costs.ceiling, seed)
            outcome = TaskRunner(form.data, Context()).run(dive)
            found.append(min((solution.cost for solution in outcome.solutions), default=math.inf))
        assert found[0] == math.inf and found[1] >= found[2] == optimum(case, COUNT)
        unfinished += found[1] > found[2]
    assert unfinished
