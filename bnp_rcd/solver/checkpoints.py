"""Saves a solve to a checkpoint as it goes, and resumes from one."""

import logging
import math
import os

import numpy as np

from bnp_rcd.formats.checkpoint import Checkpoint, Steps, read_checkpoint, write_checkpoint
from bnp_rcd.formats.source import PathLike
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.result import Result
from bnp_rcd.solver.solver import Solver
from bnp_rcd.staircases.fronts import record_lows
from bnp_rcd.staircases.pool import COUPLED
from bnp_rcd.staircases.staircase import Staircases

SAVE_SECONDS = 1.0
"""The least time between two saves, which is the most work that a killed solve loses beside its open trees."""
PAUSE_PER_SAVE = 20
"""The time between two saves is also at least this many times what one takes, so that a slow disk costs 5% at most."""


class CheckpointedSolver:
    """A solver that starts from the checkpoint at `path`, if there is one, and saves there whenever it has news."""

    def __init__(self, solver: Solver, path: PathLike) -> None:
        self._solver, self._search, self._path = solver, solver.search, path
        self._next_save = 0.0
        self._saved: tuple[float, float, int] | None = None
        if os.path.exists(path):
            self._resume(read_checkpoint(path, solver.data.instance, solver.method))
        solver.search.on_progress = solver.clock.on_check = self._note_progress

    def solve(self, gap: float) -> Result:
        """As `Solver.solve`, with a last save at the end."""
        result = self._solver.solve(gap)
        self._save()
        return result

    def _note_progress(self) -> None:
        self._solver.note_progress()
        clock = self._solver.clock
        state = (self._search.bound, self._search.pool.cutoff, self._solver.counters.probes)
        if state != self._saved and (began := clock.seconds) >= self._next_save:
            self._save()
            self._saved = state
            self._next_save = began + max(SAVE_SECONDS, PAUSE_PER_SAVE * (clock.seconds - began))

    def _save(self) -> None:
        search, data = self._search, self._solver.data
        # Beside dear arcs, an infinite bound says no more than that there is no solution under the ceiling.
        highest = math.inf if data.costs.cheapest_dear is None else data.costs.ceiling
        staircases = {block.names: _corners(block.staircases, highest) for block in search.blocks}
        plan = search.pool.known_plan
        checkpoint = Checkpoint(self._solver.method, min(search.bound, highest), plan, data.tick, staircases)
        try:
            write_checkpoint(checkpoint, data.instance, self._path)
        except InputError as error:  # a full disk must not cost the solve
            logging.getLogger("bnp_rcd").warning("%s", error)

    def _resume(self, checkpoint: Checkpoint) -> None:
        search, data = self._search, self._solver.data
        if checkpoint.lower_bound >= data.costs.ceiling:  # before this search saves over the file
            data.costs.require_no_dear_arcs()
        if checkpoint.plan is not None:
            search.pool.start_from(checkpoint.plan)
        if data.coupled and COUPLED in checkpoint.staircases:
            search.merge_coupled_blocks()
        for block in search.blocks:
            for count, steps in zip(block.staircases.counts, checkpoint.staircases.get(block.names, [])):
                # A step that starts between two ticks starts at the earlier one, which only lowers the staircase.
                spans = np.array([int(span * checkpoint.tick / data.tick) for span, _ in steps], float)
                block.staircases.raise_count(count, spans, np.array([bound for _, bound in steps], float))
        search.bound = min(checkpoint.lower_bound, search.pool.cutoff)


def _corners(staircases: Staircases, highest: float) -> list[Steps]:
    """For each count, the steps at which its bound falls. No bound is above `highest`."""
    return [
        [(int(staircases.starts[step]), float(bounds[step])) for step in np.flatnonzero(record_lows(bounds))]
        for bounds in np.minimum(staircases.bounds, highest)
    ]
