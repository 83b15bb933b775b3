"""A block: one or more processes that are bounded together, with their staircases and the probes that raise them."""

import numpy as np

from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.runtime import work
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.staircases.journal import Journal
from bnp_rcd.staircases.methods import MethodChoice, is_map
from bnp_rcd.staircases.probe import Probe
from bnp_rcd.staircases.staircase import Staircases
from bnp_rcd.tasks.tasks import AnyNode, Outcome
from bnp_rcd.tree.shaving.node import ShavingNode

TREE_WORK_DECAY = 0.8
"""The share of the largest tree's work that is remembered after each further tree. Trees vary widely, so one easy
tree should not erase the memory of a hard one."""

FIRST_INCREMENTS, FIRST_INCREMENTS_RANGE = 2.5, (1, 12)
"""The increments between a probe's LP and its first cutoff: at the start, and the range in which they adapt."""
BOLDER, MORE_TIMID = 1.15, 0.9
"""Their factors after a first tree that took less than an LP, and after a hard one: near 1, so that they settle."""
HARD_TREE = 2.5
"""A tree is hard if it takes more than this many times the work of an LP."""
SLOW_GROWTH = 2
"""A tree that took less than this many times the one before could have had a higher cutoff."""
EASY_TREES = 1.0
"""A block's LPs are rough while all its trees have taken at most this many times their work. So the two stay alike."""
LP_WORK_PER_PAIR = 25
"""Before any LP, its work is guessed as this times the square of the sites, which is about right from 20 to 120."""
LAST_LP_WEIGHT = 0.5
"""The weight of the latest LP in the moving mean of their work. Warm starts soon make the first ones untypical."""

SHORT_LP, SHORT_TREE = 0.015 * work.SECOND, 0.045 * work.SECOND
"""A probe is short while a block's LPs and its largest recent tree stay under these. It then takes hardly longer than
sending it to a worker and back."""

SHAVING_SITES = 30
"""The fewest sites for shaving. With fewer, inspection alone takes a few milliseconds."""
SHAVING_WORK, SHAVING_GROWTH = 1 * work.SECOND, 10
"""A tree of shaving is given up after this work, plus this many times all of the block's before it. Where it suits, a
tree takes about three times the one before."""


