"""Reads stored results as the rows of a report."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from bnp_rcd.api import SEARCHES
from bnp_rcd.formats import shipped
from bnp_rcd.formats.declared import validated
from bnp_rcd.formats.digests import data_digest
from bnp_rcd.formats.result import FORMAT, result_from_dict
from bnp_rcd.formats.source import PathLike, naming
from bnp_rcd.formats.strict_json import load_json
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import LIMITS, Instance
from bnp_rcd.problem.result import Result
from bnp_rcd.problem.schedule import fitting_report, is_cost_of
from bnp_rcd.study import records
from bnp_rcd.study.common import DataRow, log, share
from bnp_rcd.study.conflicts import Evidence, above_a_plan, bound_of
from bnp_rcd.study.runs import RunRecord, digest_of, settings_of

CHANGES = (*LIMITS, "rounding")
"""What the command line can change in an instance, which keeps its name."""

STATISTICS_OF_A_MIP = ("root_bound", "nodes")
STATISTICS = (*STATISTICS_OF_A_MIP, "columns", "cuts", "pricing_seconds", "lp_seconds")
"""Those of a result that a report shows. A compact model counts only the first two, and stores 0 for the others."""


def result_files(results: Iterable[PathLike]) -> list[Path]:
    """The files that are named, and the JSON files in the folders that are named, each once."""
    files: dict[Path, Path] = {}
    for path in map(Path, results):
        found = sorted(path.glob("[!.]*.json")) if path.is_dir() else [path]
        files |= {file.resolve(): file for file in found}
    return list(files.values())


def read_run(path: Path) -> DataRow:
    """The row of one result file. Its versions and hardware are empty unless `batch` wrote it."""
    with naming(path):
        data = load_json(path, FORMAT)
        result = result_from_dict(data)
        run: RunRecord = validated(data.get("run", {}), RunRecord, "run")
    conditions, digest = result.conditions, run.get("instance_sha256") or None
    settings = run.get("settings", {} if conditions is None else settings_of(conditions))
    if result.user_cuts and "with" not in settings:
        settings = settings | {"user_constraints": True}
    limits = None if conditions is None else {key: getattr(conditions, key) for key in CHANGES}
    instance = _shipped_instance_of(result, digest, path)
    if instance is not None and (digest or limits):  # it knows those that the file does not record
        limits = {key: getattr(instance, key) for key in CHANGES}
    counted = set(data.get("statistics") or ()) & set(STATISTICS if result.method in SEARCHES else STATISTICS_OF_A_MIP)
    statistics = {key: getattr(result.statistics, key) if key in counted else None for key in STATISTICS}
    return {
        "instance": result.instance,
        "set": shipped.set_of(result.instance),
        "solver": result.method,
        **{key: getattr(result, key) for key in ("method", "status", "cost", "lower_bound", "gap", "seconds")},
        **statistics,
        "root_gap": share(result.cost, statistics["root_bound"], of=result.cost),
        "vehicles": result.vehicles,
        "settings": settings,
        "versions": run.get("versions", {}),
        "hardware": run.get("hardware", {}),
        "limits": limits,
        "changed_limits": _changes_to_shipped(result) if instance is None else {},
        "user_cuts": result.user_cuts,
        "instance_sha256": digest,
        "data_sha256": None if conditions is None else conditions.data_sha256,
        "shipped": None if instance is None else instance.name,
        "file": os.fspath(path),
    }


def _changes_to_shipped(result: Result) -> dict[str, float | None] | None:
    """Those against the shipped instance of the run's name. None if there is none, or the file records no limits."""
    if result.conditions is None or len(names := shipped.matching(result.instance)) != 1:
        return None
    return result.conditions.changes_to(records.shipped_instance(names[0]))


def _shipped_instance_of(result: Result, digest: str | None, path: Path) -> Instance | None:
    """The shipped instance that a run was on, with no change. Its name is not enough: an edited copy keeps that."""
    for name in shipped.matching(result.instance):
        instance = records.shipped_instance(name)
        if digest is None:
            if _is_result_for(result, instance, path):
                return instance
        elif digest == digest_of(replace(instance, name=result.instance)):
            return instance
    return None


def _is_result_for(result: Result, instance: Instance, path: Path) -> bool:
    """Whether a result that no batch has made agrees with a shipped instance, in its limits and its data.

    A file with no digest of the data must agree in its plan's cost, and have no bound above the best known plan.
    """
    if (conditions := result.conditions) is not None:
        if conditions.changes_to(instance):
            return False
        if conditions.data_sha256 is not None:
            return conditions.data_sha256 == data_digest(instance)
    try:
        if result.plan and not is_cost_of(result.cost, fitting_report(instance, result.plan, result.method)):
            return False
    except InputError:
        return False
    best = Evidence(records.best_known(instance.name)[0]["cost"], f"a plan for the shipped {instance.name}")
    if conflict := above_a_plan(bound_of(result.status, result.lower_bound), [best]):
        log.warning("%s: %s. So it is taken to be for other data of that name; if not, it is wrong", path, conflict)
    return not conflict
