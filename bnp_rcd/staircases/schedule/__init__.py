"""When and where the heuristics run. `shares` gives each its part of the work, and `rounds` aims ruin and recreate.

It may import the rest of `staircases`, and the folders below it.
"""
