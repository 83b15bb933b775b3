"""The check of a plan whose allocation is in fractions, in which nothing is forgiven."""

import dataclasses
import random
from fractions import Fraction

import pytest
from certificate.brute import TIE, carries, drivable, problem_of
from certificate.dock import changed
from edges import edge_case, sites
from proofs import ALLOWANCE, allocation_and_loads, arcs, exact

from bnp_rcd import Instance, Resource
from bnp_rcd.certificate.verifier.plan import plan_cost
from bnp_rcd.certificate.verifier.problem import ExactProblem
from bnp_rcd.certificate.verifier.values import Refusal


def cost_of(instance, routes, sent):
    allocation = [[list(Fraction(amount).as_integer_ratio()) for amount in row] for row in sent]
    plan = {"routes": {name: [*map(list, own)] for name, own in routes.items()}, "allocation": allocation}
    return plan_cost(ExactProblem(instance, Fraction(1), None), plan)


def test_a_plan_is_accepted_just_when_it_keeps_the_rules_and_has_its_exact_cost():
    rng, accepted, causes = random.Random(0), 0, set()
    for problem in map(problem_of, range(30)):
        instance = problem.instance
        sent, loads = allocation_and_loads(instance, rng)
        for _ in range(4):
            routes, fitting, distance, spans = {}, True, 0, 0
            for name, process in instance.processes.items():
                ways = rng.choices(drivable(problem, name), k=rng.choice([1, 30, 30]))
                routes[name] = max(ways, key=lambda way: carries(instance, name, loads[name], way.routes)).routes
                fitting &= carries(instance, name, loads[name], routes[name])
                distance += sum(exact(process.distance[arc]) for route in routes[name] for arc in arcs(route))
                spans += max(
                    (sum(exact(process.time[arc]) for arc in arcs(route)) for route in routes[name]), default=0
                )
            count = sum(map(len, routes.values()))
            in_time = instance.horizon is None or spans <= exact(instance.horizon) + ALLOWANCE
            if fitting and in_time and count <= (instance.vehicles or count):
                cost = exact(instance.distance_cost) * distance + exact(instance.vehicle_cost) * count
                assert cost_of(instance, routes, sent) == cost
                accepted += 1
            else:
                with pytest.raises(Refusal) as error:
                    cost_of(instance, routes, sent)
                causes.add(str(error.value).split()[-1])
    assert accepted > 10 and causes == {"out", "overloaded", "horizon", "vehicles"}


INSTANCE = Instance(
    customers=sites([1, 2, 3], [4, 6, 0], together=True),
    outlets=sites([1, 2], [6, 6], [0.5, 1]),
    suppliers=dataclasses.replace(sites([1]), service_time=0.5),
    defect_rate=[0],
    capacity=10,
)
ROUTES, SENT = {"customers": [[1, 2]], "outlets": [[1], [2]], "suppliers": [[1]]}, [[6], [4]]
HAIR = Fraction(1, 10**30)


@pytest.mark.parametrize(
    ("routes", "sent", "cause"),
    [
        ({"customers": [[1]]}, SENT, "customers: site 2 is left out"),
        ({"customers": [[1, 2], [3], [3]]}, SENT, "a site is repeated"),
        ({"customers": [[1, 2], []]}, SENT, "a route is empty"),
        ({"customers": [[1, 0, 2]]}, SENT, "out of range"),
        ({"outlets": [[1, 2]]}, SENT, "closed road"),
        ({"outlets": [[1]]}, SENT, "outlets: site 2 is left out"),
        ({"suppliers": []}, SENT, "suppliers: site 1 is left out"),
        ({}, [[6 + HAIR], [4]], "out of range"),
        ({}, [[6], [-HAIR]], "out of range"),
        ({}, [[6], [4 - HAIR]], "do not get what is resold"),
    ],
)
def test_a_broken_plan_is_refused(routes, sent, cause):
    assert cost_of(INSTANCE, ROUTES, SENT) == 12
    with pytest.raises(Refusal, match=cause):
        cost_of(INSTANCE, ROUTES | routes, sent)


@pytest.mark.parametrize(
    ("kept", "passed", "cause"),
    [
        ({"horizon": 10.499999}, {"horizon": 10.4999989}, "passes the horizon"),
        ({"capacity": 9.999999}, {"capacity": 9.9999989}, "is overloaded"),
        ({"vehicles": 4}, {"vehicles": 3}, "more routes than"),
        ({}, {"customers": dataclasses.replace(INSTANCE.customers, visit_all=True)}, "site 3 is left out"),
    ],
)
def test_a_plan_must_keep_the_limits_with_their_allowance_and_no_more(kept, passed, cause):
    assert cost_of(dataclasses.replace(INSTANCE, **kept), ROUTES, SENT) == 12
    with pytest.raises(Refusal, match=cause):
        cost_of(dataclasses.replace(INSTANCE, **passed), ROUTES, SENT)


