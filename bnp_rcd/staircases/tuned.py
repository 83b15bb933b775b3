"""The tuned numbers of the search over splits. They change the time of a solve, and never its optimum."""

from bnp_rcd.runtime import work

# Turns

TURN_GROWTH = 1.5
"""A turn may go on until it has this many times the work at which it would pass, so that turns grow longer."""

# Which block and which engine go next

LARGE_BLOCK, FIRST_PLAN_DUE = 150, 0.3 * work.SECOND
"""Until they have found a plan, heuristics go before arc LPs once the work passes `FIRST_PLAN_DUE`; and from the start
if a block has more than `LARGE_BLOCK` sites, where one arc LP takes seconds."""
TREE_HANDICAP = 1.5
"""The factor on a block's work when it would search a tree, so that LPs, which move the split more, come first."""
WAITING_HANDICAP = 10
"""The factor on it if the split's spare time would let a known solution meet its bound. The other blocks will need a
solution in any case, but a hard one may need it only at a shorter span, which this block can show."""
SHORT_HANDICAP = 10
"""The factor on it, for a worker, if its probes are short. They will run here once the workers are busy."""
LONG_TREE, LONG_LP, BESIDE_HARD_STEP = 0.5 * work.SECOND, 0.1 * work.SECOND, 0.4
"""Once a block's trees take more than the first, or its LPs more than the second, the other blocks are raised at their
spans too, as long as each has had less than this share of its work."""
LPS_AHEAD = 2
"""A block's work is counted with this many LPs that it has yet to solve, so that small blocks start."""
HEAD_START = 0.05 * work.SECOND
"""Each method is taken to have had this work on a block already, so that a short search never pays for another."""

# What a block learns of its probes

SLOW_GROWTH = 2
"""A tree that took less than this many times the one before could have had a higher cutoff."""
EASY_TREES = 1.0
"""A block's LPs are rough while all its trees have taken at most this many times their work. So the two stay alike."""
LP_WORK_PER_PAIR = 25
"""Before any LP, its work is guessed as this times the square of the sites, which is about right from 20 to 120."""
LAST_LP_WEIGHT = 0.5
"""The weight of the latest LP in the moving mean of their work. Warm starts soon make the first ones untypical."""
SHORT_LP, SHORT_TREE = 0.015 * work.SECOND, 0.045 * work.SECOND
"""A probe is short while a block's LPs and its last tree stay under these. It then takes hardly longer than
sending it to a worker and back."""

# Where a probe lies, and its cutoffs

LEAST_ARC_COST = 0.1
"""In typical arcs: the least that a mean arc is taken to cost, while a staircase holds little but the vehicles."""
INCREMENT_ON_A_MAP = 0.55
"""The factor on the increment on a map, where many more routes lie within a mean arc of the best."""
NEAR = 0.9
"""In increments: a probe serves the split if the other blocks would cost at most this much more at the probe's span.
It is under one, so that what a tree proves there still raises the split."""
EASY_NEAR = 0.7
"""Failing such a probe, the next one's first tree is searched if the others lose at most this share of what an easy
tree proves. That takes about as long as a new LP, and gains more."""
FIRST_INCREMENTS, BOLDER, MORE_TIMID = 3.0, 1.15, 0.9
"""The increments between a probe's LP and its first cutoff, at the start; and their factors after a first tree that
took less than an LP, and after a hard one. Those are near 1, so that the increments settle."""
HARD_TREE = 2.5
"""A tree is hard if it takes more than this many times the work of an LP."""
HARD_STEP = 0.55
"""The factor on the increment after a hard tree. Work then grows about threefold, and the last tree overshoots less."""
FAR_ABOVE_LP, FAR_SHARE = 3, 0.35
"""Once a bound is more than `FAR_ABOVE_LP` increments above the LP, `FAR_SHARE` of the surplus is added to the
increment. Trees that have come so far grow slowly with the cutoff."""
LP_INCREMENTS = 12
"""An LP is left unfinished once its bound has risen by this many increments: the split will then move elsewhere."""
DIVING_SITES = 80
"""A larger block's LPs are not left unfinished until one is solved. Only a dive in that can make a good early plan."""
CUTOFF_GROWTH = 1.6
"""The factor on the rise of a tree's cutoff at each retry. It is small, since the work grows steeply with that."""
SLIVER = 0.6
"""In increments: a hard tree's cutoff leaves no less of the gap than this. Another tree would repeat most of it."""
ALMOST_THE_GAP = 1.3
"""A rise within this factor of the whole gap takes all of it, rather than leave a sliver for another tree."""

