"""Branch and cut on arcs, for one process with very few routes. It takes the place of `tree` in such a probe.

With one to three long routes, labelling explodes while the problem is nearly a travelling salesman's. Each route then
gets its own copy of the arcs' variables, so that its time and its load are plain rows (`model`). `separation` finds
the cuts, `relaxation` solves a node's LP, `pseudo_costs` chooses the branch, and `search` solves a node. `engine` says
when all this is used.

It may import `staircases` and the folders below it.
"""
