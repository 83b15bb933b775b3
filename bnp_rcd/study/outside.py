"""A user's own lower bounds and heuristic costs, from a CSV file."""

import csv
import io
import math
from pathlib import Path

from bnp_rcd.formats.keys import match_keys, normal
from bnp_rcd.formats.numerals import decimal_mark, parse_number
from bnp_rcd.formats.source import PathLike, naming, read_text
from bnp_rcd.formats.text import from_csv
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.validation import shown
from bnp_rcd.study.common import Row

KINDS = ("lower_bound", "cost")
_NUMBERS = (*KINDS, "seconds")

_Line = tuple[int, list[str]]


def read_claims(path: PathLike) -> list[Row]:
    """The columns are `instance`, `lower_bound` or `cost` or both, and optionally `name` and `seconds`."""
    with naming(path):
        (_, header), *lines = _lines(text := read_text(path), delimiter := _delimiter(text))
        titles = [(title, index) for index, title in enumerate(header) if title]
        columns = match_keys(titles, ["instance"], ["name", *_NUMBERS])
        if not any(kind in columns for kind in KINDS):
            raise InputError("a column lower_bound or cost is needed")
        rows = {number: _named(number, cells, columns) for number, cells in lines}
        shows = {decimal_mark(row.get(key, "")) for row in rows.values() for key in _NUMBERS} - {None}
        marks = {".": ".,", ",": ",."}[shows.pop() or "."] if len(shows) == 1 else "." if delimiter == "," else ""
        claims: dict[tuple[str, str, str], Row] = {}
        for number, row in rows.items():
            values = {key: _number(row.get(key, ""), marks, f"row {number}, column {key}") for key in _NUMBERS}
            instance, name = from_csv(row["instance"]), from_csv(row.get("name", "")) or Path(path).stem
            for kind in (kind for kind in KINDS if values[kind] is not None):
                if (instance, name, kind) in claims:
                    raise InputError(f"row {number}: {shown(name)} has a {kind} for {shown(instance)} already")
                claim = {"instance": instance, "bound": name, "kind": kind, "source": str(path)}
                claims[instance, name, kind] = claim | {"value": values[kind], "seconds": values["seconds"]}
        if not claims:
            raise InputError("no row has a lower_bound or a cost")
        return list(claims.values())


def _delimiter(text: str) -> str:
    for delimiter in ",;\t":
        if (lines := _lines(text, delimiter)) and len(lines[0][1]) > 1:
            return delimiter
    raise InputError("no row names the columns, as in: instance,name,lower_bound,cost,seconds")


def _lines(text: str, delimiter: str) -> list[_Line]:
    """The rows that hold anything, from the header on."""
    reader, lines = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), list[_Line]()
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and (lines or "instance" in map(normal, cells)):
                lines.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"near row {reader.line_num}: {error}") from None
    return lines


def _named(number: int, cells: list[str], columns: dict[str, int]) -> dict[str, str]:
    for index, cell in enumerate(cells):
        if cell and index not in columns.values():
            raise InputError(f"row {number}, column {index + 1}: {shown(cell)} is under no heading")
    row = {key: cells[index] if index < len(cells) else "" for key, index in columns.items()}
    if not row["instance"]:
        raise InputError(f"row {number}: the instance is missing")
    return row


def _number(text: str, marks: str, place: str) -> float | None:
    if text in ("", "-"):
        return None
    try:
        number = parse_number(text, marks)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if isinstance(number, str) or "%" in text or not 0 <= number < math.inf:
        raise InputError(f"{place}: {shown(text)} is not a number from 0 up")
    return number
