"""Branch-cut-and-price for one master: nodes, the steps at a node, arc fixing, enumeration, inspection and branching.

It may import `master` and the folders below it. `node_solver` has the order of the steps, and is the place to start.
`shaving` is a second kind of tree under a root, which branches on whole routes.
"""
