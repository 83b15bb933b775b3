"""The scale of an instance's costs, and the rounding of bounds that it allows."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar, overload

import numpy as np

from bnp_rcd.problem.tolerances import OPTIMALITY, ROUNDING
from bnp_rcd.problem.units import common_unit

if TYPE_CHECKING:  # Numba is slow to load, and `api` needs this module before it starts any workers
    from bnp_rcd.runtime.kernels import Array

Arguments = ParamSpec("Arguments")
Found = TypeVar("Found")

TYPICAL_RANK, TYPICAL_FACTOR = 3, 2
"""A typical arc is the median of the sites' third cheapest arcs, which closed roads do not move. It is doubled, since
a plan must also take some dear arcs, such as those at the dock."""

DEAR_FACTOR = 10
"""An arc is dear if it costs this many times a lower bound on a whole plan. Where every site must be visited and the
triangle inequality holds, no arc costs even that bound, so ordinary instances have none."""

WIDEST_RANGE = 1e4
"""No arc that is not dear costs more than this many typical ones. Where a plan needs a road that costs 1e12, the LP
solver could not also resolve the others to its full tolerance, nor need it: optimality is relative to the cost."""

DEAREST_VEHICLE = 1e13
"""Nor does a vehicle cost more than this many typical arcs. Cheaper ones are lost in the rounding of a plan's cost."""

MOST_GRAINS_IN_AN_ARC = 1e6
"""A finer grain is not used: the LP solver's tolerance, times a typical arc, would come near `MARGIN`."""

MOST_GRAINS_IN_A_PLAN = 1e13
"""A finer grain is not used: floating-point sums would no longer be exact to a small part of it."""

MARGIN = 1e-3
"""In grains: a bound that passes a whole grain by less may owe that to noise, and is not rounded up to the next."""

RELATIVE_MARGIN = 1e-12
"""The share of a bound that is added to `MARGIN`, since the noise of floating point grows with the bound."""

LARGEST_RELATIVE_MARGIN = 0.25
"""In grains: the most that is so added. It must stay well under one, or rounding would lower a plan's own cost."""


class DearArcsNeeded(ArithmeticError):
    """No plan lies under the ceiling. One with dear arcs may exist, and a search from this `floor` looks for it."""

    def __init__(self, floor: float) -> None:
        super().__init__(floor)
        self.floor = floor


def with_dear_arcs_as_needed(search: Callable[Concatenate[float, Arguments], Found]) -> Callable[Arguments, Found]:
    """Decorates a search whose first argument is a floor, which is 0 at first. `DearArcsNeeded` starts it again.

    Each floor is at least `DEAR_FACTOR` times the last, and an ordinary instance needs only the first.
    """

    def repeated(*arguments: Arguments.args, **named: Arguments.kwargs) -> Found:
        floor = 0.0
        while True:
            try:
                return search(floor, *arguments, **named)
            except DearArcsNeeded as needed:
                floor = needed.floor

    return repeated


