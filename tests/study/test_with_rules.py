"""The studies, and the reason where there is no plan, under the rules of a real dock."""

import math
from collections import Counter
from dataclasses import replace

import pytest
from oracle import MIXES, brute_force, tiny_with_rules
from samples import SAMPLES

import bnp_rcd
from bnp_rcd import Resource, solve, study
from bnp_rcd.formats.result import plan_from_dict
from bnp_rcd.solver.suspects import in_words, lifting_of, suspects_of, windows_of
from bnp_rcd.study import plots

DAY = bnp_rcd.read(SAMPLES / "instance-3.json")
CASES = list(enumerate([*MIXES[:4], *[MIXES[-1]] * 4]))


def with_a_plan(seed, rules):
    return next(drawn for more in range(seed, 999, 11) if (drawn := tiny_with_rules(more, rules))[1] < math.inf)


def has_plan(instance, **changes):
    return brute_force(replace(instance, **changes)) < math.inf


@pytest.mark.parametrize(("seed", "rules"), CASES)
def test_the_frontier_and_the_sweep_by_brute_force(seed, rules):
    instance, _ = with_a_plan(seed, rules)
    steps = study.frontier(instance, 0, 90)["steps"]
    assert steps[-1]["cost"] == pytest.approx(brute_force(replace(instance, horizon=90)))
    for step, dearer in zip(steps, [math.inf, *(step["cost"] for step in steps)]):
        assert brute_force(replace(instance, horizon=step["horizon"])) == pytest.approx(step["cost"])
        if step["horizon"]:
            assert brute_force(replace(instance, horizon=step["horizon"] - 0.01)) == pytest.approx(dearer)
    steps = study.sweep(instance, 0, 200)["steps"]
    for ratio in (0, 7, 200):
        least = min(step["distance"] + ratio * step["vehicles"] for step in steps)
        assert least == pytest.approx(brute_force(replace(instance, distance_cost=1, vehicle_cost=ratio)))


@pytest.mark.parametrize(("seed", "rules"), CASES)
def test_explain_by_brute_force(seed, rules):
    instance, _ = with_a_plan(seed, rules)
    found = study.explain(instance)
    for limit, below in (("horizon", 0.01), ("vehicles", 1), ("capacity", 0.0011 * found["capacity"])):
        under = replace(instance, **{limit: found[limit]})
        assert bnp_rcd.check(under, plan_from_dict(found["plans"][limit])).feasible
        assert not found[limit] or not has_plan(instance, **{limit: found[limit] - below})


@pytest.mark.parametrize(("seed", "rules"), CASES)
def test_staircases_bounds_and_given_plans(seed, rules):
    instance, optimum = with_a_plan(seed, rules)
    data = study.staircases(instance)
    assert data["fleet_cost"] + sum(each["cost"] for each in data["processes"].values()) == pytest.approx(optimum)
    for each in data["processes"].values():
        assert (
            min(step["lower_bound"] for step in each["steps"] if step["span"] <= each["span"] + 1e-9)
            <= each["cost"] + 1e-6
        )
    rows = {row["bound"]: row for row in study.bounds([instance])}
    assert rows.pop("paper-lp")["status"] == ("unsupported" if instance.further_rules else "solved")
    assert all(row["status"] == "solved" and not row["conflict"] for row in rows.values())
    routes = solve(instance).plan.routes
    assert bnp_rcd.check(instance, bnp_rcd.allocate(instance, routes)).cost == pytest.approx(optimum)
    assert solve(instance, initial=routes, time_limit=0).cost == pytest.approx(optimum)


def test_a_batch_its_report_and_the_pictures(tmp_path):
    study.batch([DAY], tmp_path)
    assert [row["vehicles"] for row in study.report([tmp_path])] == [2]
    assert "200 for reused vehicles" in plots.staircases(study.staircases(DAY)).get_suptitle()
    assert "paper's model does not support" in study.bounds_table(study.bounds([DAY]))


def test_a_reason_names_just_the_rules_that_help_by_brute_force():
    seen = Counter()
    for seed in range(60):
        instance, optimum = tiny_with_rules(seed)
        if optimum < math.inf:
            continue
        blamed = solve(instance).reason.partition(" to blame")[0]
        singles = [each for each in (*suspects_of(instance), *windows_of(instance)) if each != "time_windows"]
        helpful = [each for each in singles if has_plan(instance, **lifting_of(instance, [each]))]
        named = [each for each in singles if in_words(instance, [each]) in blamed and blamed.endswith(" is")]
        assert set(named) <= set(helpful) and set(map(type, named)) == set(map(type, helpful)), (seed, blamed)
        seen.update(type(each).__name__ for each in named)
    assert seen.keys() == {"str", "Window", "ResourceLimit"}


def changed(process, **changes):
    return replace(DAY, **{process: replace(DAY.processes[process], **changes)})


@pytest.mark.parametrize(
    ("instance", "blamed", "fact"),
    [
        (
            changed("customers", time_windows=[None, (None, "08:30"), None]),
            "the window of customer 2 (Ghent)",
            "customer 2 (Ghent) closes at 08:30, and no vehicle can be there before 08:45",
        ),
        (
            changed("outlets", time_windows=[("19:30", None), None]),
            "the horizon of 720 or the window of outlet 1 (Namur)",
            "outlet 1 (Namur) opens at 19:30, so the day takes at least 900",
        ),
        (
            changed("customers", resources=[Resource("range", arcs="distance", limit=100)]),
            "the customers' limit of 100 on range",
            "a route to customer 2 (Ghent) uses at least 110 of range",
        ),
        (replace(DAY, handling_time=400), "the handling time of 400", "the handling at the dock alone takes 800"),
    ],
)
def test_a_plain_cause_is_named_even_with_no_time(instance, blamed, fact):
    assert solve(instance).reason.startswith(f"{blamed} is to blame: {fact}")
    assert fact in solve(instance, time_limit=0).reason


def test_windows_that_conflict_are_found_by_trials():
    instance = changed("customers", time_windows=[(0, 30), (0, 50), None], resources=())
    reason = solve(replace(instance, vehicles=1, capacity=200)).reason
    assert reason.startswith("the fleet of 1 vehicle, the window of customer 1 (Antwerp) or")
    assert "the window of customer 2 (Ghent) is to blame. Easing any one of them" in reason
