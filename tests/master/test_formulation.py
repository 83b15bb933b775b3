"""The master's standing rows hold for every plan."""

import itertools
import random

import numpy as np
import pytest
from master_cases import (
    NOISE,
    coupled_instance,
    crowded,
    feasible_routings,
    formulation,
    least_slack,
    outlets_with_room,
    point_of,
    root_master,
    routings,
    small,
    violation,
)
from oracle import random_instance
from proofs import allocation_and_loads, serving, total

from bnp_rcd.master.formulation import COUNT


def resale_rows(form):
    return [row for row in form.rows if row.key[0] == "resold"]


@pytest.mark.parametrize(
    ("rooms", "resold", "values", "shortfall"),
    [
        ([4, 4, 4], 5, {(1, 2, 3): 0.5}, 2 - 1.5),  # 5 is rounded up to 8, which is two outlets
        ([8, 5, 4], 10, {(1,): 1.0, (2, 3): 0.25}, 1 - 0.5),  # either outlet can take the 2 that the first leaves
    ],
)
def test_rounding_a_resale_row_cuts_off_a_point_that_has_room(rooms, resold, values, shortfall):
    for rounded in (False, True):
        form = formulation(outlets_with_room(rooms, resold), "outlets", rounded_resale=rounded)
        (row,) = resale_rows(form)
        missed = violation(form, row, point_of(form, values))
        assert missed == pytest.approx(shortfall) if rounded else missed < 0


@pytest.mark.parametrize("rounded", [False, True])
def test_the_resale_rows_admit_exactly_the_outlets_that_have_room(rounded):
    rows_seen = 0
    for seed in range(12):
        instance = crowded(seed)
        form = formulation(instance, "outlets", rounded_resale=rounded)
        rows = resale_rows(form)
        assert all(least_slack(form, row, 0) > -NOISE for row in rows), seed
        resold = allocation_and_loads(instance, random.Random(0))[0].sum(axis=0).astype(float)
        for visited in itertools.product([0, 1], repeat=5):
            visits = np.array([0, *visited])
            admitted = (visits >= form.lower[form.visits(0)])[1:].all() and all(
                sum(term * visits[site] for site, term in row.terms.items()) > row.rhs - NOISE for row in rows
            )
            assert admitted == (visits[1:] @ instance.outlets.demand > resold - NOISE).all(), (seed, visited)
        rows_seen += len(rows)
    assert rows_seen > 20


def test_the_least_count_holds_for_every_plan_and_is_often_reached():
    spare = []
    for seed, name in itertools.product(range(12), ("customers", "outlets", "suppliers")):
        if counts := [len(routing) for routing in feasible_routings(crowded(seed), name)]:
            spare.append(min(counts) - formulation(crowded(seed), name).lower[COUNT])
    assert min(spare) == 0
    assert spare.count(0) > 20


def plan_point(form, plan, allocation):
    """The point of a plan, which has a set of routes for each process, with its spans."""
    point = point_of(form, *(dict.fromkeys(routes, 1.0) for routes in plan), allocation=allocation)
    spans = [max((total(graph.time, route) for route in routes), default=0) for graph, routes in zip(form.graphs, plan)]
    point.variables[form.spans] = np.divide(spans, form.span_unit)
    return point, spans


def test_a_plan_meets_every_row_and_range_of_the_joint_root():
    rng, kinds, plans = random.Random(0), set(), 0
    for seed in range(24):
        instance = random_instance(seed, customers=3) if seed else coupled_instance()
        form = formulation(instance)
        sent, loads = allocation_and_loads(instance, rng)
        options = [serving(instance, name, loads[name]) for name in form.names]
        master = root_master(form)
        for _ in range(20 if all(options) else 0):
            plan = [rng.choice(own) for own in options]
            point, spans = plan_point(form, plan, sent if form.coupled else None)
            if sum(spans) > form.data.horizon or sum(map(len, plan)) > form.data.fleet.size:
                continue
            assert (master.lower - NOISE <= point.variables).all() and (point.variables <= master.upper + NOISE).all()
            for row in master.rows:
                missed = violation(form, row, point)
                assert (abs(missed) if row.equal else missed) < NOISE, (seed, row.key)
                kinds.add(row.key[0])
            plans += 1
    assert plans > 100
    assert kinds == {"visit", "resold", "balance", "load", "horizon", "fleet", "time"}


def test_an_outlet_that_is_not_visited_gets_nothing():
    form = formulation(coupled_instance())
    apart = {(1,): 1.0, (2,): 1.0}
    point = point_of(form, apart, {(1,): 1.0}, apart, allocation=[[6, 6], [2, 2]])
    missed = {row.key: violation(form, row, point) for row in form.rows}
    assert {key: amount for key, amount in missed.items() if amount > NOISE} == {("load", 1, 2): 2 + 2}


def test_the_linking_rows_count_spans_and_routes_over_all_processes():
    form = formulation(small(1))
    plan = [((1, 2), (3, 4, 5)), ((1, 2, 3),), ((1,), (2,))]
    point, spans = plan_point(form, plan, None)
    horizon, fleet = form.linking_rows(max_span=sum(spans) / 2, max_routes=4)
    assert violation(form, horizon, point) == pytest.approx(sum(spans) / 2 / form.span_unit)
    assert violation(form, fleet, point) == 5 - 4


def test_a_time_row_holds_for_every_plan_in_its_box():
    """The box has at most `count` routes and at least that span, or the reverse. Outside it, the row can fail."""
    inside, outside = [], []
    for seed in (1, 3, 5):
        form = formulation(small(seed), "customers")
        points = [plan_point(form, [routes], None) for routes in random.Random(seed).sample(routings(5), 150)]
        spans = sorted(span for _, (span,) in points)
        for count, span in itertools.product((1, 2, 4), (spans[15], spans[75], spans[135])):
            row = form.time_row(0, count, span)
            for point, (own_span,) in points:
                in_box = (point.variables[COUNT] - count) * (own_span - span) <= 0
                (inside if in_box else outside).append(violation(form, row, point))
    assert len(inside) > 1000
    assert max(inside) == pytest.approx(0, abs=NOISE)
    assert max(outside) > 0.01
