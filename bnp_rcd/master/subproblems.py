"""The routes that pricing may make in a region: each process's arcs, resources and ng-sets."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bnp_rcd.master import tuned
from bnp_rcd.master.case import Walks
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.master.matrix import RowMatrix
from bnp_rcd.master.region import Region
from bnp_rcd.model.routes import totals
from bnp_rcd.pricing.network import ng_feasible, ng_set_tables
from bnp_rcd.pricing.pricer import PricingProblem
from bnp_rcd.pricing.tracking import Tracked, choose_resources
from bnp_rcd.runtime import work
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.kernels import Array


@dataclass(frozen=True, eq=False)
class PricingSetup:
    """One process's domain, made ready for pricing."""

    resources: Tracked
    barred: Array  # [site, site]: infinite on the arcs that no route may use, and 0 on the others
    ng_sets: Array  # the domain's, and whatever must be remembered for every walk to end
    ng_tables: tuple[Array, Array]
    without_amounts: Tracked | None  # the same resources but for those that only sites use, if that is worth a try


class Subproblems:
    """A `PricingSetup` for each process of a region, as the region stood at the start or at the last `restrict`."""

    def __init__(self, form: MasterFormulation, region: Region, counters: Counters) -> None:
        self.form, self.region, self._counters = form, region, counters
        self.setups = [self._setup(process) for process in form.processes]

    def interval(self, process: int) -> tuple[float, float]:
        """When the routes of this process leave, and the most ticks that one may take."""
        return self.region.interval(self.form, process)

    def problem(self, process: int, matrix: RowMatrix, duals: Array, cost_weight: float) -> PricingProblem:
        """The shortest-path problem of one process, under duals for the rows of `matrix`."""
        setup = self.setups[process]
        cost = matrix.arc_reduced_costs(process, duals, cost_weight) + setup.barred
        cuts = matrix.subset_rows(process, duals)
        symmetric, habits = self.form.graphs[process].symmetric, self.region.domains[process].habits
        return PricingProblem(cost, setup.resources, setup.ng_tables, cuts, symmetric, habits.midpoint)

    def walks(self, process: int) -> Walks | None:
        """The routes over which a process is priced, or None if it has a pool."""
        setup = self.setups[process]
        return Walks(setup.ng_sets, setup.resources.names) if self.region.domains[process].pool is None else None

    def _setup(self, process: int) -> PricingSetup:
        graph, domain = self.form.graphs[process], self.region.domains[process]
        open_sites = self.region.upper[self.form.visits(process)] > 0
        allowed = domain.allowed & open_sites & open_sites[:, None]
        # Where processes share the horizon, a branch on a span must bind even the routes that have cycles.
        always_time = (len(self.form.graphs) > 1 or self.region.keep_quicker) and bool(graph.time.any())
        start, span = self.interval(process)
        limited = graph.resources_within(span, start)
        resources = choose_resources(allowed, limited, always_time=always_time, first=domain.habits.first_resource)
        ordered, fewer = [resource for resource in limited if resource.amounts is None], None
        if not limited[0].additive and not resources.ordered.all() and domain.habits.overloads < tuned.MOST_OVERLOADS:
            fewer = choose_resources(resources.possible, ordered)
        ng_sets = domain.ng_sets | resources.clusters | (fewer or resources).clusters
        self._counters.charge(work.pricing_setup(allowed.size))
        return PricingSetup(resources, np.where(resources.possible, 0, np.inf), ng_sets, ng_set_tables(ng_sets), fewer)

    def fitting(self, process: int, routes: Array) -> Array:
        """Which routes keep to the allowed arcs, the span and the ng-sets. Beside a pool, they must be elementary."""
        setup, (start, span) = self.setups[process], self.interval(process)
        in_time = self.form.graphs[process].durations(routes, start) + totals(routes, setup.barred) <= span
        remember_all = self.region.domains[process].pool is not None
        return np.asarray(in_time & ng_feasible(routes, setup.ng_sets | remember_all))

    def keep_amounts(self, process: int, routes: Array) -> Array:
        """Which routes keep to the resources that `PricingSetup.without_amounts` leaves out."""
        left_out = (each for each in self.form.graphs[process].resources if each.amounts is not None)
        return np.asarray(np.all([each.ends(routes) <= each.limit for each in left_out], axis=0))

    def learn(self, process: int, **changes: Any) -> None:
        """Change fields of a process's `Habits`."""
        domains = self.region.domains
        domains[process] = replace(domains[process], habits=domains[process].habits._replace(**changes))
        if changes.keys() != {"midpoint"}:
            self.setups[process] = self._setup(process)

    def restrict(self, process: int, **changes: Any) -> None:
        """Change fields of a process's `Domain`, and take in any change of its interval and its visits."""
        domains = self.region.domains
        domains[process] = replace(domains[process], **changes)
        if changes.keys() != {"pool"}:
            self.setups[process] = self._setup(process)
