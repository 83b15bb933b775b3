"""Checks the plan in a certificate, on the instance's own numbers."""

import math
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from bnp_rcd.certificate.verifier.amounts import ALLOWANCE, rational
from bnp_rcd.certificate.verifier.clock import closed_roads
from bnp_rcd.certificate.verifier.problem import ExactProblem
from bnp_rcd.certificate.verifier.values import at, exact, field, listed, require, whole
from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, SUPPLIERS, Process


def plan_cost(problem: ExactProblem, plan: Any) -> Fraction:
    """The plan's exact cost, in the instance's own unit. Raises a Refusal if the plan breaks a rule.

    Its allocation is in fractions of units, and is forgiven nothing. `certificate.checking` makes one of a printed one.
    """
    instance, amounts = problem.instance, problem.amounts
    outlets, products = amounts.most.shape
    rows = [[exact(amount) for amount in listed(row, products)] for row in listed(field(plan, "allocation"), outlets)]
    sent = amounts.in_room(np.array(rows, object).reshape(outlets, products))
    require(((sent >= 0) & (sent <= amounts.most)).all(), "an outlet's allocation is out of range")
    loads = {
        CUSTOMERS: amounts.returned,
        OUTLETS: sent.sum(axis=1),
        SUPPLIERS: amounts.kept + (sent * amounts.rate).sum(axis=0),
    }
    distance, handling, counts = Fraction(0), rational(instance.handling_time), []
    end = -handling  # the first process starts at 0
    visited: dict[str, list[int]] = {}
    for name, process in instance.processes.items():
        routes = listed(field(field(plan, "routes"), name))
        visits = visited[name] = [whole(site, 1, process.sites) for route in routes for site in listed(route)]
        require(all(routes) and len(set(visits)) == len(visits), f"{name}: a route is empty, or a site is repeated")
        for site, load in enumerate(loads[name], 1):
            nothing = amounts.tie[site - 1] if name == SUPPLIERS else 0
            require(site in visits or (load <= nothing and not process.visit_all), f"{name}: site {site} is left out")
        for route in routes:
            require(sum(loads[name][site - 1] for site in route) <= amounts.capacity, f"{name}: {route} is overloaded")
        tours = [list(pairwise((0, *route, 0))) for route in routes]
        is_open = ~closed_roads(process)
        require(all(is_open[arc] for tour in tours for arc in tour), f"{name}: a route takes a closed road")
        with at(name):
            for route in routes:
                _require_resources(process, route)
            end = max((_back_at(process, route, end + handling) for route in routes), default=end + handling)
        distance += sum(rational(process.distance[arc]) for tour in tours for arc in tour)
        counts.append(len(routes))
    for product in range(products):
        supplier_visited = SUPPLIERS not in visited or product + 1 in visited[SUPPLIERS]
        owed = amounts.owed(product, [site - 1 for site in visited.get(OUTLETS, [])], supplier_visited)
        require(sent[:, product].sum() >= owed, "the outlets do not get what is resold")
    require(instance.horizon is None or end <= rational(instance.horizon) + ALLOWANCE, "it passes the horizon")
    count = max(counts) if problem.reuse else sum(counts)
    require(count <= problem.fleet, "it has more routes than there are vehicles")
    return rational(instance.distance_cost) * distance + rational(instance.vehicle_cost) * count


def _back_at(process: Process, route: list[int], now: Fraction) -> Fraction:
    """When a vehicle that leaves now is back at the dock. Refuses a route that comes to a site after it has closed."""
    for tail, head in pairwise((0, *route, 0)):
        now, closes = max(now + rational(process.time[tail, head]), rational(process.opens[head])), process.closes[head]
        require(closes == math.inf or now <= rational(closes) + ALLOWANCE, f"site {head} is served after it closes")
        now += rational(process.service[head])
    return now


def _require_resources(process: Process, route: list[int]) -> None:
    for resource in process.resources:
        at_sites, on_arcs = process.uses(resource)
        used = sum(rational(on_arcs[arc]) + rational(at_sites[arc[1]]) for arc in pairwise((0, *route, 0)))
        require(used <= rational(resource.limit) + ALLOWANCE, f"{route} passes the limit on {resource.name!r}")
