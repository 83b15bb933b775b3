"""The ways in which a pricing pass saves work under time windows. None may change the LP."""

import dataclasses

import pytest
from resource_cases import with_long_routes

from bnp_rcd import Params, Tuning, relax, solve
from bnp_rcd.master import tuned
from bnp_rcd.pricing.pricer import Pricer

PLAIN = {"params": Params(ng_growth=False, heuristic_pricing=False), "tuning": Tuning(ng_initial_size=3)}


def lp_and_passes(instance, monkeypatch, **numbers):
    """The LP's bound, and of each pass the resources that it has tracked, its midpoint and its steps each way."""
    passes, price = [], Pricer.price

    def noted(pricer, problem, *arguments, **named):
        found = price(pricer, problem, *arguments, **named)
        passes.append((problem.resources.names, problem.midpoint, pricer.last_steps))
        return found

    relax(instance, time_limit=0)  # the first call of all runs the kernels on an instance of its own
    with monkeypatch.context() as patch:
        patch.setattr(Pricer, "price", noted)
        for name, value in numbers.items():
            patch.setattr(tuned, name, value)
        return relax(instance, **PLAIN).bound, passes


@pytest.mark.parametrize(("share", "binds"), [(0.2, True), (0.99, False)])
def test_the_load_is_left_out_only_while_the_best_route_fits(monkeypatch, share, binds):
    ends_with_load = []
    for seed in range(3):
        instance = with_long_routes(seed, 20)
        instance = dataclasses.replace(instance, capacity=share * instance.customers.demand.sum())
        bound, passes = lp_and_passes(instance, monkeypatch)
        expected, full_passes = lp_and_passes(instance, monkeypatch, MOST_OVERLOADS=0)
        assert bound == pytest.approx(expected)
        assert "load" not in passes[0][0] and all("load" in names for names, *_ in full_passes)
        ends_with_load.append("load" in passes[-1][0])
    assert all(ends_with_load) == binds


def test_no_overloaded_route_is_enumerated(monkeypatch):
    options = {"params": Params(heuristics=False, capacity_cuts=False, subset_row_cuts=False)}
    instances = [dataclasses.replace(with_long_routes(seed, 14), capacity=25) for seed in range(12)]
    monkeypatch.setattr(tuned, "MOST_OVERLOADS", 10**9)
    costs = [solve(instance, **options).cost for instance in instances]
    monkeypatch.setattr(tuned, "MOST_OVERLOADS", 0)
    assert costs == [solve(instance, **options).cost for instance in instances]


def test_the_midpoint_moves_to_where_both_directions_take_as_long(monkeypatch):
    def lopsidedness(passes):
        forward, backward = passes[-1][2]
        return max(forward / backward, backward / forward)

    instance = with_long_routes(0, 25, day=0.6)
    bound, passes = lp_and_passes(instance, monkeypatch, BALANCED_STEPS=0)
    expected, fixed = lp_and_passes(instance, monkeypatch, BALANCED_STEPS=float("inf"))
    assert bound == pytest.approx(expected)
    assert passes[-1][1] < 0.4 and lopsidedness(passes) < 1.5 < 3 < lopsidedness(fixed)
