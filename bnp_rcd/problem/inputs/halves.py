"""Symmetric matrices of which only one half is given."""

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]


def is_one_of_each_pair(marked: Mask) -> bool:
    """Whether, of the two arcs between any two nodes, exactly one is marked. The diagonal does not count."""
    rows, columns = marked.shape
    return rows == columns > 1 and bool(((marked != marked.T) | np.eye(rows, dtype=bool)).all())


def is_triangle(marked: Mask) -> bool:
    """Whether exactly the arcs on one side of the diagonal are marked, in some order of the nodes."""
    if not is_one_of_each_pair(marked):
        return False
    return sorted((marked & ~np.eye(len(marked), dtype=bool)).sum(axis=1)) == list(range(len(marked)))


def zero_half(matrix: NDArray[np.float64]) -> Mask | None:
    """The half of a matrix that is all 0 while the other mostly is not, or None. A single 0 is not yet a half."""
    if len(matrix) < 3:
        return None
    zero = matrix == 0
    reverse_is_zero = zero & zero.T & np.tri(len(matrix), k=-1, dtype=bool)  # two sites at one address
    if 2 * reverse_is_zero.sum() >= len(matrix) * (len(matrix) - 1) / 2:
        return None
    for half in (np.tri(len(matrix), k=-1, dtype=bool), ~np.tri(len(matrix), dtype=bool)):
        if zero[half].all():
            return half
    return zero if is_triangle(zero) else None
