"""Checks a step about one process and one count by a tree in which each route has variables of its own.

The variables are a table [route, node, node]. Its diagonal has each route's visits, and the other entries its uses of
the arcs. With `edges`, an entry above the diagonal counts both directions, and those below it are 0.
"""

from collections import defaultdict
from fractions import Fraction
from typing import Any

import numpy as np

from bnp_rcd.certificate.verifier.box import Box
from bnp_rcd.certificate.verifier.kernels.integers import Integers, holding, magnitude
from bnp_rcd.certificate.verifier.lagrangian import Combination, multipliers_in, require_bound
from bnp_rcd.certificate.verifier.problem import ExactProblem
from bnp_rcd.certificate.verifier.rows import DerivedRow, RouteSum, derive
from bnp_rcd.certificate.verifier.rules.trees import walk_tree
from bnp_rcd.certificate.verifier.staircases import ProcessGroup, Step
from bnp_rcd.certificate.verifier.values import at, field, listed, member, require, shown, site_set, whole

Ranges = tuple[Integers, Integers]
"""The least and the most of each variable."""

HOLD_FOR_ONE_ROUTE = ("enter", "leave", "subtour")
"""The kinds of row that each route meets by itself, with its own visits and a count of 1."""


def check(problem: ExactProblem, names: ProcessGroup, steps: list[Step], lemma: Any) -> None:
    """Raise a Refusal unless the lemma's tree proves its one step."""
    require(len(names) == len(steps) == 1, "this rule is for one process and one step")
    require(0 < steps[0].fewest == steps[0].most, "this rule is for one count of routes")
    if not (box := Box.of(problem, names, steps[0])).empty:
        tree = _VehicleTree(box, steps[0].bound, lemma)
        walk_tree(tree.first_ranges(field(lemma, "anchors")), listed(field(lemma, "cases")), tree.take)


class _VehicleTree:
    def __init__(self, box: Box, claim: int, lemma: Any) -> None:
        (self._name,) = box.names
        self._box, self._claim, self._graph = box, claim, box.graph(self._name)
        self._span, self._edges = box.range(("span", self._name))[1], field(lemma, "edges") is True
        self._rows = [self._row(*listed(entry, 2)) for entry in listed(field(lemma, "rows"))]

    def _row(self, route: Any, key: Any) -> tuple[int | None, DerivedRow]:
        """A row on one route, or with None on the sum of all."""
        loads, name = self._graph.loads, self._name
        with at(f"row {shown(key)}"):
            if route is not None:
                whole(route, 0, self._box.most - 1)
                if key == ["span"]:
                    return route, DerivedRow({}, [RouteSum(name, "time", coefficient=-1)], -self._span)
                if key == ["weight"]:
                    terms = {
                        ("visit", name, site): -Fraction(loads.each[site], loads.capacity) for site in self._graph.sites
                    }
                    return route, DerivedRow(terms, [], -1)
                for own_name, resource in self._graph.resources.items():
                    if key == [own_name]:
                        return route, DerivedRow({}, [RouteSum(name, "share", resource, -1)], -1)
            row = derive(key, self._box)
            require(route is None or key[0] in HOLD_FOR_ONE_ROUTE, "it need not hold for one route")
            require(all(variable[0] in ("count", "visit") for variable in row.terms), "it has other variables")
        return route, row

    def first_ranges(self, anchors: Any) -> Ranges:
        """The ranges that hold every solution, if its routes are numbered by the first anchor that each visits."""
        graph = self._graph
        there, back = (holding(3 * graph.horizon + 2, times) for times in graph.round_trips)
        arcs = (graph.is_open & (there[:, None] + graph.time + back <= self._span)).astype(np.int8)
        if self._edges:  # only a route with one stop drives an edge twice
            arcs = np.triu(arcs + arcs.T)
            arcs[1:] = np.minimum(arcs[1:], 1)
        upper = np.tile(arcs + np.eye(graph.size, dtype=np.int8), (self._box.most, 1, 1))
        for place, site in enumerate(site_set(anchors, graph.size - 1)):
            upper[place + 1 :, site] = upper[place + 1 :, :, site] = 0
        lower = np.zeros_like(upper)
        lower[:, 0, 0] = 1
        return lower, upper

    def take(self, ranges: Ranges, action: str, entry: Any) -> list[Ranges]:
        """The ranges that an entry leaves: none if it closes the case."""
        lower, upper = ranges
        if (lower > upper).any():
            return []
        if action == "split":
            places = zip(listed(field(entry, "on"), 3), lower.shape)
            variable, value = tuple(whole(place, 0, end - 1) for place, end in places), whole(field(entry, "at"), 0, 2)
            fewer, more = upper.copy(), lower.copy()
            fewer[variable], more[variable] = min(upper[variable], value), max(lower[variable], value + 1)
            return [(lower, fewer), (more, upper)]
        require(action in ("bound", "narrow"), f"this rule has no action {action!r}")
        weight = whole(field(entry, "weight"), 0)
        constant, costs = self._reduced_costs(weight, entry)
        least = constant + int((costs * np.where(costs > 0, lower, upper)).sum())
        if action == "bound":
            require_bound(least, weight, self._claim, self._box.problem.grain)
        if (slack := weight * (self._claim - 1) - least) < 0:
            return []
        return [(np.where(costs < -slack, upper, lower), np.where(costs > slack, lower, upper))]

    def _reduced_costs(self, weight: int, entry: Any) -> tuple[int, Integers]:
        """A constant and a table, by which `weight * cost >= constant + sum of table * variables` in every plan."""
        rows_by_route = defaultdict(list)
        for multiplier, place in multipliers_in(entry):
            route, row = member(self._rows, place)
            rows_by_route[route].append((multiplier, row))
        constant, tables, visits = 0, [], []
        for route in (None, *range(self._box.most)):
            combination, own_weight = Combination(rows_by_route[route]), weight if route is None else 0
            constant += combination.constant
            tables.append(combination.arc_costs(self._name, self._graph, own_weight))
            at_dock = own_weight * self._box.problem.route_cost - combination.terms["count", self._name]
            visits.append([at_dock, *(-combination.terms["visit", self._name, site] for site in self._graph.sites)])
        size = self._graph.size
        largest = max(*map(magnitude, tables), *(abs(cost) for costs in visits for cost in costs))
        costs = holding(4 * len(tables) * size**2 * largest, tables)
        costs[:, range(size), range(size)] = holding(4 * len(tables) * size**2 * largest, visits)
        costs = costs[0] + costs[1:]
        return constant, np.minimum(costs, costs.transpose(0, 2, 1)) if self._edges else costs