@pytest.mark.parametrize(("kind", "unvisited"), [("room", {}), ("supplier", {"suppliers": []})])
def test_a_far_site_can_be_spared_for_a_tie_and_no_more(kind, unvisited):
    under, over = (edge_case(f"tie-{kind}-small-{side}") for side in ("under", "over"))
    routes = {"customers": [[1]], "outlets": [[1]]} | unvisited

    def filled(instance):
        return [[exact(room) * (place == 0)] for place, room in enumerate(instance.outlets.demand[:, 0])]

    assert cost_of(under, routes, filled(under)) == 4
    with pytest.raises(Refusal):
        cost_of(over, routes, filled(over))


def test_the_tie_makes_no_room_in_a_vehicle():
    instance, routes = edge_case("tie-makes-no-room"), {"customers": [[1], [2]], "outlets": [[1]]}
    with pytest.raises(Refusal, match="do not get what is resold"):
        cost_of(instance, routes, [[10**9 * (1 - TIE)], [0]])
    with pytest.raises(Refusal, match="is overloaded"):
        cost_of(instance, routes, [[10**9], [0]])


def test_the_tie_spares_no_customer_its_visit():
    with pytest.raises(Refusal, match="customers: site 2 is left out"):
        cost_of(edge_case("customer-under-a-tie"), {"customers": [[1]]}, [])


def test_an_unvisited_supplier_limits_what_the_outlets_are_owed():
    instance = edge_case("tie-shortfall-and-supplier-small-under")
    routes, sent = {"customers": [[1]], "outlets": [[1], [2]]}, [[exact(instance.outlets.demand[0, 0])], [10 * TIE]]
    assert cost_of(instance, routes | {"suppliers": []}, sent) == 6
    with pytest.raises(Refusal, match="do not get what is resold"):
        cost_of(instance, routes | {"suppliers": [[1]]}, sent)


def with_rule(name=None, **fields):
    return dataclasses.replace(INSTANCE, **fields) if name is None else changed(INSTANCE, name, **fields)


@pytest.mark.parametrize(
    ("make", "kept", "cause"),
    [
        (lambda limit: with_rule(handling_time=2, horizon=limit), 14.5, "passes the horizon"),
        (lambda limit: changed(with_rule(horizon=limit), "outlets", time_windows=[(9, 9), None]), 12.5, "the horizon"),
        (
            lambda limit: with_rule("customers", time_windows=[(3, 3), (0, limit), None]),
            4,
            "customers: site 2 is served",
        ),
        (lambda limit: changed(with_rule(handling_time=2), "suppliers", time_windows=[(0, limit)]), 13, "it closes"),
        (lambda limit: with_rule(product_size=[0.5], capacity=limit), 5, "is overloaded"),
        (lambda limit: with_rule("customers", resources=[Resource("a", sites=[1, 2, 9], limit=limit)]), 3, "on 'a'"),
        (lambda limit: with_rule("suppliers", resources=[Resource("b", arcs="time", sites=1, limit=limit)]), 3, "'b'"),
    ],
    ids=["handling", "waiting", "closing", "the day's clock", "sizes", "sites", "arcs"],
)
def test_a_plan_must_keep_the_rules_of_a_real_dock_with_their_allowance_and_no_more(make, kept, cause):
    assert cost_of(make(round(kept - 1e-6, 7)), ROUTES, SENT) == 12
    with pytest.raises(Refusal, match=cause):
        cost_of(make(round(kept - 1.1e-6, 7)), ROUTES, SENT)


def test_a_process_without_routes_still_has_its_handling():
    instance = Instance(
        customers=sites([1], [1]), outlets=sites([1], [0]), suppliers=sites([1]), defect_rate=[0], capacity=1
    )
    routes = {"customers": [[1]], "outlets": [], "suppliers": [[1]]}
    assert cost_of(dataclasses.replace(instance, handling_time=3, horizon=10), routes, [[0]]) == 4
    with pytest.raises(Refusal, match="passes the horizon"):
        cost_of(dataclasses.replace(instance, handling_time=3, horizon=9), routes, [[0]])


def test_reused_vehicles_are_the_most_routes_of_one_process():
    assert cost_of(with_rule(reuse_vehicles=True, vehicles=2, vehicle_cost=100), ROUTES, SENT) == 212
    with pytest.raises(Refusal, match="more routes than"):
        cost_of(with_rule(reuse_vehicles=True, vehicles=1), ROUTES, SENT)
