"""Twins are sites at one address: a route that visits two in a row costs and takes the same in either order.

To put such neighbours in rising order, one swap at a time, changes no route's sites, cost or duration. So some best
solution never goes from a site to a lower twin, and the search can leave those arcs out. No walk then circles within an
address, and no branch is wasted on the order there.
"""

import numpy as np

from bnp_rcd.runtime.kernels import Array

Twins = tuple[tuple[int, ...], ...]
"""Groups of twins, each in rising order."""


def find_twins(length: Array, time: Array, is_open: Array) -> Twins:
    """The sites that have the same roads and lengths as another, and the same times but for a stay of their own."""
    groups: dict[int, list[int]] = {}
    is_near = is_open & is_open.T & (length == length.T)
    is_near &= (length[0] == length[0, :, None]) & (length[:, 0] == length[:, 0, None])  # a quick test, by the dock
    grouped = {0}
    for first, second in np.argwhere(is_near).tolist():
        if first < second and first not in grouped and second not in grouped:
            group = groups.get(first, [first])
            if all(_swap_alike(length, time, is_open, member, second) for member in group):
                groups[first] = [*group, second]
                grouped.add(second)
    return tuple(map(tuple, groups.values()))


def _swap_alike(length: Array, time: Array, is_open: Array, first: int, second: int) -> bool:
    """Whether the two sites are alike in either order, between any two nodes."""
    others = ~np.isin(np.arange(len(length)), (first, second))
    for matrix in (is_open, is_open.T, length, length.T):
        if matrix[first, second] != matrix[second, first] or (matrix[first] != matrix[second])[others].any():
            return False
    arriving = (time[:, first] - time[:, second])[others & is_open[:, first]]
    leaving = (time[second] - time[first])[others & is_open[first]]
    if not (len(arriving) and len(leaving)):
        return False
    return bool(
        not np.ptp(arriving) + np.ptp(leaving) and arriving[0] + leaving[0] == time[second, first] - time[first, second]
    )
