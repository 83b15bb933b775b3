"""The tuned numbers of the heuristics. They change the time of a solve, and never its optimum."""


# Ruin and recreate

FIRST_TEMPERATURE = 0.5
"""In typical arcs: at first, a solution that is worse by this much is accepted about a third of the time."""
TOTAL_COOLING = 0.03
"""The share of that temperature which is left at the end, where almost only improvements are accepted."""
NEAREST_SITES = 60
"""A ruin looks among this many neighbours of a site, several times as many as it removes."""
PENALTY_VEHICLES = 0.25
"""To be late by a median arc, or heavy by a mean load, first costs a typical arc and this share of a vehicle."""
FEASIBILITY_FIRST = 1000
"""The factor on that penalty where any solution is better than none, so that it outweighs every saving."""

# Dives

MOST_DIVES = 10
"""In one task, however quick they are. The search may by then have a better place to dive."""
INSPECTED_ROUTES = (3, 2, 3, 4)
"""By turns, so many routes are left to inspection. More take longer, and give better solutions."""
FROM_KNOWN_SHARE = 0.7
"""The share of the dives that keep routes of the best solution. The others start afresh, to escape it."""
CYCLE_EXPONENT = 16
"""A route's value is scaled by its share of first visits to this power, which all but rules out routes with cycles."""
OPEN_VISITS = 2
"""The unused sites that stay optional at a dive's end: well under what inspection accepts, so that it is quick."""
BASE_WEIGHT = 0.3
"""In typical arcs: a route is given up with odds of its reduced cost plus this, so that a cheap one may go too."""
NOISE = 0.3
"""The most that chance adds to an LP value, so that dives differ and a clear favourite still wins."""
CUTOFF_GROWTH = 1.35
"""The factor on the gap between two inspections at a dive's end. Their work grows steeply with the gap."""
