"""`solve`, `relax` and `scip_master`: each checks its arguments, and hands the instance to a method."""

import ctypes
import logging
import math
import numbers
import os
import platform
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING

from bnp_rcd.allocation.plans import GivenPlan, feasible_plan
from bnp_rcd.formats.atomic import ensure_writable
from bnp_rcd.formats.checkpoint import locked
from bnp_rcd.formats.keys import unknown
from bnp_rcd.formats.replacing import FileKind, ensure_replaceable
from bnp_rcd.formats.source import PathLike
from bnp_rcd.params import Params, Settings, Tuning
from bnp_rcd.problem.errors import InputError, refusing_wild_numbers
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.plan import Plan
from bnp_rcd.problem.result import Result
from bnp_rcd.problem.user_cuts import Separator, user_separators
from bnp_rcd.problem.validation import amount, whole
from bnp_rcd.runtime.dask_client import Scheduler
from bnp_rcd.runtime.limits import DEFAULT_MEMORY_MB, Callback, Clock
from bnp_rcd.solver.conditions import conditions_of, labelled
from bnp_rcd.solver.run import Files, solve_by_staircases
from bnp_rcd.solver.workers import check_scheduler

if TYPE_CHECKING:
    from bnp_rcd.scip.master import ScipMaster
    from bnp_rcd.solver.relaxed import RelaxedMaster

SEARCHES = ("auto", "joint", "scip")
COMPACT_MODELS = ("flow", "paper", "paper-printed")
METHODS = SEARCHES + COMPACT_MODELS

SMALLEST_COST = 1e-100
"""Not far below it, the quotient of two costs overflows, and a tolerance times a cost loses its digits."""

Separators = Separator | Iterable[Separator]


def solve(
    instance: Instance,
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    method: str = "auto",
    params: Params | None = None,
    initial: GivenPlan | None = None,
    workers: int = 1,
    memory_limit: float = DEFAULT_MEMORY_MB,
    checkpoint: PathLike | None = None,
    certificate: PathLike | None = None,
    tuning: Tuning | None = None,
    callback: Callback | None = None,
    separators: Separators = (),
    scheduler: "Scheduler | None" = None,
    force: bool = False,
) -> Result:
    """Find a plan and prove it optimal. At a limit, Ctrl-C or SIGTERM, return the best plan and a valid lower bound.

    `time_limit` is in seconds, `gap` is a share of the cost, and `memory_limit` is in MB, for the labels.
    `method` is "auto" (staircases), "joint" (the joint master alone), "scip" (that master as SCIP plugins), or a
    compact model: "paper", "paper-printed" or "flow". `params`, `tuning` and `separators`, which find cuts of one's
    own, change the first three. `initial` is a plan, or routes, to start from. `checkpoint` is a file to save to and
    resume from, and `certificate` is a file for a proof of the lower bound. `callback(progress)` is called whenever the
    bound or the cost improves, and ends the solve by returning True. The tasks run on so many local `workers`, or on
    the Dask cluster of this `scheduler`.

    It takes `force` for the checkpoint or the certificate to replace a file of another kind. If either cannot be
    written, the solve ends first, and then raises an `OutputError`, which holds the `result`.
    """
    settings = _settings(instance, params, tuning, separators)
    _check_limits(time_limit, gap, workers, memory_limit, callback)
    plan = _initial_plan(instance, initial)
    _check_method(method, settings)
    _check_files(method, settings, checkpoint, certificate, force)
    check_scheduler(scheduler, workers, method, settings)
    if workers > 1 and (method == "scip" or settings.separators):
        cause = "the method scip runs" if method == "scip" else "separators run"
        logging.getLogger("bnp_rcd").warning("%s on one core, so this solve takes no more workers", cause)
    workers = workers if method in ("auto", "joint") and not settings.separators else 1
    settings_read = settings if method in SEARCHES else None
    conditions = conditions_of(instance, settings_read, time_limit, gap, memory_limit, workers)
    if method in COMPACT_MODELS:
        from bnp_rcd import compact

        result = compact.solve(
            instance, method, time_limit=time_limit, gap=gap, initial=plan, memory_limit=memory_limit, callback=callback
        )
        return labelled(result, instance, conditions, settings)

    clock = Clock(time_limit, callback)
    try:
        with (
            nullcontext() if checkpoint is None else locked(checkpoint),
            refusing_wild_numbers(instance.name),
            clock.catching_signals(),  # before the imports, which take a second
        ):
            if method == "scip":
                from bnp_rcd.scip.master import solve_in_scip

                return solve_in_scip(instance, clock, settings, conditions, plan)
            files = Files(checkpoint, certificate, force)
            return solve_by_staircases(instance, clock, method, settings, conditions, plan, scheduler, files)
    finally:
        _return_memory()


