"""A solve by our own search, with its workers and its files. `staircases.search` has the main loop.

What is slow to load is imported only once the workers have started, so that they load while this process does.
"""

import math
from typing import NamedTuple

from bnp_rcd.formats.source import PathLike
from bnp_rcd.model.costs import with_dear_arcs_as_needed
from bnp_rcd.params import Settings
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
    memory_limit = math.inf if conditions.memory_limit is None else conditions.memory_limit
    with workers_for(instance, settings, conditions.workers, scheduler, memory_limit, floor) as workers:
        from bnp_rcd.solver.files import SolveFiles
        from bnp_rcd.solver.solver import Solver

        saved = SolveFiles(instance, method, *files)
        solver = Solver(
            instance,
            clock,
            method,
            settings,
            workers=workers,
            memory_limit=memory_limit,
            journal=saved.record,
            floor=floor,
        )
        if initial is not None:
            solver.search.store.start_from(initial)
        result = saved.solve(solver, conditions.gap)
        return saved.written(labelled(result, instance, with_workers(conditions, workers), settings))
