"""Stored results as rows that can be compared."""

import math
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bnp_rcd.api import METHODS
from bnp_rcd.formats import shipped
from bnp_rcd.formats.result import FORMAT, result_from_dict
from bnp_rcd.formats.source import PathLike, naming
from bnp_rcd.formats.strict_json import load_json, plain
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.tolerances import PROMISED_GAP
from bnp_rcd.study.common import DataRow, describe, grouped, log
from bnp_rcd.study.conflicts import Evidence, above_a_plan, below_a_proof
from bnp_rcd.study.outside import Claims, claims_from
from bnp_rcd.study.runs import settings_of

GIVEN = "given"
"""The method of a user's own figures."""

_LIMITS = ("horizon", "vehicles", "rounding")
"""What the command line can change in an instance, which keeps its name."""

_SHOWN_DIGEST = 9
"""The characters of a digest that tell two instances of one name apart: enough for the words "no digest"."""

_PADDED_DIGITS = 12
"""Numbers of up to this many digits in a name are sorted by their value."""


def report(results: PathLike | Iterable[PathLike], *, add: Claims = ()) -> list[DataRow]:
    """A row for each result file, or for each one in a folder, and for each of one's own figures in `add`.

    `solver` is the method, with the settings in which the runs differ. A figure that contradicts a plan or a proof is
    logged, and has a `conflict`.
    """
    return compared([read_run(path) for path in result_files(results)], add)


def compared(rows: list[DataRow], add: Claims = ()) -> list[DataRow]:
    """Rows of `read_run`, changed in place: named apart, sorted by instance and solver, and checked for conflicts."""
    _name_by_limits(rows)
    _name_by_digest(rows)
    _name_solvers(rows)
    sets = {row["instance"]: row["set"] for row in rows}
    claims = claims_from(add, sets, taken=grouped(rows, "solver"))
    for (instance, _), own in grouped(claims, lambda claim: (claim["instance"], claim["bound"])).items():
        rows.append(_given_run(own, sets[instance]))
    rows.sort(key=_table_order)
    for (instance, solver), same in grouped(rows, lambda row: (row["instance"], row["solver"])).items():
        if len(same) > 1:
            raise InputError(f"{same[0]['file']} and {same[1]['file']} both hold {instance} by {solver}: give one")
    for group in grouped(rows, "instance").values():
        _cross_check(group)
    return rows


def is_proven(row: DataRow) -> bool:
    """Whether the run ended with a proof, of an optimum or of infeasibility, which no other run contradicts."""
    return row["status"] in ("optimal", "infeasible") and not row.get("conflict")


def shared_settings(rows: list[DataRow]) -> dict[str, Any]:
    """The settings that have the same value in every run of ours."""
    rows = [row for row in rows if row["method"] != GIVEN]
    first = rows[0]["settings"] if rows else {}
    return {key: value for key, value in first.items() if all(row["settings"].get(key) == value for row in rows)}


def result_files(results: PathLike | Iterable[PathLike]) -> list[Path]:
    """The files that are named, and the JSON files in the folders that are named, each once."""
    files: dict[Path, Path] = {}
    for path in map(Path, [results] if isinstance(results, str | os.PathLike) else results):
        found = sorted(path.glob("[!.]*.json")) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path}: the folder holds no result")
        files |= {file.resolve(): file for file in found}
    return list(files.values())


def read_run(path: Path) -> DataRow:
    """The row of one result file. Its versions and hardware are empty unless `batch` wrote it."""
    with naming(path):
        data = load_json(path, FORMAT)
        result = result_from_dict(data)
        run = data.get("run", {})
        parts = ("settings", "versions", "hardware")
        if not isinstance(run, dict) or not all(isinstance(run.get(part, {}), dict) for part in parts):
            raise InputError("run: this is not as `bnp-rcd batch` writes it")
    conditions = result.conditions
    settings = run.get("settings", {} if conditions is None else settings_of(conditions))
    if result.user_cuts and "with" not in settings:
        settings = settings | {"user_constraints": True}
    return {
        "instance": result.instance,
        "set": shipped.set_of(result.instance),
        "solver": result.method,
        **{key: getattr(result, key) for key in ("method", "status", "cost", "lower_bound", "gap", "seconds")},
        **{part: run.get(part, {}) for part in parts},
        "settings": settings,
        "limits": None if conditions is None else {key: getattr(conditions, key) for key in _LIMITS},
        "user_cuts": result.user_cuts,
        "instance_sha256": str(run.get("instance_sha256", "")) or None,
        "file": str(path),
    }


