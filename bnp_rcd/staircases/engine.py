"""The protocol of an engine: a way to raise a block's staircases. `bnp_rcd.engines` lists them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import ClassVar, NamedTuple

from bnp_rcd.master.context import Context
from bnp_rcd.staircases.block import Block
from bnp_rcd.staircases.split import Split, SplitPart
from bnp_rcd.staircases.store import SolutionStore
from bnp_rcd.tasks.executor import Job


class Stage(Enum):
    """When an engine is asked."""

    AT_START = auto()  # once for each block, before the first split
    AT_EACH_SPLIT = auto()  # for each block, before the heuristics. It must be quick.
    WHERE_UNMET = auto()  # for a block whose part of the split no known solution meets, by turns with other engines


@dataclass(frozen=True, eq=False)
class Request:
    """The block at this `place` is to be bounded at its part of the cheapest split."""

    blocks: list[Block]
    place: int
    split: Split
    cutoff: float  # the best plan's cost, or else the ceiling

    @property
    def block(self) -> Block:
        """The one to bound."""
        return self.blocks[self.place]

    @property
    def part(self) -> SplitPart:
        """Its span, count and bound in the split."""
        return self.split.parts[self.place]

    @property
    def counts(self) -> range:
        """The counts of routes to bound at once. One alone makes an LP much stronger, where a block allows that."""
        if not self.block.branches_on_counts:
            return range(self.part.count, self.part.count + 1)
        if not self.split.by_count:
            return self.block.staircases.counts
        is_reused = self.block.form.data.fleet.reused  # then the vehicles that another block has cost nothing more
        most = max(part.count for part in self.split.parts) if is_reused else self.part.count
        return self.block.staircases.counts[: most + 1]

    @property
    def gap(self) -> float:
        """How far the split's bound lies below the cutoff. No block need rise by more."""
        return self.cutoff - self.split.bound


class Interval(NamedTuple):
    """Where a probe lies."""

    start: float
    span: float


class Offer(NamedTuple):
    """What an engine would do next. Nothing has happened yet.

    `start` takes the work that the engine's turn may have, and the number of workers. It returns a job to be run, or
    None if it has raised the staircases at once.
    """

    start: Callable[[float, int], Job | None]
    searches: bool = False  # whether it goes beyond a relaxation, as a tree does
    hard_at: Interval | None = None  # where its probe lies, if the step is likely to take long


class Engine(ABC):
    """It raises a block's staircases, tells the block's journal why, and puts any solutions into the `store`."""

    stage: ClassVar[Stage] = Stage.WHERE_UNMET
    method: ClassVar[str]
    """The account to which its work goes. Of the engines of one method, only the first that supports a request is
    used."""

    def __init__(self, store: SolutionStore, context: Context) -> None:
        self.store, self.context = store, context

    @abstractmethod
    def supports(self, request: Request) -> bool:
        """Whether it can bound this block. It must say no to any resource or rule that it does not know."""

    def handicap(self, request: Request) -> float:
        """The factor on its work, where it takes turns with other methods."""
        return 1.0

    @abstractmethod
    def offer(self, request: Request) -> Offer | None:
        """Its next step on a request that it supports, or None if it has none for now."""
