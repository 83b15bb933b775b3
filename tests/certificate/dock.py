"""Small instances under the rules of a real dock, and routes driven by plain loops in a certificate's ticks."""

import dataclasses
from fractions import Fraction
from functools import cache

from oracle import random_instance, with_rules
from proofs import ALLOWANCE, arcs, exact

from bnp_rcd.certificate.verifier.problem import ExactProblem

ONE, TENTH = Fraction(1), Fraction(1, 10)


@cache
def ruled(seed, *rules, tick=TENTH):
    """The exact problem of an instance with three customers, three outlets and two suppliers, or fewer processes."""
    return ExactProblem(with_rules(random_instance(seed, 3, 3, 2), rules, seed), TENTH, tick)


def changed(instance, name, **fields):
    return dataclasses.replace(instance, **{name: dataclasses.replace(instance.processes[name], **fields)})


def back_at(graph, route, now):
    """When a route that leaves now is back, or None if it comes to a site too late."""
    for tail, head in arcs(route):
        now += int(graph.time[tail, head])
        if head and graph.windows is not None:
            now = max(now, int(graph.windows.lower[head]))
            if now > graph.windows.upper[head]:
                return None
    return now


def end_of(graph, routes, start):
    """When the last of these routes is back, or None if one is too late."""
    ends = [back_at(graph, route, start) for route in routes]
    return None if None in ends else max(ends, default=start)


def keeps_to(process, resource, route):
    """By the instance's own numbers."""
    matrix = getattr(process, resource.arcs) if isinstance(resource.arcs, str) else resource.arcs
    used = 0 if resource.sites is None else sum(exact(resource.sites[site - 1]) for site in route)
    used += 0 if matrix is None else sum(exact(matrix[arc]) for arc in arcs(route))
    return used <= exact(resource.limit) + ALLOWANCE


def keeps_to_all(process, routes):
    return all(keeps_to(process, resource, route) for resource in process.resources for route in routes)
