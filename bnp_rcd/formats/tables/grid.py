"""A sheet or a CSV file as rows of cells, and the names that the tables go by."""

import difflib
import logging
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from bnp_rcd.formats.instance_json import TABLES
from bnp_rcd.formats.keys import normal, unknown
from bnp_rcd.formats.numerals import parse_number
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.validation import MAX_SITES

Cell = float | str | None
Row = tuple[int, list[Cell]]
"""A row's number in its file, from 1, and its cells up to the last that holds anything."""

NAMES = ("parameters", "defect_rate", *(f"{process}_{key}" for process, keys in TABLES.items() for key in keys))

MAX_EXTENT = MAX_SITES + 100
"""The most rows or columns, with room for titles, labels and margins."""

_OUR_WORDS = re.compile(r"(^|_)(outlet|supplier|distance|time|demand|return_rate)s?$")


@dataclass
class Grid:
    """The rows that hold anything. `marks` says how to read 1,234 and 1.234, as in `parse_number`."""

    title: str
    rows: list[Row]
    marks: str = "."

    @classmethod
    def collect(cls, title: str, rows: Iterable[Sequence[Cell]]) -> "Grid":
        grid = cls(title, [])
        for number, row in enumerate(rows, 1):
            if row.count(None) + row.count("") == len(row):
                continue
            cells = [(cell.strip() or None) if isinstance(cell, str) else cell for cell in row]
            while cells and cells[-1] is None:
                cells.pop()
            if cells:
                grid.rows.append((number, cells))
            if max(len(grid.rows), len(cells)) >= MAX_EXTENT:
                raise grid.error(f"the table passes the limit of {MAX_SITES:,} sites or products", number)
        if not grid.rows:
            raise grid.error("the table is empty")
        return grid

    def error(self, cause: str, row: int | None = None, column: int | None = None) -> InputError:
        """An error at a row's number and a column's index."""
        place = self.title if row is None else f"{self.title}, row {row}"
        return InputError(f"{place}: {cause}" if column is None else f"{place}, column {column + 1}: {cause}")

    def parse(self, cell: Cell, row: int, column: int, rate: bool = False) -> Cell:
        """The number in a cell, if it holds one. Only a rate can be a percentage."""
        if not isinstance(cell, str) or ("%" in cell and not rate):
            return cell
        try:
            return parse_number(cell, self.marks)
        except InputError as error:
            raise self.error(str(error), row, column) from None


def identify(titles: dict[str, str], source: str) -> dict[str, str]:
    """Given the name in each title of a sheet or file, the title of each table.

    One that is nothing like a table of ours, such as a sheet of notes, is passed over with a warning.
    """
    found: dict[str, str] = {}
    for title, written in titles.items():
        name = table_name(written)
        if name in found:
            raise InputError(f"{found[name]} and {title} are both the table {name}")
        if name:
            found[name] = title
        elif difflib.get_close_matches(normal(written), NAMES, cutoff=0.7) or _OUR_WORDS.search(normal(written)):
            raise InputError(f"{title}: {unknown(written, NAMES, 'table')}")
        else:
            logging.getLogger("bnp_rcd").warning("%s: %s is no table of an instance, and is not read", source, title)
    if "parameters" not in found:
        raise InputError("the table 'parameters' is missing: `bnp-rcd convert` makes a template")
    return found


def table_name(written: str) -> str | None:
    """Spreadsheets export a sheet with the workbook's name before its own."""
    return next((name for name in NAMES if f"_{normal(written)}".endswith(f"_{name}")), None)
