"""What a solve keeps of its reasoning when a certificate is wanted, and the settings under which it can be proven.

This is all that a certificate changes in a solve. The search itself never asks whether one is being written.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from bnp_rcd.master.arc_lp import LinearBound
from bnp_rcd.master.case import Case, Multipliers
from bnp_rcd.master.rows import Key
from bnp_rcd.params import Settings
from bnp_rcd.preprocessing.data import ProcessNames
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.staircases.journal import Journal
from bnp_rcd.tree.branching import Branch

SUBSET_PROGRAMME_SITES = 10
"""The largest process for the subset programme, which the verifier repeats in plain Python."""

NODE_TOLERANCE = 0.2
"""`Tuning.node_tolerance`, at the least. Below a root, a tight bound pays only through reductions, which are off."""

COLUMN_FACTOR = 2
"""On `Tuning.columns_per_pass`. With no pools, every node is priced by labelling, so fewer and larger passes pay."""


def certifiable(settings: Settings) -> Settings:
    """These settings without the steps for which the verifier has no rule, and tuned for their absence."""
    return replace(
        settings,
        subset_row_cuts=False,
        arc_fixing=False,
        enumeration=False,
        inspection=False,
        allocation_cuts=False,
        pair_search=False,
        arc_branching=False,
        rough_roots=False,
        rounded_resale=False,
        quick_infeasibility=False,
        subset_programme_sites=min(settings.subset_programme_sites, SUBSET_PROGRAMME_SITES),
        node_tolerance=max(settings.node_tolerance, NODE_TOLERANCE),
        columns_per_pass=COLUMN_FACTOR * settings.columns_per_pass,
    )


@dataclass(eq=False)
class RecordedCase(Case):
    """A case that keeps its reasons. `multipliers` prove its bound, and are None while it has only its parent's.

    The bound is infinite with no multipliers where the case's own ranges are empty.
    """

    multipliers: Multipliers | None = None
    branch: Branch | None = None
    children: list["RecordedCase"] = field(default_factory=list)

    def raise_to(self, bound: float, multipliers: Multipliers) -> None:
        """Take a higher bound, and keep the multipliers that prove it."""
        self.bound, self.multipliers = bound, multipliers

    def note_branch(self, branch: Key, children: Sequence[Self]) -> None:
        """Keep the branch and its two cases."""
        self.branch, self.children = Branch(*branch), list(children)


class Lemma(NamedTuple):
    """The tree under `case` bounds these processes' cost, within `span` ticks and these counts of routes."""

    names: ProcessNames
    span: float
    counts: range
    case: RecordedCase


@dataclass
class Record(Journal):
    """A journal that keeps all that it is told. Its cases grow in place, so its solve must run without workers."""

    lemmas: dict[RecordedCase, Lemma] = field(default_factory=dict)
    linear_bounds: list[tuple[str, LinearBound, Array]] = field(default_factory=list)
    exact_staircases: list[tuple[str, int, Array, Array]] = field(default_factory=list)

    def new_case(self) -> RecordedCase:
        """A root's case that keeps its reasons, as do those that descend from it."""
        return RecordedCase(-math.inf)

    def note_case(self, names: ProcessNames, span: float, counts: range, case: Case) -> None:
        """Keep a tree once, however often it is reported as it grows."""
        assert isinstance(case, RecordedCase)
        self.lemmas[case] = Lemma(names, span, counts, case)

    def note_linear_bound(self, name: str, bound: LinearBound, spans: Array) -> None:
        """Keep an arc LP's bound, and the spans at which it was used."""
        self.linear_bounds.append((name, bound, spans))

    def note_exact_staircase(self, name: str, count: int, spans: Array, costs: Array) -> None:
        """Keep a staircase of the subset programme."""
        self.exact_staircases.append((name, count, spans, costs))
