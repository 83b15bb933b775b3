"""The one rule by which work is shared: least weighted work first.

It chooses among blocks, among the engines of a block, and between the heuristics and the proof. Nobody knows in advance
which rival is the right one. Under this rule a wrong guess costs a bounded factor, and never the proof.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

from bnp_rcd.staircases import tuned

Rival = TypeVar("Rival")


class Account(NamedTuple):
    """One rival's work so far. With twice the `handicap` it gets half the work, and with an infinite one none."""

    work: float
    handicap: float = 1.0
    advance: float = 0.0  # work that it is taken to have had already

    @property
    def weighted(self) -> float:
        """The rival with the least goes next."""
        return (self.work + self.advance) * self.handicap if self.handicap < math.inf else math.inf


def in_turn(accounts: Mapping[Rival, Account]) -> list[Rival]:
    """The rivals, by rising weighted work. Equals stay in their order."""
    return sorted(accounts, key=lambda rival: accounts[rival].weighted)


def turn_length(rival: Rival, accounts: Mapping[Rival, Account]) -> float:
    """The work that a rival's next task may take, before another must have its turn."""
    own = accounts[rival]
    others = min((account.weighted for other, account in accounts.items() if other != rival), default=math.inf)
    return tuned.TURN_GROWTH * others / own.handicap - own.work if own.handicap else math.inf
