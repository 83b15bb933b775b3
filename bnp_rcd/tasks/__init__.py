"""The pieces of work that the search hands out, and the running of them, here or on worker processes.

It may import `heuristics`, `tree` and the folders below them. It knows nothing of staircases.
"""
