"""A folder with a CSV file for each table."""

import contextlib
import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from bnp_rcd.formats.atomic import write_atomically
from bnp_rcd.formats.numerals import is_number, marks_for
from bnp_rcd.formats.source import check_size, decode, naming, read_bytes
from bnp_rcd.formats.tables.grid import TOO_LARGE, Grid
from bnp_rcd.formats.tables.layout import Tables
from bnp_rcd.formats.tables.measures import without_unit
from bnp_rcd.formats.tables.titles import identify
from bnp_rcd.formats.text import for_csv, from_csv
from bnp_rcd.problem.errors import InputError

_MAX_COLUMNS = 16384
"""The columns of a spreadsheet, which may save all of them, however empty."""

_SAMPLE_LINES = 200
"""The lines from which a file's delimiter is guessed: enough to get past any titles."""

_SAMPLE_CHARACTERS = 1_000_000
"""The most characters of those lines, which bounds the work on a file with very long ones."""


def read_folder(folder: Path) -> dict[str, Grid]:
    """The grid of each table in a folder of .csv, .tsv or .txt files, by table name.

    Each file's delimiter and decimal mark are worked out from its content and from that of the others.
    """
    files = {
        path.name: path.stem
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in (".csv", ".tsv", ".txt") and not path.name.startswith((".", "~$"))
    }
    titles = identify(files, str(folder))
    check_size(sum((folder / title).stat().st_size for title in titles.values()), "the folder of tables")
    texts = {}
    for name, title in titles.items():
        with naming(title):
            texts[name] = decode(read_bytes(folder / title), str(folder / title))
    delimiters = {name: _delimiter(text) for name, text in texts.items()}
    if others := sorted(set(delimiters.values()) & {";", "\t"}):  # then 0,25 alone on each line is a column
        delimiters |= {name: others[0] for name, text in texts.items() if _is_one_column(text)}
    grids = {
        name: Grid.collect(title, _rows(title, texts[name], delimiters[name]), without_unit(files[title])[1])
        for name, title in titles.items()
    }
    _set_marks(grids, delimiters)
    for name in (name for name, text in texts.items() if "'" in text):
        for _, cells in grids[name].rows:
            cells[:] = [from_csv(cell) if isinstance(cell, str) else cell for cell in cells]
    return grids


def write_folder(tables: Tables, folder: Path) -> None:
    """Write a CSV file for each table. If one fails, those already written are removed.

    The folder must be new or empty: a table left from another instance would be read as part of this one.
    """
    with naming(folder):
        if folder.is_dir() and any(not path.name.startswith(".") for path in folder.iterdir()):
            raise InputError("the folder is not empty")
        folder.mkdir(exist_ok=True)
    with contextlib.ExitStack() as undo:
        for name, rows in reversed(tables.items()):  # the parameters last, as without them the folder cannot be read
            text = io.StringIO()
            misleading = any(re.search("[;|]", cell) for row in rows for cell in row if isinstance(cell, str))
            writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC if misleading else csv.QUOTE_MINIMAL)
            writer.writerows([for_csv(c) if isinstance(c, str) else c for c in row] for row in rows)
            mark = "" if text.getvalue().isascii() else "\ufeff"  # or Excel assumes a code page
            write_atomically(folder / f"{name}.csv", mark + text.getvalue())
            undo.callback((folder / f"{name}.csv").unlink)
        undo.pop_all()


def _sample(text: str) -> list[str]:
    """Some lines with digits in them, with a letter in place of whatever is quoted."""
    start = text[:_SAMPLE_CHARACTERS].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    lines = (line for line in start if re.search("[0-9]", line))
    return [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in lines]


def _is_one_column(text: str) -> bool:
    """Whether at least half of the sampled lines start with a digit, and each of those is a single number."""
    lines = [line for line in _sample(text) if line[:1].isdigit()]
    return 2 * len(lines) >= len(_sample(text)) > 0 and all(map(_is_one_number, lines))


def _is_one_number(line: str) -> bool:
    return re.fullmatch(r"[0-9]+(([.,][0-9]{3})*[.,][0-9]+)? ?%?", line) is not None and is_number(line)


def _delimiter(text: str) -> str:
    """The delimiter that a "sep=" line declares, or else the first of ; tab | , that half of the lines have.

    If there is none, spaces divide the cells, unless the file is a single column.
    """
    if declared := re.match(r'"?sep=([,;|\t])', text, re.IGNORECASE):
        return declared[1]
    lines = _sample(text)
    marks = (mark for mark in ";\t|," if 2 * sum(mark in line for line in lines) >= len(lines) > 0)
    return next(marks, "," if _is_one_column(text) else " ")


def _rows(title: str, text: str, delimiter: str) -> Iterator[list[str]]:
    """The cells of each line. A space as the delimiter stands for any run of white space."""

    def lines() -> Iterator[str]:
        for line in io.StringIO(text):
            if delimiter != " " and line.count(delimiter) > _MAX_COLUMNS:
                raise csv.Error(TOO_LARGE)
            yield " ".join(line.split(maxsplit=_MAX_COLUMNS)[:_MAX_COLUMNS]) if delimiter == " " else line

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error as error:
        raise InputError(f"{title}, near row {reader.line_num + 1}: {error}") from None


def _set_marks(grids: dict[str, Grid], delimiters: dict[str, str]) -> None:
    """Settle what 1,234 and 1.234 mean in each file.

    A file's own numbers can show its decimal mark, and the other mark then groups thousands. Without that evidence,
    only a decimal reading is taken: by the mark of the files that were saved alike, or else by the point, unless
    semicolons or tabs leave room for a decimal comma.
    """
    shown = {
        name: grid.shown_marks() if name != "parameters" and not name.endswith("names") else ""
        for name, grid in grids.items()
    }
    for name, grid in grids.items():
        alike = "".join({mark for other in grids if delimiters[other] == delimiters[name] for mark in shown[other]})
        if shown[name]:
            grid.marks = marks_for(shown[name])
        elif alike:
            grid.marks = alike if len(alike) == 1 else ""
        else:
            grid.marks = "" if delimiters[name] in ";\t" else "."
