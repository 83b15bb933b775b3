"""Lists the elementary routes under a reduced cost in milliseconds, again and again as the sites' prices change.

It may import the rest of `pricing`, and serves `tree.shaving`. Start with `lister`, which runs these two:

- `completions` bounds the way back to the dock from each site;
- `depth_first` grows the routes under that bound.

`ascent` chooses the prices, from the routes that have been listed.
"""
