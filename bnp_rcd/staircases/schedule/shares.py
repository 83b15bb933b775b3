"""Decides when and where the heuristics run. Ruin and recreate, and dives, each get a share of all the work."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bnp_rcd.params import Tuning
from bnp_rcd.preprocessing.data import ProblemData
from bnp_rcd.pricing.routes import to_array
from bnp_rcd.runtime import work
from bnp_rcd.runtime.limits import Stop
from bnp_rcd.staircases.block import Block
from bnp_rcd.staircases.opening import Openings
from bnp_rcd.staircases.pool import SolutionPool
from bnp_rcd.staircases.probe import Probe
from bnp_rcd.staircases.schedule.rounds import AnnealingRounds
from bnp_rcd.staircases.split import Split
from bnp_rcd.tasks.executor import Job
from bnp_rcd.tasks.tasks import Alternate, Dive, Outcome, RuinAndRecreate
from bnp_rcd.tree.node import Node

FACTOR_PER_GAP, LARGEST_FACTOR = 60, 3.0
"""A share is multiplied by 60 times the relative gap, from 1 to 3: so it rises between gaps of 1.7% and 5%."""
FACTOR_WITHOUT_PLAN = 12.0
"""The factor on ruin and recreate's share until there is a plan, since a stopped run is of little use without one."""
POOR_GAP, PATIENCE = 0.08, 4
"""A plan with a wider gap counts as none, until so many rounds in a row gain little: the bound must then be weak."""
EARLY_POOR_GAP = 0.2
"""That gap until `ANNEALING_AFTER`, while the first bounds are themselves far too low."""
FACTOR_BESIDE_OTHERS = 0.6
"""Its factor afterwards, where several processes' trees make the plans. Their cutoffs hardly depend on the best one."""
FRUITLESS_RUNS = 8
"""It gets that factor in any case after so many runs in a row, about two rounds, that have not improved the plan."""
MOST_WITHOUT_PLAN, MOST_WITH_PLAN = 0.97, 0.6
"""The most that the two shares take together, whatever the tuning. With all of the work, no proof would ever end."""

ANNEALING_AFTER = 0.3 * work.SECOND
"""Once there is a plan, ruin and recreate's share is of the work past this. A shorter solve needs no better plan."""
DIVING_AFTER = 1 * work.SECOND
"""No dive is made sooner: a solve that is so short finds its plan in the trees."""
LEAST_PROMISE = 0.1
"""In typical arcs: a probe is not dived in if its best solution could improve by less."""
REPEAT_PENALTY = 0.3
"""In typical arcs: each dive makes its probe look this much further from the best split, so that others get a turn."""
SIMILAR_SPAN = 0.95
"""A dive starts from a known solution if that takes this share of the span. A quicker one has the wrong shape."""
PROMISE_EXPONENT = 2
"""A dive's score is divided by its possible gain to this power: a wider gap makes a gain both larger and likelier."""

SHAVED_DIVE_SHARE, LONGEST_DIVE = 0.05, 15 * work.SECOND
"""A dive takes the work of an LP. One by shaving takes this share of its block's work so far, up to a limit..."""
SHAVED_DIVE_LPS = 8
"""...and is made only once that is so many LPs. A shorter one often finds nothing."""

FIRST_ROUNDS_ALONE = 3
"""With one process, the best plan's cost is the tree's cutoff, so this many rounds of ruin and recreate come first."""


class _DiveOption(NamedTuple):
    score: float  # the least is best
    block: Block
    probe: Probe
    cutoff: float


