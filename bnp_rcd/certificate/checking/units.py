"""Refuses units that no solve writes. They are sound, but keep the verifier from machine integers, and so busy."""

from fractions import Fraction
from typing import Any

import numpy as np

from bnp_rcd.certificate.verifier.amounts import rational
from bnp_rcd.certificate.verifier.problem import ExactProblem
from bnp_rcd.certificate.verifier.values import Refusal, decimal, field, ratio, require
from bnp_rcd.problem.instance import Instance

THOUSANDTH = Fraction(1, 1000)
"""A solve writes no finer grain where every cost is a multiple of this."""

FINEST_GRAIN, FINEST_GRAIN_OF_FIRST_FORMAT = Fraction(1, 10**13), Fraction(1, 10**22)
"""Otherwise its grain is at least ten times this share of the least positive cost, or of 1 if that is less."""

MOST_TICKS = 2**52
"""Twice the most that a solve puts in a horizon."""

LONGEST_PART = 10**700
"""No numerator or denominator is so large, even where a cost is the product of the two smallest floats."""


def require_ordinary_units(instance: Instance, certificate: Any, is_first_format: bool) -> None:
    """Raise a Refusal if the certificate's units are longer, or its grain finer, than any that a solve writes."""
    grain, tick = ratio(field(certificate, "grain")), field(certificate, "tick")
    for unit in (grain, *([] if tick is None else [ratio(tick)])):
        require(max(unit.as_integer_ratio()) < LONGEST_PART, "one has more digits than any solve writes")
    is_coarse = grain >= THOUSANDTH or grain >= _finest_grain(instance, is_first_format)
    require(is_coarse, f"a grain of {decimal(grain)} is finer than any solve writes for these costs")


def require_ordinary_tick(problem: ExactProblem, certificate: Any) -> None:
    """Raise a Refusal if the certificate's tick puts more into the problem's horizon than any solve does."""
    if problem.horizon > MOST_TICKS:
        tick = decimal(ratio(field(certificate, "tick")))
        raise Refusal(f"a tick of {tick} is finer than any solve writes for this horizon")


def _finest_grain(instance: Instance, is_first_format: bool) -> Fraction:
    distances = np.unique(np.concatenate([process.distance.ravel() for process in instance.processes.values()]))
    distances = distances[(distances > 0) & (distances < np.inf)]
    per_distance, per_vehicle = rational(instance.distance_cost), rational(instance.vehicle_cost)
    if not per_vehicle % THOUSANDTH and not any(per_distance * rational(each) % THOUSANDTH for each in distances):
        return THOUSANDTH
    least = min(filter(None, (per_distance * rational(distances.min(initial=1)), per_vehicle, Fraction(1))))
    return least * (FINEST_GRAIN_OF_FIRST_FORMAT if is_first_format else FINEST_GRAIN)