# The tasks of a tree

ROOT_WORK = 3 * work.SECOND
"""A root's LP is paused after this, or after as much as its block has had before. Others then get their turns."""
NODES_PER_TASK = 50
"""The most that one task gets. It seldom reaches more, and all of them would travel to a worker and back."""
TASK_WORK_RANGE = (0.3 * work.SECOND, 4 * work.SECOND)
"""A tree's task is long enough to pay for its start, and short enough for the search to change its mind."""
TASK_LPS, TASK_TREE_SHARE = 3, 0.25
"""Within that range, it takes the work of so many LPs, or this share of its tree's so far if that is more."""

# The heuristics' shares of the work

FACTOR_PER_GAP, LARGEST_FACTOR = 60, 3.0
"""A share is multiplied by 60 times the relative gap, from 1 to 3: so it rises between gaps of 1.7% and 5%."""
FACTOR_WITHOUT_PLAN = 12.0
"""The factor on ruin and recreate's share until there is a plan, since a stopped run is of little use without one."""
POOR_GAP, PATIENCE = 0.08, 3
"""A plan with a wider gap counts as none, until so many rounds in a row gain nothing: the bound must then be weak."""
LEAST_GAIN = 0.02
"""A round gains if it takes this share off the plan's cost. Less would not mend a poor plan."""
EARLY_POOR_GAP = 0.2
"""That gap until `ANNEALING_AFTER`, while the first bounds are themselves far too low."""
FACTOR_BESIDE_OTHERS = 0.6
"""Its factor afterwards, where several processes' trees make the plans. Their cutoffs hardly depend on the best one."""
MOST_WITHOUT_PLAN, MOST_WITH_PLAN = 0.97, 0.6
"""The most that the two shares take together, whatever the tuning. With all of the work, no proof would ever end."""
ANNEALING_AFTER = 0.3 * work.SECOND
"""Once there is a plan, ruin and recreate's share is of the work past this. A shorter solve needs no better plan."""
DIVING_AFTER = 1 * work.SECOND
"""No dive is made sooner: a solve that is so short finds its plan in the trees."""
REPEAT_PENALTY = 0.3
"""In typical arcs: each dive makes its probe look this much further from the best split, so that others get a turn."""
FIRST_ROUNDS_ALONE = 3
"""With one process, the best plan's cost is the tree's cutoff, so this many rounds of ruin and recreate come first.
They try different counts, so one is enough where a run may take any."""
FIRST_ROUNDS_IF_LARGE = 3
"""Likewise where a block is large, since a plan is then most of what a user can get."""

# The rounds of ruin and recreate

WORK_FACTOR_ALONE = 11
"""With one process, the best plan's cost is the tree's cutoff, so the runs are this much longer."""
SMALL_PROCESS = 25
"""In sites. A larger process's runs are longer in proportion, since its plan must serve through a far longer search."""
WORK_PER_SITE_PAIR, MOST_BASE_WORK = 6, 0.45 * work.SECOND
"""A run of ruin and recreate takes this work times the square of the sites, up to a limit..."""
WORK_PER_SITE_IF_LARGE = 2500
"""...or after the first round, up to this for each site: some 150 ruins, with fewer of which it hardly cools..."""
WORK_SHARE_PER_RUN = 0.01
"""...and this share of the work so far, so that a long solve makes longer runs and not just more."""
EARLY_WORK_SHARE = 0.3
"""A round that comes before the first bounds gets only this share of that work, since its spans are guesses."""
