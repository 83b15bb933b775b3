"""What every part of a search is handed beside its data."""

from dataclasses import dataclass, field
from functools import cached_property

from bnp_rcd.params import Settings
from bnp_rcd.pricing.pricer import Pricer
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.limits import Limits


@dataclass(frozen=True, eq=False)
class Context:
    """The settings of a solve, the limits at which it stops, and its counts so far. Each worker has its own."""

    settings: Settings = field(default_factory=Settings)
    limits: Limits = field(default_factory=Limits)
    counters: Counters = field(default_factory=Counters)

    @cached_property
    def pricer(self) -> Pricer:
        """Its arrays of labels serve one pricing problem after another."""
        return Pricer(self.limits, self.counters, self.settings.bidirectional)
