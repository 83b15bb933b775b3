"""All that the search reads of an instance, and the solutions that it finds."""

import copy
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from bnp_rcd.model.costs import CostScale
from bnp_rcd.model.graph import Graph
from bnp_rcd.model.routes import totals
from bnp_rcd.problem.plan import Plan
from bnp_rcd.problem.user_cuts import ProcessPoint
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.runtime.limits import Limits

if TYPE_CHECKING:  # its methods speak of the master, which is built on this module
    from bnp_rcd.master.coupling import Coupling

ProcessNames = tuple[str, ...]
"""Some of a model's processes, in the order in which they run."""

Routes = dict[str, Array]
"""The routes of some processes, by name. Each array is as in `model.routes`."""


@dataclass(frozen=True, eq=False)
class Solution:
    """Routes that serve one or more of the processes. With all of them, and the coupling's values, they make a plan."""

    routes: Routes
    cost: float  # with the vehicles
    span: float  # in ticks, summed over those processes
    count: int  # of routes


@dataclass(eq=False)
class Model(ABC):
    """A plan has routes in each of the `graphs`, which serve its sites and which the `coupling` admits.

    The processes' spans add up to at most `horizon` ticks, and their routes to at most `fleet`. The search hands its
    findings back to the user through the two abstract methods, and never sees an instance.
    """

    graphs: dict[str, Graph]  # in the order in which the processes run
    horizon: float
    fleet: int  # never more than the sites
    costs: CostScale
    coupling: "Coupling"

    @property
    def span_unit(self) -> float:
        """The ticks in a master's span variable of 1."""
        return max(self.horizon, 1.0)

    def solution(self, routes: Routes) -> Solution:
        """These routes with their cost, span and count. Nothing is checked."""
        cost = span = 0.0
        for name, own in routes.items():
            graph = self.graphs[name]
            cost += totals(own, graph.cost).sum() + len(own) * graph.vehicle_cost
            span += graph.durations(own).max(initial=0)
        count = sum(map(len, routes.values()))
        return Solution(routes, self.costs.round_up(float(cost)), float(span), count)  # rounding only removes noise

    def without(self, name: str, served: Array) -> Self:
        """One process alone, in which the `served` sites need nothing more."""
        rest = copy.copy(self)
        rest.graphs, rest.coupling = {name: self.graphs[name].without(served)}, self.coupling.without(name, served)
        return rest

    @abstractmethod
    def checked_plan(self, routes: Routes, values: Array, limits: Limits) -> Plan:
        """The plan with these routes and these values of the coupling. If the checker refuses it, that is an error."""

    @abstractmethod
    def shown_point(self, name: str, flows: Array) -> ProcessPoint:
        """The flows of one process, as a user's separator sees them."""
