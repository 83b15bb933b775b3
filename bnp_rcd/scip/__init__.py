"""The method "scip": the joint master in one SCIP model, whose LPs and tree are SCIP's.

`steps` and `formulation` state the master, `model` holds it in SCIP, and `master` puts it together with the `plugins`.
Those share what is in `state` and `focus`. Rows, cuts and pricing are the default method's.

It may import `solver` and the folders below it.
"""
