"""The tuned numbers of the allocation's cuts and searches. They change the time of a solve, and never its optimum."""

from bnp_rcd.runtime import work

# Cuts

COVER_VIOLATION = 0.02
"""In visits. A cut that is violated by less costs a row, and hardly moves the bound."""
LOAD_VIOLATION = 0.02
"""In routes, at a fractional point. A cut that is violated by less costs a row, and hardly moves the bound."""

# The enumeration of pairs

LEAST_RISE, RISE_SHARE = 0.4, 0.1
"""A level lies so many typical arcs above the lower bound; or this share of the bound's whole rise since the first
level, if that is more, so that a wide gap takes few levels."""
WORK_PER_TURN = 0.2 * work.SECOND
"""An enumeration pauses after this work, so that the customers' probes and the heuristics get their turns."""
RANGE_FALL = 0.5
"""In typical arcs: how far the limit may fall within one range of spans. More makes fewer LPs, and longer lists."""
MOST_PATHS, MOST_ARCS = 3_000_000, 4_000_000
"""The most for one enumeration, and for the diagram of one side. Each then takes some 200 MB."""
RETRY_AFTER = 3
"""Where those are too few, the joint master goes on until the block's work has grown by this factor. By then a better
plan, or a higher staircase of the customers, may have left far fewer pairs."""
COMPLETION_WORK = 10 * work.SECOND
"""The most for the labelling that prunes an enumeration."""
MOST_CUTS, MOST_ENTRIES = 256, 8_000_000
"""The search tests at most so many cuts, and no more than give this many entries, of 8 bytes, for all nodes. Beyond
that, a new cut takes the place of the one that has dropped the fewest paths."""
FEWEST_CUTS = 8
"""It has places for so many however large the diagram is."""
WORTH_A_RESTART = 0.7
"""Once only this share of the arcs can be on a path, the diagram is rebuilt without the others, and the search starts
again. Its bounds are then tighter, and this happens only as often as the diagram can shrink."""

# The alternating heuristic

ALTERNATIONS = 4
"""The turns in one task. Each process then has had two, and further ones seldom gain without a new start."""
MOST_ALTERNATING_WORK = 0.1 * work.SECOND
"""For one run of those turns. The routes have their own, longer runs, and these are there to change the loads."""
