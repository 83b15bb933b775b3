"""Instances by methods by settings, with each result stored as it arrives."""

import json
import math
import os
from collections.abc import Generator, Iterable, Mapping
from contextlib import closing
from itertools import product
from pathlib import Path
from typing import Any

from bnp_rcd.api import METHODS
from bnp_rcd.formats.atomic import ensure_writable, write_atomically
from bnp_rcd.formats.keys import unknown
from bnp_rcd.formats.replacing import FileKind, ensure_replaceable
from bnp_rcd.formats.result import read_result
from bnp_rcd.formats.source import PathLike, naming, read_bytes
from bnp_rcd.formats.strict_json import dump_json
from bnp_rcd.formats.text import for_terminal
from bnp_rcd.problem.errors import InputError, error_text
from bnp_rcd.problem.instance import LIMITS
from bnp_rcd.problem.validation import amount, whole
from bnp_rcd.runtime.dask_client import Scheduler, endpoint
from bnp_rcd.runtime.interrupts import holding_signals, interruptible, signalled
from bnp_rcd.study.common import DataRow, Sources, Unreadable, describe, instances_from, log, quiet_solver
from bnp_rcd.study.pool import in_processes
from bnp_rcd.study.runs import SETTING_CLASSES, SETTINGS, BatchRun, RunOutcome, changed_settings

_BAR_WIDTH = 20
"""The characters of the progress bar in the log."""


