"""Writes a tree of cases, no deeper than its claim needs, with whole multipliers."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from bnp_rcd.certificate.record import RecordedCase
from bnp_rcd.certificate.units import Units
from bnp_rcd.master.case import Multipliers
from bnp_rcd.master.rows import Row
from bnp_rcd.preprocessing.data import ProblemData, ProcessNames
from bnp_rcd.problem.instance import OUTLETS

FARKAS_DOUBT = 1e-10
"""How far rounding may lower a Farkas proof's bound. The solver takes such a proof from a hundred times this."""

DOUBT_PARTS = 10
"""Multipliers get enough digits that rounding them costs a bound at most a tenth of `Units.doubt`."""


class TreeWriter:
    """Turns the recorded cases of one solve into a certificate's entries. A claim is a bound in grains."""

    def __init__(self, data: ProblemData, units: Units) -> None:
        self._data, self._units = data, units
        self._own_bound = cache(self._bound_without_children)

    def _bound_without_children(self, case: RecordedCase) -> int:
        """A case that only inherits its bound proves nothing itself, and is never needed as a leaf.

        Nor does one whose bound rests on an exclusion row, for which the verifier has no rule.
        """
        if case.multipliers is not None and any(key[0] == "exclusion" for key in case.multipliers.by_key()):
            return 0
        return self._units.grains(case.bound) if case.multipliers is not None or case.bound == math.inf else 0

    def proven(self, root: RecordedCase) -> int:
        """The most that a tree proves: at each case, its own bound or the lesser of its children's."""
        bounds: dict[RecordedCase, int] = {}
        for case in reversed(list(self._needed(root, math.inf))):
            bounds[case] = max(self._own_bound(case), min((bounds[child] for child in case.children), default=0))
        return bounds[root]

    def size(self, root: RecordedCase, claim: int) -> int:
        """The number of cases that a claim needs."""
        return sum(1 for _ in self._needed(root, claim))

    def _needed(self, root: RecordedCase, claim: float) -> Iterator[RecordedCase]:
        """The cases depth first, down to those that prove the claim."""
        waiting = [root]
        while waiting:
            yield (case := waiting.pop())
            if self._own_bound(case) < claim:
                waiting += reversed(case.children)

    def entries(self, root: RecordedCase, claim: int, names: ProcessNames) -> list[Any]:
        """A lemma's `cases`, for a claim that the tree proves."""
        entries: list[Any] = []
        for case in self._needed(root, claim):
            if self._own_bound(case) < claim and (branch := case.branch) is not None:
                entries.append({"split": [branch.kind, names[branch.process], *branch.sites], "at": int(branch.value)})
            else:
                entries.append(None if case.multipliers is None else self.leaf(case.multipliers, names))
        return entries

    def leaf(self, multipliers: Multipliers, names: ProcessNames) -> dict[str, Any]:
        """The entry for a bound that these multipliers prove, with each scaled to a whole number."""
        farkas = multipliers.cost_weight == 0
        grain = Fraction(1) if farkas else self._units.grain
        duals = zip(multipliers.rows, multipliers.duals.tolist())
        rows = [self._verifiers_row(row, dual, names) for row, dual in duals if dual]
        if not multipliers.ng_sets and self._data.graphs[names[0]].symmetric:
            rows += _rows_for_edges(multipliers, names[0])
        doubt = FARKAS_DOUBT if farkas else self._units.doubt(0)
        # Rounding moves each multiplier by half a unit at most.
        effect = DOUBT_PARTS / 2 * self._largest_effect(multipliers, len(rows), names)
        scale = 10 ** max(0, math.ceil(math.log10(effect * grain / doubt)))
        whole = [[round(Fraction(dual) * scale / grain), key] for dual, key in rows]
        remembers = {
            name: [[other for other in np.flatnonzero(ng_set).tolist() if other] for ng_set in ng_sets[1:]]
            for name, ng_sets in zip(names, multipliers.ng_sets)
        }
        used = [entry for entry in whole if entry[0]]
        return {"weight": 0 if farkas else scale, "rows": used, "remembers": remembers or None}

    def _largest_effect(self, multipliers: Multipliers, rows: int, names: ProcessNames) -> float:
        """More than a bound can change if every multiplier does by 1: each row, on every arc, at its largest number."""
        data = self._data
        nodes = sum(data.graphs[name].size for name in names)
        times = [1 if row.arcs is None else data.horizon for row in multipliers.rows]
        return float((rows + 1) * nodes**2 * max(*times, data.flows.fullest.max(), data.flows.resold.max(), 1))

    def _verifiers_row(self, row: Row, dual: float, names: ProcessNames) -> tuple[float, list[Any]]:
        """The verifier's multiplier and name for a row. Some of its rows are scaled otherwise."""
        span_unit = self._data.span_unit
        match row.key:
            case ("visit", process, site):
                return dual, ["enter", names[process], site]
            case ("arc" | "edge" as kind, process, sites, _, more):
                return dual if more else -dual, [kind, names[process], *sites]
            case ("leave" | "load" | "capacity" | "subtour" as kind, process, *rest):
                return dual, [kind, names[process], *rest]
            case ("time" | "total time" as kind, process, *corner):
                return dual / span_unit, [kind, names[process], *map(int, corner)]
            case ("horizon",):
                return dual / span_unit, ["horizon"]
            case ("fleet",):
                return dual, ["fleet"]
            case ("carry", process, sites):
                return dual * row.weight, ["carry", names[process], sites]
            case ("balance", product):
                return dual, ["balance", product + 1]
            case ("resold", product):
                return dual / self._data.graphs[OUTLETS].loads.share[:, product].max(), ["resold", product + 1]
            case ("cover", _, product, sites, _):
                return dual, ["cover", product + 1, sites]
        raise NotImplementedError(f"the verifier cannot derive the row {row.key}: turn it off in `certifiable`")


def _rows_for_edges(multipliers: Multipliers, name: str) -> list[tuple[float, list[Any]]]:
    """The LP over edges pays half of each set's dual on the way out. These rows move it there from the way in."""
    duals = zip(multipliers.rows, multipliers.duals.tolist())
    halves = np.sum([dual / 2 * row.heads for row, dual in duals if row.heads is not None], axis=0).tolist()
    return [
        (sign * half, [kind, name, site])
        for site, half in enumerate(halves)
        for sign, kind in ((-1, "enter"), (1, "leave"))
    ]
