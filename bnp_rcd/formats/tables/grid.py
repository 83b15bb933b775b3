"""A sheet or a CSV file as rows of cells."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from bnp_rcd.formats.numerals import NO_ROAD_WORDS, decimal_mark, parse_number
from bnp_rcd.formats.tables.measures import clock_time
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import MATRICES
from bnp_rcd.problem.validation import MAX_SITES

GridCell = float | str | None
"""A number, text that may yet hold a number, or None for an empty cell."""

GridRow = tuple[int, list[GridCell]]
"""A row's number in its file, from 1, and its cells up to the last that holds anything."""

MAX_EXTENT = MAX_SITES + 100
"""The most rows or columns, with room for titles, labels and margins."""

PAIR_COLUMNS = 12
"""The most columns of a table with a row for each pair of sites, which may have that many more rows."""

TOO_LARGE = f"the table passes the limit of {MAX_SITES:,} sites or products"

_TIMES = ("time", "service_time", "horizon")
_NOT_AVAILABLE = frozenset(["na", "n/a", "null", "none"])


def are_numbers(cells: list[Any]) -> bool:
    """Whether no cell is empty or holds text. Adding them up is the quickest way to learn that of a long row."""
    try:
        sum(cells, 0.0)
    except TypeError:
        return False
    return True


def texts_in(cells: list[GridCell]) -> list[tuple[int, str]]:
    """The place and the text of each cell that holds any. It is quick on a sheet's row of a label and numbers."""
    looked_at = cells[:1] if are_numbers(cells[1:]) else cells
    return [(j, cell) for j, cell in enumerate(looked_at) if type(cell) is str]


@dataclass
class Grid:
    """The rows of a sheet or a file that hold anything.

    `title` names it in messages, and `unit` is the one that its name states. `marks` says how to read 1,234 and 1.234,
    as in `parse_number`.
    """

    title: str
    rows: list[GridRow]
    marks: str = "."
    unit: str = ""

    @classmethod
    def collect(cls, title: str, rows: Iterable[Sequence[GridCell]], unit: str = "") -> "Grid":
        """Build a grid from raw rows, with text stripped and empty rows dropped. Refuses an empty or a huge table."""
        grid, width = cls(title, [], unit=unit), 0
        for number, row in enumerate(rows, 1):
            cells = list(row)
            for j, text in texts_in(cells):
                cells[j] = text.strip() or None
            while cells and cells[-1] is None:
                cells.pop()
            if cells:
                grid.rows.append((number, cells))
                width = max(width, len(cells))
            if width >= MAX_EXTENT or len(grid.rows) >= (MAX_EXTENT if width > PAIR_COLUMNS else MAX_EXTENT**2):
                raise grid.error(TOO_LARGE, number)
        if not grid.rows:
            raise grid.error("the table is empty")
        return grid

    def error(self, cause: str, row: int | None = None, column: int | None = None) -> InputError:
        """An InputError that names this table and a place in it. `row` counts from 1, and `column` from 0."""
        place = self.title if row is None else f"{self.title}, row {row}"
        return InputError(f"{place}: {cause}" if column is None else f"{place}, column {column + 1}: {cause}")

    def parse(self, cell: GridCell, row: int, column: int, key: str) -> GridCell:
        """The number in a cell of the table or the parameter `key`, or the cell itself if it holds none.

        Only a rate can be a percentage, and only a time can be h:mm. In a matrix, a word for no road is infinity, and
        one for "not available" is NaN.
        """
        if not isinstance(cell, str) or ("%" in cell and not key.endswith("rate")):
            return cell
        try:
            if isinstance(number := parse_number(cell, self.marks), float):
                return number
        except InputError as error:
            raise self.error(str(error), row, column) from None
        if key in _TIMES and (minutes := clock_time(cell)) is not None:
            return minutes
        if key in MATRICES and cell.lower() in NO_ROAD_WORDS | _NOT_AVAILABLE:
            return math.inf if cell.lower() in NO_ROAD_WORDS else math.nan
        return cell

    def shown_marks(self) -> str:
        """The decimal marks, of "." and ",", that some number in the grid's text shows beyond doubt."""
        texts = [text for _, row in self.rows for _, text in texts_in(row)]
        return "".join(mark for mark in ".," if any(decimal_mark(text) == mark for text in texts if mark in text))
