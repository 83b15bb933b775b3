"""A user's own lower bounds and heuristic costs, from CSV files, data frames or lists."""

import csv
import difflib
import io
import math
import numbers
import os
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from bnp_rcd.formats.keys import normal
from bnp_rcd.formats.numerals import decimal_mark, marks_for, parse_number
from bnp_rcd.formats.source import PathLike, delimiter_of, naming, read_text
from bnp_rcd.formats.text import from_csv
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.validation import shown
from bnp_rcd.study.common import DataRow, log
from bnp_rcd.study.seeds import merged

Claims = Any
"""The path of a CSV file, a data frame, a list of dictionaries, or a list of several of these."""

KINDS = ("lower_bound", "cost")
_NUMBERS = (*KINDS, "seconds")

_COLUMNS = {key: key for key in ("instance", "name", "seed", *_NUMBERS)} | {
    "upper_bound": "cost",
    "ub": "cost",
    "lb": "lower_bound",
}
"""What a heading may say, and the column that it then is."""

_INDEX_HEADINGS = ("", "x", "1", "index", "unnamed_0")
"""What pandas and R call their own numbering of the rows, as `normal` spells it."""

_NO_VALUE = ("", "-", "na", "n/a", "#n/a", "<na>", "nan", "null", "none")
"""How spreadsheets, pandas and R write a missing value."""

_MISSPELLING = 0.8
"""A heading that is this similar to a column which is missing is taken for a slip, and refused."""

_WORDS_FOR = {
    "lower_bound": {"lb", "lower", "bound", "dual", "relaxation"},
    "cost": {"ub", "upper", "cost", "objective", "obj", "primal", "incumbent", "optimum"},
    "seconds": {"seconds", "sec", "secs", "time", "runtime", "cpu", "elapsed", "minutes"},
}
"""While a column of ours is missing, a heading with one of these words may well be meant for it, and is refused."""

_WORDS_FOR_A_NAME = ("algorithm", "alg", "algo", "method", "solver", "heuristic", "variant", "config", "setting")

_LIMITS = ("horizon", "capacity", "rounding")
"""Such a column says that its figures may be for other instances than ours of the same names."""

_SUMMARIES = {"best", "worst", "mean", "average", "avg", "median", "min", "max", "std", "sd", "total", "all"}
"""In the place of a seed, such a word marks a line that sums up the others."""

_UNNAMED = "mine"
"""The name of figures from Python that have no column for one. Those from a file take the file's."""

_CsvLine = tuple[int, list[str]]
"""A row's number in the file, and its cells."""


def claims_from(
    add: Claims, instances: Collection[str], taken: Collection[str] = (), others: Collection[str] = ()
) -> list[DataRow]:
    """A row for each lower bound and each cost on a table's `instances`, or on the `others` that it can take in.

    Runs with several seeds are `merged`, even from several files. No name may be `taken`.
    """
    claims = []
    for source in _sources(add):
        read = read_claims(source) if isinstance(source, str | os.PathLike) else _claims_in_python(source)
        where = read[0]["source"]
        if names := [claim["bound"] for claim in read if claim["bound"] in taken]:
            raise InputError(f"{where}: {names[0]} is the name of one of our own figures: choose another")
        _check_instances(read, instances, others, where)
        claims += read
    return [claim for claim in merged(claims) if claim["instance"] in instances or claim["instance"] in others]


def _check_instances(claims: list[DataRow], instances: Collection[str], others: Collection[str], where: str) -> None:
    """A file may cover more instances than a table. But no figure on one of the table's may be lost to its spelling."""
    ours: dict[tuple[str, ...], list[str]] = {}
    for name in instances:
        ours.setdefault(_loosely(name), []).append(name)
    given = list(dict.fromkeys(claim["instance"] for claim in claims))
    with_seeds = {claim["instance"] for claim in claims if claim["seed"] is not None}
    for name in (name for name in given if name not in instances):
        meant = [each for each in ours.get(_loosely(name), []) if not (name in others and each in others)]
        # Beside the table's own spelling, another is another instance. But it may be a further seed of the same.
        if meant and (name in with_seeds or not set(meant) & set(given)):
            spellings = " or ".join(map(repr, meant))
            raise InputError(f"{where}: this table has no instance {shown(name)}: write {spellings}")
    unknown = [name for name in given if name not in instances and name not in others]
    if unknown == given and instances:
        raise InputError(
            f"{where}: none of its instances, such as {shown(given[0])}, is in this table: "
            f"write the table's names, such as {next(iter(instances))!r}"
        )
    if unknown:
        log.warning("%s: %d of its instances, such as %s, are not in this table", where, len(unknown), unknown[0])


