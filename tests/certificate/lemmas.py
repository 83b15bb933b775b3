"""Lemmas that are written without the solver, and that prove all that is true: each of their searches is exhaustive."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pyscipopt
from binding_cases import draw
from certificate.brute import GRAIN, PAIR, TICK, fits, no_tables, random_entry, solutions

from bnp_rcd.certificate.verifier.box import Box
from bnp_rcd.certificate.verifier.problem import ExactProblem
from bnp_rcd.certificate.verifier.staircases import Step, as_table

NEVER = 10**40
"""A claim that is above every cost."""

BINDING = (4, 7, 13, 16, 17, 20, 29, 46, 84, 93, 96, 124)
"""Seeds of `coupled` at which the allocation rules out some of the cheapest pairs."""

_SCIP = pyscipopt.Model()
_SCIP.hideOutput()


def by_inspection(rng, problem, name, step, weight=1, others=0.0, listed=False, timed=True):
    """A lemma that inspects the step's one count under random multipliers, perhaps after listing its routes.

    Unless it is `timed`, its list may hold routes that are too slow, so that it can fail to prove what is true.
    """
    box, tables = Box.of(problem, (name,), step), no_tables()
    cases = [{"do": "inspect", "whole": rng.random() < 0.3} | random_entry(rng, box, tables, weight, others, timed)]
    if listed:
        cases[0]["walks"] = [None]
        cases.insert(
            0, {"do": "narrow", "arcs": [name], "list": [name]} | random_entry(rng, box, tables, weight, others, timed)
        )
    return {"processes": [name], "rule": "cases", "cases": cases} | tables


@cache
def coupled(seed, grain=GRAIN, tick=TICK, reuse=False):
    """An instance on which the outlets and the suppliers compete for the allocation."""
    return ExactProblem(replace(_drawn(seed), reuse_vehicles=True) if reuse else _drawn(seed), grain, tick)


def count_of(problem, *counts):
    return max(counts) if problem.reuse else sum(counts)


_drawn = cache(draw)


@cache
def prices_against(instance, outlet_sets, supplier_sets):
    """The prices `[pi, mu]` under which these routes fall the most short of what they must earn, by an LP."""
    lp, products, outlets = _SCIP, range(instance.products), instance.outlets
    lp.freeProb()
    lp.createProbBasic()
    collected = (instance.customers.demand * instance.customers.return_rate).sum(axis=0)
    resold = np.minimum(outlets.demand.sum(axis=0), (1 - instance.defect_rate) * collected)
    pi, mu = ([lp.addVar(lb=least, ub=1) for _ in products] for least in (-1, 0))
    shortfall = sum(resold[k] * pi[k] + (collected[k] - resold[k]) * mu[k] for k in products)
    for route in outlet_sets:
        shortfall -= instance.capacity * (room := lp.addVar())
        for i, k in itertools.product(route, products):
            shortfall -= outlets.demand[i - 1, k] * (gain := lp.addVar())
            lp.addCons(gain + room >= pi[k] - outlets.return_rate[i - 1, k] * mu[k])
    for route in supplier_sets:
        shortfall -= instance.capacity * (room := lp.addVar())
        for k in route:
            lp.addCons(room >= mu[k - 1])
    lp.setObjective(shortfall, "maximize")
    lp.optimize()
    return [[round(10**6 * lp.getVal(price)) for price in part] for part in (pi, mu)]


@cache
def pairs_of(problem, count):
    """The cost, the span and the sets of each two solutions with `count` routes in all, cheapest first."""
    pairs = [
        (first.cost + second.cost, first.span + second.span, (first.sets, second.sets))
        for first, second in itertools.product(*(solutions(problem, name) for name in PAIR))
        if count_of(problem, len(first.routes), len(second.routes)) == count
    ]
    return sorted(pairs, key=lambda pair: pair[:2])


def set_pairs(problem):
    """The sets of sites of each two solutions, whether or not one allocation fits both."""
    return list(itertools.product(*(dict.fromkeys(each.sets for each in solutions(problem, name)) for name in PAIR)))


def pair_step(problem, count, span):
    """The highest true step, and the sets of the cheaper pairs within its span, which no allocation fits."""
    infeasible = {}
    for cost, own, sets in pairs_of(problem, count):
        if own <= span:
            if fits(problem.instance, *sets):
                return Step(span, count, count, cost), list(infeasible)
            infeasible[sets] = None
    return Step(span, count, count, NEVER), list(infeasible)


@cache
def exact_staircases(problem):
    """For each side and each count, the corners of its solutions."""
    staircases = {}
    for name in PAIR:
        corners = [[] for _ in range(problem.graphs[name].size)]
        for cost, span, routes in solutions(problem, name):
            if not (own := corners[len(routes)]) or span < own[-1][0]:
                own[:] = [*(corner for corner in own if corner[1] < cost), (span, cost)]
        staircases[name] = [as_table(own[::-1], 2) for own in corners]
    return staircases


def by_pairs(rng, problem, steps, infeasible, weight=1):
    """It has a cut for each infeasible pair. Its ranges list what the other side's cheapest leaves under the claim."""
    count, claim, tables, ranges = steps[0].most, max(step.bound for step in steps), no_tables(), []
    staircases = exact_staircases(problem)
    for name, other in (PAIR, PAIR[::-1]):
        for own, (beside, rival) in itertools.product(range(1, len(staircases[name])), enumerate(staircases[other])):
            if count_of(problem, own, beside) == count and len(rival):
                side = [name, own, beside] if problem.reuse else [name, own]
                middle, below = (
                    rng.choice([0, *staircases[name][own][:, 0].tolist()]),
                    max(claim - int(rival[-1, 1]), 0),
                )
                for shortest, longest in ((0, middle), (middle + 1, problem.horizon)):
                    box = Box.of(problem, (name,), Step(longest, own, own, 0))
                    limits = {"side": side, "from": shortest, "to": longest, "below": below}
                    ranges.append(limits | random_entry(rng, box, tables, weight, timed=True))
    cuts = [prices_against(problem.instance, *sets) for sets in infeasible]
    return {"processes": list(PAIR), "rule": "pairs", "cuts": cuts, "windows": ranges} | tables


def binding_steps(seeds, **units):
    """For each instance and count at which a cheapest pair is infeasible: true steps at a few spans, and such pairs."""
    for seed in seeds:
        problem = coupled(seed, **units)
        for count in range(2, 6):
            spans = sorted({span for _, span, _ in pairs_of(problem, count)[:12] if span <= problem.horizon})
            found = [pair_step(problem, count, span) for span in dict.fromkeys([*spans[::3], problem.horizon])]
            if infeasible := list(dict.fromkeys(sets for _, own in found for sets in own)):
                yield problem, [step for step, _ in found], infeasible
