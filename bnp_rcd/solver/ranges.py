"""The range in which the least value of a limit lies, and where to try next.

A trial with no plan raises its lower end. A plan lowers its upper end to what that plan really uses.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Any

import numpy as np

from bnp_rcd.allocation.plans import check
from bnp_rcd.problem import checker
from bnp_rcd.problem.flows import flows_of
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.plan import Plan
from bnp_rcd.problem.tolerances import ALLOWANCE, ROUNDING
from bnp_rcd.problem.units import common_unit, ticks_within

CAPACITY_TOLERANCE = 0.00099
"""The share by which a capacity may be too high: just within the 0.1% that is promised."""
CAPACITY_DIGITS = 5
"""The significant digits of a capacity. Rounding to them uses at most a tenth of that tolerance."""
HORIZON_DIGITS = (12, 15, 17)
"""Those of a horizon. The first hide the noise of a sum, and a horizon of millions may need the others."""
HORIZON_RESOLUTION = ALLOWANCE / 30
"""Where times have no common unit, a plan that is quicker by less than this is not sought. It is no round number, so
that a trial does not fall on the very edge of the allowance."""

STEPS_DOWN = (0.35, 0.1, 0.8)
"""A trial lies this share of the range below its upper end. The first is under a half, since a plan costs less than a
proof, and gains more. The others follow undecided trials, so that a hard middle does not keep the ends from moving."""
NARROW = 0.03
"""In a range of this share of its upper end, a proof costs about as much anywhere. So after one, the next trial is
just below the upper end, where a proof would be the last."""


class Range(ABC):
    """The least value of the `limit` that has a plan lies from `low` to `high`, which has the `plan`.

    `high` is infinite while no plan is known, and `low` is infinite once it is proven that no value has one.
    """

    limit: str

    def __init__(self, instance: Instance, need: float, ample: float) -> None:
        """Every plan uses at least `need` of the limit, and none gains from more than `ample`."""
        self._instance, self._ample = instance, ample
        self.low, self.high = self._least_for(need), math.inf
        self.plan: Plan | None = None
        self._used = math.inf  # by that plan, unrounded
        self._follows_a_proof = False

    @property
    def is_settled(self) -> bool:
        """Whether `high` is the least value, or no value has a plan."""
        if self.plan is None:
            return self.low == math.inf
        return self.high == 0 or self.low >= self._least_above(self._closing_value())

    def next_value(self, undecided: int) -> float:
        """The value to try next, after so many trials in a row that were left undecided."""
        if self.plan is None:
            return self._ample
        width, closing = self.high - self.low, self._closing_value()
        if self._follows_a_proof and not undecided and width <= NARROW * self.high:
            return closing
        return min(self._trial_near(self.high - STEPS_DOWN[undecided % len(STEPS_DOWN)] * width), closing)

    def rule_out(self, value: float) -> None:
        """Take a proof that this value has no plan."""
        self.low = math.inf if value >= self._ample else max(self.low, self._least_above(value))
        self._follows_a_proof = True

    def offer(self, plan: Plan, value: float) -> None:
        """Take a plan that this value has. Any other value is taken for it only if the checker agrees."""
        used = self._use(checker.check(self._under(value), plan))
        for rounded in (0, *self._rounded(used, value)):
            if rounded <= self._ample and (report := check(self._under(rounded), plan)).feasible:
                value, plan = rounded, replace(plan, allocation=report.allocation)
                break
        if value < math.inf and (value, used) < (self.high, self._used):
            self.high, self._used, self.plan, self._follows_a_proof = value, used, plan, False

    def _under(self, value: float) -> Instance:
        limits: dict[str, Any] = {self.limit: value}
        return replace(self._instance, **limits)

    @abstractmethod
    def _use(self, report: checker.Report) -> float:
        """How much of the limit a plan uses."""

    @abstractmethod
    def _rounded(self, used: float, value: float) -> list[float]:
        """The values to state, best first, for a plan that uses so much and is known to fit `value`."""

    @abstractmethod
    def _closing_value(self) -> float:
        """The least value at which a proof would settle the range."""

    @abstractmethod
    def _trial_near(self, value: float) -> float:
        """A value that suits a trial, near this one."""

    @abstractmethod
    def _least_above(self, value: float) -> float:
        """The lower end after a proof at this value."""

    def _least_for(self, need: float) -> float:
        """The lower end if every plan uses at least so much."""
        return need


class FleetRange(Range):
    """In whole vehicles."""

    limit = "vehicles"

    def _use(self, report: checker.Report) -> float:
        return report.vehicles

    def _rounded(self, used: float, value: float) -> list[float]:
        return [used]

    def _closing_value(self) -> float:
        return self.high - 1

    def _trial_near(self, value: float) -> float:
        return math.floor(value)

    def _least_above(self, value: float) -> float:
        return value + 1


class HorizonRange(Range):
    """Its ends are times that a plan takes, with no allowance taken off: 870.5, and not 870.499999.

    Where the times have a common unit, a plan takes a multiple of that, and the trials lie halfway between two.
    """

    limit = "horizon"

    def __init__(self, instance: Instance, need: float, ample: float) -> None:
        super().__init__(instance, need, ample)
        times = [each.duration[~each.closed] for each in instance.processes.values()]
        times += [(each.opens + each.service)[each.opens > 0] for each in instance.processes.values()]
        unit = common_unit(np.concatenate([*times, [instance.handling_time]]))
        self._unit = unit if unit is not None and unit / 2 > ALLOWANCE + HORIZON_RESOLUTION else None

    def _use(self, report: checker.Report) -> float:
        return report.end

    def _rounded(self, used: float, value: float) -> list[float]:
        near = [_with_digits(used, digits, ROUND_HALF_EVEN) for digits in HORIZON_DIGITS]
        return [*(each for each in near if abs(each - used) < ALLOWANCE / 2), used * (1 + ROUNDING / 100)]

    def _closing_value(self) -> float:
        clear_of_noise = ALLOWANCE + max(HORIZON_RESOLUTION, 2 * ROUNDING * self._used)
        return max(0.0, self._used - max(clear_of_noise, float(self._unit or 0) / 2))

    def _trial_near(self, value: float) -> float:
        return value if self._unit is None else (math.floor(value / self._unit) + 0.5) * float(self._unit)

    def _least_above(self, value: float) -> float:
        if self._unit is None:
            return value + ALLOWANCE
        return float((int(ticks_within(value, self._unit)) + 1) * self._unit)

    def _least_for(self, need: float) -> float:
        return need if need > 2 * ALLOWANCE else 0.0


class CapacityRange(Range):
    """It is settled within `CAPACITY_TOLERANCE`, since the allocation can make the least capacity any number.

    Without outlets the loads are fixed. If they have a common unit, a proof holds up to its next multiple.
    """

    limit = "capacity"

    def __init__(self, instance: Instance, need: float, ample: float) -> None:
        super().__init__(instance, need, ample)
        loads = flows_of(instance).loads
        each = np.concatenate([loads[name].each for name in instance.processes])
        self._unit = None if instance.outlets else common_unit(each)

    def _use(self, report: checker.Report) -> float:
        return max((route.load for route in report.routes), default=0.0)

    def _rounded(self, used: float, value: float) -> list[float]:
        return [min(value, _with_digits(used * (1 - ROUNDING), CAPACITY_DIGITS, ROUND_CEILING))]

    def _closing_value(self) -> float:
        return self._trial_near(self.high / (1 + CAPACITY_TOLERANCE))

    def _trial_near(self, value: float) -> float:
        return _with_digits(value, CAPACITY_DIGITS, ROUND_CEILING)

    def _least_above(self, value: float) -> float:
        if self._unit is None:
            return value
        units = math.floor((value * (1 - ROUNDING) + ALLOWANCE / 2) / self._unit) + 1
        return max(value, self._least_for(float(units * self._unit)))

    def _least_for(self, need: float) -> float:
        return _with_digits(max(0.0, need * (1 - ROUNDING) - ALLOWANCE), CAPACITY_DIGITS, ROUND_FLOOR)


def _with_digits(value: float, digits: int, rounding: str) -> float:
    return float(Context(prec=digits, rounding=rounding).plus(Decimal(repr(value))))