def batch(
    instances: Sources,
    folder: PathLike,
    *,
    methods: Iterable[str] = ("auto",),
    settings: Iterable[Mapping[str, Any]] = ({},),
    scheduler: "Scheduler | None" = None,
    jobs: int | None = None,
    again: bool = False,
    force: bool = False,
) -> list[DataRow]:
    """Solve each instance by each method under each of `settings`, and store the results in `folder`.

    A setting holds keyword arguments for `solve`: `time_limit`, `gap`, `memory_limit`, `workers`, `params`, `tuning`.
    It may also change each instance's `horizon`, `vehicles` and `capacity`, where None lifts one of the first two.
    Runs go to the Dask `scheduler`, which is an address, a client or a cluster, or else to `jobs` processes, by
    default one a core. With `jobs=1` they run in turn in this process. A run whose result is in `folder` is
    skipped, unless `again`. It takes `force` to replace a file of another kind, or a result that cannot be read.
    Gives a row a run: `instance`, `limits`, `method`, `settings`, `file`, `outcome` (solved, skipped or failed) and
    `error`. The runs of a file that cannot be read have failed, and have no `limits` and no `file`. If no file can be
    read, that is an error.
    """
    methods = [methods] if isinstance(methods, str) else list(methods)
    settings = [settings] if isinstance(settings, Mapping) else list(settings)
    _check(methods, settings, scheduler, jobs)
    runs: list[BatchRun] = []
    unread: list[DataRow] = []
    for instance, method, options in product(instances_from(instances), methods, settings):
        if isinstance(instance, Unreadable):
            unread.append(_unread_row(instance, method, options))
        else:
            runs.append(BatchRun(instance, method, options))
    files = {Path(folder, run.file_name): run for run in runs}
    with naming(folder):
        Path(folder).mkdir(parents=True, exist_ok=True)
    rows = {run: _row(run, path) for path, run in files.items()}
    waiting = [run for path, run in files.items() if again or not _is_done(path, force)]
    for run in waiting:
        ensure_writable(rows[run]["file"])
        if not force:
            ensure_replaceable(rows[run]["file"], FileKind.RESULT)
    skipped = len(rows) - len(waiting)
    log.info("%d runs, of which %d are done already", len(rows), skipped)
    with quiet_solver(), holding_signals(), closing(_execute(waiting, scheduler, jobs)) as outcomes:
        for done in range(skipped + 1, len(rows) + 1):
            with interruptible():
                run, outcome = next(outcomes)
            news = _store(run, outcome, rows[run])
            bar = ("#" * (_BAR_WIDTH * done // len(rows))).ljust(_BAR_WIDTH, ".")
            name = for_terminal(run.instance.name) + f" ({describe(run.changes)})" * bool(run.changes)
            log.info("[%s] %d/%d  %s by %s: %s", bar, done, len(rows), name, run.method, news)
        if signalled():  # a solve that has its answer takes a signal, and still gives that answer
            raise KeyboardInterrupt
    return [*rows.values(), *unread]


def _store(run: BatchRun, outcome: RunOutcome, row: DataRow) -> str:
    """Write a run's result or log its failure, and note which in its row. Return a few words for the progress log."""
    if not isinstance(outcome, str):
        try:
            write_atomically(row["file"], dump_json(outcome))
        except InputError as error:
            outcome = error_text(error)
        else:
            row["outcome"] = "solved"
            return f"{outcome['status']} after {outcome['seconds']:.2f} s"
    row.update(outcome="failed", error=outcome)
    log.warning("%s by %s failed: %s", run.instance.name, run.method, row["error"])
    return "failed"


def _check(
    methods: list[str], settings: list[Mapping[str, Any]], scheduler: "Scheduler | None", jobs: int | None
) -> None:
    """Refuse bad arguments now, so that they do not fail once for each run."""
    for method in methods:
        if method not in METHODS:
            raise InputError(unknown(method, METHODS, "method"))
    for options in settings:
        for key, value in options.items():
            _check_setting(key, value)
    if jobs is not None:
        _check_count("jobs", jobs)
    if scheduler is not None and jobs is not None:
        raise InputError("jobs are local processes, and a scheduler has its own workers: give one of them")
    if scheduler is not None:
        endpoint(scheduler)


def _check_setting(key: str, value: Any) -> None:
    if key in LIMITS:  # an instance checks them, and all runs are built before the first is made
        return
    if key not in SETTINGS:
        raise InputError(unknown(key, [*SETTINGS, *LIMITS], "setting"))
    if key in SETTING_CLASSES:
        if value is not None and not isinstance(value, SETTING_CLASSES[key]):
            raise InputError(f"{key}: must be a {SETTING_CLASSES[key].__name__}")
    elif key == "workers" and value is not None:
        _check_count(key, value)
    elif value not in (None, math.inf):
        amount(key, value)


def _check_count(name: str, value: object) -> None:
    if whole(name, value) < 1:
        raise InputError(f"{name}: must be 1 or more")


def _row(run: BatchRun, path: Path) -> DataRow:
    """The row that `batch` returns for a run. It says "skipped" until the run is made."""
    limits = {key: getattr(run.instance, key) for key in LIMITS}
    row = {"instance": run.instance.name, "limits": limits, "method": run.method, "settings": run.settings}
    return row | {"file": str(path), "outcome": "skipped", "error": None}


def _unread_row(source: Unreadable, method: str, options: Mapping[str, Any]) -> DataRow:
    settings = changed_settings(options)
    row = {"instance": source.name, "limits": None, "method": method, "settings": settings, "file": None}
    return row | {"outcome": "failed", "error": error_text(source.error)}


def _is_done(path: Path, force: bool) -> bool:
    """Whether the file holds a result. One that is no JSON is damaged, and any other may hold what must not be lost."""
    if not path.exists():
        return False
    try:
        read_result(path)
    except InputError as error:
        if force:
            return False
        try:
            json.loads(read_bytes(path))
        except (json.JSONDecodeError, UnicodeDecodeError):
            log.warning("%s; this run is done again", error)
            return False
        raise InputError(f"{error}. Move the file away, or replace it with --force") from None
    return True


def _execute(
    runs: list[BatchRun], scheduler: "Scheduler | None", jobs: int | None
) -> Generator[tuple[BatchRun, RunOutcome], None, None]:
    """Each run with its outcome, as it ends. Nothing starts before the first is asked for."""
    if scheduler is not None:
        from bnp_rcd.study.cluster import on_cluster  # Dask is an extra

        yield from on_cluster(runs, scheduler)
    elif jobs == 1:
        yield from ((run, _execute_here(run)) for run in runs)
    else:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        jobs = jobs or max(1, cores // max(run.options.get("workers", 1) for run in runs))
        yield from in_processes(runs, min(int(jobs), len(runs)))


def _execute_here(run: BatchRun) -> RunOutcome:
    try:
        with interruptible():
            return run.execute()
    except InterruptedError:
        raise KeyboardInterrupt from None
    except Exception as error:
        return error_text(error)
