"""The table of single values: a key and its value in each row."""

import difflib
import logging
from typing import Any, NamedTuple

from bnp_rcd.formats.instance_json import FORMAT, SCALARS
from bnp_rcd.formats.keys import normal, unknown
from bnp_rcd.formats.strict_json import check_format, plain
from bnp_rcd.formats.tables.grid import Grid, GridCell
from bnp_rcd.formats.tables.measures import ClockTime, without_unit
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.inputs.metrics import checked_metric
from bnp_rcd.problem.validation import FieldError, amount, shown, whole

_KEYS = ("format", "name", *SCALARS, "visit_all", "metric", "speed")
_NO_LIMIT = ("none", "null", "unlimited", "no limit", "inf")
_YES = ("true", "yes", "1", "wahr", "vrai", "waar", "verdadero", "vero")  # a spreadsheet translates TRUE in a CSV file
_NO = ("false", "no", "0", "", "falsch", "faux", "onwaar", "falso")

_SIMILAR_KEY = 0.75
"""The `difflib` similarity from which a word is a misspelt key, and so an error, and not a title."""

ParameterEntry = tuple[int, int, GridCell, str]
"""A value's row number and column, the value, and its unit: from after the key, or from the next cell."""


class ParameterTable(NamedTuple):
    """The checked value of each key that is present, and the unit that each states, as it was written, or ""."""

    values: dict[str, Any]
    units: dict[str, str]


def read_parameters(grid: Grid) -> ParameterTable:
    """Read the table. Only the keys in `SCALARS` must be there. A horizon in h:mm is a `ClockTime`."""
    entries = _entries(grid)
    values: dict[str, Any] = {}
    for key, (row, column, cell, _) in entries.items():
        try:
            values[key] = _value(grid, key, row, column, cell)
        except FieldError as error:
            raise grid.error(str(error), row, column) from None
    if missing := [key for key in SCALARS if key not in values]:
        raise grid.error(f"the key {missing[0]!r} is missing")
    return ParameterTable(values, {key: entry[3] for key, entry in entries.items()})


def _entries(grid: Grid) -> dict[str, ParameterEntry]:
    """Find the column of keys, and the cell to the right of each key. Titles and a heading are passed over."""
    keyed = [
        (number, column)
        for number, cells in grid.rows
        for column, cell in enumerate(cells)
        if isinstance(cell, str) and normal(without_unit(cell)[0]) in SCALARS
    ]
    if not keyed:
        raise grid.error(f"needs a row for each of {', '.join(SCALARS)}, with the key and then its value")
    across = len(keyed) > 1 and len({number for number, _ in keyed}) == 1
    if across or all(len(cells) <= keyed[-1][1] + 1 for _, cells in grid.rows):
        raise grid.error("the keys must run down a column, each with its value on its right", keyed[0][0])
    column = keyed[-1][1]
    entries: dict[str, ParameterEntry] = {}
    strays = []
    for number, cells in grid.rows:
        written, value, extra = [*cells[column : column + 3], None, None, None][:3]
        key, unit = without_unit(written) if isinstance(written, str) else ("", "")
        key = normal(key)
        if key == "name" and normal(str(value)) == "value" and not entries:  # a heading
            continue
        if key in entries:
            strays.append(grid.error(f"the key {shown(written)} is repeated", number, column))
        elif key in _KEYS:
            entries[key] = (number, column + 1, value, unit or (extra.lower() if isinstance(extra, str) else ""))
            if key in (*SCALARS, "speed") and isinstance(grid.parse(extra, number, column + 2, "rate"), float):
                strays.append(grid.error(f"{key} has a second value", number, column + 2))
        elif (entries and value is not None) or difflib.get_close_matches(key, _KEYS, cutoff=_SIMILAR_KEY):
            cause = "a key is missing" if written is None else unknown(str(written), _KEYS)
            strays.append(grid.error(cause, number, column))
    if "format" in entries:  # first, since a later version may have other keys
        try:
            check_format(entries["format"][2], FORMAT)
        except InputError as error:
            raise grid.error(str(error), *entries["format"][:2]) from None
    if strays:
        raise strays[0]
    return entries


def _value(grid: Grid, key: str, row: int, column: int, cell: GridCell) -> Any:
    """A cell as its key needs it: text, a truth value, a number, or None for no limit."""
    text = "" if cell is None else cell if isinstance(cell, str) else str(plain(cell))
    if key in ("format", "name"):
        return text
    if key in ("metric", "speed") and text.lower() in ("", "none"):
        return None
    if key == "metric":
        return checked_metric(text)
    if key == "visit_all":
        if text.lower() not in _YES + _NO:
            raise FieldError(key, f"must be true or false, not {shown(cell)}")
        return text.lower() in _YES
    if key in ("vehicles", "horizon") and text.lower() in ("", *_NO_LIMIT):
        if not text:
            logging.getLogger("bnp_rcd").warning("%s", grid.error(f"{key} is empty, so it has no limit", row, column))
        return None
    number = grid.parse(cell, row, column, key)
    return number if isinstance(number, ClockTime) else (whole if key == "vehicles" else amount)(key, number)
