"""Shaving: a tree that branches on whole routes, for a root whose gap is too wide for inspection alone.

Where costs do not come from a map, an LP's solution mixes about as many routes as there are sites, each with a small
value. A branch on an arc then moves the bound very little. But once a whole route is *chosen*, the bound rises by about
a typical arc, and inspection soon settles the solutions that have it. The route is then *shaved* off: no other solution
may use it. With a few hundred of the LP's routes shaved, the bound of the rest has risen as far.

No LP is solved. The root's duals stay as they are, and `ascent` adds a price for each site. `lister` lists routes with
no dominance, so the shaved ones can simply be struck off its lists. It grows them `depth_first`, under a bound on their
`completions`. `node` has the nodes of this tree, and `steps` what is done at one. `engine` says when it is used, and
`dive` uses it as a heuristic.

It may import `engines.routes` and the folders below `engines`.
"""