def _loosely(name: str) -> tuple[str, ...]:
    """A name without its folder, ending, case, punctuation and leading zeros, and the limits that a report adds."""
    stem = re.sub(r"^.*[/\\]|\.[a-z]+$| \(.*\)$", "", name.casefold())
    return tuple(part.lstrip("0") for part in re.findall(r"\d+|[^\W\d_]+", stem))


def _sources(add: Claims) -> list[Any]:
    """Each file, data frame and list of rows in what was given."""
    if isinstance(add, str | os.PathLike) or hasattr(add, "columns"):
        return [add]
    if not isinstance(add, Iterable) or (
        isinstance(add, tuple) and any(isinstance(item, numbers.Real) for item in add)
    ):
        raise InputError(f"add: must be a path, a data frame or a list of dictionaries, not {type(add).__name__}")
    items = [add] if isinstance(add, Mapping) else list(add)
    rows = [item for item in items if isinstance(item, Mapping)]
    sources = [source for item in items if not isinstance(item, Mapping) for source in _sources(item)]
    return [*sources, rows] if rows else sources


def _claims_in_python(table: Any) -> list[DataRow]:
    """The figures in a data frame, whose index may hold the instances, or in a list of dictionaries."""
    if hasattr(table, "to_dicts"):  # Polars
        table = table.to_dicts()
    elif hasattr(table, "columns"):
        has_column = "instance" in [normal(str(heading)) for heading in table.columns]
        if not has_column and table.index.names == [None] and table.index.dtype.kind not in "iuf":
            table = table.rename_axis("instance")
        table = table.reset_index(drop=has_column).to_dict("records")
    with naming("add"):
        headings = list(dict.fromkeys(heading for row in table for heading in row))
        columns = _columns(list(map(str, headings)), "add")
        rows = {
            number: {key: _text(row.get(headings[index])) for key, index in columns.items()}
            for number, row in enumerate(table, 1)
        }
        return _claims(rows, ".", _UNNAMED, "add")


def _text(value: Any) -> str:
    """A value from Python as a cell of a CSV file. A float keeps every digit."""
    is_float = isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral)
    return repr(float(value)) if is_float else "" if value is None else str(value).strip()


def read_claims(path: PathLike) -> list[DataRow]:
    """A row for each lower bound and each cost in a CSV file.

    The columns are `instance`, `lower_bound` or `cost` or both, and optionally `name`, `seed` and `seconds`.
    """
    with naming(path):
        text = read_text(path)
        delimiter = delimiter_of(text)
        (_, header), *lines = _lines(text, delimiter)
        if _has_row_names(header, [cells for _, cells in lines]):
            header = ["", *header]
        columns, rows = _columns(header, str(path)), {}
        for number, cells in lines:
            for index, cell in enumerate(cells[1:], 1):
                if cell and not any(header[index : index + 1]):
                    raise InputError(f"row {number}, column {index + 1}: {shown(cell)} is under no heading")
            rows[number] = {key: from_csv(cells[index]) if index < len(cells) else "" for key, index in columns.items()}
        return _claims(rows, _number_marks(rows.values(), delimiter), Path(path).stem, str(path))


def _has_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """R's `write.table` numbers the rows, and gives that column no place in the header."""
    longer = all(len(cells) == len(header) + 1 and cells[0].isdigit() for cells in rows)
    return longer and any(cells[-1] for cells in rows)


