"""A region of the search space, as plain data from which a restricted master can be built, here or on a worker."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from bnp_rcd.master.case import Case
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.master.rows import Key, Row
from bnp_rcd.runtime.kernels import Array


class Habits(NamedTuple):
    """What the labelling of one process has found to be quick. None of it changes which routes there are."""

    first_resource: str | None = None  # the one that it has done better with, once it has tried both
    midpoint: float = 0.5  # as in `PricingProblem`
    overloads: int = 0  # the exact passes that have left out the amounts, and found that their best route needed them


@dataclass(frozen=True, eq=False)
class Domain:
    """The routes that one process may use. Regions share these arrays, so none is ever changed in place."""

    allowed: Array  # [site, site]: the arcs
    ng_sets: Array  # [i, j]: whether a label at i still remembers a visit to j
    columns: Array  # routes to start the LP with, of which those that do not fit are passed over
    pool: Array | None = None  # after enumeration, every route that can still improve on the cutoff
    habits: Habits = field(default_factory=Habits)


@dataclass(eq=False)
class Region:
    """The solutions of a master whose spans add up to at most `max_span` ticks, on at most `max_routes` vehicles.

    They also keep to the ranges from `lower` to `upper`, to the `domains` and to the `rows`.
    """

    max_span: float
    max_routes: int
    lower: Array  # of the variables, but with spans and starts in ticks
    upper: Array
    domains: list[Domain]  # by process
    case: Case
    rows: list[Row] = field(default_factory=list)  # cuts and branching rows
    stability_centre: dict[Key, float] = field(default_factory=dict)  # the best duals so far, for smoothing
    keep_quicker: bool = False  # whether a route's duration matters even where every route fits the span
    pricing_work: float = math.inf  # of the last exact pass; infinite before the first
    swap_work: float = 0.0  # a pass that takes more, and more than a least work, tries the other resource first

    @property
    def bound(self) -> float:
        """A lower bound on the cost of these solutions."""
        return self.case.bound

    @property
    def enumerated(self) -> bool:
        """Whether every process has a pool of routes, so that no more labelling is needed."""
        return all(domain.pool is not None for domain in self.domains)

    def propagate(self, form: MasterFormulation) -> bool:
        """Leave each process only the time and routes that the others' least leave over. False if a range is empty."""
        lower, upper = self.lower, self.upper
        for variables, total in ((form.spans, self.max_span), (form.counts, self.max_routes)):
            is_shared = variables is form.spans or not form.data.fleet.reused
            others = lower[variables].sum() - lower[variables] if is_shared else 0
            upper[variables] = np.minimum(upper[variables], total - others)
        if form.has_windows:
            self._propagate_starts(form)
        return bool((lower <= upper).all())

    def _propagate_starts(self, form: MasterFormulation) -> None:
        """Each start is the one before it, plus that process's span."""
        earliest, latest = self.lower[form.starts], self.upper[form.starts]  # these four are views
        shortest, longest = self.lower[form.spans], self.upper[form.spans]
        for process in form.processes[:-1]:
            earliest[process + 1] = max(earliest[process + 1], earliest[process] + shortest[process])
            latest[process + 1] = min(latest[process + 1], latest[process] + longest[process])
        end = earliest[0] + self.max_span
        for process in reversed(form.processes):
            latest[process] = min(latest[process], end - shortest[process])
            longest[process], end = min(longest[process], end - earliest[process]), latest[process]

    def interval(self, form: MasterFormulation, process: int) -> tuple[float, float]:
        """A start and a span from it that hold every route of a process. Without windows, the start does not matter."""
        if not form.graphs[process].has_windows:
            return 0.0, float(self.upper[form.span(process)])
        start, latest_start = self.lower[form.start(process)], self.upper[form.start(process)]
        ends = np.append(self.upper[form.starts][1:], self.lower[form.start(0)] + self.max_span)
        return float(start), float(min(ends[process], latest_start + self.upper[form.span(process)]) - start)

    def start_is_settled(self, form: MasterFormulation, process: int) -> bool:
        """Whether no branch can change which of two routes of a process is the quicker, or is feasible."""
        has_windows = form.graphs[process].has_windows
        return not has_windows or bool(self.lower[form.start(process)] == self.upper[form.start(process)])

    def forbid(self, process: int, tail: int, head: int, both_ways: bool) -> None:
        """Take an arc from a process's domain, and with `both_ways` its reverse too."""
        allowed = self.domains[process].allowed.copy()
        allowed[tail, head] = False
        allowed[head, tail] &= not both_ways
        self.domains[process] = replace(self.domains[process], allowed=allowed)

    def linking_rows(self, form: MasterFormulation) -> list[Row]:
        """The horizon, the fleet and the total times. One process needs none: its ranges and pricing say it all."""
        if len(form.graphs) == 1:
            return []
        lower, upper, rows = self.lower, self.upper, form.linking_rows(self.max_span, self.max_routes)
        for process, count in enumerate(form.counts):
            span = form.span(process)
            rows.append(form.time_row(process, int(upper[count]), float(lower[span])))
            if lower[count] < upper[count] and lower[span] < upper[span]:
                rows.append(form.time_row(process, int(lower[count]), float(upper[span])))
        return rows

    def ranges(self, form: MasterFormulation) -> tuple[Array, Array]:
        """Copies of `lower` and `upper` as an LP takes them, with each time as a share of the horizon."""
        lower, upper = self.lower.copy(), self.upper.copy()
        for bounds in (lower, upper):
            bounds[form.times] /= form.span_unit
        return lower, upper
