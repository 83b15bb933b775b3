"""The ways to raise a block's staircases, each of which is a `staircases.engine.Engine`.

- `subsets`: dynamic programming, which gives a small process's staircases at every span;
- `opening`: the arc LP, whose duals bound every span and count;
- `routes`: branch-cut-and-price, which can bound any block, the joint master included;
- `arcs`: branch and cut, for a few long routes;
- `shaving`: branching on whole routes, for a large process off the map.

The allocation has one of its own, in `allocation.pairs`. `solver.assembly` puts them in order.

It may import `staircases` and the folders below it.
"""
