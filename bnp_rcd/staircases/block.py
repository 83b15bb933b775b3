"""A block: one or more processes that are bounded together, with their staircases and the probes that raise them."""

from collections import defaultdict

import numpy as np

from bnp_rcd.master.arc_lp import LinearBound
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.staircases import tuned
from bnp_rcd.staircases.journal import Journal
from bnp_rcd.staircases.probe import Probe
from bnp_rcd.staircases.staircase import Staircases


class Block:
    """Its staircases start from the vehicles' cost, the least count of routes and the least span."""

    def __init__(self, form: MasterFormulation, journal: Journal, branches_on_counts: bool = False) -> None:
        self.branches_on_counts = branches_on_counts or len(form.graphs) > 1
        self.parts: list[Block] = []
        """The blocks that were joined to make this one."""
        self.form, self.names, self.journal = form, form.names, journal
        self.sites = sum(graph.size - 1 for graph in form.graphs)
        counts = np.arange(min(form.data.fleet, self.sites) + 1)
        vehicle_cost = self.vehicle_cost = min(graph.vehicle_cost for graph in form.graphs)
        bounds = np.where(counts < form.lower[form.counts].sum(), np.inf, counts * vehicle_cost)
        self.staircases = Staircases(np.zeros(1), bounds[:, None])
        if least_span := sum(graph.least_span for graph in form.graphs):
            self.staircases.raise_up_to(self.staircases.counts, least_span - 1, np.inf)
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

    def bounds_at(self, probes: list[Probe]) -> tuple[Array, Array]:
        """The spans of these probes, and the staircase's height at each one's span and largest count."""
        spans, counts = np.array([probe.span for probe in probes]), np.array([each.max_routes for each in probes], int)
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
