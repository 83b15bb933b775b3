"""Writes a tree of cases, no deeper than its claim needs, with whole multipliers."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from bnp_rcd.certificate.units import Units
from bnp_rcd.master.model import Model
from bnp_rcd.master.proof import Case, Evidence
from bnp_rcd.master.rows import Row
from bnp_rcd.problem.instance import OUTLETS

_FARKAS_DOUBT = 1e-10
"""The solver takes a Farkas proof from a bound of 1e-8 up."""


class Trees:
    def __init__(self, model: Model, units: Units) -> None:
        self.model, self.units = model, units
        self._own = cache(self._own_bound)

    def _own_bound(self, case: Case) -> int:
        """What a case proves without its children. One that only inherits a bound is never needed as a leaf."""
        return self.units.grains(case.bound) if case.evidence is not None or case.bound == math.inf else 0

    def proven(self, root: Case) -> int:
        bounds: dict[Case, int] = {}
        for case in reversed(list(self.cut(root, math.inf))):
            bounds[case] = max(self._own(case), min((bounds[child] for child in case.children), default=0))
        return bounds[root]

    def cut(self, root: Case, claim: float) -> Iterator[Case]:
        """The cases depth first, down to those that prove the claim."""
        waiting = [root]
        while waiting:
            yield (case := waiting.pop())
            if self._own(case) < claim:
                waiting += reversed(case.children)

    def written(self, root: Case, claim: int, names: tuple[str, ...]) -> list[Any]:
        cases: list[Any] = []
        for case in self.cut(root, claim):
            if self._own(case) < claim and (split := case.split) is not None:
                cases.append({"split": [split.kind, names[split.process], *split.sites], "at": int(split.value)})
            else:
                cases.append(None if case.evidence is None else self.leaf(case.evidence, names))
        return cases

    def leaf(self, evidence: Evidence, names: tuple[str, ...]) -> dict[str, Any]:
        """The multipliers get enough digits that rounding them costs the bound a tenth of its doubt at most."""
        model, grain = self.model, self.units.grain if evidence.weight else Fraction(1)
        rows = [self._row(row, dual, names) for row, dual in zip(evidence.rows, evidence.duals.tolist()) if dual]
        if not evidence.remembers and model.graphs[names[0]].symmetric:
            rows += _turned(evidence, names[0])
        sites = sum(model.graphs[name].size for name in names)
        sizes = [model.horizon if row.timed else 1 for row in evidence.rows]
        swing = (len(rows) + 1) * sites**2 * max(*sizes, model.flows.fullest.max(), model.flows.resold.max(), 1)
        doubt = self.units.doubt(0) if evidence.weight else _FARKAS_DOUBT
        scale = 10 ** max(0, math.ceil(math.log10(5 * swing * grain / doubt)))
        multipliers = [[round(Fraction(dual) * scale / grain), key] for dual, key in rows]
        remembers = {
            name: [[other for other in np.flatnonzero(row).tolist() if other] for row in table[1:]]
            for name, table in zip(names, evidence.remembers)
        }
        rounded = [entry for entry in multipliers if entry[0]]
        return {"weight": scale if evidence.weight else 0, "rows": rounded, "remembers": remembers or None}

    def _row(self, row: Row, dual: float, names: tuple[str, ...]) -> tuple[float, list[Any]]:
        """The verifier's multiplier and name for a row. Some of its rows are scaled otherwise."""
        ticks = max(self.model.horizon, 1.0)
        match row.key:
            case ("visit", process, site):
                return dual, ["enter", names[process], site]
            case ("arc" | "edge" as kind, process, sites, _, more):
                return dual if more else -dual, [kind, names[process], *sites]
            case ("leave" | "load" | "capacity" | "subtour" as kind, process, *rest):
                return dual, [kind, names[process], *rest]
            case ("time" | "total time" as kind, process, *corner):
                return dual / ticks, [kind, names[process], *map(int, corner)]
            case ("horizon",):
                return dual / ticks, ["horizon"]
            case ("fleet",):
                return dual, ["fleet"]
            case ("carry", process, sites):
                return dual * row.weight, ["carry", names[process], sites]
            case ("balance", product):
                return dual, ["balance", product + 1]
            case ("resold", product):
                return dual / self.model.graphs[OUTLETS].loads.share[:, product].max(), ["resold", product + 1]
            case ("cover", _, product, sites, _):
                return dual, ["cover", product + 1, sites]
        raise NotImplementedError(f"the verifier cannot derive the row {row.key}: leave it out while certifying")


def _turned(evidence: Evidence, name: str) -> list[tuple[float, list[Any]]]:
    """The LP over edges pays half of each set's dual on the way out. These rows move it there from the way in."""
    sets = [(dual, row.right) for row, dual in zip(evidence.rows, evidence.duals.tolist()) if row.right is not None]
    halves = np.sum([dual / 2 * sites for dual, sites in sets], axis=0).tolist()
    return [
        (sign * half, [kind, name, site])
        for site, half in enumerate(halves)
        for sign, kind in ((-1, "enter"), (1, "leave"))
    ]
