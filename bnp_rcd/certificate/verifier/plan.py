"""Checks the plan in a certificate, on the instance's own numbers."""

from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from bnp_rcd.certificate.verifier.problem import (
    ALLOWANCE,
    ExactArray,
    ExactProblem,
    closed_roads,
    rational,
    service_times,
)
from bnp_rcd.certificate.verifier.reading import field, listed, require, whole
from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, SUPPLIERS

PRINTING = Fraction(1, 10**6)
"""What is forgiven in the allocation, and in "no load", since a plan is printed in floating point."""
NOISE = Fraction(1, 10**12)
"""The share of a sum over the allocation that is forgiven for the same reason."""
_LARGEST_AMOUNT = 1e100
"""Far above any amount of an instance. The test against it refuses infinity and NaN, which are no fractions."""


def plan_cost(problem: ExactProblem, plan: Any) -> Fraction:
    """The plan's exact cost, in the instance's own unit. Raises a Refusal if the plan breaks a rule."""
    instance, sent = problem.instance, _allocation(problem, field(plan, "allocation"))
    loads = {
        CUSTOMERS: problem.graphs[CUSTOMERS].share[1:, 0],
        OUTLETS: sent.sum(axis=1),
        SUPPLIERS: problem.kept + (sent * problem.rate).sum(axis=0),
    }
    distance, spans, count = Fraction(0), Fraction(0), 0
    for name, process in instance.processes.items():
        routes = listed(field(field(plan, "routes"), name))
        visits = [whole(site, 1, process.sites) for route in routes for site in listed(route)]
        require(all(routes) and len(set(visits)) == len(visits), f"{name}: a route is empty, or a site is repeated")
        for site, load in enumerate(loads[name], 1):
            require(site in visits or (load <= PRINTING and not process.visit_all), f"{name}: site {site} is left out")
        capacity = problem.capacity * (1 if name == CUSTOMERS else 1 + NOISE)
        for route in routes:
            require(sum(loads[name][site - 1] for site in route) <= capacity, f"{name}: {route} is overloaded")
        tours = [list(pairwise((0, *route, 0))) for route in routes]
        is_open = ~closed_roads(process)
        require(all(is_open[arc] for tour in tours for arc in tour), f"{name}: a route takes a closed road")
        service = service_times(process)
        distance += sum(rational(process.distance[arc]) for tour in tours for arc in tour)
        spans += max((sum(rational(process.time[arc]) + service[arc[1]] for arc in tour) for tour in tours), default=0)
        count += len(routes)
    require(instance.horizon is None or spans <= rational(instance.horizon) + ALLOWANCE, "it passes the horizon")
    require(count <= problem.fleet, "it has more routes than there are vehicles")
    return rational(instance.distance_cost) * distance + rational(instance.vehicle_cost) * count


def _allocation(problem: ExactProblem, rows: Any) -> ExactArray:
    """The allocation as fractions, by outlet and product. Refuses one that is out of range or out of balance."""
    outlets, products = problem.most.shape
    amounts = [amount for row in listed(rows, outlets) for amount in listed(row, products)]
    require(
        all(type(amount) in (int, float) and abs(amount) < _LARGEST_AMOUNT for amount in amounts),
        "an amount is no number",
    )
    sent = np.array([rational(amount) for amount in amounts], object).reshape(outlets, products)
    require(((sent >= -PRINTING) & (sent <= problem.most + PRINTING)).all(), "an outlet's allocation is out of range")
    errors = abs(sent.sum(axis=0) - problem.resold)
    require((errors <= PRINTING + NOISE * problem.resold).all(), "the outlets do not get what is resold")
    return sent
