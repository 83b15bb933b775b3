"""Solutions without a proof: a vehicle for every site, ruin and recreate, dives, and the rounding of an LP.

It may import `tree` and the folders below it. `staircases.heuristic_schedule` decides when they run.
"""
