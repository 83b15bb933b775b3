"""The node that SCIP is solving, as pricing sees it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from bnp_rcd.master.subproblems.graphs import Subproblems
from bnp_rcd.master.subproblems.passes import PricedDuals, PricingPasses
from bnp_rcd.params import Settings
from bnp_rcd.pricing.pricer import Pricer
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.scip.model import MasterModel
from bnp_rcd.tree.node import Node


@dataclass(eq=False)
class NodeRecord(Node):
    """What a node passes on to its children, and SCIP cannot hold: exact spans, arcs, ng-sets and the best duals."""

    centre: Array = field(default_factory=lambda: np.zeros(0))  # for the rows that there were then
    converge: bool = False  # whether pricing must leave no tolerance, here and below


@dataclass
class CutRounds:
    """How the separation at a node has gone so far."""

    robust: int = 0
    stalled: int = 0  # robust rounds in a row
    slow: int = 0  # rounds of subset-row cuts
    last_value: float = -math.inf  # of the LP before the last round
    before_subset_rows: float | None = None  # its value before those, until their round has been judged


class Focus:
    """A node's record, kept in step with SCIP's local bounds, and the pricing problems within it."""

    def __init__(
        self, node: NodeRecord, master: MasterModel, pricer: Pricer, settings: Settings, counters: Counters
    ) -> None:
        self.node, self._master = node, master
        self.feasible = self._read_bounds()
        self.subproblems = Subproblems(master.form, node, counters)
        self._built_for = [self._limits_of(process) for process in master.form.processes]
        self.passes = PricingPasses(self.subproblems, master.routes_of, pricer, settings, counters)
        self.best: PricedDuals | None = None
        """The exact pass of highest bound since the LP last changed, until the propagator has used it."""
        self.priced = False
        """Whether pricing has ended for the LP as it stands."""
        self.pricing: Iterator[None] | None = None
        """The column generation that is under way."""
        self.cut_rounds = CutRounds()

    def refresh(self) -> None:
        """Take in the bounds that have changed in SCIP."""
        self.feasible = self._read_bounds()
        self._update_subproblems()

    def narrow(self) -> None:
        """Take in the bounds that we have changed in the record."""
        self.feasible = self.feasible and self._master.form.narrow(self.node)
        self._update_subproblems()

    def _limits_of(self, process: int) -> tuple[float, bytes, bytes]:
        """What a process's pricing problem is built from: its longest span, its open sites and its arcs."""
        form, node = self._master.form, self.node
        open_sites = node.upper[form.visits(process)] > 0
        return node.upper[form.span(process)], open_sites.tobytes(), node.domains[process].allowed.tobytes()

    def _update_subproblems(self) -> None:
        for process in self._master.form.processes if self.feasible else ():
            if (limits := self._limits_of(process)) != self._built_for[process]:
                self.subproblems.restrict(process)
                self._built_for[process] = limits

    def _read_bounds(self) -> bool:
        """The spans stay our own, since SCIP's tolerances would blur ticks. False if no solution is left."""
        form, node = self._master.form, self.node
        lower, upper = self._master.local_ranges()
        lower[form.spans], upper[form.spans] = node.lower[form.spans], node.upper[form.spans]
        node.lower, node.upper = lower, upper
        for arc, variable in form.arc_variables.items():
            if upper[variable] == 0 and node.domains[arc.process].allowed[arc.tail, arc.head]:
                node.forbid(arc.process, arc.tail, arc.head, arc.both_ways)
        return form.narrow(node)

    def close_unfit_columns(self) -> bool:
        """Hold at 0 the routes that pricing could not make here, and say whether any was still free."""
        master, changed = self._master, False
        for process in master.form.processes:
            own = np.flatnonzero(master.processes == process)
            for place in own[~self.subproblems.fitting(process, master.routes[own])].tolist():
                if master.columns[place].getUbLocal() > 0:
                    changed |= master.model.tightenVarUb(master.columns[place], 0.0, force=True)[1]
        return changed
