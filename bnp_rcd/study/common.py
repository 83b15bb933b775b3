"""What the studies share: their inputs, their log, and the sets over which they take means."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from bnp_rcd.formats import read, shipped
from bnp_rcd.formats.source import PathLike
from bnp_rcd.problem.errors import InputError, error_text
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.validation import amount

DataRow = dict[str, Any]
"""One row of a study's data, such as a bound, a step or a run. It can be written as JSON."""

StudyData = dict[str, Any]
"""A whole curve of one instance: facts about the run, with its rows under a key such as `steps`."""

InstanceSource = Instance | PathLike
"""An instance, the path of one, or a shipped name."""

log = logging.getLogger("bnp_rcd.study")

_SAME_FIGURE = 1e-11
"""Figures that differ by this share are the same: the shipped values and our tables have twelve digits."""


@dataclass(frozen=True)
class Unreadable:
    """Stands in for an instance that could not be read. Its `name` is the path as it was given."""

    name: str
    error: Exception


Sources = InstanceSource | Iterable[InstanceSource | Unreadable]
"""One source or several. A folder, or the name of a shipped set, stands for its members."""


def instance_from(source: InstanceSource) -> Instance:
    """The instance itself, or the one that is read from a path or a shipped name."""
    return source if isinstance(source, Instance) else read(source)


def instances_from(sources: Sources, reader: Callable[[str], Instance] = read) -> list[Instance | Unreadable]:
    """Each instance, or why it cannot be read, which is also logged. If none can be read, the first error is raised."""
    found: list[Instance | Unreadable] = []
    unread: list[Unreadable] = []
    for source in [sources] if isinstance(sources, Instance | str | os.PathLike) else sources:
        if isinstance(source, Instance | Unreadable):
            found.append(source)
            continue
        members = _read_members(source, reader)
        found += members
        unread += [member for member in members if isinstance(member, Unreadable)]
    nothing_to_run = len(unread) == len(found) > 0
    for each in unread[1:] if nothing_to_run else unread:
        message = str(each.error) if isinstance(each.error, InputError) else f"{each.name}: {error_text(each.error)}"
        log.warning("%s", message)
    if nothing_to_run:
        raise unread[0].error
    return found


def _read_members(source: PathLike, reader: Callable[[str], Instance]) -> list[Instance | Unreadable]:
    try:
        paths = shipped.expand(source)
    except InputError as error:
        return [Unreadable(os.fspath(source), error)]
    members: list[Instance | Unreadable] = []
    for path in paths:
        try:
            members.append(reader(path))
        except Exception as error:
            members.append(Unreadable(path, error))
    return members


def checked_range(start: float, stop: float) -> tuple[float, float]:
    """The ends of a range as floats. They must be finite, from 0 up, and in order."""
    start, stop = amount("start", start), amount("stop", stop)
    if start > stop:
        raise InputError(f"the range from {start:.12g} to {stop:.12g} is empty")
    return start, stop


def checked_limit(time_limit: float | None) -> float | None:
    """A time limit as a float from 0 up, or None for no limit."""
    return None if time_limit is None else amount("time_limit", time_limit)


@contextmanager
def quiet_solver() -> Iterator[None]:
    """Hold back the progress of single solves. A logger's filter does not apply to its children, such as `log`."""
    solver = logging.getLogger("bnp_rcd")

    def warnings_only(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.WARNING

    solver.addFilter(warnings_only)
    try:
        yield
    finally:
        solver.removeFilter(warnings_only)


def grouped(rows: Iterable[DataRow], key: str | Callable[[DataRow], Any]) -> dict[Any, list[DataRow]]:
    """The rows by their value of a key, or of a function. Groups and rows keep their order."""
    groups: dict[Any, list[DataRow]] = {}
    for row in rows:
        groups.setdefault(key(row) if callable(key) else row[key], []).append(row)
    return groups


def by_set(rows: list[DataRow]) -> dict[str, list[DataRow]]:
    """The rows by set. Instances that are alone in their sets are pooled, as "the rest" or as "all"."""
    sets = {name: group for name, group in grouped(rows, "set").items() if len(grouped(group, "instance")) > 1}
    if rest := [row for row in rows if row["set"] not in sets]:
        sets["the rest" if sets else "all"] = rest
    return sets


def mean(rows: Iterable[DataRow], key: str) -> float | None:
    """The arithmetic mean of a key over the rows where it is not None. It is None if there is no such row."""
    values = [row[key] for row in rows if row[key] is not None]
    return sum(values) / len(values) if values else None


def share(higher: float | None, lower: float | None, of: float | None) -> float | None:
    """How far one figure lies above another, as a share of a cost. It is None if one is, or if it would be infinite."""
    if higher is None or lower is None or of is None:
        return None
    if abs(higher - lower) <= _SAME_FIGURE * of:
        return 0.0
    return (higher - lower) / of if of else None


def without_noise(value: float) -> float:
    """A floating-point sum without the noise in its last digits."""
    return float(f"{value:.15g}")


def trusted(rows: Iterable[DataRow]) -> list[DataRow]:
    """The rows that contradict no plan and no proof. Only they go into means."""
    return [row for row in rows if not row.get("conflict")]


def conflicts(rows: Iterable[DataRow]) -> int:
    """How many of the rows are not trusted."""
    return sum(bool(row.get("conflict")) for row in rows)


def left_out(rows: Iterable[DataRow]) -> str:
    """The note beside a mean that leaves some of its rows out. It is empty if all count."""
    return f"{count} against a proof left out" if (count := conflicts(rows)) else ""


def describe(settings: Mapping[str, Any]) -> str:
    """Settings in words, such as "time limit 30, no smoothing"."""
    words = []
    for key, value in settings.items():
        name = key.replace("_", " ")
        words.append(name if value is True else f"no {name}" if value is False else f"{name} {value}")
    return ", ".join(words)
