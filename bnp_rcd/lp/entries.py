"""The entries of sparse rows and columns, as the pairs of Python numbers that PySCIPOpt takes."""

import numpy as np

from bnp_rcd.runtime.kernels import Array

LEAST_VALUE, MOST_VALUE, INDICES = -2, 5, 1024
"""The whole values, and the indices, whose pairs are made once and shared. Nearly all of a master's are among them."""

_VALUES = MOST_VALUE - LEAST_VALUE + 1
_PAIRS = np.fromiter(
    ((index, float(value)) for index in range(INDICES) for value in range(LEAST_VALUE, MOST_VALUE + 1)), object
)


def entry_pairs(indices: Array, values: Array) -> list[tuple[int, float]]:
    """Each index with its value. To make a new pair for each would take longer than the solver needs to read them."""
    if len(values) and indices.max() < INDICES:
        places = (values - LEAST_VALUE).astype(np.intp) % _VALUES
        if (places + LEAST_VALUE == values).all():
            pairs: list[tuple[int, float]] = _PAIRS[indices * _VALUES + places].tolist()
            return pairs
    return list(zip(indices.tolist(), values.tolist()))
