"""What a solve keeps of its reasoning when a certificate is wanted.

This is all that a certificate changes in a solve. The search itself never asks whether one is being written.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from bnp_rcd.allocation.pairs.record import EnumeratedCount
from bnp_rcd.master.arc_lp import LinearBound
from bnp_rcd.master.case import Case
from bnp_rcd.model.model import ProcessNames
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.staircases.journal import Journal


@dataclass(eq=False)
class RecordedTree:
    """These cases, by their places, bound these processes' cost within `span` ticks and these counts of routes."""

    names: ProcessNames
    span: float
    counts: range
    cases: dict[int, Case]


@dataclass
class Record(Journal):
    """A journal that keeps all that it is told."""

    trees: dict[Case, RecordedTree] = field(default_factory=dict)  # by their roots
    linear_bounds: list[tuple[str, LinearBound, Array]] = field(default_factory=list)
    exact_staircases: list[tuple[str, int, Array, Array]] = field(default_factory=list)
    enumerations: list[EnumeratedCount] = field(default_factory=list)

    def new_case(self) -> Case:
        """A root's case that keeps its reasons, as do those that descend from it."""
        return Case(-math.inf, reasons=[])

    def note_tree(
        self, names: ProcessNames, span: float, counts: range, root: Case, cases: Sequence[Case] = ()
    ) -> None:
        """Keep a tree's latest cases. One that comes back from a worker takes the place of its earlier self."""
        tree = self.trees.setdefault(root, RecordedTree(names, span, counts, {root.place: root}))
        tree.cases.update({case.place: case for case in cases})

    def note_linear_bound(self, name: str, bound: LinearBound, spans: Array) -> None:
        """Keep an arc LP's bound, and the spans at which it was used."""
        self.linear_bounds.append((name, bound, spans))

    def note_exact_staircase(self, name: str, count: int, spans: Array, costs: Array) -> None:
        """Keep a staircase of the subset programme."""
        self.exact_staircases.append((name, count, spans, costs))

    def note(self, record: object) -> None:
        """Keep what an enumeration of pairs has shown of one count. A bound of any other kind is left unproven."""
        if isinstance(record, EnumeratedCount):
            self.enumerations.append(record)
