"""Decides how to raise one block's staircase under the cheapest split, and takes in what that brings.

LPs come first, at spans that close in on the split's by halving what the other blocks gain in between. Once little is
left to gain, a tree is searched, with a cutoff only a stride above the bound: that makes arc fixing and enumeration
strong long before a good plan is known.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from bnp_rcd.master.node import Node
from bnp_rcd.search.block import Block, Probe
from bnp_rcd.search.plans import Plans
from bnp_rcd.search.split import Rest, Share
from bnp_rcd.search.tasks import Explore, Outcome, Relax, Task

STRIDE = 0.45
"""How far a cutoff lies above the bound, in arcs of average cost. A tree's work grows about threefold with that."""
NEAR = 0.6
"""A probe serves a shorter span if the other blocks gain at most this share of a stride in between."""
CLIMB = 0.35
"""The share of a tree's climb above its LP, past three strides, that is added to a stride."""
LP_STRIDES = 12
"""An LP is left unfinished once it has risen so far."""


@dataclass(frozen=True)
class Job:
    """A task, and what to do with its outcome. Until then, the search counts on `probe` reaching `hope`."""

    task: Task
    finish: Callable[[Outcome], None]
    block: Block | None = None
    probe: Probe | None = None
    hope: float = -math.inf


class Move:
    """The next step for one block. `deficit` is how far the split's bound lies below the best plan's cost."""

    def __init__(self, block: Block, share: Share, counts: range, rest: Rest, deficit: float, plans: Plans) -> None:
        self.block, self.share, self.rest, self.deficit = block, share, rest, deficit
        self.fewest, self.most = counts[0], counts[-1]
        model = block.model
        distance = max(share.bound - share.count * model.vehicle_cost, 0.1 * block.sites * model.typical)
        self.stride = STRIDE * distance / block.sites
        self.above = [
            p for p in block.probes if (p.fewest, p.most) == (self.fewest, self.most) and p.span >= share.span
        ]
        # Trees that have come far above their LPs grow slowly, so they take longer strides, and serve more spans.
        climbed = share.bound - max((p.root.bound for p in self.above if p.relaxed), default=math.inf)
        self._far = far = CLIMB * max(0.0, climbed - 3 * self.stride)
        self.stride += far
        if len(block.names) == len(model.graphs) and (plans.best is not None or len(counts) > 1):
            self.stride = deficit
        known = plans.quickest(block.names, self.most, share.bound)
        self.longest = math.inf if known is None else known.span - 1
        """From the next span on, a known solution meets the bound."""
        self.base = rest.at(share.span)
        near = min(self.longest, rest.longest(self.base + max(NEAR * min(self.stride, deficit), far)))
        self.probe = max((p for p in self.above if p.span <= near), key=lambda probe: probe.span, default=None)

    @property
    def branches(self) -> bool:
        return self.probe is not None and self.probe.relaxed

    @property
    def burden(self) -> float:
        """The move with the least goes first, so that blocks get like amounts of work, and LPs come before trees."""
        burden = 2 * self.block.relax_work + self.block.work
        return burden * 3 if self.branches else burden

    def job(self, share_columns: bool, workers: int) -> Job:
        if self.probe is not None and self.probe.relaxed:
            return self._explore(self.probe, workers)
        block, reach = self.block, self._reach()
        probe = self.probe or block.new_probe(self._span(reach), self.fewest, self.most, share_columns)
        cutoff = self._cutoff(max(reach, LP_STRIDES * self.stride) * 4**probe.tries)
        task = Relax(block.names, probe.root, cutoff)
        return Job(task, lambda outcome: _relaxed(block, probe, outcome), block, probe, self._cutoff(reach))

    def _cutoff(self, rise: float) -> float:
        rise = self.deficit if 1.3 * rise > self.deficit else max(rise, float(self.block.model.grain or 0))
        return self.block.model.round_up(self.share.bound + rise)

    def _reach(self) -> float:
        """How far the bound is likely to rise: to the best that a probe's own span gives, and a stride more."""
        totals = [self.block.bound_at(p) + self.rest.at(p.span) for p in self.block.probes if p.relaxed]
        likely = min((total for total in totals if total < math.inf), default=0.0) - self.share.bound - self.base
        return min(self.deficit, max(likely, 0.0) + self.stride)

    def _span(self, reach: float) -> float:
        span = self.rest.longest(self.base + reach * (1 - 1e-9))
        if (next_probe := min((probe.span for probe in self.above), default=math.inf)) <= span:
            span = self.rest.longest((self.base + self.rest.at(next_probe)) / 2)
        return min(span, self.longest)

    def _explore(self, probe: Probe, workers: int) -> Job:
        block = self.block
        if not probe.lent and (not probe.open or probe.cutoff <= self.share.bound):
            root = probe.root.child()
            root.depth, root.case = 0, replace(probe.root.case)
            root.patience = 8 * block.tree_work
            easy = root.bound + block.easy_strides * (self.stride - self._far) - self.share.bound
            probe.cutoff = self._cutoff(max(easy, self.stride * 1.6**probe.tries))
            probe.open, probe.case, probe.work = [root], root.case, 0.0
        probe.cutoff = min(probe.cutoff, self._cutoff(self.deficit))
        probe.open.sort(key=lambda node: node.bound)
        nodes = probe.open[::workers][:50]
        probe.open = [node for node in probe.open if node not in nodes]
        probe.lent.append(nodes)
        work = min(max(3e5, 3 * block.relax_work, probe.work / 4), 4e6)
        task, hope = Explore(block.names, nodes, probe.cutoff, work), _least(block, probe, probe.open)
        return Job(task, lambda outcome: _explored(block, probe, nodes, outcome), block, probe, hope)


