"""Where the search reports why each staircase has risen. To keep that is all that a certificate changes in a solve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from bnp_rcd.master.case import Case
from bnp_rcd.model.model import ProcessNames

Record = TypeVar("Record")


@dataclass(eq=False)
class RecordedTree:
    """These cases, by their places, bound these processes' cost within `span` ticks and these counts of routes.

    That span is from `start`; or if that is None, from any start, since the processes have no windows.
    """

    names: ProcessNames
    span: float
    counts: range
    cases: dict[int, Case]
    start: float | None = None


@dataclass
class Journal:
    """Is told of each bound beyond the vehicles' cost, the least count and least timing. It `keeps` them or not."""

    keeps: bool = False
    trees: dict[Case, RecordedTree] = field(default_factory=dict)  # by their roots
    _records: list[object] = field(default_factory=list)

    def new_case(self) -> Case:
        """The case for a new root, from which those of its tree descend."""
        return Case(-math.inf, reasons=[] if self.keeps else None)

    def note_tree(
        self,
        names: ProcessNames,
        span: float,
        counts: range,
        root: Case,
        cases: Sequence[Case] = (),
        start: float | None = None,
    ) -> None:
        """Learn a tree's latest cases. One that comes back from a worker takes the place of its earlier self."""
        if self.keeps:
            tree = self.trees.setdefault(root, RecordedTree(names, span, counts, {root.place: root}, start))
            tree.cases.update({case.place: case for case in cases})

    def note(self, record: object) -> None:
        """Learn of any other bound, in an engine's own terms. A certificate has only those whose kind it knows."""
        if self.keeps:
            self._records.append(record)

    def records(self, kind: type[Record]) -> list[Record]:
        """Those of one kind, in their order."""
        return [record for record in self._records if isinstance(record, kind)]
