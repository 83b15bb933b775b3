"""Lemmas with a start, and under reuse: their cases hold every plan, and their searches prove just what is true."""

import dataclasses
import random
from collections import Counter
from itertools import product

import pytest
from certificate.brute import PAIR, no_tables, random_entry, refusal, solutions
from certificate.dock import ONE, back_at, changed, end_of, keeps_to_all, ruled
from certificate.lemmas import NEVER
from edges import sites

from bnp_rcd import Instance
from bnp_rcd.certificate.verifier.box import VEHICLES, Box
from bnp_rcd.certificate.verifier.lagrangian import Lagrangian, Tables
from bnp_rcd.certificate.verifier.problem import ExactProblem
from bnp_rcd.certificate.verifier.rows import derive
from bnp_rcd.certificate.verifier.staircases import Step
from bnp_rcd.certificate.verifier.values import Refusal

ALL = ("customers", *PAIR)
TABLES = {"outlets": sites([2, 3], [3, 9], [1, 1], together=True), "suppliers": sites([4])}
INSTANCE = Instance(customers=sites([1], [5]), defect_rate=[0], capacity=9, horizon=30, vehicle_cost=100, **TABLES)


def test_the_ranges_of_starts_and_spans_are_those_of_the_days_that_keep_to_all_of_them():
    rng, seen = random.Random(0), Counter()
    instance = changed(INSTANCE, "outlets", time_windows=[None, (7, 11)])
    problem = ExactProblem(changed(instance, "suppliers", time_windows=[(None, 19)]), ONE, ONE)
    for _ in range(150):
        names, start, span = rng.choice([ALL, PAIR, PAIR[:1]]), rng.randrange(9), rng.randint(6, 26)
        box, last = Box.of(problem, names, Step(span, 0, 9, 0), start), min(start + span, problem.horizon)
        days = [(start,)]
        for graph in map(problem.graphs.get, names):
            latest, earliest = graph.hours or (last, 0)
            ends = range(earliest, last + 1)
            days = [(*day, end) for day in days for end in ends if day[-1] <= min(latest, end - graph.least_span)]

        def value(day, kind, name, names=names):
            place = names.index(name)
            return day[place] if kind == "start" else day[place + 1] - day[place]

        for _ in range(rng.randrange(4) if days else 0):
            variable = box.variable([rng.choice(["start", "span"]), rng.choice(names)])
            at, more = value(rng.choice(days or [range(9)]), *variable), rng.randrange(2)
            box, days = box.split(variable, at)[more], [day for day in days if (value(day, *variable) > at) == more]
        assert box.empty == (not days)
        seen[box.empty] += 1
        for kind, name in product(("start", "span"), names) if days else ():
            values = [value(day, kind, name) for day in days]
            assert box.range((kind, name)) == (min(values), max(values))
            if kind == "start" and name != "customers":
                assert box.slot(name) == (min(values), max(day[names.index(name) + 1] for day in days) - min(values))
    assert min(seen.values()) > 30


def test_a_start_and_the_vehicles_are_variables_only_where_they_exist():
    box = Box.of(ExactProblem(INSTANCE, ONE, ONE), PAIR, Step(20, 0, 3, 0))
    for key, cause in ((["start", "outlets"], "has no start"), (["vehicles"], "does not reuse")):
        with pytest.raises(Refusal, match=cause):
            box.variable(key)
    with pytest.raises(Refusal, match="does not reuse"):
        derive(["vehicles", "outlets"], box)


REUSED = ExactProblem(dataclasses.replace(INSTANCE, reuse_vehicles=True), ONE, ONE)


def test_under_reuse_each_count_may_take_all_vehicles():
    box = Box.of(REUSED, ALL, Step(30, 0, 2, 0))
    assert (REUSED.fleet, box.range(("count", "outlets")), box.range(VEHICLES)) == (2, (1, 2), (1, 2))
    assert box.split(("count", "outlets"), 1)[1].range(VEHICLES) == (2, 2)
    assert box.split(VEHICLES, 1)[0].range(("count", "outlets")) == (1, 1) and box.split(VEHICLES, 0)[0].empty
    with pytest.raises(Refusal, match="do not add up"):
        derive(["fleet"], box)


@pytest.mark.parametrize(("names", "fewest", "bound"), [(ALL, 0, 100), (ALL, 2, 200), (PAIR, 2, 0), (PAIR[:1], 2, 0)])
def test_only_a_lemma_about_all_processes_pays_for_reused_vehicles(names, fewest, bound):
    leaf = {"do": "bound", "weight": 1, "rows": [], "by": [], "walks": None}
    lemma = {"processes": list(names), "rule": "cases", "cases": [leaf]}
    assert refusal(REUSED, lemma, [Step(30, fewest, 2, bound)]) is None
    assert "is claimed" in refusal(REUSED, lemma, [Step(30, fewest, 2, bound + 1)])


