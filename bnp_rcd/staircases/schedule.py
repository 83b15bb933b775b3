"""Chooses the search's next step: which block, and which engine or heuristic. All of this is policy."""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from enum import Enum, auto
from typing import NamedTuple

from bnp_rcd.master.context import Context
from bnp_rcd.model.model import Solution
from bnp_rcd.staircases import tuned
from bnp_rcd.staircases.block import Block
from bnp_rcd.staircases.engine import Engine, Offer, Request, Stage
from bnp_rcd.staircases.heuristic_schedule import HeuristicSchedule
from bnp_rcd.staircases.probing import ProbeJob
from bnp_rcd.staircases.split import Split
from bnp_rcd.staircases.store import SolutionStore
from bnp_rcd.staircases.turns import Account, in_turn, turn_length
from bnp_rcd.tasks.executor import Executor


class Step(Enum):
    """What one turn of the main loop has done."""

    RELAXED = auto()  # a relaxation or a heuristic has run, or is under way
    SEARCHED = auto()  # the same for a tree, or another step that goes beyond a relaxation
    ALL_MET = auto()  # nothing, since each block has a solution that meets its part
    NONE = auto()  # nothing, since all that can help is under way


class _Choice(NamedTuple):
    offer: Offer
    turn: float  # the work until another method's turn
    request: Request | None = None


