"""Branching by pseudo-costs (Bénichou et al. 1971). Strong branching does not pay in these small trees."""

from typing import NamedTuple

import numpy as np

from bnp_rcd.engines import tuned
from bnp_rcd.runtime.kernels import Array


class Decision(NamedTuple):
    """One side of a branch: a variable is at least `limit` if `up`, and otherwise at most."""

    variable: int
    up: bool
    limit: int
    distance: float  # from the parent's value to the limit


def sides(variable: int, value: float) -> list[Decision]:
    """The two sides of the branch on a fractional value: down, and then up."""
    below = int(value)
    return [Decision(variable, False, below, value - below), Decision(variable, True, below + 1, below + 1 - value)]


class PseudoCosts:
    """For each direction and variable, the mean rise of the bound for each unit by which a branch has moved it."""

    def __init__(self, variables: int) -> None:
        self._sums, self._counts = np.zeros((2, variables)), np.zeros((2, variables))

    def record(self, decision: Decision, gain: float) -> None:
        """Learn how far a branch has raised the bound."""
        self._sums[int(decision.up), decision.variable] += max(gain, 0.0) / decision.distance
        self._counts[int(decision.up), decision.variable] += 1

    def choose(self, variables: Array, values: Array) -> list[Decision]:
        """The branch with the highest product of expected gains, among variables with these fractional values.

        Its side that is expected to gain less comes first.
        """
        gains = self._expected_gains(variables, values)
        best = int(np.maximum(gains, tuned.SMALLEST_GAIN * abs(gains).mean()).prod(axis=0).argmax())
        down, up = sides(int(variables[best]), values[best])
        return [down, up] if gains[0, best] < gains[1, best] else [up, down]

    def _expected_gains(self, variables: Array, values: Array) -> Array:
        """As [direction, candidate]. A variable that was never branched on is taken to be like the others."""
        sums, counts = self._sums[:, variables], self._counts[:, variables]
        usual = sums.sum() / counts.sum() if sums.any() else 1.0
        means = np.where(counts > 0, sums / np.maximum(counts, 1), usual)
        return np.asarray(means * [values % 1, -values % 1])
