"""Holds a lower bound against the plans of its instance, and a claimed cost against its proofs."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from bnp_rcd.problem.tolerances import PROMISED_GAP


class Evidence(NamedTuple):
    """The cost of a plan, or a lower bound, which is infinite if there is no plan; and whose it is, in words."""

    value: float
    whose: str


def above_a_plan(bound: float, plans: Iterable[Evidence]) -> str | None:
    """How a lower bound contradicts the cheapest of these plans, or None if it does not."""
    best = min(plans, default=None)
    if best is None or bound <= best.value + PROMISED_GAP * (best.value or 1):
        return None
    claim = "it finds no plan, but there is" if bound == math.inf else f"its lower bound {bound:.12g} is above"
    return f"{claim} {best.value:.12g}, the cost of {best.whose}"


def below_a_proof(cost: float, proofs: Iterable[Evidence]) -> str | None:
    """How a claimed cost contradicts the highest of these lower bounds, or None if it does not."""
    best = max(proofs, default=None)
    if best is None or cost >= best.value * (1 - PROMISED_GAP):
        return None
    if best.value == math.inf:
        return f"it has a cost of {cost:.12g}, but the instance is infeasible"
    return f"its cost {cost:.12g} is below the lower bound {best.value:.12g} of {best.whose}"
