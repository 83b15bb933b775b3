"""The table of single values: each key with its value beside it, or under it."""

import re
from typing import Any, NamedTuple

from bnp_rcd.formats.instance_json import SCALARS, THIRD_FORMAT
from bnp_rcd.formats.keys import misspelt, normal, not_in_format, unsupported
from bnp_rcd.formats.labels.axes import label_of
from bnp_rcd.formats.strict_json import check_format
from bnp_rcd.formats.tables.grid import (
    MAX_EXTENT,
    Grid,
    GridCell,
    Quantity,
    cell_at,
    holds_number,
    parse_cell,
    texts_in,
)
from bnp_rcd.formats.tables.statements import settled, unit_of_cell, units_in, units_of_parameter
from bnp_rcd.formats.tables.units import CLOCK, MEASURES, TIME, Unit
from bnp_rcd.formats.tables.values import marks_of
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.metrics import checked_metric
from bnp_rcd.problem.validation import FieldError, amount, shown, whole
from bnp_rcd.problem.windows import checked_time_of_day, checked_time_unit, seconds_of

RULE_KEYS = ("reuse_vehicles", "handling_time", "clock_start", "time_unit")
"""What the third format adds."""

_KEYS = ("format", "name", *SCALARS, "visit_all", "metric", "speed", "dock", "as_written", *RULE_KEYS)
_NUMBERS = (*SCALARS, "speed", "handling_time")
_WORDS = {"clock_start": checked_time_of_day, "time_unit": checked_time_unit}
NO_LIMIT = ("none", "null", "unlimited", "no limit", "inf")
_YES = ("true", "yes", "1", "wahr", "vrai", "waar", "verdadero", "vero")  # a spreadsheet translates TRUE in a CSV file
_NO = ("false", "no", "0", "", "falsch", "faux", "onwaar", "falso")

_YEAR = re.compile(r"(19|20)[0-9]{2}")
"""The one kind of number that a title may have beside it."""


class _Entry(NamedTuple):
    """A line of the table: a key, its value and what follows. `places` has the row and the column of each."""

    cells: list[GridCell]
    places: list[tuple[int, int]]


class Parameters(NamedTuple):
    """The checked value of each key that is present, the units that it states by kind, and the table's other text.

    `measures` says what each value with a unit measures, and per what.
    """

    values: dict[str, Any]
    units: dict[str, dict[str, Unit]]
    notes: list[str]
    measures: dict[str, tuple[str, str | None]]


def read_parameters(grid: Grid) -> Parameters:
    """Read the table. Only the keys in `SCALARS` must be there."""
    entries, heading = _entries(grid)
    in_entries = {place for entry in entries.values() for place in entry.places}
    notes = [text for number, cells in grid.rows for j, text in texts_in(cells) if (number, j) not in in_entries]
    numbers = [label_of(entry.cells[1]) for key, entry in entries.items() if key in _NUMBERS]
    marks = marks_of(grid, numbers, as_written="as_written" in entries)
    parameters = Parameters({}, {}, notes, dict(MEASURES))
    for key, (cells, places) in entries.items():
        try:
            parameters.values[key], own_unit = _value(key, cells[1], marks)
            if key in MEASURES:
                parameters.units[key] = _units(key, cells, own_unit, heading)
        except InputError as error:
            raise grid.error(str(error) if isinstance(error, FieldError) else f"{key}: {error}", *places[1]) from None
    if missing := [key for key in SCALARS if key not in entries]:
        raise grid.error(f"the key {missing[0]!r} is missing")
    is_clock = parameters.units.get("horizon", {}).get(TIME) == CLOCK
    if is_clock and seconds_of(parameters.values.get("clock_start")):
        cause = "beside clock_start, this may be the day's length or its end: write the length, as in 480 min"
        raise grid.error(f"horizon: {cause}", *entries["horizon"].places[1])
    return parameters


def _split_key(cell: GridCell) -> tuple[str | None, str]:
    """The key in a cell, or None, and the unit that follows it, as in "horizon (min)" or "distance_cost_per_km"."""
    text = normal(cell) if isinstance(cell, str) else ""
    for key in _KEYS:
        rest = text.removeprefix(key).replace("_", " ").strip(" ,")
        if text.startswith(key) and (not rest or re.fullmatch(r"[(\[].*[)\]]", rest)):
            return key, rest
        if text.startswith(key) and key in MEASURES and _is_all_known(units_of_parameter(rest, key)):
            return key, rest
    return None, ""


def _is_all_known(units: dict[str, Unit]) -> bool:
    return all(unit.family for unit in units.values())


def _lines(grid: Grid) -> list[_Entry]:
    """The rows from the column of keys on, or if the keys stand side by side, the columns from their row down."""
    texts = ((i, j, text) for i, (_, cells) in enumerate(grid.rows) for j, text in texts_in(cells))
    keyed = [(i, j) for i, j, text in texts if _split_key(text)[0] in SCALARS]
    if not keyed:
        raise grid.error(f"needs a row for each of {', '.join(SCALARS)}, with the key and then its value")
    top, left = keyed[-1]
    if len(keyed) > 1 and keyed[0][0] == top:
        rows = [*grid.rows[top : top + 3], *[(grid.rows[-1][0] + 1, [])] * 2][:3]
        lines = [[(row, j) for row in rows] for j in range(max(len(cells) for _, cells in rows))]
    else:
        # The values may stand on the left.
        step = 1 if left == 0 or any(len(cells) > left + 1 for _, cells in grid.rows) else -1
        lines = [[(row, (left + step * k) % MAX_EXTENT) for k in range(3)] for row in grid.rows]
    return [_Entry([cell_at(row[1], j) for row, j in line], [(row[0], j) for row, j in line]) for line in lines]


