"""All that the search reads of an instance, and the solutions that it finds."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Sized
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from bnp_rcd.model.costs import CostScale
from bnp_rcd.model.fleet import Fleet
from bnp_rcd.model.graph import Graph
from bnp_rcd.model.routes import totals
from bnp_rcd.model.timing import Timing, in_series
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
    """Routes that serve one or more of the processes. With all of them, and the coupling's values, they make a plan.

    `span`, `earliest_end` and `latest_start` are their `Timing`. The first process always starts at 0, so a solution
    that holds it has only a span, with any waiting.
    """

    routes: Routes
    cost: float  # with the vehicles; but if those are reused, only where it is a whole plan's
    span: float
    count: int  # of the vehicles that it needs
    earliest_end: float = 0.0
    latest_start: float = math.inf

    @property
    def timing(self) -> Timing:
        """Those three."""
        return Timing(self.span, self.earliest_end, self.latest_start)


@dataclass(eq=False)
class Model(ABC):
    """A plan has routes in each of the `graphs`, which serve its sites and which the `coupling` admits.

    Each process starts when the one before it has ended, and the last ends by `horizon`, in ticks. The search hands its
    findings back to the user through the two abstract methods, and never sees an instance.
    """

    graphs: dict[str, Graph]  # in the order in which the processes run
    horizon: float
    fleet: Fleet  # never more vehicles than the sites can use
    costs: CostScale
    coupling: "Coupling"

    @property
    def span_unit(self) -> float:
        """The ticks in a master's span variable of 1."""
        return max(self.horizon, 1.0)

    def pays_for_fleet(self, names: Sized) -> bool:
        """Whether the cost of these processes has that of the reused vehicles. It has if they are all."""
        return self.fleet.reused and len(names) == len(self.graphs) > 1

    def solution(self, routes: Routes) -> Solution:
        """These routes of processes that follow one another, with their cost, timing and count. Nothing is checked."""
        own = [(graph, routes[name]) for name, graph in self.graphs.items() if name in routes]
        count = self.fleet.needed(map(len, routes.values()))
        cost = sum(totals(each, graph.cost).sum() + len(each) * graph.vehicle_cost for graph, each in own)
        cost = self.costs.round_up(float(cost + self.pays_for_fleet(routes) * self.fleet.cost * count))  # only noise
        timing = in_series(graph.timing(each) for graph, each in own)
        if next(iter(self.graphs)) in routes:
            return Solution(routes, cost, timing.span_from(0.0), count)
        return Solution(routes, cost, timing.span, count, timing.earliest_end, timing.latest_start)

    def without(self, name: str, served: Array) -> Self:
        """One process alone, in which the `served` sites need nothing more."""
        rest = copy.copy(self)
        rest.graphs, rest.coupling = {name: self.graphs[name].without(served)}, self.coupling.without(name, served)
        return rest

    def without_windows(self) -> Self:
        """The relaxation in which no site opens or closes. An arc that the windows have ruled out stays closed."""
        relaxed = copy.copy(self)
        relaxed.graphs = {
            name: replace(graph, clock=graph.clock.summed()) if graph.has_windows else graph
            for name, graph in self.graphs.items()
        }
        return relaxed

    @abstractmethod
    def checked_plan(self, routes: Routes, values: Array, limits: Limits) -> Plan:
        """The plan with these routes and these values of the coupling. If the checker refuses it, that is an error."""

    @abstractmethod
    def shown_point(self, name: str, flows: Array) -> ProcessPoint:
        """The flows of one process, as a user's separator sees them."""
