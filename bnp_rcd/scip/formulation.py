"""The joint master, with the staircases as rows and with variables for the arcs that are branched on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.master.region import Region
from bnp_rcd.master.rows import Row
from bnp_rcd.model.model import Model, Solution
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.scip.steps import Steps
from bnp_rcd.tree.branching import Branch, branch_row


class Arc(NamedTuple):
    """An arc of one process, or with `both_ways` an edge, whose `tail` is then the smaller node."""

    process: int
    tail: int
    head: int
    both_ways: bool


class SteppedFormulation(MasterFormulation):
    """Has further variables after those of the joint master. `labels` names them all, and `whole` marks the integers.

    For each process that has `steps`, a binary z chooses one of them, and a *shortfall* e makes up for routes that cost
    less than its bound. With n routes of span s, whose arcs cost D in all:

        sum z = 1,   n = sum count * z,   s >= sum start * z,   D + e >= sum (bound - count * vehicle cost) * z.

    The shortfall is part of the objective. A plan has none, and the LP is at least as high as the staircases.
    """

    def __init__(self, data: Model, steps: list[Steps]) -> None:
        super().__init__(data, tuple(data.graphs))
        self.steps = steps
        self.whole = np.arange(len(self.costs)) < self.first_span
        self.labels = []
        for graph in self.graphs:
            self.labels += [f"count_{graph.name}", *(f"visit_{graph.name}_{site}" for site in range(1, graph.size))]
        self.labels += [f"span_{name}" for name in self.names]
        self.labels += [f"start_{name}" for name in self.names if self.has_windows]
        self.labels += ["vehicles"] * data.pays_for_fleet(self.names)
        self.labels += data.coupling.variables(self.names)
        self.binaries: list[Array] = []  # by process: the variable of each step
        self.shortfalls: list[int] = []  # by process
        self.arc_variables: dict[Arc, int] = {}
        self._last_fitted = b"", b""  # the ranges that `tighten` has last left
        for process, own in enumerate(steps):
            self._add_steps(process, own)

    def _add_variables(self, labels: list[str], upper: float, cost: float = 0.0, whole: bool = True) -> Array:
        """Add a variable from 0 up for each label, and return their numbers."""
        first, ones = len(self.costs), np.ones(len(labels))
        self.labels += labels
        self.lower, self.upper = np.append(self.lower, 0 * ones), np.append(self.upper, upper * ones)
        self.costs, self.whole = np.append(self.costs, cost * ones), np.append(self.whole, whole * ones > 0)
        return np.arange(first, len(self.costs))

    def _add_steps(self, process: int, steps: Steps) -> None:
        name, unit = self.names[process], self.data.costs.typical_arc
        driving = self._driving_bounds(process) / unit
        highest = float(driving.max(initial=0))
        labels = [f"step_{name}_{count:.0f}_{start:.0f}" for count, start in zip(steps.count_of_routes, steps.start)]
        binaries = self._add_variables(labels, upper=1)
        (shortfall,) = self._add_variables([f"shortfall_{name}"], highest, cost=unit, whole=False).tolist()
        self.binaries.append(binaries)
        self.shortfalls.append(shortfall)

        def less(values: Array) -> dict[int, float]:
            return {binary: -value for binary, value in zip(binaries.tolist(), values.tolist()) if value}

        arcs = np.minimum(self.graphs[process].cost / unit, highest)  # one arc so dear meets any step
        self.rows += [
            Row(("one step", process), terms=dict.fromkeys(binaries.tolist(), 1.0), rhs=1, equal=True),
            Row(
                ("step count", process),
                terms=less(steps.count_of_routes) | {self.counts[process]: 1},
                rhs=0,
                equal=True,
            ),
            Row(("step span", process), terms=less(steps.start / self.span_unit) | {self.span(process): 1}, rhs=0),
            Row(("step cost", process), process, arcs=arcs, terms=less(driving) | {shortfall: 1}, rhs=0),
        ]

    def _driving_bounds(self, process: int) -> Array:
        """A process's steps' bounds without their vehicles."""
        steps = self.steps[process]
        return np.asarray(np.maximum(steps.bound - steps.count_of_routes * self.graphs[process].vehicle_cost, 0))

    def add_arc(self, arc: Arc) -> Row:
        """Add an integer variable for the uses of an arc, and return the row that ties it to the routes."""
        kind = "edge" if arc.both_ways else "arc"
        label = f"{kind}_{self.names[arc.process]}_{arc.tail}_{arc.head}"
        there_and_back = arc.both_ways and arc.tail == 0
        (self.arc_variables[arc],) = self._add_variables([label], upper=2 if there_and_back else 1).tolist()
        uses = branch_row(self, Branch("edge" if arc.both_ways else "arc", arc.process, arc[1:3], 0), more=True)
        return replace(uses, key=(kind, *arc[:3]), terms={self.arc_variables[arc]: -1.0}, rhs=0.0, equal=True)

    def tighten(self, region: Region) -> bool:
        """Fit a region's steps, counts and spans to each other, and to the horizon and the fleet. False if none fit."""
        lower, upper = region.lower, region.upper
        if (lower.tobytes(), upper.tobytes()) == self._last_fitted:  # as at most of a node's rounds of pricing
            return True
        while region.propagate(self):
            before = lower.tobytes(), upper.tobytes()
            for process, (steps, binaries) in enumerate(zip(self.steps, self.binaries)):
                count, span = self.counts[process], self.span(process)
                is_open = (lower[binaries] if lower[binaries].any() else upper[binaries]) > 0
                is_open &= (lower[count] <= steps.count_of_routes) & (steps.count_of_routes <= upper[count])
                is_open &= (lower[span] <= steps.end) & (steps.start <= upper[span])
                if not is_open.any():
                    return False
                upper[binaries] = np.minimum(upper[binaries], is_open)
                lower[count], upper[count] = steps.count_of_routes[is_open].min(), steps.count_of_routes[is_open].max()
                lower[span] = max(lower[span], steps.start[is_open].min())
                upper[span] = min(upper[span], steps.end[is_open].max())
            if (lower.tobytes(), upper.tobytes()) == before:
                self._last_fitted = before
                return True
        return False

    def values_at(self, plan: Solution, flows: list[Array], coupling_values: Array) -> Array:
        """The variables at a plan, which has these flows on its arcs."""
        values = np.zeros(len(self.costs))
        values[self.vehicles] = plan.count
        for process, graph in enumerate(self.graphs):
            start = values[self.spans].sum()
            values[self.starts][process : process + 1] = start
            values[self.visits(process)] = flows[process].sum(axis=0)
            values[self.span(process)] = graph.durations(plan.routes[graph.name], start).max(initial=0)
        for process, steps in enumerate(self.steps):
            count, span = values[self.counts[process]], values[self.span(process)]
            chosen = (steps.count_of_routes == count) & (steps.start <= span) & (span <= steps.end)
            values[self.binaries[process]] = chosen
            missing = self._driving_bounds(process) @ chosen - (flows[process] * self.graphs[process].cost).sum()
            values[self.shortfalls[process]] = max(0.0, missing) / self.data.costs.typical_arc  # after an invalid cut
        values[self.times] /= self.span_unit
        if self.coupled:
            values[self.coupling] = coupling_values.ravel()
        for (process, tail, head, both_ways), variable in self.arc_variables.items():
            values[variable] = flows[process][tail, head] + both_ways * flows[process][head, tail]
        return values
