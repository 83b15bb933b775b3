"""The allocation LP in rational arithmetic, for the loads that lie too near the capacity for floating point.

It is the textbook simplex method for bounded variables, with Bland's rule, which cannot cycle. It is thousands of times
slower than the LP solver, whose nearly feasible point is therefore its start.
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from bnp_rcd.runtime.kernels import Array

_as_fractions: Callable[[Array], Array] = np.frompyfunc(Fraction, 1, 1)


def exact_allocation(
    most: Array, resold: Array, weights: Array, fixed: Array, capacity: float, start: Array, check: Callable[[], None]
) -> Array | None:
    """An allocation that fits the routes, rounded to floating point, or None if there is none.

    Every float stands for its exact value. The allocation A lies between 0 and `most`. For each product it adds up to
    `resold`, or to all that `most` allows if that is less. Route r carries `fixed[r] + sum of weights[r] * A`, which
    must be at most the capacity. `check` is called between pivots, and may raise.
    """
    outlets, products = most.shape
    routes = len(fixed)
    upper = _as_fractions(most)
    due = np.minimum(_as_fractions(resold), upper.sum(axis=0))
    room = Fraction(capacity) - _as_fractions(fixed)
    if (room < 0).any():
        return None

    # Equations in the amounts and a slack for each route.
    balance = np.hstack([np.tile(np.eye(products), outlets), np.zeros((products, routes))])
    carried = np.hstack([weights.reshape(routes, most.size), np.eye(routes)])
    matrix = _as_fractions(np.vstack([balance, carried]))
    values = _as_fractions(np.append(start, np.zeros(routes)))
    point = _feasible_point(matrix, np.append(due, room), np.append(upper, room), values, check)
    return None if point is None else point[: most.size].astype(float).reshape(most.shape)


def _feasible_point(matrix: Array, rhs: Array, upper: Array, start: Array, check: Callable[[], None]) -> Array | None:
    """An x from 0 to `upper` with `matrix x = rhs`, or None. `start` must keep to those ranges.

    An artificial variable takes up each row's residual at the start, and their sum is minimised. One that leaves the
    basis never returns, so the artificials need no columns. A variable that is not basic may lie inside its range.
    """
    variables, values = len(start), start.copy()
    residual = rhs - matrix @ values
    tableau = np.where((residual < 0)[:, None], -matrix, matrix)
    values, upper = np.append(values, abs(residual)), np.append(upper, np.full(len(rhs), np.inf))
    basis = variables + np.arange(len(rhs))
    while values[variables:].any():
        check()
        gains = tableau[basis >= variables].sum(axis=0)  # how fast the artificials fall as each variable rises
        can_rise, can_fall = values[:variables] < upper[:variables], values[:variables] > 0
        improving = np.flatnonzero(((gains > 0) & can_rise) | ((gains < 0) & can_fall))
        if not len(improving):
            return None
        entering = improving[0]
        direction = 1 if gains[entering] > 0 else -1
        falls = direction * tableau[:, entering]  # of the basic variables, for each unit of the step

        # The step ends where a variable meets a bound. Of several, the first leaves, as Bland's rule asks.
        ends = [(upper[entering] - values[entering] if direction > 0 else values[entering], -1, -1)]
        for row, (basic, fall) in enumerate(zip(basis.tolist(), falls)):
            if fall > 0:
                ends.append((values[basic] / fall, basic, row))
            elif fall < 0 and basic < variables:
                ends.append(((values[basic] - upper[basic]) / fall, basic, row))
        step, _, row = min(ends)
        values[basis] -= step * falls
        values[entering] += step * direction
        if row >= 0:
            _pivot(tableau, row, entering)
            basis[row] = entering
    return values[:variables]


def _pivot(tableau: Array, row: int, column: int) -> None:
    """Make a column the unit vector of a row, by operations on the rows."""
    tableau[row] /= tableau[row, column]
    used = np.flatnonzero(tableau[row])
    for other in np.flatnonzero(tableau[:, column]).tolist():
        if other != row:
            tableau[other, used] -= tableau[other, column] * tableau[row, used]
