"""What a solve has done so far."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields

from bnp_rcd.runtime.work import LABELLING_STEP


@dataclass
class Counters:
    """Running totals. The last two make up `work`, and most of the others are reported in `Statistics`."""

    nodes: int = 0
    probes: int = 0
    columns: int = 0
    cuts: Counter[str] = field(default_factory=Counter)  # by family
    cut_seconds: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))  # in their separation
    pricing_seconds: float = 0.0
    lp_seconds: float = 0.0
    narrow_misses: int = 0  # routes that no allocation fits, but which miss too narrowly for a cut
    labelling_steps: int = 0
    other_work: float = 0.0

    @property
    def work(self) -> float:
        """All the work so far, in the unit of `runtime.work`. The search decides by this and never by the clock."""
        return self.other_work + LABELLING_STEP * self.labelling_steps

    def charge(self, work: float) -> None:
        """Count the work of an operation other than labelling. `runtime.work` has an estimate for each."""
        self.other_work += work

    @contextmanager
    def separating(self, family: str) -> Iterator[None]:
        """Count the time of a search for cuts of one family."""
        start = time.perf_counter()
        try:
            yield
        finally:
            self.cut_seconds[family] += time.perf_counter() - start

    @contextmanager
    def pricing(self) -> Iterator[None]:
        """Count the time of labelling, of listing routes or of inspecting them."""
        start = time.perf_counter()
        try:
            yield
        finally:
            self.pricing_seconds += time.perf_counter() - start

    def add(self, other: "Counters") -> None:
        """Add the totals of a task that ran in another process."""
        for name in (each.name for each in fields(self)):
            own, others = getattr(self, name), getattr(other, name)
            if isinstance(own, dict):
                for family, amount in others.items():
                    own[family] += amount
            else:
                setattr(self, name, own + others)

    def reset(self) -> None:
        """Set every total to zero."""
        vars(self).update(vars(Counters()))
