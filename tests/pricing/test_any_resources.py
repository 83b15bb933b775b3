"""Pricing, arc fixing and enumeration against brute force, under resources of every kind, up to a label's width."""

import functools
import os

import numpy as np
import pytest
from pricing_cases import RandomCase, arcs_of, new_pricer, total
from resource_cases import KINDS, graph_of, random_rule

from bnp_rcd.model.routes import to_tuples
from bnp_rcd.pricing.enumeration import EnumerationRules
from bnp_rcd.pricing.network import WIDTH, SubsetRows, ng_set_tables, pack_bits
from bnp_rcd.pricing.pricer import PricingProblem
from bnp_rcd.pricing.tracking import choose_resources

SEEDS = range(int(os.environ.get("BNP_RCD_SEEDS", 240)))


class RuledCase(RandomCase):
    """Some limits are 0 and some cannot bind. The ng-sets are full, so that the ng-routes are the elementary ones."""

    def __init__(self, seed):
        super().__init__(seed, size=5 + seed % 2)
        rng = self.rng
        kinds = [rng.choice(KINDS[1:]), "sites", *rng.choice(KINDS, rng.choice([0, 1, 2, 2]))]
        self.rules = [random_rule(rng, self.size, kind, self.symmetric, rng.choice([3, 4, 5])) for kind in kinds]
        for place, rule in enumerate(self.rules):
            if (chance := rng.random()) < 0.1 and place != 1:
                self.rules[place] = rule._replace(use=rule.use * (rule.use > 5), limit=0.0)
            elif chance > 0.9:
                self.rules[place] = rule._replace(limit=999.0)
        self.graph = graph_of(self.cost - np.diag(self.cost.diagonal()), *self.rules[:2], self.rules[2:])
        self.first = rng.choice([resource.name for resource in self.graph.resources])
        self.routes = self.elementary_routes()
        self.threshold = 0.5 + np.median([0, *self.routes.values()])

    def is_feasible(self, route):
        return all(self.allowed[arc] for arc in arcs_of(route)) and all(rule.allows(route) for rule in self.rules)

    def problem(self, always_time=False):
        tracked = choose_resources(self.allowed, self.graph.resources, always_time=always_time, first=self.first)
        cuts = SubsetRows(pack_bits(self.members), pack_bits(self.cut_memory), self.penalty)
        cost = np.where(tracked.possible, self.cost, np.inf)
        return PricingProblem(cost, tracked, ng_set_tables(self.remembers), cuts, self.graph.symmetric)


case_of = functools.cache(RuledCase)


def test_the_cases_take_every_width_and_every_lead():
    problems = [case_of(seed).problem() for seed in SEEDS]
    assert {len(problem.resources.names) for problem in problems} == set(range(1, WIDTH + 1))
    assert {problem.resources.names[0] for problem in problems} == {"time", "load", "rule 0", "rule 1", "stops"}
    assert sum(problem.symmetric for problem in problems) > len(SEEDS) / 30
    assert sum(len(case_of(seed).routes) > 10 for seed in SEEDS) > len(SEEDS) / 2


@pytest.mark.parametrize("bidirectional", [True, False])
def test_pricing_finds_the_cheapest_route_and_only_feasible_ones(bidirectional):
    pricer = new_pricer(bidirectional=bidirectional)
    for seed in SEEDS:
        case = case_of(seed)
        routes, least = pricer.price(case.problem(), 999.0, 500)
        assert least == min(case.routes.values(), default=999.0), seed
        assert set(to_tuples(routes)) <= case.routes.keys(), seed
        assert min((case.routes[route] for route in to_tuples(routes)), default=999.0) == least, seed


def test_arc_fixing_keeps_just_the_arcs_of_the_routes_under_the_threshold():
    """But for those into the dock, of which it may keep more."""
    pricer = new_pricer()
    for seed in SEEDS:
        case = case_of(seed)
        useful = set(map(tuple, np.argwhere(pricer.useful_arcs(case.problem(), case.threshold, np.inf)).tolist()))
        needed = {arc for route, cost in case.routes.items() if cost < case.threshold for arc in arcs_of(route)}
        assert needed <= useful, seed
        assert all(0 in arc for arc in useful - needed), seed


@pytest.mark.parametrize("keep_quicker", [False, True])
def test_enumeration_lists_a_route_as_good_as_each_under_the_threshold(keep_quicker):
    pricer = new_pricer()
    for seed in SEEDS:
        case = case_of(seed)
        problem, threshold = case.problem(always_time=keep_quicker), case.threshold if seed % 2 else 999.0
        pricer.useful_arcs(problem, threshold, np.inf)
        rules = EnumerationRules(threshold, case.true_cost, np.zeros(case.cost.shape, np.int64), keep_quicker)
        listed = to_tuples(pricer.enumerate(problem, rules, 10_000))
        wanted = {
            route: (total(route, case.true_cost), case.rules[0].end(route) * keep_quicker)
            for route, cost in case.routes.items()
            if cost < threshold
        }
        assert set(listed) <= wanted.keys(), seed
        for route, (cost, duration) in wanted.items():
            rivals = (wanted[other] for other in listed if set(other) == set(route))
            assert any(rival[0] <= cost and rival[1] <= duration for rival in rivals), (seed, route)
