"""The allocation LP in rational arithmetic, for the loads that lie too near the capacity for floating point.

It is the textbook simplex method for bounded variables. After a step of length 0 it turns to Bland's rule, which cannot
cycle. It is thousands of times slower than the LP solver, so the nearer its start is to a solution, the better.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Table = NDArray[Any]
"""Of floats or of fractions."""

_as_fractions: Callable[[Table], Table] = np.frompyfunc(Fraction, 1, 1)


class FarkasProof(NamedTuple):
    """Multipliers which show that no allocation fits, scaled so that the largest is 1 and then rounded.

    For every A within its ranges, `pi . (due - sum_i A[i]) + row_prices . (loads under A - limits)` is positive.
    """

    pi: Table  # [product]
    row_prices: Table  # [row], never negative


def lowest_rates_first(most: Table, rate: Table, resold: Any, may_come_back: Any) -> Table:
    """For one product, the amounts in fractions that deliver the most of `resold` while at most so much comes back."""
    sent = _as_fractions(np.zeros(len(most)))
    rest, back = Fraction(resold), Fraction(may_come_back)
    for outlet in np.argsort(rate, kind="stable").tolist():
        share = Fraction(rate[outlet])
        sent[outlet] = min(Fraction(most[outlet]), rest, back / share if share else rest)
        rest, back = rest - sent[outlet], back - share * sent[outlet]
    return sent


def exact_allocation(
    most: Table,
    resold: Table,
    weights: Table,
    fixed: Table,
    limits: Table | float,
    start: Table,
    check: Callable[[], None],
) -> Table | FarkasProof:
    """An allocation that keeps to the rows, in fractions, or a proof that there is none.

    Every float stands for its exact value. The allocation A lies between 0 and `most`. For each product it adds up to
    what is due: `resold`, or all that `most` allows if that is less. Row r, which is a route or an unvisited supplier,
    has the load `fixed[r] + sum of weights[r] * A`, which must be at most its limit. `check` is called often, and
    may raise.
    """
    outlets, products = most.shape
    rows = len(fixed)
    upper = _as_fractions(most)
    due = np.minimum(_as_fractions(resold), upper.sum(axis=0))
    room = _as_fractions(np.broadcast_to(limits, rows)) - _as_fractions(fixed)
    if (room < 0).any():
        return FarkasProof(np.zeros(products), np.eye(rows)[room.argmin()])

    # Equations in the amounts and a slack for each row.
    balance = np.hstack([np.tile(np.eye(products), outlets), np.zeros((products, rows))])
    carried = np.hstack([weights.reshape(rows, most.size), np.eye(rows)])
    matrix = np.vstack([balance, carried]).astype(object)
    for row in matrix:  # with a thousand outlets this takes seconds
        check()
        row[:] = _as_fractions(row)
    point, gains = _feasible_point(matrix, np.append(due, room), upper.ravel(), _as_fractions(start).ravel(), check)
    if gains is None:
        return point[: most.size].reshape(most.shape)
    # The gains are the duals times the matrix. The slacks' columns, and then the first outlet's, give those back.
    row_prices = -gains[most.size :]
    pi = gains[:products] + row_prices @ matrix[products:, :products]
    largest = abs(np.append(pi, row_prices)).max()
    return FarkasProof((pi / largest).astype(float), (row_prices / largest).astype(float))


def _feasible_point(
    matrix: Table, rhs: Table, upper: Table, start: Table, check: Callable[[], None]
) -> tuple[Table, Table | None]:
    """An x of at least 0 with `matrix x = rhs`, and None.

    The first variables are at most `upper`, and begin at `start`. The others are the slacks of the last rows. If there
    is no such x, the result is the last one tried, and `y matrix` for duals y that prove it.

    A row's residual at the start goes to its slack or else to an artificial variable, and the artificials' sum is
    minimised. One that leaves the basis never returns, so they need no columns. A variable that is not basic may lie
    inside its range.
    """
    equations, variables = matrix.shape
    residual, tableau = rhs.copy(), matrix.copy()
    for row in range(equations):
        check()
        residual[row] -= matrix[row, : len(start)] @ start
        tableau[row] = -matrix[row] if residual[row] < 0 else matrix[row]
    slacks = variables - equations + np.arange(equations)
    basis = np.where((slacks >= len(start)) & (residual >= 0), slacks, slacks + equations)
    values = np.append(start, _as_fractions(np.zeros(variables + equations - len(start))))
    values[basis] = abs(residual)
    upper, step = np.append(upper, np.full(len(values) - len(start), np.inf)), 1
    while values[variables:].any():
        check()
        gains = tableau[basis >= variables].sum(axis=0)  # how fast the artificials fall as each variable rises
        gaining = np.flatnonzero(gains).tolist()
        improving = [j for j in gaining if (values[j] < upper[j] if gains[j] > 0 else values[j] > 0)]
        if not improving:
            return values[:variables], gains
        entering = max(improving, key=lambda j: abs(gains[j])) if step else improving[0]
        direction = 1 if gains[entering] > 0 else -1
        falls = direction * tableau[:, entering]  # of the basic variables, for each unit of the step

        # The step ends where a variable meets a bound. Of several, the first leaves, as Bland's rule asks.
        ends = [(upper[entering] - values[entering] if direction > 0 else values[entering], -1, -1)]
        for row, (basic, fall) in enumerate(zip(basis.tolist(), falls)):
            if fall > 0:
                ends.append((values[basic] / fall, basic, row))
            elif fall < 0 and basic < len(start):
                ends.append(((values[basic] - upper[basic]) / fall, basic, row))
        step, _, row = min(ends)
        values[basis] -= step * falls
        values[entering] += step * direction
        if row >= 0:
            _pivot(tableau, row, entering)
            basis[row] = entering
    return values[:variables], None


def _pivot(tableau: Table, row: int, column: int) -> None:
    """Make a column the unit vector of a row, by operations on the rows."""
    tableau[row] /= tableau[row, column]
    used = np.flatnonzero(tableau[row])
    for other in np.flatnonzero(tableau[:, column]).tolist():
        if other != row:
            tableau[other, used] -= tableau[other, column] * tableau[row, used]
