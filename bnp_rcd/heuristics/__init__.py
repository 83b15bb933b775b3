"""Solutions without a proof: a vehicle for every site, ruin and recreate, and dives.

It may import `tree` and the folders below it. `staircases.heuristic_schedule` decides when they run.
"""
