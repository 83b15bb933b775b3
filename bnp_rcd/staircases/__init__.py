"""The search over splits of the horizon, which is the solver's main loop. Start with `search`.

Each `block` of processes has a lower `staircase` for each count of routes: a bound on its cost, by span. Under time
windows these make a `surface`. The cheapest `split` of the horizon under them is the lower bound. An `engine` raises
the staircases at that split, until the solutions in the `store` make a plan that meets it. That is the method.

The rest is policy, which changes the time and never the answer. `schedule` says which block and which engine go next,
by the rule in `turns`. `probing` aims a `probe`. `heuristic_schedule` and `annealing_rounds` do the same for plans.

It may import `tasks` and the folders below it.
"""
