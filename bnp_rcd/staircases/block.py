"""A block: one or more processes that are bounded together, with their staircases and the probes that raise them."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bnp_rcd.master.arc_lp import LinearBound
from bnp_rcd.master.case import Case
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.model.timing import in_series
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.staircases import tuned
from bnp_rcd.staircases.journal import Journal
from bnp_rcd.staircases.probe import Probe
from bnp_rcd.staircases.staircase import Staircases
from bnp_rcd.staircases.surface import Surface


class Block:
    """Its staircases start from the vehicles' cost, the least count of routes and the least timing.

    `staircases` hold from any start. They are all of its `surface`, unless it has windows and follows another block.
    """

    def __init__(self, form: MasterFormulation, journal: Journal, branches_on_counts: bool = False) -> None:
        self.branches_on_counts = branches_on_counts or len(form.graphs) > 1
        self.parts: list[Block] = []
        """The blocks that were joined to make this one."""
        self.form, self.names, self.journal = form, form.names, journal
        self.sites = sum(graph.size - 1 for graph in form.graphs)
        fleet = form.data.fleet
        counts = np.arange(min(fleet.size, fleet.needed(graph.size - 1 for graph in form.graphs)) + 1)
        vehicle_cost = self.vehicle_cost = min(graph.vehicle_cost for graph in form.graphs)
        bounds = np.where(counts < fleet.needed(form.lower[form.counts]), np.inf, counts * vehicle_cost)
        self.staircases = Staircases(np.zeros(1), bounds[:, None])
        self.surface = Surface(self.staircases, form.has_windows and self.names[0] != next(iter(form.data.graphs)))
        self._rule_out_too_little_time()
        self.probes: list[Probe] = []
        self.exact_counts = 0
        """The staircases of the counts below this are as high as the block's own rules can make them."""
        self.linear_bounds: dict[int, LinearBound] = {}
        """By count, the arc LP's latest, whose duals a probe can start from."""
        self.method_work: dict[tuple[str, int], float] = defaultdict(float)
        """By an engine's method and the count of routes."""
        self.work = 0.0
        """Of all its probes."""
        self._all_trees_work = 0.0
        self.lp_work = float(tuned.LP_WORK_PER_PAIR * self.sites**2)
        """Of one root's LP: a guess at first, and then a moving mean."""
        self.tree_work = 0.0
        """Of the last tree."""
        self.first_increments = tuned.FIRST_INCREMENTS
        """How many increments above its LP a tree can prove a bound for about the work of an LP."""

    def _rule_out_too_little_time(self) -> None:
        least = in_series(graph.least_timing for graph in self.form.graphs)
        counts, horizon = self.staircases.counts, max(self.form.data.horizon, 0.0)
        least_spans = {None: least.span, 0.0: least.span_from(0.0)} if self.form.has_windows else {None: least.span}
        for start, least_span in least_spans.items():
            if least_span:
                self.surface.from_start(start).raise_up_to(counts, min(least_span - 1, horizon), np.inf)
        if self.surface.depends_on_start and 0 <= least.latest_start < horizon:
            self.surface.from_start(least.latest_start + 1).raise_up_to(counts, horizon, np.inf)

    def take_bound(self, probe: Probe, counts: range, bounds: Array | float) -> None:
        """Take a bound that is proven at a probe's start and span, or one for each of the counts."""
        self.surface.from_start(probe.start).raise_up_to(counts, probe.span, bounds)

    def record(self, probe: Probe, counts: range, root: Case, cases: Sequence[Case] = ()) -> None:
        """Tell the journal of the cases that prove such a bound."""
        start = probe.start if self.form.has_windows else None
        self.journal.note_tree(self.names, probe.span, counts, root, cases, start)

    @property
    def is_large(self) -> bool:
        """Whether even its arc LP takes seconds."""
        return self.sites > tuned.LARGE_BLOCK

    @property
    def has_easy_trees(self) -> bool:
        """Whether its trees have taken so little work, beside its LPs, that the LPs may be rough."""
        return self._all_trees_work <= tuned.EASY_TREES * (self.work - self._all_trees_work)

    @property
    def has_short_probes(self) -> bool:
        """Whether its next job is likely to take only milliseconds."""
        under_way = max((probe.tree_work for probe in self.probes if probe.waiting), default=0.0)
        longest_tree = max(self.tree_work, under_way)
        return len(self.names) == 1 and self.lp_work < tuned.SHORT_LP and longest_tree < tuned.SHORT_TREE

    def mean_arc(self, bound: float, count: int) -> float:
        """What a bound at this count leaves for each site, beside the vehicles. Gaps are measured in these."""
        driving = (bound - count * self.vehicle_cost) / self.sites
        return max(driving, tuned.LEAST_ARC_COST * self.form.data.costs.typical_arc)

    def bounds_at(self, probes: list[Probe]) -> tuple[Array, Array]:
        """The spans of these probes, and the staircase's height at each one's span and largest count."""
        spans, counts = np.array([probe.span for probe in probes]), np.array([each.max_routes for each in probes], int)
        if self.surface.layers:
            return spans, np.array([self.surface.at(each.start, each.span)[each.max_routes] for each in probes])
        return spans, self.staircases.bounds[counts, np.searchsorted(self.staircases.starts, spans, side="right") - 1]

    def note_work(self, probe: Probe, spent: float) -> None:
        """Count the work of a task on a probe."""
        self.work += spent
        self.method_work[probe.method, probe.max_routes] += spent

    def note_lp(self, probe: Probe, spent: float) -> None:
        """Count the work of a root's LP."""
        self.note_work(probe, spent)
        self.lp_work = (1 - tuned.LAST_LP_WEIGHT) * self.lp_work + tuned.LAST_LP_WEIGHT * spent

    def note_tree(self, probe: Probe, spent: float) -> None:
        """Count the work of a part of a tree."""
        self.note_work(probe, spent)
        probe.tree_work += spent
        self._all_trees_work += spent

    def learn_from_tree(self, probe: Probe, found_solution: bool) -> None:
        """After a tree that took less than an LP, cutoffs go higher. After one that took far more, they go lower."""
        easy = probe.tree_work < self.lp_work
        grew_slowly = probe.tree_work < tuned.SLOW_GROWTH * probe.previous_tree_work
        probe.retries = probe.retries + 1 if easy or grew_slowly else 0
        if probe.previous_tree_work == 0 and not found_solution:  # a solution lowers the cutoff, and so says nothing
            hard = probe.tree_work > tuned.HARD_TREE * self.lp_work
            self.first_increments *= tuned.BOLDER if easy else tuned.MORE_TIMID if hard else 1
        self.tree_work = probe.previous_tree_work = probe.tree_work
