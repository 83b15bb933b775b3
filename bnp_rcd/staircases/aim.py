"""Chooses where to probe a block next, and under which cutoff.

A bound that is proven at one span holds at all shorter ones. So a probe lies at a longer span than the split's own, and
serves more splits. LPs come first, at spans that close in on the split's by halving what the other blocks lose in
between. Once they lose little, a tree is searched. Its cutoff rises in *increments*, each a share of the block's mean
arc: its bound, less its vehicles, for each site. docs/method.md says why the cutoff is not the best plan's cost.

Where a block depends on its start, a bound also holds for all later starts. So a probe's start is chosen first, as
early as the blocks before it can end at little loss, and all of the above goes for the probes of that start.
"""

import math
from dataclasses import replace
from functools import cached_property

from bnp_rcd.params import Settings
from bnp_rcd.staircases import tuned
from bnp_rcd.staircases.engine import Request
from bnp_rcd.staircases.probe import Probe
from bnp_rcd.staircases.store import SolutionStore

JUST_BELOW = 1 - 1e-9
"""A factor that turns "at most" into "less than"."""


def _near_start(request: Request, store: SolutionStore, allowed_loss: float) -> float:
    """The latest start of a probe at which the earlier blocks lose no more than this, or else the earliest such start.

    It is so late that no known solution which meets the part's bound would end in time, since that would hold the
    staircase down.
    """
    block, part, horizon = request.block, request.part, request.split.horizon
    before = request.split.before(request.place)
    earliest = horizon - before.longest_span(before.at(horizon - part.start) + allowed_loss)
    for known in store.meeting(block.names, request.counts[-1], part.bound):
        earliest = max(earliest, known.timing.latest_start_for(part.start + part.span) + 1)
    # No split starts before the next hand-over. A probe in between might gain only a tick on the last one.
    earliest = min(part.start, horizon - before.last_step_within(horizon - earliest))
    probed = (probe.start for probe in block.probes if probe.counts == request.counts)
    return max((start for start in probed if earliest <= start <= part.start), default=earliest)


class Aim:
    """Where the next probe of one `method` should lie, for a request. `probe` is an earlier one that serves, if any.

    It lies at `start`. With `takes_whole_gap`, a block that is alone gets one tree under the best plan's cost.
    """

    def __init__(
        self, request: Request, method: str, store: SolutionStore, settings: Settings, takes_whole_gap: bool
    ) -> None:
        block, part, counts, split = request.block, request.part, request.counts, request.split
        self._wants_lp_to_dive_in = settings.heuristics and block.sites > tuned.DIVING_SITES
        increment = settings.cutoff_increment * block.mean_arc(part.bound, part.count)
        increment *= tuned.INCREMENT_ON_A_MAP if len(block.names) == 1 and block.form.is_map else 1
        if block.surface.depends_on_start:
            self.start = _near_start(request, store, tuned.NEAR * min(increment, request.gap))
            part = replace(part, span=part.start + part.span - self.start, start=self.start)
            others = split.after(request.place, self.start)
        else:
            self.start, others = 0.0, split.others(request.place)
        self._block, self._part, self._others, self._gap = block, part, others, request.gap
        self._probes = [probe for probe in block.probes if probe.start == self.start]
        self._covering = [probe for probe in self._probes if probe.counts == counts and probe.span >= part.span]
        best_lp = max((probe.root.case.bound for probe in self._covering if probe.needs_tree), default=math.inf)
        self._far_extra = tuned.FAR_SHARE * max(0.0, part.bound - best_lp - tuned.FAR_ABOVE_LP * increment)
        self._increment = increment + self._far_extra
        # With no other block, the split will not move, and one tree does it all.
        if takes_whole_gap and len(request.blocks) == 1 and (store.best is not None or len(counts) > 1):
            self._increment = self._gap
        # From a known solution's span on, the staircase is exact, so no probe goes there.
        known = store.quickest(block.names, counts[-1], part.bound, self.start)
        self._longest_span = math.inf if known is None else known.timing.span_from(self.start) - 1
        self._others_now = others.at(part.span)
        allowed_loss = max(tuned.NEAR * min(self._increment, self._gap), self._far_extra)
        near_span = min(self._longest_span, others.longest_span(self._others_now + allowed_loss))
        near = (probe for probe in self._covering if probe.span <= near_span)
        self._near = max(near, key=lambda probe: (probe.span, probe.method == method), default=None)
        probe = self._near or self._probe_with_easy_tree()
        self.probe = probe if probe is not None and probe.method == method else None

    def _easy_rise(self, probe: Probe) -> float:
        """How far a probe's tree can raise the part's bound for about the work of an LP."""
        above_lp = self._block.first_increments * (self._increment - self._far_extra)
        return probe.root.case.bound + above_lp - self._part.bound

    def _probe_with_easy_tree(self) -> Probe | None:
        """The next probe from the part's span on, if its first tree is yet to come and would raise the split well."""
        probe = min(self._covering, key=lambda probe: probe.span, default=None)
        if probe is None or not probe.needs_tree or probe.case is not None:
            return None
        loss = self._others.at(probe.span) - self._others_now
        return probe if probe.span <= self._longest_span and loss <= tuned.EASY_NEAR * self._easy_rise(probe) else None

    def lp_cutoff(self) -> float:
        """The bound at which a probe's LP is left unfinished."""
        if self._wants_lp_to_dive_in and not any(probe.needs_tree for probe in self._block.probes):
            return self.cutoff(self._gap)
        return self.cutoff(max(self.likely_rise, tuned.LP_INCREMENTS * self._increment))

    def tree_cutoff(self, probe: Probe) -> float:
        """The cutoff of a probe's next tree."""
        is_hard = probe.previous_tree_work > tuned.HARD_TREE * self._block.lp_work and self._increment < self._gap
        step = self._increment * (tuned.HARD_STEP if is_hard else 1) * tuned.CUTOFF_GROWTH**probe.retries
        rise = max(self._easy_rise(probe), step)
        return self.cutoff(self._gap if is_hard and self._gap - rise <= tuned.SLIVER * self._increment else rise)

    def cutoff(self, rise: float) -> float:
        """The cutoff for a rise of the part's bound: at least a grain, and no more than closes the gap."""
        costs = self._block.form.data.costs
        rise = self._gap if tuned.ALMOST_THE_GAP * rise > self._gap else max(rise, float(costs.grain or 0))
        return costs.round_up(self._part.bound + rise)

    @cached_property
    def likely_rise(self) -> float:
        """How far the split's bound is likely to rise: to the best that a solved probe's span gives, and a bit more."""
        spans, bounds = self._block.bounds_at([probe for probe in self._probes if probe.needs_tree])
        best_total = float((bounds + self._others.at_each(spans)).min(initial=math.inf))
        best_total = best_total if best_total < math.inf else 0.0
        return min(self._gap, max(best_total - self._part.bound - self._others_now, 0.0) + self._increment)

    def new_span(self) -> float:
        """The longest span at which the other blocks cost less than the likely rise more than now.

        If a probe lies within it already, it is the span that is halfway to that probe, in the other blocks' cost.
        """
        if self._near is not None:  # another method has probed there
            return self._near.span
        others = self._others
        span = others.longest_span(self._others_now + self.likely_rise * JUST_BELOW)
        next_probe = min((probe.span for probe in self._covering), default=math.inf)
        if next_probe <= span:
            span = others.longest_span((self._others_now + others.at(next_probe)) / 2)
        return min(span, self._longest_span)
