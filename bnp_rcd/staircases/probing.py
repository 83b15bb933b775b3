"""Chooses where to probe a block next, and under which cutoff.

A bound that is proven at one span holds at all shorter ones. So a probe lies at a longer span than the split's own, and
serves more splits. LPs come first, at spans that close in on the split's by halving what the other blocks lose in
between. Once they lose little, a tree is searched. Its cutoff rises in *increments*, each a share of the block's mean
arc: its bound, less its vehicles, for each site. docs/method.md says why the cutoff is not the best plan's cost.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

from bnp_rcd.arcs.model import ArcModel
from bnp_rcd.arcs.node import ArcNode, arc_root
from bnp_rcd.params import Settings
from bnp_rcd.runtime import work
from bnp_rcd.staircases.block import HARD_TREE, Block
from bnp_rcd.staircases.fronts import OthersCost
from bnp_rcd.staircases.opening import Openings
from bnp_rcd.staircases.pool import SolutionPool
from bnp_rcd.staircases.probe import Probe, warm_start
from bnp_rcd.staircases.split import SplitPart
from bnp_rcd.tasks.executor import Job
from bnp_rcd.tasks.tasks import SearchTree, SolveRoot
from bnp_rcd.tree.node import Node, root_node
from bnp_rcd.tree.relaxation import without_cycle_cuts
from bnp_rcd.tree.shaving.node import FEWEST_ROUTES

LEAST_ARC_COST = 0.1
"""In typical arcs: the least that a mean arc is taken to cost, while a staircase holds little but the vehicles."""

NEAR = 0.9
"""In increments: a probe serves the split if the other blocks would cost at most this much more at the probe's span.
It is under one, so that what a tree proves there still raises the split."""

EASY_NEAR = 0.7
"""Failing such a probe, the next one's first tree is searched if the others lose at most this share of what an easy
tree proves. That takes about as long as a new LP, and gains more."""

HARD_STEP = 0.55
"""The factor on the increment after a hard tree. Work then grows about threefold, and the last tree overshoots less."""

REFINE_AFTER = 0.7
"""Once a rough root's tree has taken this share of an LP's work, its LP is solved well. That makes trees about three
times as quick."""

FAR_ABOVE_LP, FAR_SHARE = 3, 0.35
"""Once a bound is more than `FAR_ABOVE_LP` increments above the LP, `FAR_SHARE` of the surplus is added to the
increment. Trees that have come so far grow slowly with the cutoff."""

LP_INCREMENTS = 12
"""An LP is left unfinished once its bound has risen by this many increments: the split will then move elsewhere."""
DIVING_SITES = 80
"""A larger block's LPs are not left unfinished until one is solved. Only a dive in that can make a good early plan."""
LP_CUTOFF_GROWTH, TREE_CUTOFF_GROWTH = 4, 1.6
"""The factors on a rise at each retry. An LP's work hardly depends on its cutoff, and a tree's does steeply."""
ALMOST_THE_GAP = 1.3
"""A rise within this factor of the whole gap takes all of it, rather than leave a sliver for another tree."""

ROUGH_NG_SIZE = 2
"""The most that `Tuning.ng_initial_size` is at a rough root. Each site more slows its labelling more than it helps."""

INSPECTION_TREES = 8
"""At a tree's root, inspection may take this many times the work of a recent tree: to branch is slower still."""

NODES_PER_TASK = 50
"""The most that one task gets. It seldom reaches more, and all of them would travel to a worker and back."""
TASK_WORK_RANGE = (0.3 * work.SECOND, 4 * work.SECOND)
"""A tree's task is long enough to pay for its start, and short enough for the search to change its mind."""
TASK_LPS, TASK_TREE_SHARE = 3, 0.25
"""Within that range, it takes the work of `TASK_LPS` LPs, or `TASK_TREE_SHARE` of its tree's so far if that is more."""

JUST_BELOW = 1 - 1e-9
"""A factor that turns "at most" into "less than"."""


@dataclass(frozen=True, eq=False)
class ProbeJob(Job):
    """A job on a probe. While it runs, the search plans ahead as if the probe had reached `expected_bound`."""

    block: Block
    probe: Probe
    expected_bound: float