def relax(
    instance: Instance,
    *,
    process: str | None = None,
    span: float | None = None,
    start: float = 0.0,
    count: int | None = None,
    cuts: bool = False,
    separators: Separators = (),
    params: Params | None = None,
    tuning: Tuning | None = None,
    time_limit: float | None = None,
) -> "RelaxedMaster":
    """The master's LP after column generation, with its `bound`, `columns` and `duals`. Nothing is branched on.

    It holds one `process`, or all. `span` takes the place of the horizon, and `count` is the exact number of vehicles,
    in place of the fleet. One process with time windows leaves at `start`, from which its `span` counts. `cuts` adds
    our own cuts, as far as `params` allow, and `separators` add the user's.
    """
    settings = _settings(instance, params, tuning, separators)
    _check_limits(time_limit)
    if process is not None and process not in instance.processes:
        raise InputError(f"process: {unknown(str(process), instance.processes, 'process')}")
    has_windows = process is not None and instance.processes[process].time_windows is not None
    start = amount("start", start) * has_windows
    if process is not None and (span is not None or start):  # its own interval of the day holds no handling
        instance = replace(instance, handling_time=0)
    if span is not None:
        instance = replace(instance, horizon=None if span == math.inf else start + amount("span", span))
    if count is not None:
        instance = replace(instance, vehicles=(count := whole("count", count)))
    from bnp_rcd.solver.relaxed import relax_master

    with refusing_wild_numbers(instance.name):
        return relax_master(instance, process, start, count, bool(cuts), settings, Clock(time_limit))


def scip_master(
    instance: Instance,
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    params: Params | None = None,
    tuning: Tuning | None = None,
    initial: GivenPlan | None = None,
    memory_limit: float = DEFAULT_MEMORY_MB,
    callback: Callback | None = None,
    separators: Separators = (),
) -> "ScipMaster":
    """The master of the method "scip", built and not yet solved: call its `model.optimize()`, and then its `result()`.

    The arguments are those of `solve`. Building it takes the LPs of its staircases, which count towards `time_limit`.
    """
    settings = _settings(instance, params, tuning, separators)
    _check_limits(time_limit, gap, 1, memory_limit, callback)
    plan = _initial_plan(instance, initial)
    conditions = conditions_of(instance, settings, time_limit, gap, memory_limit)
    from bnp_rcd.scip.master import ScipMaster
    from bnp_rcd.solver.views import floor_of_a_plan

    with refusing_wild_numbers(instance.name):
        clock = Clock(time_limit, callback)
        return ScipMaster(instance, clock, settings, conditions, plan, floor_of_a_plan(instance, clock))


def _return_memory() -> None:
    """The GNU C library holds on to freed memory, which over many solves would look like a leak."""
    if platform.system() == "Linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _settings(instance: object, params: Params | None, tuning: Tuning | None, separators: Separators) -> Settings:
    if not isinstance(instance, Instance):
        raise InputError(f"instance: must be an Instance, such as `read` returns, not {type(instance).__name__}")
    _require_measurable_costs(instance)
    return Settings.of(params, tuning, user_separators(separators))


def _require_measurable_costs(instance: Instance) -> None:
    """Raise an InputError if a vehicle or an arc costs more than nothing, and less than `SMALLEST_COST`."""
    factors = {"vehicle_cost": (instance.vehicle_cost, 1.0)}
    for name, process in instance.processes.items():
        shortest = process.distance.min(where=process.distance > 0, initial=math.inf)
        factors[f"distance_cost times the shortest of {name}.distance"] = instance.distance_cost, float(shortest)
    for place, (price, quantity) in factors.items():
        if price and price * quantity < SMALLEST_COST:
            raise InputError(f"{instance.name}: {place} is under {SMALLEST_COST:g}. Write 0, or rescale the costs.")


def _check_limits(
    time_limit: object, gap: object = 0, workers: object = 1, memory_limit: object = 0, callback: object = None
) -> None:
    if callback is not None and not callable(callback):
        raise InputError(f"callback: must be a function of the progress, not {type(callback).__name__}")
    if not isinstance(workers, numbers.Integral) or int(workers) < 1:
        raise InputError(f"workers: must be a whole number from 1 up, not {workers!r}")
    limits = {"time_limit": 0 if time_limit is None else time_limit, "gap": gap, "memory_limit": memory_limit}
    for name, value in limits.items():
        if not isinstance(value, numbers.Real) or not 0 <= float(value) <= (1 if name == "gap" else math.inf):
            raise InputError(f"{name}: must be a number from 0 {'to 1' if name == 'gap' else 'up'}, not {value!r}")


def _check_method(method: str, settings: Settings) -> None:
    if method not in METHODS:
        raise InputError(f"method: must be one of {', '.join(METHODS)}, not {method!r}")
    if settings.separators and method in COMPACT_MODELS:
        raise InputError(f"method {method!r} calls no separators: use one of {', '.join(SEARCHES)}")


def _check_files(
    method: str, settings: Settings, checkpoint: PathLike | None, certificate: PathLike | None, force: bool
) -> None:
    for path, kind in ((checkpoint, FileKind.CHECKPOINT), (certificate, FileKind.CERTIFICATE)):
        if path is not None:
            if method not in ("auto", "joint"):
                raise InputError(f"method {method!r} writes no checkpoint and no certificate: use 'auto' or 'joint'")
            if settings.separators:
                raise InputError("a bound that rests on a user's cuts can go into no checkpoint and no certificate")
            ensure_writable(path)
            if not force:
                ensure_replaceable(path, kind)
    paths = [path for path in (checkpoint, certificate) if path is not None]
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise InputError(f"{os.fspath(paths[-1])}: the checkpoint and the certificate need a file each")


def _initial_plan(instance: Instance, initial: GivenPlan | None) -> Plan | None:
    if initial is None:
        return None
    plan = initial.plan if isinstance(initial, Result) else initial
    if not isinstance(plan, Plan | Mapping):
        raise InputError("initial: must be a Plan, a Result that holds one, or a dictionary of routes by process")
    return feasible_plan(instance, plan, "initial")
