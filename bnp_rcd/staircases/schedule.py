"""Decides when and where the heuristics run. Ruin and recreate, and dives, each get a share of all the work."""

from typing import NamedTuple

import numpy as np

from bnp_rcd.heuristics.annealing import AnnealingRun
from bnp_rcd.params import Tuning
from bnp_rcd.preprocessing.data import ProblemData
from bnp_rcd.pricing.routes import to_array
from bnp_rcd.runtime import work
from bnp_rcd.staircases.block import Block
from bnp_rcd.staircases.opening import Openings
from bnp_rcd.staircases.pool import SolutionPool
from bnp_rcd.staircases.probe import Probe
from bnp_rcd.staircases.split import Split
from bnp_rcd.tasks.executor import Job
from bnp_rcd.tasks.tasks import Dive, Outcome, RuinAndRecreate
from bnp_rcd.tree.node import Node

FACTOR_PER_GAP, LARGEST_FACTOR = 60, 3.0
"""A share is multiplied by 60 times the relative gap, from 1 to 3: so it rises between gaps of 1.7% and 5%."""
FACTOR_WITHOUT_PLAN = 12.0
"""The factor on ruin and recreate's share until there is a plan, since a stopped run is of little use without one."""
FACTOR_BESIDE_OTHERS = 0.6
"""Its factor afterwards, where there are several processes: the trees' cutoffs then hardly depend on the best plan."""
MOST_FOR_HEURISTICS = 0.97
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

FIRST_ROUNDS_ALONE, WORK_FACTOR_ALONE = 3, 11
"""With one process, the best plan's cost is the tree's cutoff, so a few rounds come first, and all are longer."""
WORK_PER_SITE_PAIR, MOST_BASE_WORK = 4, 0.3 * work.SECOND
"""A run of ruin and recreate takes this work times the square of the sites, up to a limit..."""
WORK_SHARE_PER_RUN = 0.01
"""...and this share of the work so far, so that a long solve makes longer runs and not just more."""
SLIGHTLY_LATE = 1.03
"""A run may start from a solution that takes this many times its span, which moving a site or two repairs."""
AT_BEST_PLAN, AT_SPLIT, AT_SPLIT_WITH_SPARE_VEHICLE = TURNS = range(3)
"""Where the rounds look, by turns. The split is where a proof needs a plan, but its count may be too low."""
SPARE_ROUTES = (0, 1, 2)
"""While there is no plan, every second round adds only these routes to a split's count, by turns."""


class _Target(NamedTuple):
    """Where ruin and recreate seeks a process's solutions."""

    span: float
    max_routes: int


class _DiveOption(NamedTuple):
    score: float  # the least is best
    block: Block
    probe: Probe
    cutoff: float


