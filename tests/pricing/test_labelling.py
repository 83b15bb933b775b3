"""The labels that one direction keeps: dominance must drop all that it can, and nothing more."""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from pricing_cases import RandomCase, ng_memory, orderings

from bnp_rcd.pricing.labelling import EXACT, GREEDY, LabellingRules, run_labelling
from bnp_rcd.pricing.pricer import FORWARD
from bnp_rcd.pricing.store import new_store
from bnp_rcd.runtime.kernels import DONE, PAUSED


class PlainLabel(NamedTuple):
    cost: float
    use: tuple
    memory: set
    odd_cuts: set


def plain_label(case, network, path):
    arcs = list(itertools.pairwise((0, *path)))
    charged, odd_cuts = case.cut_charges(path)
    cost = sum(network.cost[arc] for arc in arcs) + charged
    use = tuple(sum(network.use[arc] for arc in arcs))
    return PlainLabel(cost, use, ng_memory(path, case.remembers), odd_cuts)


def dominates(case, one, other):
    return (
        one.memory <= other.memory
        and all(mine <= theirs for mine, theirs in zip(one.use, other.use))
        and one.cost + sum(case.penalty[cut] for cut in one.odd_cuts - other.odd_cuts) <= other.cost
    )


def label_all_the_way(network, beam=EXACT, steps_per_call=10**9):
    store = new_store(len(network.cost), network.cuts.member.shape[1])
    rules = LabellingRules(float(network.limit[0]), beam, math.inf, 0.0, np.zeros((0, 0), bool))
    status = PAUSED
    while status == PAUSED:
        status = run_labelling(network, rules, store, store, int(store.cursor["steps"][0]) + steps_per_call)
    assert status == DONE
    return store


def kept_paths(store):
    """The path of each label but the first, in the order in which they were kept."""
    paths = [()]
    for label in store.labels[1 : store.cursor["labels"][0]]:
        paths.append((*paths[label["parent"]], int(label["site"])))
    return paths[1:]


def kept_by_site(case, network):
    labels = defaultdict(list)
    for path in kept_paths(label_all_the_way(network)):
        labels[path[-1]].append(plain_label(case, network, path))
    return labels


def cases():
    for seed in range(60):
        yield RandomCase(seed, size=6, ng_share=[0.0, 0.4, 1.0, 1.0][seed % 4])
        yield RandomCase(seed, size=6, ng_share=[0.0, 0.3][seed % 2]).limit_by_time(20)


def test_labels_are_ng_paths_and_hold_their_cost_and_resources():
    for case in cases():
        network = case.problem().network(FORWARD)
        store = label_all_the_way(network)
        for label, path in zip(store.labels[1:], kept_paths(store)):
            expected = plain_label(case, network, path)
            assert expected.memory is not None
            assert (label["cost"], tuple(label["used"][: len(network.limit)])) == (expected.cost, expected.use)
            assert (expected.use <= network.room[path[-1]]).all()


def test_the_start_of_every_feasible_route_is_kept_or_dominated():
    for number, case in enumerate(cases()):
        network = case.problem().network(FORWARD)
        kept = kept_by_site(case, network)
        routes = filter(case.is_feasible, orderings(range(1, case.size)))
        for path in {route[:stops] for route in routes for stops in range(1, len(route) + 1)}:
            label = plain_label(case, network, path)
            assert any(dominates(case, other, label) for other in kept[path[-1]]), (number, path)


def test_no_label_is_kept_that_an_earlier_one_dominates():
    for number, case in enumerate(cases()):
        for labels in kept_by_site(case, case.problem().network(FORWARD)).values():
            assert not any(dominates(case, *pair) for pair in itertools.combinations(labels, 2)), number


def test_the_shortcut_for_one_resource_saves_steps_and_changes_no_cost():
    steps_with = steps_without = 0
    for seed in range(30):
        network = RandomCase(seed, size=10, ng_share=0.1).limit_by_time(30).problem().network(FORWARD)
        # A second resource that no arc uses turns the shortcut off.
        idle_resource = network._replace(
            use=np.dstack([network.use, 0 * network.use]),
            limit=np.append(network.limit, 1.0),
            lower=np.hstack([network.lower, 0 * network.lower]),
            room=np.hstack([network.room, np.ones_like(network.room)]),
            ordered=np.append(network.ordered, False),
        )
        stores = label_all_the_way(network), label_all_the_way(idle_resource)
        least_costs = []
        for store in stores:
            labels = store.labels[: store.cursor["labels"][0]]
            least_costs.append([labels["cost"][labels["site"] == site].min(initial=np.inf) for site in range(10)])
        assert least_costs[0] == least_costs[1], seed
        steps_with += stores[0].cursor["steps"][0]
        steps_without += stores[1].cursor["steps"][0]
    assert steps_with < steps_without


def test_a_beam_limits_the_labels_in_a_segment():
    network = RandomCase(1, size=9).limit_by_time(25).problem().network(FORWARD)
    longest = {}
    for beam in (GREEDY, 3, EXACT):
        store = label_all_the_way(network, beam)
        segments = store.segments[: store.cursor["segments"][0]]
        longest[beam] = (segments["end"] - segments["start"]).max()
    assert (longest[GREEDY], longest[3]) == (1, 3)
    assert longest[EXACT] > 3


def test_pauses_change_nothing():
    network = RandomCase(1, size=8).limit_by_time(25).problem().network(FORWARD)
    assert kept_paths(label_all_the_way(network, steps_per_call=1)) == kept_paths(label_all_the_way(network))
