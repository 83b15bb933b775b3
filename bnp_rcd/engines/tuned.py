"""The tuned numbers of the engines. They change the time of a solve, and never its optimum."""

from bnp_rcd.master.arc_lp import Effort
from bnp_rcd.runtime import work

# The subset programme

TINY_PROCESS = 6
"""In sites. Up to this the programme takes every count in no time, so that a picture of the staircases is exact."""

EXTRA_ROUTES = 2
"""Otherwise it takes the counts up to so many more than the loads need. Each costs as much again, and the larger ones
seldom matter, so they are left to probes."""

# The arc LP's staircases

COARSE_STEPS, FINE_STEPS, FINE_RANGE = 48, 480, 0.06
"""A linear bound is cut into steps: so many over the horizon, and finer ones within this share of the span that it was
sought for. Each step slows every split, and only those near the cheapest split matter."""
OPENING_EFFORT = Effort(rounds=12, tries=1, patience=1, rise=0.2)
"""This LP only opens the staircases, and probes raise them further."""
OPENING_WORK_PER_PAIR = 8
"""A large block's arc LP takes about this work times the square of its sites."""
SAME_SPAN = 0.015
"""The arc LP is not solved again within this share of a span: its bound would be almost the same line."""

# Probes over routes

REFINE_AFTER = 0.7
"""Once a rough root's tree has taken this share of an LP's work, its LP is solved well. That makes trees about three
times as quick."""
ROUGH_NG_SIZE = 2
"""The most that `Tuning.ng_initial_size` is at a rough root. Each site more slows its labelling more than it helps."""
ROUGH_NG_SIZE_ON_A_MAP = 4
"""The same on a map, where walks would circle among three or four near sites."""
NG_SIZE_FOR_WINDOWS = 4
"""It is larger by this at other roots with time windows, which rule out most of the orders that a larger set allows."""
ARC_MEMORY_STOPS = 8
"""From so many stops for each route, subset-row cuts remember arcs. They then take more rounds, and far fewer
labels. Under windows they never do: labels are few there, and the further rows make the LP twice as slow."""
COUNT_DISTANCE = 0.3
"""Two probes that differ by one route are as unlike as two whose spans differ by this share. A count
changes the length of every route, so a probe at the same count is nearly always the better start."""
NEAR_SPANS = 0.15
"""A tree starts from the cuts of another whose span differs by at most this share. Further off, few would bind."""
COLUMN_SOURCES = 3
"""A new probe takes columns from this many of the most alike. More would mostly be dropped again."""

# Branch and cut on arcs

MOST_ROUTES = 3
"""With more routes, the tree over arcs is never tried."""
MOST_VARIABLES = 60_000
"""Nor is it with a larger model, whose LP alone would take many seconds."""
EVEN_STOPS_ON_A_MAP = {2: 10, 3: 26}
EVEN_STOPS_ELSEWHERE = {2: 24, 3: 30}
"""By count: the stops for each route at which the two methods do about as well. One route always favours arcs."""
HANDICAP_PER_STOP, LARGEST_HANDICAP = 1.5, 30
"""The factor by which each stop more, or fewer, favours one of them, and the most that all stops together can. The
tree over arcs is not tried at all from that handicap on, since labelling copes with routes so short."""
ROOT_CUT_ROUNDS, NODE_CUT_ROUNDS = 100, 4
"""The most rounds of cuts at a fractional point. A root's serve every tree, and end sooner once its bound stalls."""
IDLE_SOLVES, IDLE_CUTS = 10, 10
"""A cut whose dual has been 0 for `IDLE_SOLVES` solves leaves the LP, once there are `IDLE_CUTS` such cuts. Long rows
slow every pivot, and a cut that is needed again is soon found again."""
STALLED_RISE, STALLED_ROUNDS = 0.005, 3
"""Cuts end after `STALLED_ROUNDS` rounds in a row that each raise the bound by under `STALLED_RISE` typical arcs."""
CUTS_PER_ROUND = 6
"""The most on the sum, and the most on each route. These rows are long, and the next point seldom needs the rest."""
SMALLEST_GAIN = 1e-3
"""The share of the mean gain that every child is taken to gain, so that a product with 0 still ranks candidates."""

# Branch and cut on flows

ROOT_EFFORT = Effort(rounds=300, tries=6, patience=10, rise=0.01)
"""At a root, cuts are sought almost to the end: the bound often stands still for some rounds, and then rises again."""
NODE_EFFORT = Effort(rounds=30, tries=2, patience=3, rise=0.02)
"""Below it, a branch soon gains more."""
FIRST_ARCS_PER_SITE = 3
"""A child's LP starts with the arcs of least reduced cost, so many for each site. It prices the others."""
SITES_PER_CANDIDATE = 6
"""Strong branching tries one arc, and one set, for so many sites. A small tree would cost less than more trials."""
STOPS_FOR_A_ROOT = 12
"""With so many stops for each route, its root gets as much work as labelling. That root often leaves almost no gap."""
STOPS_PER_ARC_OF_GAP, WIDEST_FLOW_GAP = 3, 5
"""Its tree needs so many more stops for each mean arc in the root's gap. A wider gap may be that of a poor plan."""

# When to shave

SHAVING_SITES = 30
"""The fewest sites for shaving. With fewer, inspection alone takes a few milliseconds."""
SHAVING_WORK, SHAVING_GROWTH = 1 * work.SECOND, 10
"""A tree of shaving is given up after this work, plus this many times all of the block's before it. Where it suits, a
tree takes about three times the one before."""
SHAVED_DIVE_SHARE, LONGEST_DIVE = 0.05, 15 * work.SECOND
"""A dive by shaving takes this share of its block's work so far, up to a limit..."""
SHAVED_DIVE_LPS = 8
"""...and is made only once that is so many LPs. A shorter one often finds nothing."""

# A node of shaving

SITES_PER_SHAVED = 8
"""One route is shaved for so many sites before the prices are improved again, which takes as long as a few nodes."""
NOISE = 1.0
"""With a source of chance, as in a dive, a route's value counts up to this share more, so that searches differ."""
INSPECTION_WORK_PER_PAIR = 6
"""A node's inspection may take this work times the square of the sites. Beyond that, shaving more routes pays."""
LISTED_SHARE = 0.55
"""The share of a node's gap within which its routes are listed. A little over half spares most last routes."""
FIRST_ROUTES_PER_SITE, ROUTES_PER_SITE = 20, 150
"""A list grows no more once it has so many routes for each site: before a node's prices are improved, and after."""
OVERFLOW = 8
"""A listing is broken off at this many times the routes that are wanted, and tried again with..."""
SHRINKAGE, MOST_SHRINKAGES = 0.7, 4
"""...this share of its reach, so many times."""
FIRST_REACH = 0.1
"""In typical arcs: the shifted cost up to which routes are listed at first. Few but the LP's own have less."""
GROWTH = 1.5
"""The factor on that reach while a list is short."""
TRIAL_WORK_PER_PAIR = 10
"""Before a node has known routes, a listing may take this work times the square of the sites..."""
LEAST_DISTINCT = 0.7
"""...and must find at least this many sets of sites for each route. Otherwise labelling does far better."""

# Dives by shaving

WIDEST_GAP = 8
"""In typical arcs: the cutoff is at most this far above the root's bound: twice as far as a first dive gets."""
PER_ROUTE_LEFT = 0.7
"""In typical arcs: what each route that is still to choose is expected to add to a node's bound."""
PER_ROUTE_TRIED = 0.25
"""In typical arcs: a node's handicap for each route that has been shaved since the last was chosen."""
