"""Saves a solve to a checkpoint as it goes, and resumes from one."""

import logging
import math
import os
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from bnp_rcd.allocation.plans import saved_plan
from bnp_rcd.formats.checkpoint import Checkpoint, Steps, read_checkpoint, write_checkpoint
from bnp_rcd.formats.replacing import FileKind, kind_of
from bnp_rcd.formats.source import PathLike
from bnp_rcd.model.costs import DearArcsNeeded
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.result import Result
from bnp_rcd.solver.solver import Solver
from bnp_rcd.staircases.fronts import record_lows
from bnp_rcd.staircases.staircase import Staircases

if TYPE_CHECKING:
    from bnp_rcd.certificate.writer import Prover

SAVE_SECONDS = 1.0
"""The least time between two saves, which is the most work that a killed solve loses beside its open trees."""
PAUSE_PER_SAVE = 20
"""The time between two saves is also at least this many times what one takes, so that a slow disk costs 5% at most."""


def checkpoint_to_resume(
    path: PathLike, instance: Instance, method: str, needs_proof: bool, force: bool = False
) -> Checkpoint | None:
    """The checkpoint at a path. None if there is no such file, or with `force`, if it holds something else."""
    if not os.path.exists(path) or (force and kind_of(path) != FileKind.CHECKPOINT):
        return None
    checkpoint = read_checkpoint(path, instance, method)
    if needs_proof and checkpoint.proof is None:
        raise InputError(
            f"{os.fspath(path)}: this checkpoint was saved without a certificate, so its bounds have no proofs. "
            "Resume it without a certificate, or name a new checkpoint"
        )
    return checkpoint


class CheckpointedSolver:
    """A solver that starts from a checkpoint, if there is one, and saves to `path` whenever it has news.

    A full disk must not cost the solve, so a save that fails is tried again later. `failure` is the last save's error.
    """

    def __init__(self, solver: Solver, path: PathLike, start: Checkpoint | None, proofs: "Prover | None") -> None:
        self._solver, self._search, self._path, self._proofs = solver, solver.search, path, proofs
        self._next_save = 0.0
        self.failure: InputError | None = None
        self._saved: tuple[float, float, int] | None = None
        self._has_taken_bounds = False
        if start is not None:
            self._resume(start)
        solver.search.on_progress = solver.clock.on_check = self._note_progress

    def solve(self, gap: float) -> Result:
        """As `Solver.solve`, with a last save at the end."""
        result = self._solver.solve(gap)
        self._save()
        if self._has_taken_bounds:  # they may rest on trees, so no bound of this solve is a root's
            return replace(result, statistics=replace(result.statistics, root_bound=None))
        return result

    def _note_progress(self) -> None:
        self._solver.note_progress()
        clock = self._solver.clock
        state = (self._search.bound, self._search.store.cutoff, self._solver.counters.probes)
        if state != self._saved and (began := clock.seconds) >= self._next_save:
            was_saved = self.failure is None
            self._save()
            if self.failure is None:
                self._saved = state
            elif was_saved:
                logging.getLogger("bnp_rcd").warning("%s. The solve goes on, and tries again.", self.failure)
            self._next_save = began + max(SAVE_SECONDS, PAUSE_PER_SAVE * (clock.seconds - began))

    def _save(self) -> None:
        search, data = self._search, self._solver.data
        # Beside dear arcs, an infinite bound says no more than that there is no solution under the ceiling.
        highest = math.inf if data.costs.cheapest_dear is None else data.costs.ceiling
        staircases = {block.names: _corners(block.staircases, highest) for block in search.blocks}
        layers = {
            (block.names, int(start)): _corners(layer, highest)
            for block in search.blocks
            for start, layer in block.surface.layers.items()
        }
        plan = search.store.known_plan
        proof = None if self._proofs is None else self._proofs.saved(search.store.cutoff) | {"floor": data.floor}
        bound = min(search.bound, highest)
        checkpoint = Checkpoint(self._solver.method, bound, plan, data.tick, staircases, proof, layers)
        try:
            write_checkpoint(checkpoint, data.instance, self._path)
        except InputError as error:
            self.failure = error
        else:
            self.failure = None

    def _resume(self, checkpoint: Checkpoint) -> None:
        search, data = self._search, self._solver.data
        plan = checkpoint.plan
        if plan is not None and (plan := saved_plan(data.instance, plan, os.fspath(self._path))) is None:
            return  # its bounds were found under other rules
        # This comes before the search saves over the file. Proofs say themselves which arcs were dear.
        if checkpoint.lower_bound >= data.costs.ceiling and checkpoint.proof is None:
            data.costs.require_no_dear_arcs()
        if plan is not None:
            search.store.start_from(plan)
        if self._proofs is not None and checkpoint.proof is not None:
            if checkpoint.proof["floor"] > data.floor:
                raise DearArcsNeeded(checkpoint.proof["floor"])
            if not self._proofs.resume(checkpoint.proof):
                return
        self._has_taken_bounds = True
        if data.coupling.joined in checkpoint.staircases:
            search.join_coupled_blocks()
        for block in search.blocks:
            _raise(block.staircases, checkpoint.staircases.get(block.names, []), checkpoint.tick / data.tick)
            for (names, start), steps in checkpoint.layers.items():
                if names == block.names and checkpoint.tick == data.tick:  # the same data give the same tick
                    _raise(block.surface.from_start(float(start)), steps, Fraction(1))
        search.bound = min(checkpoint.lower_bound, search.store.cutoff)


def _raise(staircases: Staircases, saved: list[Steps], scale: Fraction) -> None:
    """Take the saved steps of each count, one of whose ticks is `scale` of ours."""
    by_count = {}
    for count, steps in zip(staircases.counts, saved):
        # A step that starts between two ticks starts at the earlier one, which only lowers the staircase.
        spans = np.array([int(span * scale) for span, _ in steps], float)
        by_count[count] = spans, np.array([bound for _, bound in steps], float)
    staircases.raise_counts(by_count)


def _corners(staircases: Staircases, highest: float) -> list[Steps]:
    """For each count, the steps at which its bound falls. No bound is above `highest`."""
    return [
        [(int(staircases.starts[step]), float(bounds[step])) for step in np.flatnonzero(record_lows(bounds))]
        for bounds in np.minimum(staircases.bounds, highest)
    ]
