"""Stored results as rows that can be compared."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bnp_rcd.formats import shipped
from bnp_rcd.formats.result import FORMAT, result_from_dict
from bnp_rcd.formats.source import PathLike, naming
from bnp_rcd.formats.strict_json import load_json
from bnp_rcd.problem.errors import InputError
from bnp_rcd.study.common import PROMISE, Row, grouped, log
from bnp_rcd.study.runs import METHODS


def report(results: PathLike | Iterable[PathLike]) -> list[Row]:
    """A row for each result file, or for each one in a folder.

    `solver` is the method, with the settings in which the runs differ. Results that contradict each other are logged.
    """
    rows = [_read(path) for path in result_files(results)]
    _name_instances(rows)
    _name_solvers(rows)
    rows.sort(key=lambda row: (_natural(row["instance"]), _rank(row["method"]), _natural(row["solver"])))
    for (instance, solver), same in grouped(rows, lambda row: (row["instance"], row["solver"])).items():
        if len(same) > 1:
            raise InputError(f"{same[0]['file']} and {same[1]['file']} both hold {instance} by {solver}: give one")
    for group in grouped(rows, "instance").values():
        _cross_check(group)
    return rows


def is_proven(row: Row) -> bool:
    return row["status"] in ("optimal", "infeasible")


def describe(settings: dict[str, Any]) -> str:
    words = (f"no {key}" if value is False else f"{key} {value}" for key, value in settings.items())
    return ", ".join(words).replace("_", " ")


def shared_settings(rows: list[Row]) -> dict[str, Any]:
    first = rows[0]["settings"] if rows else {}
    return {key: value for key, value in first.items() if all(row["settings"].get(key) == value for row in rows)}


def result_files(results: PathLike | Iterable[PathLike]) -> list[Path]:
    files: dict[Path, Path] = {}
    for path in map(Path, [results] if isinstance(results, str | os.PathLike) else results):
        found = sorted(path.glob("[!.]*.json")) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path}: the folder holds no result")
        files |= {file.resolve(): file for file in found}
    return list(files.values())


def _read(path: Path) -> Row:
    with naming(path):
        result = result_from_dict(data := load_json(path, FORMAT))
        run = data.get("run", {})
        parts = ("settings", "versions", "hardware")
        if not isinstance(run, dict) or not all(isinstance(run.get(part, {}), dict) for part in parts):
            raise InputError("run: this is not as `bnp-rcd batch` writes it")
    return {
        "instance": result.instance,
        "set": shipped.set_of(result.instance),
        "solver": result.method,
        **{key: getattr(result, key) for key in ("method", "status", "cost", "lower_bound", "gap", "seconds")},
        **{part: run.get(part, {}) for part in parts},
        "instance_sha256": str(run.get("instance_sha256", "")) or None,
        "file": str(path),
    }


def _name_instances(rows: list[Row]) -> None:
    """Two instances of one name, such as one file under two horizons, get a row each and share no mean."""
    for name, group in grouped(rows, "instance").items():
        if len({row["instance_sha256"] for row in group} - {None}) > 1:
            log.warning("%s names different instances, which are told apart by a digest of their data", name)
            for row in group:
                row["instance"] = row["set"] = f"{name} ({(row['instance_sha256'] or 'no digest')[:9]})"


def _name_solvers(rows: list[Row]) -> None:
    shared = shared_settings(rows)
    for row in rows:
        if own := {key: value for key, value in row["settings"].items() if key not in shared}:
            row["solver"] += f" ({describe(own)})"


def _cross_check(rows: list[Row]) -> None:
    """The model as printed allows more plans, so its cost may be below the others' bounds."""
    plans = [row for row in rows if row["cost"] is not None and row["method"] != "paper-printed"]
    if best := min(plans, key=lambda row: row["cost"], default=None):
        for row in rows:
            if row["lower_bound"] is None or row["lower_bound"] > best["cost"] * (1 + PROMISE):
                log.warning("%s rules out the cost %.12g, which %s has", row["file"], best["cost"], best["file"])


def _rank(method: str) -> int:
    """The baselines come first."""
    return -METHODS.index(method) if method in METHODS else 1


def _natural(text: str) -> list[str]:
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"([0-9]+)", text)]
