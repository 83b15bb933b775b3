"""Saves a solve to a checkpoint as it goes, and resumes from one."""

import logging
import os

import numpy as np

from bnp_rcd.formats.checkpoint import Checkpoint, Steps, read_checkpoint, write_checkpoint
from bnp_rcd.formats.source import PathLike
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.result import Result
from bnp_rcd.search.block import Block
from bnp_rcd.search.run import Run

EVERY = 1.0
"""Seconds between saves, if anything has changed."""


class Checkpoints:
    def __init__(self, run: Run, path: PathLike) -> None:
        self._run, self._path, self._search = run, path, run.search
        self._due, self._saved = 0.0, (-1.0, -1.0, -1)
        if os.path.exists(path):
            self._resume(read_checkpoint(path, run.model.instance, run.method))
        run.search.on_progress = run.clock.on_check = self._note

    def solve(self, gap: float) -> Result:
        result = self._run.solve(gap)
        self._save()
        return result

    def _note(self) -> None:
        self._run.note()
        state = (self._search.bound, self._search.plans.cutoff, self._run.effort.probes)
        if state != self._saved and (began := self._run.clock.seconds) >= self._due:
            self._save()
            self._due, self._saved = began + max(EVERY, 20 * (self._run.clock.seconds - began)), state

    def _save(self) -> None:
        search, model = self._search, self._run.model
        stairs = {block.names: _steps(block) for block in search.blocks}
        checkpoint = Checkpoint(self._run.method, search.bound, search.plans.plan, model.tick, stairs)
        try:
            write_checkpoint(checkpoint, model.instance, self._path)
        except InputError as error:  # a full disk must not cost the solve
            logging.getLogger("bnp_rcd").warning("%s", error)

    def _resume(self, checkpoint: Checkpoint) -> None:
        search, model = self._search, self._run.model
        if checkpoint.plan is not None:
            search.plans.start_from(checkpoint.plan)
        if model.coupled and len(checkpoint.stairs) == 2 and len(search.blocks) == 3:
            search.merge()
        for block in search.blocks:
            for count, steps in enumerate(checkpoint.stairs.get(block.names, [])[: len(block.stairs.bounds)]):
                # A step that starts between two ticks starts at the earlier one, which only lowers the staircase.
                spans = np.array([int(span * checkpoint.tick / model.tick) for span, _ in steps], float)
                block.stairs.lift_to(count, spans, np.array([bound for _, bound in steps], float))
        search.bound = min(checkpoint.lower_bound, search.plans.cutoff)


def _steps(block: Block) -> list[Steps]:
    staircases = []
    for bounds in block.stairs.bounds:
        corners = np.flatnonzero(bounds < np.minimum.accumulate(np.append(np.inf, bounds))[:-1])
        staircases.append([(int(block.stairs.starts[step]), float(bounds[step])) for step in corners])
    return staircases
