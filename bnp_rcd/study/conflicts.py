"""Holds a lower bound against the plans of its instance, and a claimed cost against its proofs."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from bnp_rcd.problem.tolerances import PROMISED_GAP

_PRINTED_DECIMALS = range(2, 10)
_PRINTING_ERROR = 1e-5
"""Heuristics print costs with two decimals or more. That excuses a cost which is too low by this share at most."""


class Evidence(NamedTuple):
    """The cost of a plan, or a lower bound, which is infinite if there is no plan; and whose it is, in words."""

    value: float
    whose: str


class Figures(NamedTuple):
    """What one row says: a lower `bound`, and perhaps a `claimed` cost, whose plan we have not seen."""

    bound: float
    claimed: Evidence | None = None


def bound_of(status: str, lower_bound: float | None) -> float:
    """The bound of a row or a result as a number: infinite if it finds no plan, and 0 if it has none."""
    return math.inf if status == "infeasible" else lower_bound or 0.0


def judge(rows: list[Figures], proofs: list[Evidence], plans: list[Evidence]) -> tuple[list[str | None], float | None]:
    """Each row's conflict, and the least cost that stands. All are of one instance.

    A claimed cost is held against the proofs. If it stands it counts as a plan, and every bound is held against those.
    """
    too_low = [row.claimed and _below_a_proof(row.claimed.value, proofs) for row in rows]
    claims = [row.claimed for row, conflict in zip(rows, too_low) if row.claimed and not conflict]
    plans = plans + [claim._replace(value=_unrounded(claim.value, proofs)) for claim in claims]
    conflicts = [conflict or above_a_plan(row.bound, plans) for row, conflict in zip(rows, too_low)]
    return conflicts, min(plans).value if plans else None


def above_a_plan(bound: float, plans: Iterable[Evidence]) -> str | None:
    """How a lower bound contradicts the cheapest of these plans, or None if it does not."""
    best = min(plans, default=None)
    if best is None or bound <= best.value + PROMISED_GAP * (best.value or 1):
        return None
    claim = "it finds no plan, but there is" if bound == math.inf else f"its lower bound {bound:.12g} is above"
    return f"{claim} {best.value:.12g}, the cost of {best.whose}"


def _unrounded(cost: float, proofs: Iterable[Evidence]) -> float:
    """What a claimed cost stands for. One that is just below a proof's bound, by rounding alone, stands for that."""
    bound = max((proof.value for proof in proofs), default=0.0)
    is_printed = cost >= bound * (1 - _PRINTING_ERROR) and any(round(bound, n) == cost for n in _PRINTED_DECIMALS)
    return max(cost, bound) if is_printed or cost >= bound * (1 - PROMISED_GAP) else cost


def _below_a_proof(cost: float, proofs: Iterable[Evidence]) -> str | None:
    """How a claimed cost contradicts the highest of these lower bounds, or None if it does not."""
    best = max(proofs, default=None)
    if best is None or _unrounded(cost, [best]) >= best.value:
        return None
    if best.value == math.inf:
        return f"it has a cost of {cost:.12g}, but the instance is infeasible"
    return f"its cost {cost:.12g} is below the lower bound {best.value:.12g} of {best.whose}"
