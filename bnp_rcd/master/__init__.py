"""The set-partitioning master: its rows, its LP over routes, column generation and Lagrangian bounds, and `cuts/`.

It may import `lp`, `pricing`, `model` and the folders below them. It knows of no tree.
"""
