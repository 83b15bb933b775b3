"""Reliability branching (Achterberg, Koch and Martin 2005): strong branching at first, and later what it has taught."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bnp_rcd.runtime.kernels import Array

RELIABLE_AFTER = 2
"""The gains in each direction from which a variable's mean is trusted. The trees are small, so trials must be few."""
MOST_TRIALS = 8
"""The variables without such a mean that strong branching tries at one node."""

SMALLEST_GAIN = 1e-3
"""The share of the mean gain that every child is taken to gain, so that a product with 0 still ranks candidates."""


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

    def choose(
        self, variables: Array, values: Array, try_out: Callable[[list[Decision]], list[float]]
    ) -> list[Decision]:
        """The branch with the highest product of expected gains, among variables with these fractional values.

        Its side that is expected to gain less comes first. `try_out` gives the gains of some decisions on the LP.
        """
        gains = self._expected_gains(variables, values)
        if len(variables) > 1:
            ranked = np.argsort(-_scores(gains), kind="stable")
            unreliable = self._counts[:, variables[ranked]].min(axis=0) < RELIABLE_AFTER
            tried = ranked[:MOST_TRIALS][unreliable[:MOST_TRIALS]].tolist()
            if decisions := [side for place in tried for side in sides(int(variables[place]), values[place])]:
                found = try_out(decisions)
                for decision, gain in zip(decisions, found):
                    self.record(decision, gain)
                gains = self._expected_gains(variables, values)
                gains[:, tried] = np.reshape(found, (-1, 2)).T
        best = int(_scores(gains).argmax())
        down, up = sides(int(variables[best]), values[best])
        return [down, up] if gains[0, best] < gains[1, best] else [up, down]

    def _expected_gains(self, variables: Array, values: Array) -> Array:
        """As [direction, candidate]. A variable that was never branched on is taken to be like the others."""
        sums, counts = self._sums[:, variables], self._counts[:, variables]
        usual = sums.sum() / counts.sum() if sums.any() else 1.0
        means = np.where(counts > 0, sums / np.maximum(counts, 1), usual)
        return np.asarray(means * [values % 1, -values % 1])


def _scores(gains: Array) -> Array:
    return np.asarray(np.maximum(gains, SMALLEST_GAIN * abs(gains).mean()).prod(axis=0))