class CostScale:
    """How large costs are, and how far apart two plans' costs must be.

    - `typical_arc` is the cost of an ordinary arc in a good plan. Tolerances and penalties are written in it.
    - `grain` divides every plan's cost, or is None if the costs have no usable common unit.
    - `ceiling` is the cost under which plans are sought. Without dear arcs it is more than twice what any plan can
      cost, so that a bound which reaches it shows that there is no plan.
    - `least_plan` is a lower bound on the cost of any plan.
    - `cheapest_dear` is the cost of the cheapest dear arc, or None if there is none.

    Dear arcs, such as roads that were closed by a distance of 1e12, have no say in the scale. The ceiling is no higher
    than any of them, and the solver gives them the ceiling as their cost. That lowers costs, so its bounds hold. It
    changes no plan that is under the ceiling, so the best of those is optimal. If there is none, see `DearArcsNeeded`.
    """

    def __init__(self, arc_costs: list[Array], vehicle_cost: float, floor: float = math.inf) -> None:
        """A closed road costs infinity. `floor` is a lower bound on a plan's cost. Without one, no arc is dear."""
        sites = sum(len(cost) - 1 for cost in arc_costs)
        positive = np.concatenate([cost[(cost > 0) & (cost < math.inf)] for cost in arc_costs])
        is_dear = positive > DEAR_FACTOR * (floor or positive.min(initial=math.inf))
        self.cheapest_dear = float(positive[is_dear].min()) if is_dear.any() else None
        self._dear_from, positive = self.cheapest_dear or math.inf, positive[~is_dear]
        near = np.concatenate([_near_arcs(cost, self._dear_from) for cost in arc_costs])
        near = near[near > 0] if near.any() else positive
        self.typical_arc = TYPICAL_FACTOR * float(np.median(near)) if len(near) else vehicle_cost or 1.0
        least_arc = max(float(positive.max(initial=0)) / WIDEST_RANGE, vehicle_cost / DEAREST_VEHICLE)
        self.typical_arc = max(self.typical_arc, least_arc)
        self._typical_plan, self.least_plan = sites * self.typical_arc, floor if floor < math.inf else 0.0

        # No plan uses more than the dearest arc out of each site, every arc out of the dock, and a vehicle a site.
        ordinary = [np.where(cost < self._dear_from, cost, 0) for cost in arc_costs]
        dearest_plan = sum(cost[1:].max(axis=1).sum() + cost[0].sum() for cost in ordinary) + sites * vehicle_cost
        grain = common_unit(np.append(positive, vehicle_cost))
        too_fine = grain is not None and (
            self.typical_arc > MOST_GRAINS_IN_AN_ARC * grain or dearest_plan > MOST_GRAINS_IN_A_PLAN * grain
        )
        self.grain: Fraction | None = None if too_fine else grain
        self._grain = float(self.grain or 0)
        self._pruning_bounds: dict[float, float] = {}
        self.ceiling = self.round_up(2 * float(dearest_plan) + self.typical_arc)
        if self.ceiling > self._dear_from:  # then down to a multiple of the grain
            self.ceiling = self.round_up(self._dear_from - self._grain)

    def capped(self, cost: Array) -> Array:
        """Arc costs as the solver takes them: the ceiling for dear arcs and for closed roads."""
        return np.where(cost < self._dear_from, cost, self.ceiling)

    def require_no_dear_arcs(self) -> None:
        """Call this before "no plan under the ceiling" is taken for "no plan". It may raise `DearArcsNeeded`."""
        if self.cheapest_dear is not None:
            raise DearArcsNeeded(self.cheapest_dear)

    @overload
    def round_up(self, bound: float) -> float: ...

    @overload
    def round_up(self, bound: Array) -> Array: ...

    def round_up(self, bound: float | Array) -> float | Array:
        """The least multiple of the grain that a lower bound allows, given that it was computed in floating point."""
        if self.grain is None:
            return bound
        grains = bound / self._grain
        lowered = grains - MARGIN - _relative_margin(grains)
        if isinstance(lowered, np.ndarray):
            whole = np.ceil(lowered) + 0.0  # the sum turns -0.0 into 0.0
        else:  # NumPy is slow on single numbers
            whole = math.ceil(lowered) if math.isfinite(lowered) else lowered
        rounded: float | Array = whole * self.grain.numerator / self.grain.denominator
        return rounded

    def pruning_bound(self, cutoff: float) -> float:
        """The least lower bound which shows that no plan is cheaper than `cutoff`.

        With a grain, it passes the multiple before the cutoff by the margin of `round_up`. Without one, it lies within
        the optimality tolerance of the cutoff; or of a whole plan's cost, if the cutoff is a small part of that.
        """
        if self.grain is None or not math.isfinite(cutoff):
            return cutoff * (1 - ROUNDING) - OPTIMALITY * min(max(abs(cutoff), self.least_plan), self._typical_plan)
        if cutoff not in self._pruning_bounds:  # the store asks for each of its solutions at every split
            margin = 2 * MARGIN + _relative_margin(cutoff / self._grain)
            self._pruning_bounds[cutoff] = self.round_up(cutoff) - self._grain * (1 - margin)
        return self._pruning_bounds[cutoff]


def _near_arcs(cost: Array, dear_from: float) -> Array:
    """For each node, the cost of its arc of `TYPICAL_RANK`, or of its last that is neither dear nor closed."""
    ranks = np.minimum(TYPICAL_RANK, (cost < dear_from).sum(axis=1) - 1)  # the diagonal has rank 0
    return np.sort(cost, axis=1)[np.arange(len(cost)), ranks]


def _relative_margin(grains: Any) -> Any:
    """The part of the margin that grows with a number of grains, or with each of an array of them."""
    lesser: Any = np.minimum if isinstance(grains, np.ndarray) else min
    return lesser(RELATIVE_MARGIN * abs(grains), LARGEST_RELATIVE_MARGIN)