class ProbeChoice:
    """The next job for one block, whose `part` of the cheapest split no known solution meets.

    `gap` is how far that split's bound lies below the best plan's cost. `probe` is the earlier probe that the job would
    go on with, or None for a new one.
    """

    def __init__(
        self,
        block: Block,
        part: SplitPart,
        counts: range,
        others: OthersCost,
        gap: float,
        pool: SolutionPool,
        settings: Settings,
    ) -> None:
        self.block, self._part, self._counts, self._others = block, part, counts, others
        self._gap, self._settings = gap, settings
        data = block.form.data
        self._covering = [probe for probe in block.probes if probe.counts == counts and probe.span >= part.span]

        driving = max(
            part.bound - part.count * data.vehicle_cost, LEAST_ARC_COST * block.sites * data.costs.typical_arc
        )
        increment = settings.cutoff_increment * driving / block.sites
        best_lp = max((probe.root.bound for probe in self._covering if probe.needs_tree), default=math.inf)
        self._far_extra = FAR_SHARE * max(0.0, part.bound - best_lp - FAR_ABOVE_LP * increment)
        self._increment = increment + self._far_extra
        # With no other block, the split will not move, and one tree does it all. But shaving cannot bear a wide gap.
        if len(block.names) == len(data.graphs) and (pool.best is not None or len(counts) > 1) and not self._shaves:
            self._increment = gap

        # From a known solution's span on, the staircase is exact, so no probe goes there.
        known = pool.quickest(block.names, counts[-1], part.bound)
        self._longest_span = math.inf if known is None else known.span - 1
        self._others_now = others.at(part.span)
        allowed_loss = max(NEAR * min(self._increment, gap), self._far_extra)
        near_span = min(self._longest_span, others.longest_span(self._others_now + allowed_loss))
        near = (probe for probe in self._covering if probe.span <= near_span)
        self._over_arcs = settings.arc_branching and len(counts) == 1 and block.methods.over_arcs(part.count)
        self._near = max(near, key=lambda probe: (probe.span, probe.over_arcs == self._over_arcs), default=None)
        self.probe = self._near if self._near is not None and self._near.over_arcs == self._over_arcs else None
        if self._near is None and not self._over_arcs:
            self.probe = self._probe_with_easy_tree()

    def _easy_rise(self, probe: Probe) -> float:
        """How far a probe's tree can raise the part's bound for about the work of an LP."""
        return probe.root.bound + self.block.first_increments * (self._increment - self._far_extra) - self._part.bound

    def _probe_with_easy_tree(self) -> Probe | None:
        """The next probe from the part's span on, if its first tree is yet to come and would raise the split well."""
        probe = min(self._covering, key=lambda probe: probe.span, default=None)
        if probe is None or probe.over_arcs or not probe.needs_tree or probe.case is not None:
            return None
        loss = self._others.at(probe.span) - self._others_now
        return probe if probe.span <= self._longest_span and loss <= EASY_NEAR * self._easy_rise(probe) else None

    @property
    def _shaves(self) -> bool:
        """Whether a tree at this count is one of shaving. That improves on a rough LP's duals by itself."""
        settings = self._settings
        is_on = settings.shaving and settings.inspection and settings.enumeration
        return is_on and self.block.suits_shaving and len(self._counts) == 1 and self._part.count >= FEWEST_ROUTES

    @property
    def _lacks_lp_to_dive_in(self) -> bool:
        is_large = self._settings.heuristics and self.block.sites > DIVING_SITES
        return is_large and not any(probe.needs_tree for probe in self.block.probes)

    @property
    def searches_tree(self) -> bool:
        """Whether the job would be a tree, and not an LP."""
        return self.probe is not None and self.probe.needs_tree

    def job(self, openings: Openings, parallelism: int) -> ProbeJob:
        """Make the job. A new probe may start from the arc LP's duals, and a tree is shared among workers."""
        if (probe := self.probe) is not None and probe.needs_tree:
            was_hard = not probe.open_nodes and probe.previous_tree_work > REFINE_AFTER * self.block.lp_work
            if self._shaves or not (was_hard and isinstance(probe.root, Node) and probe.root.rough):
                return self._tree_job(probe, parallelism)
            probe.root = replace(probe.root, rough=False, shaves=False)
        rise = self._likely_rise()
        probe = self.probe or self._new_probe(self._near.span if self._near else self._new_span(rise), openings)
        most_rise = max(rise, LP_INCREMENTS * self._increment) * LP_CUTOFF_GROWTH**probe.retries
        cutoff = self._cutoff(self._gap if self._lacks_lp_to_dive_in else most_rise)
        has_choice = self._settings.arc_branching and len(self._counts) == 1
        max_work = self.block.methods.turn(self._part.count, over_arcs=False) if has_choice else math.inf
        task = SolveRoot(self.block.names, probe.root, cutoff, max_work)
        return ProbeJob(task, partial(self.block.take_root, probe), self.block, probe, self._cutoff(rise))

    def _cutoff(self, rise: float) -> float:
        """The cutoff for a rise of the part's bound: at least a grain, and no more than closes the gap."""
        costs = self.block.form.data.costs
        rise = self._gap if ALMOST_THE_GAP * rise > self._gap else max(rise, float(costs.grain or 0))
        return costs.round_up(self._part.bound + rise)

    def _likely_rise(self) -> float:
        """How far the split's bound is likely to rise: to the best that a solved probe's span gives, and a bit more."""
        spans, bounds = self.block.bounds_at([probe for probe in self.block.probes if probe.needs_tree])
        best_total = float((bounds + self._others.at_each(spans)).min(initial=math.inf))
        best_total = best_total if best_total < math.inf else 0.0
        return min(self._gap, max(best_total - self._part.bound - self._others_now, 0.0) + self._increment)

    def _new_span(self, rise: float) -> float:
        """The longest span at which the other blocks cost less than `rise` more than now.

        If a probe lies within it already, it is the span that is halfway to that probe, in the other blocks' cost.
        """
        others = self._others
        span = others.longest_span(self._others_now + rise * JUST_BELOW)
        next_probe = min((probe.span for probe in self._covering), default=math.inf)
        if next_probe <= span:
            span = others.longest_span((self._others_now + others.at(next_probe)) / 2)
        return min(span, self._longest_span)

    def _new_probe(self, span: float, openings: Openings) -> Probe:
        root = self._root_over_arcs(span) if self._over_arcs else self._root_over_routes(span, openings)
        self.block.probes.append(Probe(span, self._counts, root))
        return self.block.probes[-1]

    def _root_over_routes(self, span: float, openings: Openings) -> Node:
        block, settings = self.block, self._settings
        # A block on its own has one probe for each count, so there its trees take nearly all the work.
        is_one_of_several = len(block.names) == 1 < len(block.form.data.graphs)
        rough = settings.rough_roots and (self._shaves or (is_one_of_several and block.has_easy_trees))
        ng_size = min(settings.ng_initial_size, ROUGH_NG_SIZE) if rough else settings.ng_initial_size
        root = root_node(block.form, span, self._counts, ng_size, block.journal.new_case())
        root.rough, root.shaves = rough, self._shaves
        if self._settings.shared_columns:
            warm_start(root, block.probes, block.sites, openings.latest(block, root.max_routes))
        if root.shaves:
            root.rows = without_cycle_cuts(root.rows)
        return root

    def _root_over_arcs(self, span: float) -> ArcNode:
        earlier = [probe.root for probe in self.block.probes if probe.counts == self._counts]
        experiences = [root.experience for root in earlier if isinstance(root, ArcNode)]
        shared = experiences[-1] if experiences and self._settings.shared_columns else None
        return arc_root(ArcModel(self.block.form, span, self._part.count), shared, self.block.journal.new_case())

    def _tree_job(self, probe: Probe, parallelism: int) -> ProbeJob:
        block, part = self.block, self._part
        if not probe.running and (not probe.waiting or probe.cutoff <= part.bound):
            is_hard = probe.previous_tree_work > HARD_TREE * block.lp_work and self._increment < self._gap
            step = self._increment * (HARD_STEP if is_hard else 1) * TREE_CUTOFF_GROWTH**probe.retries
            cutoff = self._cutoff(max(self._easy_rise(probe), step))
            probe.start_tree(cutoff, INSPECTION_TREES * block.tree_work, self._shaves)
        probe.cutoff = min(probe.cutoff, self._cutoff(self._gap))

        probe.waiting.sort(key=lambda node: node.bound)
        nodes = probe.waiting[::parallelism][:NODES_PER_TASK]  # each worker gets some of the lowest
        probe.waiting = [node for node in probe.waiting if node not in nodes]
        probe.running.append(nodes)
        least, most = TASK_WORK_RANGE
        task_work = min(max(least, TASK_LPS * block.lp_work, TASK_TREE_SHARE * probe.tree_work), most)
        if probe.over_arcs:
            task_work = min(task_work, max(least, block.methods.turn(part.count, over_arcs=True)))
        task = SearchTree(block.names, nodes, probe.cutoff, task_work)
        return ProbeJob(
            task, partial(block.take_tree, probe, nodes), block, probe, block.tree_bound(probe, probe.waiting)
        )
