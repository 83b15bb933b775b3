"""A case, which is a node of a certificate's branching tree: the plans whose variables lie in given ranges."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bnp_rcd.certificate.verifier.kernels.integers import Flags
from bnp_rcd.certificate.verifier.problem import ExactGraph, ExactProblem
from bnp_rcd.certificate.verifier.staircases import ProcessGroup, Step
from bnp_rcd.certificate.verifier.values import Refusal, require, shown, whole
from bnp_rcd.certificate.verifier.walks import Arc, ListedRoutes

VariableKey = tuple[Any, ...]
"""Names a quantity of a plan, which is never negative. With P for a process, it is one of:

- ("count", P): the number of routes;
- ("span", P): the duration of the longest route, in ticks, and ("time", P): that of all routes together;
- ("visit", P, i): 1 if site i is visited, and otherwise 0;
- ("arc", P, i, j) and ("edge", P, i, j): how often the arc is driven, or the edge in either direction;
- ("sent", i, k): what outlet i gets of product k. It alone need not be a whole number.
"""


@dataclass(frozen=True, eq=False)
class Box:
    """The plans in which the spans of the processes in `names` add up to at most `span`, with at most `most` routes.

    Their variables lie in `ranges`, and their routes take only `arcs`. If a process is in `lists`, each of its routes
    is covered by an entry there.
    """

    problem: ExactProblem
    names: ProcessGroup
    span: int
    most: int
    ranges: dict[VariableKey, tuple[int, int]]  # where one is missing, `_own_range` has it
    arcs: dict[str, Flags]
    lists: dict[str, ListedRoutes]

    @staticmethod
    def of(problem: ExactProblem, names: ProcessGroup, step: Step) -> "Box":
        """The plans that a step is about, or more: only a step about one process is held to its fewest routes."""
        ranges: dict[VariableKey, tuple[int, int]] = {}
        for name in names:
            graph = problem.graphs[name]
            ranges["count", name] = max(graph.least_count, step.fewest if len(names) == 1 else 0), graph.size - 1
            ranges["span", name] = graph.least_span, min(step.span, problem.horizon)
            ranges.update(dict.fromkeys((("visit", name, site) for site in graph.mandatory), (1, 1)))
        arcs = {name: problem.graphs[name].is_open for name in names}
        return Box(problem, names, step.span, step.most, ranges, arcs, {})

    def graph(self, name: Any) -> ExactGraph:
        """The graph of a process that the certificate names. Refuses a process that is not in this box."""
        if name not in self.names:
            raise Refusal(f"{shown(name)} is not a process of this lemma")
        return self.problem.graphs[name]

    def variable(self, key: Any) -> VariableKey:
        """The variable that the certificate names. Refuses any that cannot be branched on."""
        match key:
            case ["count" | "span", name]:
                self.graph(name)
            case ["visit", name, site]:
                whole(site, 1, self.graph(name).size - 1)
            case ["arc" | "edge", name, tail, head]:
                last = self.graph(name).size - 1
                require(whole(tail, 0, last) != whole(head, 0, last), "an arc needs two sites")
            case _:
                raise Refusal(f"{shown(key)} is not a variable")
        return tuple(key)

    def range(self, variable: VariableKey) -> tuple[Any, Any]:
        """The least and the largest value of a variable in this box.

        A count or a span can be no more than what is left when the other processes take their least.
        """
        least, most = self.ranges.get(variable) or self._own_range(variable)
        if (kind := variable[0]) in ("count", "span"):
            others = sum(self.ranges[kind, name][0] for name in self.names if name != variable[1])
            most = min(most, (self.span if kind == "span" else self.most) - others)
        return least, most

    def _own_range(self, variable: VariableKey) -> tuple[Any, Any]:
        match variable:
            case ("sent", outlet, product):
                return 0, self.problem.amounts.most[outlet - 1, product - 1]
            case ("time", name):
                return 0, self.range(("count", name))[1] * self.range(("span", name))[1]
        return 0, 2 if variable[0] == "edge" else 1

    def restricted(self, ranges: dict[VariableKey, tuple[int, int]]) -> "Box":
        """The box with these ranges, and without the arcs that one of them fixes at 0."""
        arcs = dict(self.arcs)
        for variable, (_, most) in ranges.items():
            if most <= 0 and variable[0] in ("visit", "arc", "edge"):
                kind, name, *nodes = variable
                is_open = arcs[name] = arcs[name].copy()
                if kind == "visit":
                    is_open[nodes] = is_open[:, nodes] = False
                for arc in arcs_of(variable):
                    is_open[arc] = False
        return replace(self, ranges=self.ranges | ranges, arcs=arcs)

    def split(self, variable: VariableKey, value: int) -> tuple["Box", "Box"]:
        """Branch: the box in which the variable is at most `value`, and that in which it is at least `value + 1`."""
        least, most = self.range(variable)
        fewer, more = (least, min(most, value)), (max(least, value + 1), most)
        return self.restricted({variable: fewer}), self.restricted({variable: more})

    @property
    def empty(self) -> bool:
        """Whether some variable has no value left, so that the box holds no plan."""
        shared = (self.range((kind, name)) for kind in ("count", "span") for name in self.names)
        return any(least > most for least, most in (*self.ranges.values(), *shared))

    def branched_arcs(self, name: str) -> list[Arc]:
        """The open arcs of a process on which there has been a branch."""
        arcs = {arc for variable in self.ranges if variable[1] == name for arc in arcs_of(variable)}
        return sorted(arc for arc in arcs if self.arcs[name][arc])

    def visit_ends(self, name: str) -> tuple[Flags, Flags]:
        """For each node, whether it must be visited, and whether it may be. The dock must."""
        ends = np.array([(1, 1), *(self.range(("visit", name, site)) for site in self.graph(name).sites)], object) > 0
        return ends[:, 0], ends[:, 1]


def arcs_of(variable: VariableKey) -> list[Arc]:
    """The arcs whose uses a variable counts."""
    match variable:
        case ("arc", _, tail, head):
            return [(tail, head)]
        case ("edge", _, tail, head):
            return [(tail, head), (head, tail)]
    return []