def _given_run(claims: list[DataRow], set_name: str) -> DataRow:
    """The row of a user's bound, cost or both on one instance. If the two meet, it claims a proof."""
    values = {claim["kind"]: claim["value"] for claim in claims}
    bound, cost, first = values.get("lower_bound"), values.get("cost"), claims[0]
    gap = None if bound is None or cost is None else (cost - bound) / cost if cost else 0.0
    return {
        **{"instance": first["instance"], "set": set_name, "solver": first["bound"], "method": GIVEN},
        **{"status": "optimal" if gap is not None and gap <= PROMISED_GAP else GIVEN},
        **{"cost": cost, "lower_bound": bound, "gap": gap, "seconds": first["seconds"]},
        **{"settings": {}, "versions": {}, "hardware": {}, "limits": None, "user_cuts": False},
        **{"instance_sha256": None, "file": first["source"]},
    }


def _name_by_limits(rows: list[DataRow]) -> None:
    """If an instance was solved under different limits, those go into the names of all of its set, and divide it.

    A file that records none has those of another run on the same data, if there is one.
    """
    by_digest = {row["instance_sha256"]: row["limits"] for row in rows if row["instance_sha256"] and row.get("limits")}
    for row in rows:
        row["limits"] = row.get("limits") or by_digest.get(row["instance_sha256"])
    for group in grouped(rows, "set").values():
        instances = grouped((row for row in group if row["limits"]), "instance").values()
        differing = [key for key in _LIMITS if any(len({run["limits"][key] for run in runs}) > 1 for runs in instances)]
        for row in group if differing else ():
            words = "limits not recorded"
            if row["limits"]:
                words = describe({key: _in_a_name(row["limits"][key]) for key in differing})
            row["instance"], row["set"] = f"{row['instance']} ({words})", f"{row['set']} ({words})"


def _in_a_name(limit: float | str | None) -> float | str:
    return "none" if limit is None else limit if isinstance(limit, str) else plain(limit)


def _name_by_digest(rows: list[DataRow]) -> None:
    """Two instances of one name whose data differ in any other way get a row each, and share no mean."""
    for name, group in grouped(rows, "instance").items():
        if len({row["instance_sha256"] for row in group} - {None}) > 1:
            log.warning("%s names different instances, which are told apart by a digest of their data", name)
            for row in group:
                row["instance"] = row["set"] = f"{name} ({(row['instance_sha256'] or 'no digest')[:_SHOWN_DIGEST]})"


def _name_solvers(rows: list[DataRow]) -> None:
    """Add to each row's `solver` the settings that not all rows share."""
    shared = shared_settings(rows)
    for row in rows:
        if own := {key: value for key, value in row["settings"].items() if key not in shared}:
            row["solver"] += f" ({describe(own)})"


def _cross_check(rows: list[DataRow]) -> None:
    """Set the `conflict` of each run on one instance, and warn of it.

    A user's cost is held against our proofs, and then every bound against every plan. The paper's model as printed
    allows more plans, so its costs are left out: they may be below the others' bounds.
    """

    def bound_of(row: DataRow) -> float:
        return math.inf if row["status"] == "infeasible" else row["lower_bound"] or 0.0

    ours = [row for row in rows if row["method"] != GIVEN and not row.get("user_cuts")]
    proofs, plans = [Evidence(bound_of(row), row["file"]) for row in ours], []
    for row in rows:
        is_claim = row["method"] == GIVEN and row["cost"] is not None
        row["conflict"] = below_a_proof(row["cost"], proofs) if is_claim else None
        if row["cost"] is not None and row["method"] != "paper-printed" and not row["conflict"]:
            plans.append(Evidence(row["cost"], f"a plan in {row['file']}"))
    for row in rows:
        row["conflict"] = row["conflict"] or above_a_plan(bound_of(row), plans)
        if row["conflict"]:
            log.warning(
                "%s: %s by %s contradicts a proof: %s", row["file"], row["instance"], row["solver"], row["conflict"]
            )


def _table_order(row: DataRow) -> tuple[list[str], int, list[str]]:
    return _natural_order(row["instance"]), _method_order(row["method"]), _natural_order(row["solver"])


def _method_order(method: str) -> int:
    """The compact models come first, then our methods, then any that is unknown."""
    return -METHODS.index(method) if method in METHODS else 1


def _natural_order(text: str) -> list[str]:
    """A sort key that puts "run-2" before "run-10"."""
    return [part.zfill(_PADDED_DIGITS) if part.isdigit() else part for part in re.split(r"([0-9]+)", text)]