class HeuristicSchedule:
    """Hands out a heuristic job whenever one of the two has had less than its share."""

    def __init__(
        self, data: ProblemData, first_blocks: list[Block], pool: SolutionPool, openings: Openings, tuning: Tuning
    ) -> None:
        """`first_blocks` are those of the search before any are merged."""
        self._data, self._pool, self._tuning = data, pool, tuning
        self._one_process = len(data.graphs) == 1
        self._rounds = AnnealingRounds(data, first_blocks, pool, openings)
        self._waiting: list[RuinAndRecreate | Alternate] = []  # the rest of the last round
        self._annealing_work = 0.0
        self._fruitless_runs = 0  # of ruin and recreate, since one last improved the best plan
        self._dives = 0
        self._diving_work: dict[Block, float] = {}

    @property
    def has_found_nothing(self) -> bool:
        """Whether there is no plan, or the first round of ruin and recreate has yet to end."""
        return self._pool.best is None or self._rounds.made == 0 or (self._rounds.made == 1 and bool(self._waiting))

    def _lacks_plan(self, split: Split, total_work: float) -> bool:
        """Whether there is no plan, or only a poor one that ruin and recreate is still improving."""
        best = self._pool.best
        if best is None:
            return True
        poor_gap = POOR_GAP if total_work > ANNEALING_AFTER else EARLY_POOR_GAP
        return best.cost - split.bound > poor_gap * best.cost and self._rounds.without_gain < PATIENCE

    def job(self, blocks: list[Block], split: Split, total_work: float, running: Sequence[Job]) -> Job | None:
        """A heuristic job, or None if it is the bound's turn.

        Once there is a plan, no round or dive begins beside one that is `running`, whose outcome may make it needless.
        """
        is_under_way = any(isinstance(job.task, RuinAndRecreate | Alternate | Dive) for job in running)
        if not self._waiting and (self._pool.best is None or not is_under_way):
            lacks_plan = self._lacks_plan(split, total_work)
            annealing_share, diving_share = self._shares(split, lacks_plan)
            diving_is_due = sum(self._diving_work.values()) < diving_share * (total_work - DIVING_AFTER)
            if diving_is_due and (options := self._dive_options(blocks, split)):
                return self._dive_job(min(options, key=lambda option: option.score))
            starting = self._rounds.made < (FIRST_ROUNDS_ALONE if self._one_process else 1)
            shared_work = total_work if lacks_plan else total_work - ANNEALING_AFTER
            if starting or self._annealing_work <= annealing_share * shared_work:
                self._waiting = self._rounds.next_round(split, total_work, lacks_plan)
        return self._annealing_job(self._waiting.pop()) if self._waiting else None

    def _annealing_job(self, task: RuinAndRecreate | Alternate) -> Job:
        runs = [task.run] if isinstance(task, RuinAndRecreate) else task.runs.runs.values()
        planned_work = sum(run.work for run in runs)
        self._annealing_work += planned_work

        def correct_work(outcome: Outcome) -> None:
            self._annealing_work += outcome.work - planned_work
            cost_before = self._pool.cutoff
            with suppress(Stop):  # the next look at the clock raises it again
                self._pool.combine()
            self._fruitless_runs = 0 if self._pool.cutoff < cost_before else self._fruitless_runs + 1

        return Job(task, correct_work)

    def _shares(self, split: Split, lacks_plan: bool) -> tuple[float, float]:
        """The shares of ruin and recreate and of dives, for now."""
        if (best := self._pool.best) is None or lacks_plan:
            annealing_factor, diving_factor = FACTOR_WITHOUT_PLAN, LARGEST_FACTOR
        else:
            diving_factor = min(LARGEST_FACTOR, max(1.0, FACTOR_PER_GAP * (best.cost - split.bound) / best.cost))
            trees_find_plans = not self._one_process and not self._pool.allocation_binds
            annealing_factor = FACTOR_BESIDE_OTHERS if trees_find_plans else diving_factor
        if best is not None and not self._one_process and self._fruitless_runs >= FRUITLESS_RUNS:
            annealing_factor = FACTOR_BESIDE_OTHERS
        annealing, diving = self._tuning.annealing_share * annealing_factor, self._tuning.diving_share * diving_factor
        excess = max(1.0, (annealing + diving) / (MOST_WITHOUT_PLAN if best is None else MOST_WITH_PLAN))
        return annealing / excess, diving / excess

    def _dive_options(self, blocks: list[Block], split: Split) -> list[_DiveOption]:
        """The solved probes in which a dive could improve the best plan.

        A probe scores well if its span makes a cheap split, if its best solution lies far above its bound, and if its
        block has had few dives. A split is valued midway between the other processes' bounds and their solutions.
        """
        pool, costs, options = self._pool, self._data.costs, []
        for place, block in enumerate(blocks):
            probes = [probe for probe in block.probes if probe.needs_tree and not probe.over_arcs]
            if not probes or len(block.names) > 1:
                continue
            spans, bounds = block.bounds_at(probes)
            lowest = bounds + split.others(place).at_each(spans)
            reachable = bounds + pool.others(block.names[0]).at_each(spans)
            estimates = (lowest + np.minimum(reachable, pool.cutoff)) / 2
            dives = self._diving_work.get(block, 0.0) / block.lp_work + 1
            for probe, bound, split_bound, estimate in zip(probes, *np.array([bounds, lowest, estimates]).tolist()):
                known = pool.cheapest(block.names, probe.max_routes, probe.span)
                promise = min(pool.cutoff - split_bound, costs.ceiling if known is None else known.cost - bound)
                if promise > LEAST_PROMISE * costs.typical_arc:
                    distance = estimate - estimates.min() + REPEAT_PENALTY * costs.typical_arc * (probe.dives + 1)
                    score = distance * dives / promise**PROMISE_EXPONENT
                    options.append(_DiveOption(score, block, probe, bound + promise))
        return options

    def _dive_job(self, option: _DiveOption) -> Job:
        block, probe = option.block, option.probe
        assert isinstance(probe.root, Node)
        longer_work = min(SHAVED_DIVE_SHARE * block.work, LONGEST_DIVE)
        by_shaving = probe.root.shaves and block.suits_shaving and longer_work > SHAVED_DIVE_LPS * block.lp_work
        planned_work = longer_work if by_shaving else block.lp_work
        self._diving_work[block] = self._diving_work.get(block, 0.0) + planned_work

        def correct_work(outcome: Outcome) -> None:
            self._diving_work[block] += outcome.work - planned_work

        known = self._pool.cheapest(block.names, probe.max_routes, probe.span)
        routes = to_array([])
        if known is not None and known.count == probe.max_routes and known.span >= SIMILAR_SPAN * probe.span:
            routes = known.routes[block.names[0]]
        cutoff = self._data.costs.round_up(option.cutoff)
        task = Dive(block.names, probe.root, cutoff, routes, planned_work, self._dives, by_shaving)
        probe.dives += 1
        self._dives += 1
        return Job(task, correct_work)