class Schedule:
    """`engines` are in the order of preference. Unless it `searches`, it takes no step beyond a relaxation."""

    def __init__(
        self,
        engines: Sequence[Engine],
        heuristics: HeuristicSchedule | None,
        store: SolutionStore,
        executor: Executor,
        context: Context,
        searches: bool = True,
    ) -> None:
        self._engines = {stage: [engine for engine in engines if engine.stage is stage] for stage in Stage}
        self._heuristics, self.store, self.executor, self.context = heuristics, store, executor, context
        self.searches = searches

    def searching(self) -> "Schedule":
        """The same engines and heuristics, with leave to go beyond relaxations."""
        twin = copy(self)
        twin.searches = True
        return twin

    def requests(self, blocks: list[Block], split: Split) -> list[Request]:
        """One for each block."""
        return [Request(blocks, place, split, self.store.cutoff) for place in range(len(blocks))]

    def solution_for(self, request: Request) -> Solution | None:
        """The quickest known solution that meets the bound of a block's part, whatever its span."""
        return self.store.quickest(request.block.names, request.counts[-1], request.part.bound, request.part.start)

    def begin(self, blocks: list[Block], split: Split) -> None:
        """Before the main loop: the simplest plan, and what the engines can do for all spans at once."""
        if self._heuristics is not None:
            self._heuristics.offer_simplest_plan()
        for offer in self._offers(Stage.AT_START, blocks, split):
            self._start(_Choice(offer, math.inf))

    def take_step(self, blocks: list[Block], split: Split) -> Step:
        """Do the first of these that is due: a quick bound, a heuristic, a turn of an engine on an unmet block."""
        self.executor.admit_newcomers()
        if not self.executor.has_room_here:
            return Step.NONE
        is_slow = any(block.is_large for block in blocks) or self.context.counters.work > tuned.FIRST_PLAN_DUE
        plan_is_due = is_slow and self._heuristics is not None and self._heuristics.has_found_nothing
        if plan_is_due and self.start_heuristic(blocks, split):
            return Step.RELAXED
        if (offer := next(self._offers(Stage.AT_EACH_SPLIT, blocks, split), None)) is not None:
            return self._start(_Choice(offer, math.inf))
        return Step.RELAXED if self.start_heuristic(blocks, split) else self._raise_an_unmet_block(blocks, split)

    def start_heuristic(self, blocks: list[Block], split: Split) -> bool:
        """Start one if it is its turn, and say whether it was."""
        if self._heuristics is None or not self.executor.has_room:
            return False
        if (job := self._heuristics.job(blocks, split)) is not None:
            self.executor.start(job)
        return job is not None

    def _offers(self, stage: Stage, blocks: list[Block], split: Split) -> Iterator[Offer]:
        for request in self.requests(blocks, split):
            for engine in self._engines[stage]:
                if engine.supports(request) and (offer := engine.offer(request)) is not None:
                    yield offer

    def _start(self, choice: _Choice) -> Step:
        executor = self.executor
        if (job := choice.offer.start(choice.turn, executor.parallelism)) is not None:
            (executor.start if executor.has_room else executor.start_here)(job)
        return Step.SEARCHED if choice.offer.searches else Step.RELAXED

    def _raise_an_unmet_block(self, blocks: list[Block], split: Split) -> Step:
        """The blocks whose part no solution meets take turns. While all workers are busy, only short probes start."""
        costs, executor = blocks[0].form.data.costs, self.executor
        if not executor.has_room and not any(block.has_short_probes for block in blocks):
            return Step.NONE
        if running := [job for job in executor.jobs if isinstance(job, ProbeJob)]:
            split = _expected_split(blocks, split, running)
            if costs.round_up(split.bound) >= costs.pruning_bound(self.store.cutoff):
                return Step.NONE
        accounts = {request: account for request in self.requests(blocks, split) if (account := self._account(request))}
        if not accounts:
            return Step.ALL_MET
        best, least = None, math.inf
        for request in in_turn(accounts):
            if accounts[request].weighted >= least:  # an offer takes time to make, and this one could not win
                break
            if (choice := self._choice(request)) is not None and (self.searches or not choice.offer.searches):
                weighted = accounts[request].weighted * (tuned.TREE_HANDICAP if choice.offer.searches else 1)
                if weighted < least:
                    best, least = choice, weighted
        return Step.NONE if best is None else self._start(self._beside_hard_step(best, blocks, split) or best)

    def _beside_hard_step(self, choice: _Choice, blocks: list[Block], split: Split) -> _Choice | None:
        """Before a hard LP or tree, a step for another block in the time that its span would leave that block.

        A probe lies at a longer span than the split's because the others seem to lose little there. They may seem so
        only since no split has yet asked, and then much of the step would prove what no plan needs. The other block's
        probe is aimed by the true staircases. If it lay just at the time that is left, both would creep by a tick.
        """
        if (at := choice.offer.hard_at) is None or choice.request is None or len(blocks) == 1:
            return None
        own, counts = choice.request.block, choice.request.counts
        surfaces = [block.surface.copy() if block is own else block.surface for block in blocks]
        surfaces[blocks.index(own)].from_start(at.start).raise_up_to(counts, max(at.span - 1, 0), math.inf)
        later = Split(surfaces, split.horizon, own.form.data.fleet, split.by_count, split)
        if later.bound >= own.form.data.costs.pruning_bound(self.store.cutoff):
            return None
        for request in self.requests(blocks, split.moved_to(later)):
            has_had_little = request.block.work < tuned.BESIDE_HARD_STEP * own.work
            if has_had_little and self._account(request) and (other := self._choice(request)) is not None:
                return other
        return None

    def _account(self, request: Request) -> Account | None:
        """A block's claim to the next turn, or None if a solution meets its part."""
        block, part, known = request.block, request.part, self.solution_for(request)
        needed = math.inf if known is None else known.timing.span_from(part.start)
        if needed <= part.span:
            return None
        can_wait = needed <= part.span + request.split.spare
        handicap = tuned.WAITING_HANDICAP if can_wait else 1.0
        if self.executor.has_workers and self.executor.has_room and block.has_short_probes:
            handicap *= tuned.SHORT_HANDICAP
        elif not self.executor.has_room and not block.has_short_probes:
            handicap = math.inf
        return Account(block.work, handicap, tuned.LPS_AHEAD * block.lp_work)

    def _choice(self, request: Request) -> _Choice | None:
        """The offer of the method whose turn it is on this block, at this count."""
        engines: dict[str, Engine] = {}
        for engine in self._engines[Stage.WHERE_UNMET]:
            if engine.method not in engines and engine.supports(request):
                engines[engine.method] = engine
        accounts = {
            engine: Account(
                request.block.method_work[method, request.counts[-1]], engine.handicap(request), tuned.HEAD_START
            )
            for method, engine in engines.items()
        }
        if not accounts:
            return None
        engine = in_turn(accounts)[0]
        offer = engine.offer(request)
        return None if offer is None else _Choice(offer, turn_length(engine, accounts), request)


def _expected_split(blocks: list[Block], split: Split, running: list[ProbeJob]) -> Split:
    """The split if the running jobs succeed. It only guides the choice of the next job, and is no bound."""
    surfaces = {block: block.surface for block in blocks}
    surfaces |= {block: block.surface.copy() for block in {job.block for job in running}}
    for job in running:
        surfaces[job.block].from_start(job.probe.start).raise_up_to(
            job.probe.counts, job.probe.span, job.expected_bound
        )
    return Split(list(surfaces.values()), split.horizon, blocks[0].form.data.fleet, split.by_count, split)
