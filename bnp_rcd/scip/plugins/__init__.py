"""SCIP's plugins, one in each file.

At a node SCIP calls `nodes`, then `propagator`, `pricer` and `separator` by turns, with `heuristic` once the LP is
feasible, and in the end `handler` and `branching`.

It may import the rest of `scip` but `master`, and the folders below that.
"""
