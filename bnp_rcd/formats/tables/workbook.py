"""An .xlsx workbook with a sheet for each table."""

import datetime
import io
import zipfile
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook

from bnp_rcd.formats.source import check_size
from bnp_rcd.formats.tables.grid import Grid, GridCell, Quantity, cell_at
from bnp_rcd.formats.tables.layout import Tables
from bnp_rcd.formats.tables.statements import without_unit
from bnp_rcd.formats.tables.titles import identify
from bnp_rcd.formats.tables.worksheets import SheetXml, WorkbookParts
from bnp_rcd.formats.text import for_terminal
from bnp_rcd.problem.errors import InputError

_LABEL_WIDTH = 16
"""The width of the first column, in characters, which shows the longest of our labels whole."""

_WIDEST_COLUMN = 40
"""In characters. An address fits, and a longer text does not push the other columns off the screen."""


def read_workbook(data: bytes, source: str) -> dict[str, Grid]:
    """The grid of each table in an .xlsx file's bytes, by table name. `source` names the file in the log.

    A formula is read as the value that a spreadsheet last saved for it.
    """
    try:
        _check_unpacked_size(data)
        with zipfile.ZipFile(io.BytesIO(data)) as archive, CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            parts = WorkbookParts(archive)
            sheets = {f"sheet {name!r}": name for name in parts.paths}
            titles = identify(sheets, source)
            grids = _grids(book, parts, {table: (title, sheets[title]) for table, title in titles.items()})
    except (InputError, MemoryError):
        raise
    except BaseException as error:  # a damaged file fails in zipfile, zlib, the XML parser or calamine, in many ways
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":  # which is Rust's
            raise
        raise InputError(f"the file is damaged, cut off, or not an .xlsx workbook ({str(error)[:100]})") from None
    for table, grid in grids.items():
        grid.marks = _marks(table, grid)
    return grids


def workbook_bytes(tables: Tables, fitted: bool = False) -> bytes:
    """The content of an .xlsx file with a sheet for each table. `fitted` makes each column as wide as its texts."""
    import openpyxl  # it is slow to load, and only writes
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        sheet.column_dimensions["A"].width = _LABEL_WIDTH
        for number, column in enumerate(zip(*rows) if fitted else (), 1):
            longest = max((len(cell) for cell in column if isinstance(cell, str)), default=0)
            sheet.column_dimensions[get_column_letter(number)].width = min(longest + 2, _WIDEST_COLUMN)
        sheet.freeze_panes = "B2"
        for row in rows:
            sheet.append([_written(sheet, value) for value in row])
    file = io.BytesIO()
    book.save(file)
    _check_unpacked_size(file.getvalue())  # or we could not read it back
    return file.getvalue()


def _check_unpacked_size(data: bytes) -> None:
    """Refuse a workbook that is too large once unpacked, before anything is unpacked."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:  # zipfile unpacks no more than a member's stated size
        check_size(sum(member.file_size for member in archive.infolist()), "the workbook, unpacked,")


def _grids(book: CalamineWorkbook, parts: WorkbookParts, sheets: dict[str, tuple[str, str]]) -> dict[str, Grid]:
    """The grid of each table, from its sheet's title and name. A thread parses the sheets while this looks at them."""
    parser, parsing, text = ThreadPoolExecutor(1), {}, 0
    try:
        for table, (title, name) in sheets.items():
            xml = parts.sheet(name, title)
            xml.check_extent()
            check_size(text := text + xml.shared_text(), f"with {title}, the text in the cells")
            parsing[table] = title, parser.submit(book.get_sheet_by_name, name, load_merged_cells=False), xml
        return {table: _grid(title, sheet, xml, parts) for table, (title, sheet, xml) in parsing.items()}
    finally:
        parser.shutdown(cancel_futures=True)


def _grid(title: str, parsing: Future[CalamineSheet], xml: SheetXml, parts: WorkbookParts) -> Grid:
    """A sheet's values, with what the library leaves out of them."""
    doubt, sheet = xml.check_formulas(parts.wants_recalculation), parsing.result()
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for number, column, text in xml.errors():
        rows[number - 1][column] = text
    for number, column in xml.almost_days():
        if rows[number - 1][column] == datetime.time.min or isinstance(rows[number - 1][column], datetime.date):
            rows[number - 1][column] = datetime.timedelta(days=1)
    rows = [row if set(map(type, row)) <= {float, str} else [_read(value) for value in row] for row in rows]
    for number, column, unit in xml.units(parts.units):
        if number <= len(rows) and isinstance(value := cell_at(rows[number - 1], column), float):
            rows[number - 1][column] = Quantity(value, unit)
    return replace(Grid.collect(title, rows, without_unit(sheet.name)[1]), doubt=doubt, is_resaved=xml.is_resaved)


def _read(value: Any) -> GridCell:
    """A cell's value as a float or as text. A time becomes h:mm:ss, and neither a date nor TRUE passes for a number."""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta) and value >= datetime.timedelta(0):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return float(value) if type(value) in (int, float) else str(value)


def _marks(table: str, grid: Grid) -> str:
    """How to read 1.234 as text. Among whole numbers, it is likely a thousand that was pasted as text."""
    has_decimals = any(type(cell) is float and cell % 1 for _, cells in grid.rows for cell in cells)
    return "." if has_decimals and table != "parameters" else ""


def _written(sheet: Any, value: str | float | None) -> Any:
    """A value as openpyxl must be given it, so that text stays text and a number keeps every digit."""
    if value is None or (not isinstance(value, str) and float(f"{value:.16g}") == value):
        return value
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, for_terminal(value) if isinstance(value, str) else repr(value))
    cell.data_type = "s" if isinstance(value, str) else "n"  # openpyxl takes "=A1" for a formula, and keeps 16 digits
    return cell
