"""Checks steps about the outlets and the suppliers together: no allocation fits any two solutions under the claim.

The two sides' diagrams are put in series, so that a path is a solution of each. Every path that is cheaper than the
claim for its span must break an allocation cut, or overload the outlets' vehicles.
"""

from itertools import accumulate, product
from typing import Any

import numpy as np

from bnp_rcd.certificate.verifier.benders import AMOUNT_BITS, PRICE_BITS, FeasibilityCut
from bnp_rcd.certificate.verifier.kernels.diagrams import (
    FIRST_CUT,
    HEAD,
    ROUTE,
    SPANS,
    TAIL,
    PathLimits,
    extremes,
    wanted_paths,
)
from bnp_rcd.certificate.verifier.kernels.integers import Flags, Integers, holding, magnitude
from bnp_rcd.certificate.verifier.lagrangian import Tables
from bnp_rcd.certificate.verifier.problem import ExactProblem
from bnp_rcd.certificate.verifier.rules.sides import SideDiagram, side_diagram
from bnp_rcd.certificate.verifier.staircases import BOUND, ProcessGroup, Staircase, Step
from bnp_rcd.certificate.verifier.values import at, field, listed, require
from bnp_rcd.problem.instance import OUTLETS, SUPPLIERS

MOST_PATHS = 50_000
"""The most paths that may be left for the exact test, which is slow."""

WORTH_ANOTHER_ROUND = 0.8
"""Arcs are ruled out in rounds, until one leaves more than this share of them."""


def check(
    problem: ExactProblem, names: ProcessGroup, steps: list[Step], lemma: Any, proven: dict[str, list[Staircase]]
) -> None:
    """Raise a Refusal unless the steps follow from the lemma, and from the staircases of the single processes."""
    count = steps[0].most
    require(names == (OUTLETS, SUPPLIERS), "this rule is for the outlets and the suppliers")
    require(all(step.fewest == step.most == count for step in steps), "this rule is for one count of routes")
    steps = sorted(steps)
    spans = np.array([step.span for step in steps], object)
    claims = np.array([*accumulate((step.bound for step in reversed(steps)), max, initial=0)][::-1], object)
    cuts = [problem.cuts.cut(prices) for prices in listed(field(lemma, "cuts"))]
    rounded, tables = [cut.rounded() for cut in cuts], Tables(lemma)
    for shared in product(*(range(len(proven[name])) for name in names)):
        if count != (max(shared) if problem.reuse else sum(shared)):
            continue
        counts = dict(zip(names, shared))
        staircases = [proven[name][own] for name, own in counts.items()]
        if not all(map(len, staircases)) or sum(int(staircase[-1, BOUND]) for staircase in staircases) >= claims[0]:
            continue
        with at(f"{counts[OUTLETS]} routes for the outlets and {counts[SUPPLIERS]} for the suppliers"):
            sides = []
            for name, own, other in zip(names, shared, reversed(shared)):
                side = [[name, own], [name, own, other]]
                entries = [each for each in listed(field(lemma, "windows")) if field(each, "side") in side]
                sides.append(side_diagram(problem, name, own, proven[name][own], entries, tables))
            pairs = _Pairs(sides, spans, claims)
            for path in pairs.wanted(rounded, max(sum(shared), 1) + 1):
                is_ruled_out = pairs.is_infeasible(path, problem, cuts)
                require(is_ruled_out, "nothing rules out a pair that costs less than is claimed")


