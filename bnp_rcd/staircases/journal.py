"""Where the search reports why each staircase has risen."""

import math
from collections.abc import Sequence

from bnp_rcd.master.arc_lp import LinearBound
from bnp_rcd.master.case import Case
from bnp_rcd.model.model import ProcessNames
from bnp_rcd.runtime.kernels import Array


class Journal:
    """Is told of every bound beyond the vehicles' cost, the least count and the least span, and keeps none of them.

    `certificate.record` has a subclass that keeps them all. The search cannot tell the two apart.
    """

    def new_case(self) -> Case:
        """The case for a new root, from which those of its tree descend."""
        return Case(-math.inf)

    def note_tree(
        self, names: ProcessNames, span: float, counts: range, root: Case, cases: Sequence[Case] = ()
    ) -> None:
        """A root's tree bounds these processes within this span and these counts. `cases` are its latest."""

    def note_linear_bound(self, name: str, bound: LinearBound, spans: Array) -> None:
        """The arc LP has raised a process's staircases, at each of these spans."""

    def note_exact_staircase(self, name: str, count: int, spans: Array, costs: Array) -> None:
        """The subset programme has given a process's whole staircase for one count."""

    def note(self, record: object) -> None:
        """Any other engine has raised staircases. `certificate.proofs` must know the kind of its record."""
