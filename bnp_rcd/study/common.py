"""What the studies share: their inputs, their log, and the sets over which they take means."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from bnp_rcd.formats import read, shipped
from bnp_rcd.formats.source import PathLike
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.validation import amount

Row = dict[str, Any]
Source = Instance | PathLike

PROMISE = 1e-7
"""The share of its cost by which an optimal plan may be beaten. Numbers that are closer contradict nothing."""

log = logging.getLogger("bnp_rcd.study")


def instance_from(source: Source) -> Instance:
    return source if isinstance(source, Instance) else read(source)


def instances_from(sources: Source | Iterable[Source]) -> list[Instance]:
    """A path or a name may stand for a whole set."""
    instances: list[Instance] = []
    for source in [sources] if isinstance(sources, Instance | str | os.PathLike) else sources:
        instances += [source] if isinstance(source, Instance) else map(read, shipped.expand(source))
    return instances


def checked_range(start: float, stop: float) -> tuple[float, float]:
    start, stop = amount("start", start), amount("stop", stop)
    if start > stop:
        raise InputError(f"the range from {start:.12g} to {stop:.12g} is empty")
    return start, stop


def checked_limit(time_limit: float | None) -> float | None:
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


def grouped(rows: Iterable[Row], key: str | Callable[[Row], Any]) -> dict[Any, list[Row]]:
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row) if callable(key) else row[key], []).append(row)
    return groups


def by_set(rows: list[Row]) -> dict[str, list[Row]]:
    """Instances that have no fellow, by their names, form one set together."""
    sets = {name: group for name, group in grouped(rows, "set").items() if len(grouped(group, "instance")) > 1}
    if rest := [row for row in rows if row["set"] not in sets]:
        sets["the rest" if sets else "all"] = rest
    return sets


def mean(rows: Iterable[Row], key: str) -> float | None:
    """Of the values that are there."""
    values = [row[key] for row in rows if row[key] is not None]
    return sum(values) / len(values) if values else None
