"""A sheet or a CSV file as rows of cells, and the numbers that cells can hold."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from bnp_rcd.formats.numerals import is_number, parse_number
from bnp_rcd.formats.tables.units import CLOCK, is_unit
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.validation import MAX_SITES

GridCell = float | str | None
"""A number, text that may yet hold a number, or None for an empty cell."""

GridRow = tuple[int, list[GridCell]]
"""A row's number in its file, from 1, and its cells up to the last that holds anything."""

MAX_EXTENT = MAX_SITES + 100
"""The most rows or columns, with room for titles, labels and margins."""

RECORD_COLUMNS = 12
"""The most columns of a table with a row for each of its numbers, which may have that many more rows."""

TOO_LARGE = f"the table passes the limit of {MAX_SITES:,} sites or products"

_CLOCK = re.compile(r"(?:([0-9]{1,4}) days?,? )?([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]{1,9})?))?")
_WITH_UNIT = re.compile(r"([^\s0-9+.,-]{1,4})?\s?([-+.,0-9][-+.,'0-9\s]{0,40}(?:[eE][-+]?[0-9]+)?)([^0-9].{0,40})?")


class Quantity(float):
    """A number that states its unit. A percentage is already a share, and h:mm is already minutes."""

    unit: str

    def __new__(cls, number: float, unit: str) -> "Quantity":
        """The number, with its unit as it was written."""
        quantity = super().__new__(cls, number)
        quantity.unit = unit
        return quantity


def number_and_unit(text: str) -> tuple[str, str]:
    """The digits and the unit of text such as "70 kg" or "€100.00". Other text comes back as it is, with no unit."""
    if not is_number(text) and (match := _WITH_UNIT.fullmatch(text)) and is_number(match[2]):
        return match[2].strip(), f"{match[1] or ''} {match[3] or ''}".strip()
    return text, ""


def parse_cell(text: str, marks: str) -> float | None:
    """The number in a cell's text, as a `Quantity` if it has a unit, or None. `marks` are those of `parse_number`."""
    if isinstance(number := parse_number(text, marks), float):
        return Quantity(number, "%") if "%" in text else number
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        return Quantity((3600 * (24 * days + hours) + 60 * minutes + seconds) / 60, CLOCK.name + ":ss" * bool(clock[4]))
    digits, unit = number_and_unit(text)
    return Quantity(float(parse_number(digits, marks)), unit) if unit else None


def holds_number(cell: GridCell) -> bool:
    """Whether a cell holds a number, perhaps with a unit that we know."""
    if not isinstance(cell, str):
        return cell is not None
    return is_number(cell) or bool(_CLOCK.fullmatch(cell)) or is_unit(number_and_unit(cell)[1])


def cell_at(cells: Sequence[GridCell], column: int) -> GridCell:
    """A row's cell, which is empty beyond the row's end."""
    return cells[column] if column < len(cells) else None


def texts_in(cells: list[Any]) -> list[tuple[int, str]]:
    """The place and the text of each cell that holds any. It is quick on a sheet's row of a label and numbers."""
    looked_at = cells if str in map(type, cells[1:]) else cells[:1]
    return [(j, cell) for j, cell in enumerate(looked_at) if type(cell) is str]


@dataclass
class Grid:
    """The rows of a sheet or a file that hold anything.

    `title` names it in messages, and `unit` is the one that its name states. `marks` says how to read 1,234 and 1.234
    where its own numbers do not show that, as in `parse_number`.
    """

    title: str
    rows: list[GridRow]
    unit: str = ""
    marks: str = "."
    doubt: str = ""  # why its numbers may not be what was meant
    is_resaved: bool = False  # whether a spreadsheet is known to have saved it

    @classmethod
    def collect(cls, title: str, rows: Iterable[Sequence[GridCell]], unit: str = "") -> "Grid":
        """Build a grid from raw rows, with text stripped and empty rows dropped. Refuses an empty or a huge table."""
        grid, width = cls(title, [], unit), 0
        for number, row in enumerate(rows, 1):
            cells = list(row)
            for j, text in texts_in(cells):
                cells[j] = text.strip() or None
            while cells and cells[-1] is None:
                cells.pop()
            if cells:
                grid.rows.append((number, cells))
                width = max(width, len(cells))
            if width >= MAX_EXTENT or len(grid.rows) >= (MAX_EXTENT if width > RECORD_COLUMNS else MAX_EXTENT**2):
                raise grid.error(TOO_LARGE, number)
        if not grid.rows:
            raise grid.error("the table is empty")
        return grid

    def place(self, row: int | None = None, column: int | None = None) -> str:
        """This table and a place in it, for a message. `row` counts from 1, and `column` from 0."""
        return self.title + (f", row {row}" if row else "") + ("" if column is None else f", column {column + 1}")

    def error(self, cause: str, row: int | None = None, column: int | None = None) -> InputError:
        """An InputError that names a `place`."""
        return InputError(f"{self.place(row, column)}: {cause}")
