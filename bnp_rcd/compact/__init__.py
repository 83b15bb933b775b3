"""Compact MIP models on SCIP, as baselines for branch-and-price: the paper's own, and a two-index flow model.

It may import `runtime`, `problem` and `allocation.last_digits`. It uses none of the search, so each checks the other.

`paper` and `flow` each build a `model.CompactModel`, and `methods` picks one by name. Only `flow` has the rules of a
real dock, and its constants come from `reach`. `durations`, `sums` and `loads` give a model the times, the resources
and the `amounts` in numbers that suit SCIP, by the rules of `scaling`. `run` solves it, with SCIP in a `background`
thread, and `plans` turns SCIP's solutions into checked plans, each with an exact allocation. `writing` gives its text
for other solvers.
"""

from bnp_rcd.compact.methods import METHODS
from bnp_rcd.compact.run import relaxation, solve
from bnp_rcd.compact.writing import export

__all__ = ["METHODS", "export", "relaxation", "solve"]
