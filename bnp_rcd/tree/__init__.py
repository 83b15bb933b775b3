"""Branch and bound: the loop that every `tree` shares, and branch-cut-and-price on a master.

`node_solver` has the order of the steps at a node, and is the place to start. Those are the `relaxation` with its
`cut_rounds`, reduced-cost `fixing` with enumeration, `inspection`, and `branching`.

It may import `master` and the folders below it.
"""