def _entries(grid: Grid) -> tuple[dict[str, _Entry], str]:
    """The line of each key, and the heading over what follows the values. Titles are passed over."""
    entries: dict[str, _Entry] = {}
    strays, heading = [], ""
    for line in _lines(grid):
        written, value, extra = line.cells
        key = _split_key(written)[0]
        if not entries and label_of(value).lower() == "value":
            heading = label_of(extra).lower()
        elif key in entries:
            strays.append(grid.error(f"the key {shown(written)} is repeated", *line.places[0]))
        elif key is not None:
            entries[key] = line
            if key in _NUMBERS and holds_number(extra):
                strays.append(grid.error(f"{key} has a second value", *line.places[2]))
        elif _is_setting(line, are_keys_begun=bool(entries)):
            cause = "a key is missing" if written is None else not_in_format(label_of(written), _KEYS)
            strays.append(grid.error(cause, *line.places[0]))
    if "format" in entries:  # first, since a later version may have other keys
        try:
            check_format(entries["format"].cells[1], THIRD_FORMAT)
        except InputError as error:
            raise grid.error(str(error), *entries["format"].places[1]) from None
    if strays:
        raise strays[0]
    return entries, heading


def _is_setting(line: _Entry, are_keys_begun: bool) -> bool:
    """Whether a line whose key we do not know is meant to set something, and so is no title, index or note."""
    written, value = map(label_of, line.cells[:2])
    if not value:
        return misspelt(written, _KEYS)
    is_value = (holds_number(value) and not _YEAR.fullmatch(value)) or value.lower() in _YES + _NO
    return are_keys_begun or (bool(written) and (is_value or misspelt(written, _KEYS) or bool(unsupported(written))))


def _value(key: str, cell: GridCell, marks: str) -> tuple[Any, str]:
    """A cell as its key needs it, as text, a truth value, a number or None for no limit. Then the unit that it has."""
    text = label_of(cell)
    if key in ("format", "name"):
        return text, ""
    if key in ("metric", "speed", "dock", "handling_time", *_WORDS) and text.lower() in ("", "none"):
        return None, ""
    if key in ("metric", "dock"):
        return checked_metric(text) if key == "metric" else text, ""
    if key in _WORDS:
        return _WORDS[key](key, text), ""
    if key in ("visit_all", "as_written", "reuse_vehicles"):
        if text.lower() not in _YES + _NO:
            raise FieldError(key, f"must be true or false, not {shown(cell)}")
        return text.lower() in _YES, ""
    if key in ("vehicles", "horizon") and text.lower() in ("", *NO_LIMIT):
        if not text:
            raise FieldError(key, "the value is missing: for no limit, write none")
        return None, ""
    number = parse_cell(cell, marks) if isinstance(cell, str) else cell
    unit = number.unit if isinstance(number, Quantity) else ""
    is_no_unit = unit[:1] in ("%", ":") or (unit.startswith(CLOCK.name) and MEASURES.get(key) != (TIME, None))
    if number is None or is_no_unit or (key == "vehicles" and unit not in ("", "vehicles", "trucks", "vans")):
        return amount(key, cell if not isinstance(cell, Quantity) else f"{cell} {unit}"), ""  # which refuses it
    return (whole if key == "vehicles" else amount)(key, float(number)), unit


def _units(key: str, cells: list[GridCell], own_unit: str, heading: str) -> dict[str, Unit]:
    """The units that a parameter states, by kind: after its key, in its value or in the next cell. They must agree."""
    after, kinds = label_of(cells[2]), [kind for kind in MEASURES[key] if kind]
    stated = [units_of_parameter(text, key) for text in (_split_key(cells[0])[1], own_unit)]
    is_remark = re.match("note|comment|remark|descr|source", heading) or not (heading or re.search(r"/|\bper\b", after))
    if not is_remark or _is_all_known(units_of_parameter(after, key)):
        stated.append(units_of_parameter(after, key))
    else:  # one word may yet be a unit
        text = after if " " in after else f"in {after}"
        stated += [{kind: unit} for kind in kinds for unit in units_in(text, kind)]
    if own_unit.startswith(CLOCK.name):
        del stated[1]
        return {TIME: unit_of_cell(own_unit, {unit for each in stated for unit in each.values()}, TIME)}
    units = {}
    for kind in kinds:
        found = sorted(settled({each[kind] for each in stated if kind in each}, kind), key=lambda unit: unit.name)
        if len(found) > 1 and not found[0].is_hint:
            raise InputError(f"is said to be in {found[0].name}, and in {found[1].name}")
        if found:
            units[kind] = min(found, key=lambda unit: unit.is_usual)
    return units
