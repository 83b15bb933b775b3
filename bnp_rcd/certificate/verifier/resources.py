"""The limits that an instance itself puts on each route of a process, such as pallets or range, in whole numbers."""

from typing import NamedTuple

import numpy as np

from bnp_rcd.certificate.verifier import amounts
from bnp_rcd.certificate.verifier.kernels.integers import Flags, Integers, holding, magnitude
from bnp_rcd.problem.instance import Process


def quickest(use: Integers, is_open: Flags, limit: int, lower: Integers | None = None) -> Integers:
    """The least use of a resource on a path from the dock to each node, or `limit + 1` if that is less.

    A path that comes to a node with less than its `lower` is raised to that.
    """
    use = holding(2 * limit + 2 + magnitude(use), use)
    use = np.where(is_open, np.minimum(use, limit + 1), limit + 1)
    least = np.zeros(len(use), use.dtype) if lower is None else np.minimum(lower.astype(use.dtype), limit + 1)
    reach = np.maximum(use[0], least) * (np.arange(len(use)) > 0)
    while ((nearer := np.maximum((reach[:, None] + use).min(axis=0), least)) < reach).any():
        reach = np.minimum(reach, nearer)
    return np.asarray(reach)


class ExactResource(NamedTuple):
    """One of a process's `resources`. The sum of `use` over a route's arcs is at most `limit`."""

    use: Integers  # [tail, head]: the arc's own use and half of each end's, rounded down, and at most the limit
    limit: int
    is_usable: Flags  # [tail, head]: whether the arc lies on a round trip within the limit
    shares: Integers  # [node]: what a visit takes, as an exact share of the limit


def exact_resources(process: Process, is_open: Flags) -> dict[str, ExactResource]:
    """A process's resources over its open arcs, by their names in a certificate."""
    found = {}
    for number, resource in enumerate(process.resources, 1):
        at_sites, on_arcs = process.uses(resource)
        visits, allowed = amounts.rationals(at_sites), amounts.rational(resource.limit) + amounts.ALLOWANCE
        _, (arcs, halves, limit) = amounts.scaled(np.where(is_open, on_arcs, 0), visits / 2, allowed)
        shift = max(0, limit.bit_length() - amounts.ROUNDED_BITS)
        limit >>= shift
        use = np.minimum((arcs + halves[:, None] + halves) >> shift, limit + 1).astype(np.int64)
        is_usable = quickest(use, is_open, limit)[:, None] + use + quickest(use.T, is_open.T, limit) <= limit
        found[f"resource {number}"] = ExactResource(np.minimum(use, limit), limit, is_usable, visits / allowed)
    return found
