"""One family of cuts a file, each with a `separate` that returns violated rows.

`separation` says which family runs when, and times each.

It may import the formulation, rows and points of `master`, and the folders below it. A cut must hold for every plan,
at every span and count, since probes share their cuts.
"""