def _columns(headings: list[str], source: str) -> dict[str, int]:
    """The place of each of our columns. Others are passed over with a warning, unless one bears on the figures."""
    columns: dict[str, int] = {}
    for index, heading in enumerate(headings):
        if (key := _COLUMNS.get(normal(heading))) in columns:
            raise InputError(f"the columns {shown(headings[columns[key]])} and {shown(heading)} hold the same thing")
        if key is not None:
            columns[key] = index
    missing = [heading for heading, key in _COLUMNS.items() if key not in (*columns, "seed")]  # "speed" is no slip
    others = [heading for heading in headings if normal(heading) not in (*_COLUMNS, *_INDEX_HEADINGS)]
    for heading in others:
        if close := difflib.get_close_matches(normal(heading), missing, n=1, cutoff=_MISSPELLING):
            raise InputError(f"unknown column {shown(heading)}: did you mean {close[0]!r}?")
        for key in sorted(_WORDS_FOR.keys() - columns.keys()):
            if _WORDS_FOR[key] & set(normal(heading).split("_")):
                raise InputError(f"unknown column {shown(heading)}: call it {key!r} if it is that, or else remove it")
        if normal(heading) in _WORDS_FOR_A_NAME and "seed" in columns and "name" not in columns:
            raise InputError(f"unknown column {shown(heading)}: call it 'name', or all the seeds would be one method's")
        if normal(heading) in _LIMITS:
            raise InputError(
                f"the column {shown(heading)} cannot be used: keep the rows that are for this table's instances as "
                "they are solved, and remove it"
            )
    if "instance" not in columns:
        raise InputError("a column instance is needed")
    if not any(kind in columns for kind in KINDS):
        raise InputError("a column lower_bound or cost is needed")
    if others:
        log.warning("%s: these columns are passed over: %s", source, ", ".join(map(shown, others)))
    return columns


def _claims(rows: dict[int, dict[str, str]], marks: str, usual_name: str, source: str) -> list[DataRow]:
    """The figures in some rows of text, which are given by their numbers. A seed with no cost has found no plan."""
    claims = []
    for number, row in rows.items():
        values = {key: _number(row.get(key, ""), marks, key, f"row {number}, column {key}") for key in _NUMBERS}
        instance, seed = row["instance"], _seed(row.get("seed", ""), number)
        name = " ".join(row.get("name", "").split())  # a space of another kind must not divide a heuristic's runs
        if instance.lower() in _NO_VALUE:
            raise InputError(f"row {number}: the instance is missing")
        claim: DataRow = {
            "instance": instance,
            "bound": usual_name if name.lower() in _NO_VALUE else name,
            "seed": seed,
        }
        claim |= {"seconds": values["seconds"], "source": source, "row": number}
        for kind in KINDS:
            if values[kind] is not None or (kind == "cost" and kind in row and seed is not None):
                claims.append(claim | {"kind": kind, "value": values[kind]})
    if all(claim["value"] is None for claim in claims):
        raise InputError("no row has a lower_bound or a cost")
    return claims


def _seed(text: str, row: int) -> str | None:
    """Any text names a seed. A column with a gap comes from pandas as 1.0, 2.0, which are the seeds 1 and 2."""
    if _SUMMARIES & set(normal(text).split("_")):
        raise InputError(f"row {row}, column seed: {shown(text)} is no seed: keep only the rows of single runs")
    return None if text.lower() in _NO_VALUE else re.sub(r"^0*(\d+)(?:[.,]0*)?$", r"\1", text)


def _number_marks(rows: Iterable[dict[str, str]], delimiter: str) -> str:
    """The file's decimal mark and then its thousands mark, as far as they are known, for `parse_number`."""
    decimal_marks = {decimal_mark(row.get(key, "")) or "" for row in rows for key in _NUMBERS}
    return marks_for("".join(decimal_marks)) or ("." if delimiter in ", " else "")


def _lines(text: str, delimiter: str) -> list[_CsvLine]:
    """The rows that hold anything, from the header on."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    lines: list[_CsvLine] = []
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and (lines or "instance" in map(normal, cells)):
                lines.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"near row {reader.line_num}: {error}") from None
    if not lines or len(lines[0][1]) < 2:
        raise InputError("no row names the columns, as in: instance,name,lower_bound,cost,seconds")
    return lines


def _number(text: str, marks: str, column: str, place: str) -> float | None:
    """A cell's number, or None if it has none. A cost of infinity, and a bound of minus that, say nothing either."""
    says_nothing = {"cost": ("inf", "+inf"), "lower_bound": ("-inf",)}.get(column, ())
    if text.lower() in (*_NO_VALUE, *says_nothing):
        return None
    try:
        number = parse_number(text, marks)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if isinstance(number, str) or "%" in text or not 0 <= number < math.inf:
        raise InputError(f"{place}: {shown(text)} is not a number from 0 up")
    return number
