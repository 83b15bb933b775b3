"""The method "scip": the joint master in one SCIP model, whose LPs and tree are SCIP's.

`steps` and `formulation` state the master, `model` holds it in SCIP, and `master` puts it together. There is a file for
each plugin: `pricer`, `separator`, `propagator`, `handler`, `branching`, `heuristic`, and `nodes` for the tree's
events. They share what is in `state` and `focus`. Rows, cuts and pricing are those of the folder `master`.

It may import `solver` and the folders below it.
"""
