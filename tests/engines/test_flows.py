"""Branch and cut on flows, and branching on sets in both kinds of tree."""

from dataclasses import replace

import numpy as np
import pytest
from certificate.written import parts_of
from map_cases import PLAIN, in_towns, proven
from tree_cases import single, with_gap

from bnp_rcd import Params, Resource
from bnp_rcd.engines import tuned
from bnp_rcd.engines.flows import FlowEngine, is_limited_by_loads
from bnp_rcd.master.rows import mask
from bnp_rcd.modelling import InstanceModel
from bnp_rcd.solver import assembly
from bnp_rcd.tree import branching, sets
from bnp_rcd.tree.fixing import _FixingRound


@pytest.fixture
def on_flows(monkeypatch):
    monkeypatch.setattr(FlowEngine, "handicap", lambda *_: 0.0)
    monkeypatch.setattr(assembly, "SHORT_ROUTE", 0)


@pytest.fixture
def sets_first(monkeypatch):
    def choose(master, branches, pruning_bound):
        return next((branch for branch in branches if branch.kind == "set"), branches[0])

    monkeypatch.setattr(branching, "strong_branch", choose)


def parts(seeds, params, **shape):
    """The parts of the certificates of some solves, each of which is checked; and those solves' statistics."""
    solves = [proven(seed, params, **shape) for seed in seeds]
    used = {part for _, lemmas in solves for lemma in lemmas for part in parts_of(lemma)}
    return used, [result.statistics for result, _ in solves]


@pytest.mark.parametrize("switch", [None, "capacity_cuts", "strong_branching", "arc_fixing"])
def test_the_tree_over_flows_proves_the_optimum_without_a_column(on_flows, switch):
    sites = 7 if switch == "capacity_cuts" else 11
    used, statistics = parts(range(8), Params(**PLAIN, **({switch: False} if switch else {})), sites=sites)
    assert not any(each.columns for each in statistics)
    assert {"split edge", "split arc"} & used and ("narrow arcs" in used) == (switch != "arc_fixing")


def test_it_proves_it_by_branches_on_sets(on_flows, sets_first):
    assert {"split set", "row set"} <= parts(range(10), Params(**PLAIN))[0]


def test_cuts_that_are_sought_to_the_end_leave_smaller_gaps_at_the_root(on_flows, monkeypatch):
    def gaps():
        results = [proven(seed, Params(**PLAIN), sites=14)[0] for seed in range(6)]
        return sum(result.cost - result.statistics.root_bound for result in results)

    thorough = gaps()
    for effort in ("ROOT_EFFORT", "NODE_EFFORT"):
        monkeypatch.setattr(tuned, effort, tuned.OPENING_EFFORT._replace(rounds=1))
    assert thorough < 0.8 * gaps()


def test_only_loads_may_limit_the_routes():
    instance = in_towns(0)
    customers, idle = instance.customers, np.arange(11)[:, None] > 0
    others = {
        True: [{}, {"resources": [Resource("pallets", sites=1, limit=5)]}],
        False: [
            {"resources": [Resource("range", arcs="distance", limit=300)]},
            {"time_windows": [[0, 150]] * 11},
            {"demand": customers.demand * idle},
        ],
    }
    for expected, changes in others.items():
        for change in changes:
            graph = InstanceModel(replace(instance, customers=replace(customers, **change))).graphs["customers"]
            assert is_limited_by_loads(graph) == expected
    assert not is_limited_by_loads(InstanceModel(in_towns(0, timed=True)).graphs["customers"])


@pytest.mark.parametrize("lists_below_the_root", [False, True])
def test_the_tree_over_routes_proves_the_optimum_by_branches_on_sets(sets_first, monkeypatch, lists_below_the_root):
    """A list of routes must then tell apart two orders that enter a set more and less often."""
    enumerate_ = _FixingRound._enumerate

    def only_below_a_set(self, *arguments):
        is_below = any(row.key[0] == "set" for row in self._node.rows)
        return enumerate_(self, *arguments) if is_below and lists_below_the_root else None

    monkeypatch.setattr(_FixingRound, "_enumerate", only_below_a_set)
    switches = dict.fromkeys(("arc_branching", "inspection", "subset_row_cuts", "capacity_cuts"), False)
    used, _ = parts(range(10), Params(**PLAIN, **switches), timed=True)
    assert {"split set", "row set"} <= used and ("narrow list" in used) == lists_below_the_root


def test_a_branch_on_a_set_divides_the_solutions_and_cuts_off_the_point():
    tried = 0
    for example in with_gap(single, 8):
        relaxation = example.relax()
        flow = relaxation.point.flows[0]
        for branch in branching.set_candidates(example.form, relaxation.point, 4):
            inside = mask(len(flow), branch.sites)
            assert branch.value + 0.1 < flow[~inside][:, inside].sum() < branch.value + 0.9
            fewer, more = branching.children(example.form, example.root(), branch)
            whole, *sides = (example.listing.within(example.form, node) for node in (example.root(), fewer, more))
            assert np.array_equal(sides[0] ^ sides[1], whole)
            tried += 1
    assert tried > 10


def test_a_town_that_is_entered_one_and_a_half_times_is_the_first_candidate():
    instance = in_towns(0, sites=6)
    in_town = np.array([0, 1, 1, 1, 2, 2, 2])
    distance = np.where(in_town[:, None] == in_town, 1.0, 100.0) - np.eye(7)
    graph = InstanceModel(replace(instance, customers=replace(instance.customers, distance=distance))).graphs[
        "customers"
    ]
    flow = np.zeros((7, 7))
    for route, value in {(1, 2, 3): 0.5, (1, 2): 0.5, (3,): 0.5, (4, 5, 6): 1.0}.items():
        flow[(0, *route), (*route, 0)] += value
    sites, inflow = sets.fractional_sets(graph, flow, 4)[0]
    assert (np.flatnonzero(sites).tolist(), inflow) == ([1, 2, 3], 1.5)
