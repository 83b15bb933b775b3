"""The grain and the tick of a certificate, and the solver's floating-point bounds in whole grains."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from bnp_rcd.certificate.verifier.amounts import rational
from bnp_rcd.certificate.verifier.kernels.integers import MACHINE_RANGE, Integers, holding
from bnp_rcd.model.costs import MARGIN
from bnp_rcd.modelling import InstanceModel
from bnp_rcd.runtime.kernels import Array

SHRINK = 1 + Fraction(3, 10**15)
"""A unit that divides the data only up to noise is divided by this, so that rounding down loses no whole unit. It is
more than `common_unit` forgives in a value, and less than `ticks_within` adds to a horizon."""

THOUSANDTH = Fraction(1, 1000)
"""The grain that is tried where the solver has none, which serves all costs of up to three decimals."""
FINE_DIGITS = 11
"""Failing that, the grain is this many digits below a typical arc. Rounding to it loses far less than `AMPLE_DOUBT`,
and the verifier's sums still fit machine integers."""

NOISE = 1e-14
"""The share of a bound that its sums in floating point may have added."""
AMPLE_DOUBT = 1e-9
"""Where the solver has no grain, a certificate claims less than a bound by this share, to be safe from noise."""
LEAST_DOUBT = 1e-13
"""If that would cost a whole grain, it gives up only a quarter of one, as long as that is at least this share."""


class Units:
    """Rounded down to `grain` and `tick`, no cost and no time is less than the solver's, and no deadline is later.

    `tick` is None where the solver ignores time. `ceiling` is what the solver lets a dear arc cost, in grains.
    """

    def __init__(self, data: InstanceModel) -> None:
        instance, costs = data.instance, data.costs
        self._costs = costs
        processes = instance.processes.values()
        self.tick: Fraction | None = None
        if any(graph.time.any() or graph.has_windows for graph in data.graphs.values()):
            driving = [process.time[~process.closed] for process in processes]
            service = [process.service_time for process in processes if process.service_time is not None]
            opening = [[*each.opens, instance.handling_time] for each in processes if each.time_windows is not None]
            times = np.unique(np.concatenate([*driving, *service, *opening]))
            self.tick = data.tick if _divides(data.tick, times, 1) else data.tick / SHRINK
        ordinary = [graph.cost < costs.ceiling for graph in data.graphs.values()]  # neither dear nor closed
        distances = np.unique(np.concatenate([process.distance[arcs] for process, arcs in zip(processes, ordinary)]))
        grain = costs.grain or THOUSANDTH
        divides_arcs = _divides(grain, distances, instance.distance_cost)
        self._is_exact = divides_arcs and _divides(grain, [instance.vehicle_cost], 1)
        if not self._is_exact:
            fine_grain = Fraction(10) ** (math.floor(math.log10(costs.typical_arc)) - FINE_DIGITS)
            grain = grain / SHRINK if costs.grain else fine_grain
        self.grain, self._grain = grain, float(grain)
        self.ceiling = math.ceil(Fraction(costs.ceiling) / grain)

    def written(self) -> dict[str, Any]:
        """The keys of a certificate that state these units."""
        tick = None if self.tick is None else as_ratio(self.tick)
        return {"grain": as_ratio(self.grain), "tick": tick, "ceiling": self.ceiling}

    def doubt(self, bound: Any) -> Any:
        """How far a bound, or each of an array, may fall once it is worked out exactly from rounded multipliers."""
        if self._costs.grain is not None:  # less than the solver's own margin, so that both round up to the same grain
            return MARGIN / 2 * self._grain + NOISE * abs(bound)
        size, quarter_grain = abs(bound) + self._costs.typical_arc, self._grain / 4 * self._is_exact
        return np.minimum(AMPLE_DOUBT * size, np.where(quarter_grain > LEAST_DOUBT * size, quarter_grain, np.inf))

    def grains(self, bound: float) -> int:
        """The whole grains that a bound proves. It is capped at the ceiling, which already rules out every plan."""
        bound = min(max(bound, 0.0), self._costs.ceiling)
        return max(0, math.ceil((bound - self.doubt(bound)) / self._grain))

    def all_grains(self, bounds: Array) -> Integers:
        """`grains` of each of these bounds."""
        bounds = np.clip(bounds, 0.0, self._costs.ceiling)
        whole = np.maximum(np.ceil((bounds - self.doubt(bounds)) / self._grain), 0)
        return holding(4 * self.ceiling, whole if 4 * self.ceiling < MACHINE_RANGE else list(map(int, whole.tolist())))


def as_ratio(number: Fraction | float) -> list[int]:
    """A number as a certificate writes a fraction: its numerator and its denominator."""
    return list(number.as_integer_ratio())


def _divides(unit: Fraction, values: Array | list[float], factor: float) -> bool:
    """Whether each value times the factor, read as the verifier reads them, is a whole number of units."""
    units = rational(factor) / unit
    left = np.asarray(values)
    if units.denominator == 1:  # a whole number of whole units needs no closer look
        left = left[left != np.rint(left)]
    return all((rational(value) * units).denominator == 1 for value in left)