def _relaxed(block: Block, probe: Probe, outcome: Outcome) -> None:
    (probe.root,), probe.relaxed = outcome.nodes, outcome.relaxed
    probe.tries = 0 if outcome.relaxed else probe.tries + 1
    block.lift(probe, outcome.bound, replace(probe.root.case))
    if outcome.slope is not None:
        block.lift_other_counts(probe, probe.root.bound, outcome.slope)
    block.work += outcome.work
    block.relax_work = (block.relax_work + outcome.work) / 2


def _explored(block: Block, probe: Probe, nodes: list[Node], outcome: Outcome) -> None:
    probe.lent = [lent for lent in probe.lent if lent is not nodes]
    probe.cutoff = min([probe.cutoff, *(solution.cost for solution in outcome.solutions)])
    needed = block.model.needed(probe.cutoff)
    probe.open = [node for node in probe.open + outcome.nodes if node.bound < needed]
    probe.work += outcome.work
    block.work += outcome.work
    block.lift(probe, _least(block, probe, probe.open + [node for lent in probe.lent for node in lent]), probe.case)
    if not probe.open and not probe.lent:
        _learn(block, probe, bool(outcome.solutions))


def _learn(block: Block, probe: Probe, found: bool) -> None:
    """After a tree that took less than an LP, cutoffs get bolder. After one that took far more, they get more timid."""
    easy, tough = probe.work < block.relax_work, probe.work > 2.5 * block.relax_work
    probe.tries = probe.tries + 1 if easy or probe.work < 2 * probe.last_work else 0
    if not probe.last_work and not found:
        block.easy_strides = min(max(block.easy_strides * (1.15 if easy else 0.9 if tough else 1), 1), 12)
    block.tree_work, probe.last_work = max(0.8 * block.tree_work, probe.work), probe.work


def _least(block: Block, probe: Probe, nodes: list[Node]) -> float:
    """A tree's bound, if these are its open nodes."""
    return min([probe.cutoff, *(block.model.round_up(node.bound) for node in nodes)])
