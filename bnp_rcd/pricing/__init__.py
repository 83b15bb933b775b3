"""The algorithms that find routes: arrays in, routes out. Nothing here knows of an LP.

It may import `runtime`.

Pricing is a shortest path problem with resource constraints, solved by labelling. Start with `pricer`, which runs it:

- `resources` chooses what a label tracks, and `network` holds the graph, the ng-sets and the subset-row cuts;
- `labelling` extends labels and tests dominance, and keeps them in a `store`;
- `joining` joins forward and backward labels into routes;
- `enumeration` lists all the elementary routes under a reduced cost.

`packing` and `tours` search the combinations of listed routes, for `tree.inspection`. `subsets` solves a small process
by dynamic programming. `listing` lists routes with no labels, for `tree.shaving`. `routes` defines the array in which
routes are passed around.

Site 0 is always the dock. `runtime.kernels` explains the conventions of the compiled functions, such as `+ 0`.
"""
