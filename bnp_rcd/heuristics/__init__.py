"""Solutions without a proof: a vehicle for every site, ruin and recreate, its turns with the allocation, and dives.

It may import `tree` and the folders below it. `staircases.schedule` decides when they run.
"""
