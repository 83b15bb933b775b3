"""The method "scip": the joint master in one SCIP model, whose LPs and tree are SCIP's.

`steps` and `formulation` state the master, `model` holds it in SCIP, and `master` puts it together with the `plugins`.
Those share what is in `state` and `current`. Rows, the rounds of cuts and the pricing loop are the default method's.

It may import `solver` and the folders below it.
"""
