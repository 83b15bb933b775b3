"""A user's routes get an allocation exactly where one exists."""

import dataclasses

import numpy as np
import pytest
from binding_cases import binding

from bnp_rcd import InputError, Plan, allocate, check, read, solve


def listed(sets):
    return sorted(map(sorted, sets))


def test_allocate_agrees_with_the_oracle():
    answers = set()
    for case in binding(3):
        unlimited = dataclasses.replace(case.instance, horizon=None, vehicles=None)
        for (outlets, suppliers), fits in case.set_pairs.items():
            routes = {
                "customers": listed(case.customers[0].sets),
                "outlets": listed(outlets),
                "suppliers": listed(suppliers),
            }
            plan = allocate(case.instance, routes)
            assert (plan is not None) == fits == check(unlimited, routes).feasible
            assert plan is None or (
                check(unlimited, plan).feasible and list(map(list, plan.routes["outlets"])) == routes["outlets"]
            )
            answers.add(fits)
    assert answers == {False, True}


def test_routes_alone_can_be_checked_and_started_from():
    instance = read("paper-15-01")
    best = solve(instance)
    arrays = {name: [np.array(route) for route in routes] for name, routes in best.plan.routes.items()}
    for given in (Plan(best.plan.routes), best.plan.routes, arrays):
        report = check(instance, given)
        assert (report.feasible, report.cost) == (True, best.cost)
        assert check(instance, Plan(best.plan.routes, report.allocation)).feasible
        started = solve(instance, initial=given, time_limit=0)
        assert started.cost == best.cost and check(instance, started.plan).allocation == started.plan.allocation


def test_routes_that_no_allocation_fits_say_so():
    instance = read("paper-15-01")
    routes = solve(instance).plan.routes | {"outlets": ()}
    assert allocate(instance, routes) is None
    assert check(instance, routes).faults[0].startswith("no allocation fits")
    with pytest.raises(InputError, match=r"initial: .*no allocation fits"):
        solve(instance, initial=routes)


@pytest.mark.parametrize(
    "routes", [[[1]], {"outlet": [[1]]}, {"outlets": [1]}, {"outlets": [[1.5]]}, {"outlets": [[9]]}]
)
def test_malformed_routes_are_refused(routes):
    with pytest.raises(InputError, match=r"^routes: "):
        allocate(read("paper-15-01"), routes)


def as_table(routes):
    """As a solver with a fixed fleet holds them: filled up with zeros, and with a row for an idle vehicle."""
    table = np.zeros((len(routes) + 1, 9))
    for row, route in zip(table, routes):
        row[: len(route)] = route
    return table


FORMS = {
    "arrays": lambda routes: [np.array(route, np.int32) for route in routes],
    "an idle vehicle": lambda routes: [[], *routes],
    "the dock at both ends": lambda routes: [[0, *route, 0] for route in (*routes, ())],
    "a table": as_table,
}


@pytest.mark.parametrize("form", FORMS)
def test_routes_as_other_code_holds_them(form):
    result = solve(instance := read("paper-15-01"))
    routes = {name: FORMS[form](each) for name, each in result.plan.routes.items()}
    for plan in (routes, Plan(routes, np.array(result.plan.allocation))):
        assert (check(instance, plan).faults, check(instance, plan).cost) == ((), result.cost)
        assert (
            allocate(instance, plan).routes
            == solve(instance, initial=plan, time_limit=0).plan.routes
            == result.plan.routes
        )


def test_a_result_serves_as_its_plan():
    result = solve(instance := read("paper-15-01"))
    assert check(instance, result) == check(instance, result.plan)
    assert allocate(instance, result).routes == result.plan.routes
    with pytest.raises(InputError, match="holds no plan"):
        check(instance, dataclasses.replace(result, plan=None))
