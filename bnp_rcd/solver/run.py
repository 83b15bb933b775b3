"""A solve by our own search, with its workers and its files. `staircases.search` has the main loop.

What is slow to load is imported only once the workers have started, so that they load while this process does.
"""

import os
from typing import NamedTuple

from bnp_rcd.formats.source import PathLike
from bnp_rcd.model.costs import with_dear_arcs_as_needed
from bnp_rcd.params import Settings
from bnp_rcd.problem.errors import InputError, OutputError
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.plan import Plan
from bnp_rcd.problem.result import Conditions, Result
from bnp_rcd.runtime.dask_client import Scheduler
from bnp_rcd.runtime.limits import Clock
from bnp_rcd.solver.conditions import labelled
from bnp_rcd.solver.workers import with_workers, workers_for


class Files(NamedTuple):
    """Where a solve saves itself and its proof, if anywhere. With `force` they may replace a file of another kind."""

    checkpoint: PathLike | None
    certificate: PathLike | None
    force: bool


@with_dear_arcs_as_needed
def solve_by_staircases(
    floor: float,
    instance: Instance,
    clock: Clock,
    method: str,
    settings: Settings,
    conditions: Conditions,
    initial: Plan | None,
    scheduler: "Scheduler | None",
    files: Files,
) -> Result:
    """The result of the method "auto" or "joint". If a file cannot be written, it comes within an `OutputError`."""
    memory_limit = conditions.megabytes
    with workers_for(instance, settings, conditions.workers, scheduler, memory_limit, floor) as workers:
        from bnp_rcd.solver.checkpoints import CheckpointedSolver, checkpoint_to_resume
        from bnp_rcd.solver.solver import Solver

        checkpoint, certificate, force = files
        start = prover = None
        if checkpoint is not None:
            start = checkpoint_to_resume(checkpoint, instance, method, certificate is not None, force)
        solver = Solver(instance, clock, method, settings, workers=workers, memory_limit=memory_limit, floor=floor)
        # A checkpoint that has proofs keeps them, even through a solve that writes no certificate.
        if certificate is not None or (start is not None and start.proof is not None):
            from bnp_rcd.certificate.writer import Prover

            solver.journal.keeps, prover = True, Prover(solver.data, solver.journal, solver.counters)
        if initial is not None:
            solver.search.store.start_from(initial)
        saving = None if checkpoint is None else CheckpointedSolver(solver, checkpoint, start, prover)

        result = (saving or solver).solve(conditions.gap)

        result = labelled(result, instance, with_workers(conditions, workers), settings)
        failures = [saving.failure] if saving and saving.failure else []
        if prover is not None and certificate is not None:
            try:
                prover.write(result, certificate)
            except InputError as error:
                failures.append(error)
            except MemoryError:
                failures.append(InputError(f"{os.fspath(certificate)}: cannot be written: out of memory"))
        if failures:
            raise OutputError("; ".join(map(str, failures)), result)
        return result
