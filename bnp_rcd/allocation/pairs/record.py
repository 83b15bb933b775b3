"""What an enumeration of pairs tells the journal, for a certificate."""

from dataclasses import dataclass
from typing import NamedTuple

from bnp_rcd.allocation.benders import Prices
from bnp_rcd.master.case import Multipliers, Walks
from bnp_rcd.runtime.kernels import Array


class SpanRange(NamedTuple):
    """One side's solutions with a span from `shortest` to `longest`, as far as they cost less than `limit`.

    They were listed under these multipliers, with these walks to prune the list.
    """

    name: str
    shortest: float
    longest: float
    limit: float
    multipliers: Multipliers
    walks: Walks


@dataclass(frozen=True, eq=False)
class EnumeratedCount:
    """No pair with `routes` routes costs less than `limits[step]` at a span from `starts[step]` to the next start."""

    routes: int
    starts: Array
    limits: Array
    span_ranges: dict[int, list[SpanRange]]  # by the outlets' count of routes
    prices: list[Prices]  # of the allocation cuts