class _Pairs:
    """The outlets' diagram and the suppliers' in series, the smaller first."""

    def __init__(self, sides: list[SideDiagram], spans: Integers, claims: Integers) -> None:
        outlets, suppliers = (side.routes for side in sides)
        self._is_outlets = np.arange(len(outlets.cost) + len(suppliers.cost)) < len(outlets.cost)
        self._outlets = outlets.visited.shape[1]
        self._visited = np.zeros((len(self._is_outlets), self._outlets + suppliers.visited.shape[1]), bool)
        self._visited[self._is_outlets, : self._outlets] = outlets.visited
        self._visited[~self._is_outlets, self._outlets :] = suppliers.visited
        self._vehicles, cost, time, self._is_listed = map(np.concatenate, zip(outlets[1:], suppliers[1:]))
        sides[1].arcs[:, ROUTE] += len(outlets.cost)

        tables, self._nodes = [], 0
        for arcs, nodes, _ in sorted(sides, key=lambda side: len(side.arcs)):
            arcs[:, HEAD] = np.where(arcs[:, HEAD] < 0, nodes, arcs[:, HEAD])
            arcs[:, [TAIL, HEAD]] += self._nodes
            tables.append(arcs[np.argsort(arcs[:, TAIL], kind="stable")])
            self._nodes += nodes
        self._arcs, self._nodes = np.vstack(tables), self._nodes + 1

        # No path weighs this much in any column. Its routes' sites are disjoint, which bounds their coefficients.
        routes_on_path = self._visited.shape[1]
        heaviest = routes_on_path * (magnitude(cost) + magnitude(time)) + magnitude(spans) + magnitude(claims)
        self._never = heaviest + (4 << AMOUNT_BITS + PRICE_BITS)
        self._largest = 4 * self._never
        self._spans, self._claims = holding(self._largest, spans), holding(self._largest, claims)
        self._weights = [time * self._is_outlets, time * ~self._is_outlets, cost]

    def _extremes(self, weights: Integers, by_largest: bool) -> tuple[Integers, Integers]:
        through, onward = extremes(self._largest, self._arcs, self._nodes, weights, by_largest, self._never)
        return through, onward

    def _keep(self, kept: Flags) -> None:
        """Keep only these arcs, and the nodes that they use."""
        if not kept.all():
            self._arcs, used = self._arcs[kept], np.zeros(self._nodes, bool)
            used[self._arcs[:, [TAIL, HEAD]]] = used[[0, -1]] = True
            self._arcs[:, [TAIL, HEAD]] = (np.cumsum(used) - 1)[self._arcs[:, [TAIL, HEAD]]]
            self._nodes = int(used.sum())

    def _used_routes(self) -> Flags:
        used = np.zeros(len(self._vehicles), bool)
        used[self._arcs[:, ROUTE]] = True
        return used

    def _drop_dear_arcs(self) -> None:
        *spans, cost = (self._extremes(weights, column < SPANS)[0] for column, weights in enumerate(self._weights))
        self._keep(cost < self._claims[np.searchsorted(self._spans, sum(spans))])

    def wanted(self, cuts: list[FeasibilityCut], longest: int) -> list[list[int]]:
        """The routes of each path under the claim that keeps to these cuts. Weights are minus a cut's coefficients."""
        weights: list[Integers] = []
        arcs_before = np.inf
        while 0 < len(self._arcs) <= WORTH_ANOTHER_ROUND * arcs_before:
            arcs_before = len(self._arcs)
            self._drop_dear_arcs()
            for place, cut in enumerate(cuts):
                if not len(self._arcs):
                    break
                if place == len(weights):
                    used = self._used_routes()
                    weights.append(np.zeros(len(used), np.int64))
                    weights[place][used] = -cut.coefficients(self._visited[used], self._vehicles[used])
                self._keep(self._extremes(weights[place], False)[0] <= min(-cut.needed, self._never - 1))
        if not len(self._arcs):
            return []

        weights = [*self._weights, *weights]
        onward = np.column_stack([self._extremes(each, column < SPANS)[1] for column, each in enumerate(weights)])
        most = np.array([0] * FIRST_CUT + [-cut.needed for cut in cuts], object)
        limits = PathLimits(self._spans, self._claims, most)
        routes = np.flatnonzero(used := self._used_routes())
        self._arcs[:, ROUTE] = (np.cumsum(used) - 1)[self._arcs[:, ROUTE]]
        first_arc = np.searchsorted(self._arcs[:, TAIL], np.arange(self._nodes + 1))
        table = np.column_stack([each[used] for each in weights])
        paths = wanted_paths(self._largest, self._arcs, first_arc, table, onward, limits, longest, MOST_PATHS)
        require(len(paths) < MOST_PATHS, "too many pairs cost less than is claimed")
        return [[int(routes[route]) for route in path if route >= 0] for path in paths.tolist()]

    def is_infeasible(self, path: list[int], problem: ExactProblem, cuts: list[FeasibilityCut]) -> bool:
        """Whether exact arithmetic shows that no allocation fits the routes on a path."""
        own = [route for route in path if self._is_outlets[route]]
        if self._is_listed[own].all():
            sets = [(np.flatnonzero(self._visited[route]) + 1).tolist() for route in own]
            if problem.graphs[OUTLETS].loads.overload(sets):
                return True
        return any(cut.refutes(self._visited[path], self._vehicles[path]) for cut in cuts)