class Block:
    """Its staircases start from the vehicles' cost, the least count of routes and the least span."""

    def __init__(self, form: MasterFormulation, journal: Journal) -> None:
        self.form, self.names, self.journal = form, form.names, journal
        self.sites = sum(graph.size - 1 for graph in form.graphs)
        counts = np.arange(min(form.data.fleet, self.sites) + 1)
        bounds = np.where(counts < form.lower[form.counts].sum(), np.inf, counts * form.data.vehicle_cost)
        self.staircases = Staircases(np.zeros(1), bounds[:, None])
        if least_span := sum(graph.least_span for graph in form.graphs):
            self.staircases.raise_up_to(self.staircases.counts, least_span - 1, np.inf)
        self.probes: list[Probe] = []
        self.exact_counts = 0
        """The subset programme has given the staircases of the counts below this."""

        self.methods = MethodChoice(form)
        self.suits_shaving = _suits_shaving(form)
        """It turns false for good once a tree of shaving is given up."""
        self.work = 0.0
        """Of all its probes."""
        self._all_trees_work = 0.0
        self.lp_work = float(LP_WORK_PER_PAIR * self.sites**2)
        """Of one root's LP: a guess at first, and then a moving mean."""
        self.tree_work = 0.0
        """Of the largest recent tree."""
        self.first_increments = FIRST_INCREMENTS
        """How many increments above its LP a tree can prove a bound for about the work of an LP."""

    @property
    def has_easy_trees(self) -> bool:
        """Whether its trees have taken so little work, beside its LPs, that the LPs may be rough."""
        return self._all_trees_work <= EASY_TREES * (self.work - self._all_trees_work)

    @property
    def has_short_probes(self) -> bool:
        """Whether its next job is likely to take only milliseconds."""
        under_way = max((probe.tree_work for probe in self.probes if probe.waiting), default=0.0)
        return len(self.names) == 1 and self.lp_work < SHORT_LP and max(self.tree_work, under_way) < SHORT_TREE

    def bounds_at(self, probes: list[Probe]) -> tuple[Array, Array]:
        """The spans of these probes, and the staircase's height at each one's span and largest count."""
        spans, counts = np.array([probe.span for probe in probes]), np.array([each.max_routes for each in probes], int)
        return spans, self.staircases.bounds[counts, np.searchsorted(self.staircases.starts, spans, side="right") - 1]

    def tree_bound(self, probe: Probe, open_nodes: list[AnyNode]) -> float:
        """What a probe's tree proves if these are its open nodes: their least bound, or else its cutoff."""
        return min([probe.cutoff, *(self.form.data.costs.round_up(node.bound) for node in open_nodes)])

    def take_root(self, probe: Probe, outcome: Outcome) -> None:
        """Raise the staircases by the outcome of a `SolveRoot`."""
        (root,) = outcome.nodes
        assert not isinstance(root, ShavingNode)
        probe.root = root
        probe.needs_tree = outcome.needs_tree
        probe.retries = 0 if outcome.needs_tree else probe.retries + 1
        self.staircases.raise_up_to(probe.counts, probe.span, outcome.bound)
        self.journal.note_tree(self.names, probe.span, probe.counts, probe.root.case.copy())
        if outcome.bound_per_route is not None:
            self._raise_other_counts(probe, outcome.bound_per_route)
        self.work += outcome.work
        self.methods.note(probe, outcome.work)
        self.lp_work = (1 - LAST_LP_WEIGHT) * self.lp_work + LAST_LP_WEIGHT * outcome.work

    def _raise_other_counts(self, probe: Probe, bound_per_route: float) -> None:
        """The Lagrangian bound is linear in the count, so the duals that bound one count bound every other."""
        counts = self.staircases.counts
        bounds = probe.root.bound + bound_per_route * (np.array(counts) - probe.max_routes)
        rounded = self.form.data.costs.round_up(bounds)
        for count in np.flatnonzero(rounded > self.staircases.at(probe.span)).tolist():
            case = probe.root.case.at_another_count(float(bounds[count]))
            self.journal.note_tree(self.names, probe.span, range(count, count + 1), case)
        self.staircases.raise_up_to(counts, probe.span, rounded)

    def take_tree(self, probe: Probe, given: list[AnyNode], outcome: Outcome) -> None:
        """Raise the staircases by the outcome of a `SearchTree` under the `given` nodes."""
        if not any(nodes is given for nodes in probe.running):  # their tree of shaving has been given up
            return
        probe.running = [nodes for nodes in probe.running if nodes is not given]
        probe.cutoff = min([probe.cutoff, *(solution.cost for solution in outcome.solutions)])
        pruning_bound = self.form.data.costs.pruning_bound(probe.cutoff)
        probe.waiting = [node for node in probe.waiting + outcome.nodes if node.bound < pruning_bound]
        probe.tree_work += outcome.work
        self._all_trees_work += outcome.work
        self.work += outcome.work
        self.methods.note(probe, outcome.work)
        self.staircases.raise_up_to(probe.counts, probe.span, self.tree_bound(probe, probe.open_nodes))
        assert probe.case is not None
        self.journal.note_tree(self.names, probe.span, probe.counts, probe.case, outcome.cases)
        is_shaving = any(isinstance(node, ShavingNode) for node in probe.waiting)
        is_too_long = probe.tree_work > SHAVING_WORK + SHAVING_GROWTH * (self.work - probe.tree_work)
        if outcome.shaving_failed or (is_shaving and is_too_long):
            self.suits_shaving = False
            probe.start_tree(probe.cutoff, 0.0, shaves=False)
        elif not probe.waiting and not probe.running:
            self._learn_from_tree(probe, found_solution=bool(outcome.solutions))

    def _learn_from_tree(self, probe: Probe, found_solution: bool) -> None:
        """After a tree that took less than an LP, cutoffs go higher. After one that took far more, they go lower."""
        easy = probe.tree_work < self.lp_work
        hard = probe.tree_work > HARD_TREE * self.lp_work
        grew_slowly = probe.tree_work < SLOW_GROWTH * probe.previous_tree_work
        probe.retries = probe.retries + 1 if easy or grew_slowly else 0
        if probe.previous_tree_work == 0 and not found_solution:  # a solution lowers the cutoff, and so says nothing
            factor = BOLDER if easy else MORE_TIMID if hard else 1
            fewest, most = FIRST_INCREMENTS_RANGE
            self.first_increments = min(max(self.first_increments * factor, fewest), most)
        self.tree_work = max(TREE_WORK_DECAY * self.tree_work, probe.tree_work)
        probe.previous_tree_work = probe.tree_work


def _suits_shaving(form: MasterFormulation) -> bool:
    """Whether a master is of one large process off the map, all of whose sites must be visited."""
    graph, *others = form.graphs
    return not others and graph.size > SHAVING_SITES and bool(graph.mandatory[1:].all()) and not is_map(graph)
