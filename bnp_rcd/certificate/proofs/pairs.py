"""Writes what an enumeration of pairs has shown of one count, for the verifier's rule "pairs"."""

from dataclasses import dataclass

import numpy as np

from bnp_rcd.allocation.balance import COUPLED
from bnp_rcd.allocation.pairs.engine import EnumeratedCount
from bnp_rcd.certificate.proofs.multipliers import LemmaWriter, Source, whole_prices
from bnp_rcd.certificate.proofs.steps import Entry, Provable, steps_at
from bnp_rcd.certificate.verifier.staircases import Step

SIDES_DOUBTS = 4
"""Without a grain, a claim on pairs gives up so many more doubts. It rests on the steps of both sides, and each of
those falls short of the solver's staircase by one doubt, and by about as much for the tolerance of its cutoff."""


@dataclass(frozen=True)
class PairsProof:
    """The ranges of spans and the cuts of one enumeration, at one count."""

    source: Source
    enumerated: EnumeratedCount

    def provable(self) -> Provable:
        """A step for each of its limit's. All count as one effort, so that the highest serves every span."""
        units, data, limits = self.source.units, self.source.data, np.maximum(self.enumerated.limits, 0)
        if data.costs.grain is None:
            limits = limits - SIDES_DOUBTS * units.doubt(data.costs.least_plan + limits[0])
        ends = np.append(self.enumerated.starts[1:] - 1, data.horizon)
        return Provable(COUPLED, steps_at(self.enumerated.routes, ends, units.all_grains(limits)), self, 1)

    def written(self, steps: list[Step]) -> Entry:
        """Both sides' ranges share the lemma's tables. The latest cuts go first, since they prune the most."""
        writer = LemmaWriter(self.source, COUPLED, min(step.bound for step in steps))
        span_ranges = []
        for counts, listed in self.enumerated.span_ranges.items():
            for name, shortest, longest, limit, multipliers, walks in listed:
                own, other = counts if name == COUPLED[0] else counts[::-1]
                side = [name, own, other] if self.source.data.fleet.reused else [name, own]
                limits = {"from": int(shortest), "to": int(longest), "below": self.source.units.grains(limit)}
                writer.names = (name,)
                span_ranges.append({"side": side} | limits | writer.entry(multipliers, {0: walks}))
        cuts = dict.fromkeys(whole_prices(*prices) for prices in reversed(self.enumerated.prices) if span_ranges)
        return {"rule": "pairs", "cuts": list(cuts)} | writer.tables() | {"windows": span_ranges}
