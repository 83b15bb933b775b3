"""A case: the plans whose variables lie in given ranges."""

from dataclasses import dataclass, field, replace
from typing import Any

from bnp_rcd.certificate.verifier.problem import Graph, Problem
from bnp_rcd.certificate.verifier.reading import Refusal, require, shown, whole

Variable = tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class Box:
    """The spans of the processes in `names` add up to at most `span`, and their counts to at most `most`."""

    problem: Problem
    names: tuple[str, ...]
    span: int
    most: int
    ranges: dict[Variable, tuple[int, int]] = field(default_factory=dict)  # those that a split has narrowed

    def graph(self, name: Any) -> Graph:
        if name not in self.names:
            raise Refusal(f"{shown(name)} is not a process of this lemma")
        return self.problem.graphs[name]

    def variable(self, key: Any) -> Variable:
        """A variable that is a whole number in every plan."""
        match key:
            case ["count" | "span", name]:
                self.graph(name)
            case ["visit", name, site]:
                whole(site, 1, len(self.graph(name).sites))
            case ["arc" | "edge", name, tail, head]:
                last = len(self.graph(name).sites)
                require(whole(tail, 0, last) != whole(head, 0, last), "an arc needs two sites")
            case _:
                raise Refusal(f"{shown(key)} is not a variable")
        return tuple(key)

    def range(self, variable: Variable) -> tuple[Any, Any]:
        """A count or a span can be no more than the other processes leave."""
        least, most = self._own_range(variable)
        if (kind := variable[0]) in ("count", "span"):
            others = sum(self._own_range((kind, name))[0] for name in self.names if name != variable[1])
            most = min(most, (self.span if kind == "span" else self.most) - others)
        return least, most

    def _own_range(self, variable: Variable) -> tuple[Any, Any]:
        if variable in self.ranges:
            return self.ranges[variable]
        if variable[0] == "sent":
            return 0, self.problem.most[variable[1] - 1, variable[2] - 1]
        graph = self.problem.graphs[variable[1]]
        match variable[0]:
            case "count":
                return graph.least_count, len(graph.sites)
            case "span":
                return graph.least_span, self.span
            case "visit":
                return int(variable[2] in graph.mandatory), 1
        return 0, 2 if variable[0] == "edge" else 1

    def split(self, variable: Variable, value: int) -> tuple["Box", "Box"]:
        """The plans in which the variable is at most the value, and those in which it is more."""
        least, most = self.range(variable)
        fewer, more = (least, min(most, value)), (max(least, value + 1), most)
        return replace(self, ranges=self.ranges | {variable: fewer}), replace(
            self, ranges=self.ranges | {variable: more}
        )

    @property
    def empty(self) -> bool:
        variables = [*self.ranges, *((kind, name) for kind in ("count", "span") for name in self.names)]
        return any(least > most for least, most in map(self.range, variables))

    def bars(self, name: str, tail: int, head: int) -> bool:
        """Whether no plan of this case uses the arc."""
        needs: list[Variable] = [("arc", name, tail, head), ("edge", name, tail, head), ("edge", name, head, tail)]
        needs += [("visit", name, tail), ("visit", name, head)]
        return tail == head or any(self.ranges[variable][1] <= 0 for variable in needs if variable in self.ranges)