class HeuristicSchedule:
    """Hands out a heuristic job whenever one of the two has had less than its share."""

    def __init__(self, data: ProblemData, pool: SolutionPool, openings: Openings, tuning: Tuning) -> None:
        self._data, self._pool, self._openings, self._tuning = data, pool, openings, tuning
        self._one_process = len(data.graphs) == 1
        self._rounds = 0  # of ruin and recreate, each with a run for every process that needs one
        self._waiting: list[RuinAndRecreate] = []  # the rest of the last round
        self._annealing_work = 0.0
        self._dives = 0
        self._diving_work: dict[Block, float] = {}

    def job(self, blocks: list[Block], split: Split, total_work: float) -> Job | None:
        """A heuristic job, or None if it is the bound's turn."""
        if not self._waiting:
            annealing_share, diving_share = self._shares(split)
            diving_is_due = sum(self._diving_work.values()) < diving_share * (total_work - DIVING_AFTER)
            if diving_is_due and (options := self._dive_options(blocks, split)):
                return self._dive_job(min(options, key=lambda option: option.score))
            starting = self._one_process and self._rounds < FIRST_ROUNDS_ALONE
            shared_work = total_work if self._pool.best is None else total_work - ANNEALING_AFTER
            if starting or self._annealing_work <= annealing_share * shared_work:
                self._waiting = self._annealing_round(blocks, split, total_work)
                self._annealing_work += sum(task.run.work for task in self._waiting)
                self._rounds += 1
        return Job(self._waiting.pop(), lambda _: None) if self._waiting else None

    @property
    def _turn(self) -> int:
        return self._rounds % len(TURNS)

    def _shares(self, split: Split) -> tuple[float, float]:
        """The shares of ruin and recreate and of dives, for now."""
        if (best := self._pool.best) is None:
            annealing_factor, diving_factor = FACTOR_WITHOUT_PLAN, LARGEST_FACTOR
        else:
            diving_factor = min(LARGEST_FACTOR, max(1.0, FACTOR_PER_GAP * (best.cost - split.bound) / best.cost))
            annealing_factor = diving_factor if self._one_process else FACTOR_BESIDE_OTHERS
        annealing, diving = self._tuning.annealing_share * annealing_factor, self._tuning.diving_share * diving_factor
        excess = max(1.0, (annealing + diving) / MOST_FOR_HEURISTICS)
        return annealing / excess, diving / excess

    # Dives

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
            others_bound, others_found = split.others(place), pool.others(block.names[0])
            lowest = np.array([block.bound_at(probe) + others_bound.at(probe.span) for probe in probes])
            reachable = np.array([block.bound_at(probe) + others_found.at(probe.span) for probe in probes])
            estimates = (lowest + np.minimum(reachable, pool.cutoff)) / 2
            block_work = self._diving_work.get(block, 0.0) + block.lp_work
            for probe, split_bound, estimate in zip(probes, lowest.tolist(), estimates.tolist()):
                known, bound = pool.cheapest(block.names, probe.max_routes, probe.span), block.bound_at(probe)
                promise = min(pool.cutoff - split_bound, costs.ceiling if known is None else known.cost - bound)
                if promise > LEAST_PROMISE * costs.typical_arc:
                    distance = estimate - estimates.min() + REPEAT_PENALTY * costs.typical_arc * (probe.dives + 1)
                    score = distance * block_work / promise**PROMISE_EXPONENT
                    options.append(_DiveOption(score, block, probe, bound + promise))
        return options

    def _dive_job(self, option: _DiveOption) -> Job:
        block, probe = option.block, option.probe
        planned_work = block.lp_work
        self._diving_work[block] = self._diving_work.get(block, 0.0) + planned_work

        def correct_work(outcome: Outcome) -> None:
            self._diving_work[block] += outcome.work - planned_work

        known = self._pool.cheapest(block.names, probe.max_routes, probe.span)
        routes = to_array([])
        if known is not None and known.count == probe.max_routes and known.span >= SIMILAR_SPAN * probe.span:
            routes = known.routes[block.names[0]]
        cutoff = self._data.costs.round_up(option.cutoff)
        assert isinstance(probe.root, Node)
        task = Dive(block.names, probe.root, cutoff, routes, planned_work, seed=self._dives)
        probe.dives += 1
        self._dives += 1
        return Job(task, correct_work)

    # Ruin and recreate

    def _annealing_round(self, blocks: list[Block], split: Split, total_work: float) -> list[RuinAndRecreate]:
        """A run for each process that the subset programme has not settled, or for all if rounds find no plan."""
        no_plan = self._pool.best is None
        has_failed = no_plan and self._rounds > 0
        feasibility_first = has_failed or (no_plan and not any(map(self._openings.has_opened, blocks)))
        tasks = []
        for name, (span, max_routes) in self._targets(blocks, split).items():
            settled = any(block.names == (name,) and block.exact_counts > max_routes for block in blocks)
            if max_routes == 0 or (settled and not has_failed):
                continue
            sites = self._data.graphs[name].size - 1
            known = self._pool.cheapest((name,), max_routes, SLIGHTLY_LATE * span)
            start = to_array([]) if known is None else known.routes[name]
            base_work = WORK_PER_SITE_PAIR * sites**2 * (WORK_FACTOR_ALONE if self._one_process else 1)
            run_work = min(base_work, MOST_BASE_WORK) + WORK_SHARE_PER_RUN * total_work
            run = AnnealingRun(span, min(max_routes, sites), start, run_work, self._rounds, feasibility_first)
            tasks.append(RuinAndRecreate(name, run))
        return tasks

    def _targets(self, blocks: list[Block], split: Split) -> dict[str, _Target]:
        """A span and a count for each process: the best plan's, with the time that it leaves over, or the split's."""
        data, best = self._data, self._pool.best
        if best is not None and (self._turn == AT_BEST_PLAN or any(len(block.names) > 1 for block in blocks)):
            parts = {name: data.solution({name: routes}) for name, routes in best.routes.items()}
            return {name: _Target(part.span + split.horizon - best.span, part.count) for name, part in parts.items()}

        # The blocks that the subset programme has not settled share the spare time, and so do a block's processes.
        spare = split.spare / max(1, sum(block.exact_counts == 0 for block in blocks))
        targets = {}
        for block, part in zip(blocks, split.parts):
            form = block.form
            block_span = part.span + (spare if block.exact_counts == 0 else 0)
            free_time = block_span - sum(graph.least_span for graph in form.graphs)
            for graph, count_variable in zip(form.graphs, form.counts):
                span = graph.least_span + free_time * (graph.size - 1) // block.sites
                count = part.count if len(form.graphs) == 1 else int(form.lower[count_variable])
                targets[graph.name] = _Target(span, min(self._max_routes(block, graph.name, span, count), data.fleet))
        return targets

    def _max_routes(self, block: Block, name: str, span: float, count: int) -> int:
        """The routes that a run may use this round, where the split has `count`."""
        if self._pool.best is not None:
            spare = self._turn == AT_SPLIT_WITH_SPARE_VEHICLE and self._pool.cheapest((name,), count, span) is None
            return count + 1 if spare else count
        if self._rounds == 0:  # before any bound, the split's count means nothing
            return count if self._openings.has_opened(block) or block.exact_counts else self._data.fleet
        pairs, odd = divmod(self._rounds, 2)
        # Any number of vehicles will do for one process. But then the fleet may be what stands in the way of a plan.
        return self._data.fleet if odd else count + SPARE_ROUTES[pairs % len(SPARE_ROUTES)]
