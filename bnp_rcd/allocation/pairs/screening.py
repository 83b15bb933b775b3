"""Screens the outlets' solutions before any of the suppliers' are listed.

Let the suppliers' vehicles share their capacity, as if a load could be split among them. A solution of the outlets that
no allocation fits even then is in no pair. Where outlets send much back, that rules out all the cheap ones. What is
left makes a higher staircase, under which far fewer of the suppliers' solutions need a list.
"""

from collections.abc import Iterator

import numpy as np

from bnp_rcd.allocation.allocator import Allocator, Infeasible
from bnp_rcd.allocation.benders import AllocationCuts
from bnp_rcd.allocation.pairs.diagram import EMPTY_PATH
from bnp_rcd.allocation.pairs.matching import Matching, Solutions
from bnp_rcd.allocation.pairs.walk import CostLimit
from bnp_rcd.model.model import Model, Routes
from bnp_rcd.problem.instance import OUTLETS, SUPPLIERS
from bnp_rcd.runtime.kernels import Array


class Screening(Matching):
    """A search through the outlets' solutions alone, beside so many shared vehicles for the suppliers."""

    def __init__(
        self, outlets: Solutions, vehicles: int, limit: CostLimit, cuts: AllocationCuts, allocator: Allocator
    ) -> None:
        no_routes = Solutions(SUPPLIERS, 0, EMPTY_PATH, outlets.routes.take(np.zeros(0, np.intp)))
        super().__init__(outlets, no_routes, limit, cuts, allocator)
        self._vehicles = vehicles
        self.passed: list[tuple[float, float]] = []
        """Spans and costs. Every solution under the limit that passes is as slow and as dear as one of these."""

    def run(self, data: Model) -> Iterator[None]:
        """Fill `passed`, and yield wherever the caller may pause."""
        for routes in self.pairs():
            if routes is not None:
                solution = data.solution(routes)
                self.passed.append((solution.span, solution.cost))
                self.limit = self.limit.lowered(self.passed[-1:])
            yield

    def _needed(self) -> Array:
        return np.asarray(self._cuts.needed - self._cuts.shared_coefficient(self._vehicles))

    def _infeasible(self, routes: Routes) -> Infeasible | None:
        return self._allocator.infeasible_if_shared(routes[OUTLETS], self._vehicles)
