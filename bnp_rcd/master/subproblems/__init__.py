"""A region's pricing subproblems: their graphs, their ng-sets, and one pricing pass over them.

It may import the formulation, rows, points and regions of `master`, and the folders below it. It knows of no LP, so our
own restricted master and SCIP's share it.
"""