def test_a_row_charges_the_vehicles_to_one_count():
    leaf = {"do": "bound", "weight": 1, "rows": [0], "by": [60], "walks": None}
    lagrangian = Lagrangian(
        box := Box.of(REUSED, ALL, Step(30, 0, 2, 0)), Tables({"rows": [["vehicles", "outlets"]]}), leaf
    )
    more_vehicles, more_routes = (box.split(variable, 1)[1] for variable in (VEHICLES, ("count", "outlets")))
    assert [lagrangian.least(each) for each in (box, more_vehicles, more_routes)] == [100, 140, 200]


def true_steps(rng, problem, name, start):
    """Steps on both sides of the ends of some solutions, each with the optimum from this start."""
    graph, process = problem.graphs[name], problem.instance.processes[name]
    found = [each for each in solutions(problem, name) if each.routes and keeps_to_all(process, each.routes)]
    ends = [end_of(graph, each.routes, start) for each in found]
    found = [
        each._replace(span=end - start) for each, end in zip(found, ends) if end is not None and end <= problem.horizon
    ]
    for chosen in rng.sample(found, min(2, len(found))):
        for span in {chosen.span, max(chosen.span - 1, 0)}:
            step = Step(span, len(chosen.routes), len(chosen.routes), NEVER)
            yield step._replace(bound=min((each.cost for each in found if each.within(step)), default=NEVER))


def by_inspection(rng, problem, name, step, start):
    """It inspects under random multipliers, perhaps after listing the routes. Its walks keep to every resource."""
    box, tables = Box.of(problem, (name,), step, start), no_tables()
    cases = [{"do": "inspect", "whole": True} | random_entry(rng, box, tables, timed=True)]
    if rng.random() < 0.5:
        listing = {"do": "narrow", "arcs": [name], "list": [name]} | random_entry(rng, box, tables, timed=True)
        cases = [listing, cases[0] | {"walks": [None]}]
    for walks in tables["walks"]:
        names = [*walks["resources"], *problem.graphs[name].resources]
        walks["resources"] = rng.sample(names, len(names))
    return {"rule": "cases", "cases": cases} | tables


@pytest.mark.parametrize("rule", ["subsets", "cases"])
def test_the_optimum_from_a_start_is_proven_and_a_grain_more_is_not(rule):
    rng, refused, needs_start = random.Random(0), 0, 0
    for problem in (ruled(seed, "hours", "limits", *["reuse"] * (seed % 2)) for seed in range(16)):
        for name in set(problem.graphs) - {"outlets"}:  # whose routes can overload together
            start = rng.choice([0, problem.horizon // 4, problem.horizon // 2]) * (name != "customers" or refused % 2)
            for step in true_steps(rng, problem, name, start):
                proof = {"rule": rule} if rule == "subsets" else by_inspection(rng, problem, name, step, start)
                lemma = {"processes": [name]} | proof
                assert refusal(problem, lemma | {"start": start}, [step]) is None
                needs_start += refusal(problem, lemma, [step]) is not None
                if step.bound < NEVER:
                    assert refusal(problem, lemma | {"start": start}, [step._replace(bound=step.bound + 1)])
                    refused += 1
    assert refused > 30 and needs_start > 5


def test_a_list_from_an_open_start_gives_each_route_no_more_time_than_from_any_start():
    instance = changed(INSTANCE, "outlets", time_windows=[(12, None), None])
    problem, tables = ExactProblem(instance, ONE, ONE), no_tables()
    box, graph = Box.of(problem, ALL, Step(30, 0, 9, 0), 0), problem.graphs["outlets"]
    box = box.split(("start", "outlets"), 6)[0]
    entry = random_entry(random.Random(0), box, tables, timed=True)
    lagrangian = Lagrangian(box, Tables(tables), entry)
    lagrangian.useful_arcs("outlets", 999)
    listed, _ = lagrangian.routes("outlets", 999)
    assert box.range(("start", "outlets")) == (2, 6)
    assert listed.time[listed.sets[:, 0] == 0b10].tolist() == [back_at(graph, (1,), 6) - 6]


def test_a_joint_bound_holds_for_every_day_of_its_case():
    rng, checked = random.Random(0), 0
    for problem in (ruled(seed, "hours", *["reuse"] * (seed % 2)) for seed in range(24)):
        names, now, starts, routes = tuple(problem.graphs), 0, {}, {}
        for name, graph in problem.graphs.items():
            ways = [way for way in solutions(problem, name) if end_of(graph, way.routes, now) is not None][:3]
            if ways:
                starts[name], routes[name] = now, rng.choice(ways)
                now = end_of(graph, routes[name].routes, now)
        if len(routes) < len(names) or now > problem.horizon:
            continue
        counts = [len(way.routes) for way in routes.values()]
        vehicles = max(counts) if problem.reuse else sum(counts)
        cost = sum(way.cost for way in routes.values()) + problem.reuse * vehicles * problem.vehicle_cost
        box = Box.of(problem, names, Step(now, vehicles, vehicles, 0), 0)
        for name in names[1:]:
            at = starts[name] - rng.randrange(2)
            box = box.split(("start", name), at)[starts[name] > at]
        tables = no_tables()
        entry = random_entry(rng, box, tables, timed=True)
        assert not box.empty and Lagrangian(box, Tables(tables), entry).least(box) <= cost
        checked += 1
    assert checked > 8
