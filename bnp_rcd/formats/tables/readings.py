"""Finds the block of a table's numbers among its titles, labels, margins and notes.

Labels may be numbers too, so a table can have several readings. `choice` picks the one that the other tables allow.
"""

from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from bnp_rcd.formats.labels.axes import label_of, words_of
from bnp_rcd.formats.labels.matrices import FROM
from bnp_rcd.formats.numerals import NO_ROAD_WORDS
from bnp_rcd.formats.tables.grid import MAX_EXTENT, TOO_LARGE, Grid, GridCell, GridRow, cell_at, holds_number, texts_in
from bnp_rcd.formats.tables.units import is_unit
from bnp_rcd.problem.errors import InputError

SITE_WORDS = frozenset(["site", "customer", "outlet", "supplier", "store", "shop", "location", "node"])
PRODUCT_WORDS = frozenset(["product", "item", "sku", "article", "commodity"])

NOT_AVAILABLE = frozenset(["na", "n/a", "null", "none"])

_PLACEHOLDERS = NOT_AVAILABLE | NO_ROAD_WORDS | {"-", "--", "\u2013", "\u2014", "nan", "#n/a"}
"""What people write for "no number", as on a diagonal."""

_ID_WORDS = SITE_WORDS | PRODUCT_WORDS | {"id", "index", "no", "nr", "number", "code", "zip", "postcode"}
"""The headings of a column of labels."""

_LABEL_COLUMNS = 6
"""The most columns of labels before the numbers: an id, a name and the parts of an address."""

_TITLE_CELLS = 2
"""The most filled cells in a title that has a number in it, such as a word and a year."""


@dataclass(frozen=True, eq=False)
class Reading:
    """One way to divide a table into labels and data."""

    grid: Grid
    cells: NDArray[np.object_]  # the data, as written
    rows: NDArray[np.int_]  # for each cell, its row in the file, from 1
    columns: NDArray[np.int_]  # and its column, from 0
    row_labels: list[list[str]] = field(default_factory=lambda: [[]])  # the columns that may serve, the likeliest last
    column_labels: list[str] = field(default_factory=list)
    corner: str = ""
    around: list[str] = field(default_factory=list)  # the titles and the notes
    column_units: list[str] = field(default_factory=list)  # from a row under the heading
    unsure: list[str] = field(default_factory=list)  # labels that could be data, unless another table has them

    def reordered(self, rows: list[int], columns: list[int]) -> "Reading":
        """The data from these places, in this order. The labels of the rows stay as they are."""
        at = np.ix_(rows, columns)
        labels, units = ([side[j] for j in columns] if side else [] for side in (self.column_labels, self.column_units))
        cells, in_rows, in_columns = self.cells[at], self.rows[at], self.columns[at]
        return replace(self, cells=cells, rows=in_rows, columns=in_columns, column_labels=labels, column_units=units)

    def as_column(self) -> "Reading":
        """A list with its entries in the rows, even if it was written in one row."""
        if self.cells.shape[1] == 1:
            return self
        labels, around = ([self.column_labels], self.row_labels[-1]), self.around + self.column_units
        return Reading(self.grid, self.cells.T, self.rows.T, self.columns.T, *labels, "", around, [], self.unsure)

    def place(self, row: int, column: int) -> str:
        """Where one cell of the data is in the file, for a message."""
        return self.grid.place(int(self.rows[row, column]), int(self.columns[row, column]))

    def error(self, cause: str, row: int, column: int) -> InputError:
        """An InputError that names the `place` of a cell."""
        return InputError(f"{self.place(row, column)}: {cause}")


def block(grid: Grid, body: list[GridRow], columns: list[int]) -> Reading:
    """The reading, as yet without labels, whose data is in these columns of these rows."""
    cells = np.full((len(body), max(columns) + 1), None, object)
    for i, (_, row) in enumerate(body):
        cells[i, : len(row)] = row[: cells.shape[1]]
    rows, places = np.broadcast_arrays(np.array([[number] for number, _ in body]), np.array(columns))
    return Reading(grid, cells[:, columns], rows, places)


def readings_of(grid: Grid, is_matrix: bool) -> list[Reading]:
    """Each reading of a table, starting with the one that has the fewest labels.

    Rows and columns of words are labels. So may be one more row and one more column, if they hold distinct ids.
    """
    if len(grid.rows) >= MAX_EXTENT:
        raise grid.error(TOO_LARGE, grid.rows[MAX_EXTENT - 1][0])
    top, bottom = _body(grid, is_matrix)
    body, above = grid.rows[top:bottom], [cells for _, cells in grid.rows[:top]]
    units = above.pop() if len(above) > 1 and _are_units(above[-1], above[-2]) else []
    heading = above[-1] if above else []
    if lacks_corner := _lacks_corner(body, is_matrix):
        body[0] = body[0][0], [None, *body[0][1]]
    columns = _columns(grid, body, heading if is_matrix else [])
    sides = [[cell_at(cells, j) for _, cells in body] for j in columns[:-1][:_LABEL_COLUMNS]]
    worded = max((j + 1 for j, side in enumerate(sides) if _are_mostly_words(side)), default=0)
    readings = []
    for has_id_row, has_id_column in product((True,) if lacks_corner else (False, True), (False, True)):
        left = worded + has_id_column  # the columns of labels
        if has_id_row >= len(body) or left >= len(columns) or left > _LABEL_COLUMNS:
            continue
        if has_id_row and not lacks_corner and all(cell_at(heading, j) for j in columns[left:]):
            continue  # the columns have a heading of words already
        id_row = [cell_at(body[0][1], j) for j in columns[left:]] if has_id_row else []
        id_column = sides[worded][has_id_row:] if has_id_column else []
        if (_are_ids(id_row) or lacks_corner) and (_are_ids(id_column) or lacks_corner):
            reading = _reading(grid, body[has_id_row:], columns, left, body[0][1] if has_id_row else heading, units)
            readings.append(replace(reading, unsure=_unsure(reading, id_row, id_column)))
    return [_unfolded(reading) for reading in readings] if is_matrix else readings


def _body(grid: Grid, is_matrix: bool) -> tuple[int, int]:
    """The range of the rows of data, which has the heading too if that holds numbers."""
    rows = [cells for _, cells in grid.rows]
    is_data = [any(map(holds_number, cells)) or not any(is_word(cell, is_matrix) for cell in cells) for cells in rows]
    if not any(is_data):
        raise grid.error("the table holds no numbers", grid.rows[-1][0], len(rows[-1]) - 1)
    top, bottom = is_data.index(True), len(rows) - is_data[::-1].index(True)
    for i in range(top, bottom):  # a title may have a year in it, but it is short, and words precede and follow it
        if not is_data[i]:
            top = i + 1
        elif len(rows[i]) - rows[i].count(None) > _TITLE_CELLS or not is_word(first_filled(rows[i])):
            break
    if is_matrix:  # in a triangle, the first or the last row may have no number
        if top > 1 and all(first_filled(cells) in rows[top - 2] for cells in rows[top - 1 : top + 1]):
            top -= 1
        if bottom < len(rows) and first_filled(rows[bottom]) in rows[max(0, top - 1)]:
            bottom += 1
    return top, bottom


def _are_units(cells: list[GridCell], heading: list[GridCell]) -> bool:
    """Whether a row of words gives units under the true heading."""
    words = [str(cell) for cell in cells[1:] if cell is not None]
    starts_right = cells[0] is None or str(cells[0]).lower().startswith("unit") or is_unit(str(cells[0]))
    are_units = all(map(is_unit, words)) or len(set(words)) == 1 < len(words)
    return starts_right and are_units and len(cells) == len(heading)


def _lacks_corner(body: list[GridRow], is_matrix: bool) -> bool:
    """Whether the first row holds ids, and is a cell short because it starts at once, as R writes it."""
    first, others = body[0][1], [cells for _, cells in body[1:]]
    if not others or (is_matrix and len(first) == 1) or not _are_ids(first):  # a triangle starts with one cell too
        return False
    are_longer = all(len(cells) == len(first) + 1 for cells in others)
    is_count = _are_plainly_ids(first) or all(map(holds_number, first))
    return first == [cells[0] for cells in others] or (are_longer and is_count and _are_ids([c[0] for c in others]))


def _columns(grid: Grid, body: list[GridRow], heading: list[GridCell]) -> list[int]:
    """The columns that hold labels or data. Notes may follow them, but a row with more numbers than most is refused."""
    ends = [next((j for j in range(len(cells), 0, -1) if _is_entry(cells[j - 1])), 0) for _, cells in body]
    end = max(ends)
    widths = Counter(min(len(cells), end) for _, cells in body)
    width = max(widths, key=lambda width: (widths[width], width))
    firsts = {first_filled(cells) for _, cells in body}
    labelled = [j for j, cell in enumerate(heading) if cell in firsts]  # in a triangle, one of these may be empty
    for (number, _), row_end in zip(body, ends):
        if row_end > max([width, *(j + 1 for j in labelled[-1:])]):
            raise grid.error(f"this row runs on past column {width}, where the others end", number, row_end - 1)
    return sorted({j for j in range(width) if any(cell_at(cells, j) is not None for _, cells in body)}.union(labelled))


def _reading(
    grid: Grid, rows: list[GridRow], columns: list[int], left: int, heading: list[GridCell], units: list[GridCell]
) -> Reading:
    """The reading of these rows in which so many of the columns, from the `left`, are labels."""
    data = columns[left:]
    above = [label_of(cell_at(heading, j)) for j in data]
    corner = label_of(cell_at(heading, columns[left - 1])) if left else ""
    filled = [label_of(cell) for cell in heading if cell is not None]
    if left and not above[-1] and len(filled) == len(data) > 1:
        above, corner = filled, ""  # as R writes it
    if not any(above) or (not left and 2 * sum(map(bool, above)) <= len(above)):  # a title, and no heading
        above = []
    labels, numbers = set(above), {number for number, _ in rows}
    beside = [[label_of(cell_at(cells, j)) for _, cells in rows] for j in columns[:left] or [data[-1] + 1]]
    others = (
        cells[data[-1] + 1 :] if number in numbers else cells for number, cells in grid.rows if cells is not units
    )
    # A word such as "From" above the labels of the columns is about the columns.
    banners = [cell_at(cells, j) for number, cells in grid.rows if number < rows[0][0] for j in data if j]
    return replace(
        block(grid, rows, data),
        row_labels=beside if left else [*beside, []],
        column_labels=above,
        corner=corner,
        around=[text for cells in others for _, text in texts_in(cells) if text not in labels]
        + [f"{cell} columns" for cell in banners if str(cell).lower() in FROM and cell not in labels],
        column_units=[label_of(cell_at(units, j)) for j in data] if units else [],
    )


def _unsure(reading: Reading, id_row: list[GridCell], id_column: list[GridCell]) -> list[str]:
    """Those of a reading's labels that could as well be data, as far as its own table shows."""
    rows, corner = reading.row_labels[-1], reading.corner
    if rows and reading.column_labels and (not corner or _ID_WORDS.intersection(words_of(corner))):
        return []
    if id_row and not holds_number(corner or None) and sorted(rows) == sorted(reading.column_labels):
        return []
    return [label_of(cell) for ids in (id_row, id_column) if not _are_plainly_ids(ids) for cell in ids]


def _unfolded(reading: Reading) -> Reading:
    """The whole matrix, if this is a road atlas's triangle, which has no row for its first site or for its last."""
    beside, above, cells = reading.row_labels[-1], reading.column_labels, reading.cells
    if not len(beside) == len(above) > 1 or cells[0, 0] is None:
        return reading
    if beside[:-1] == above[1:] and cells[0, -1] is None:
        labels, padding = [above[0], *beside], ((1, 0), (0, 1))
    elif beside[1:] == above[:-1] and cells[-1, 0] is None:
        labels, padding = [beside[0], *above], ((0, 1), (1, 0))
    else:
        return reading
    rows, columns = (np.pad(places, padding, "edge") for places in (reading.rows, reading.columns))
    cells = np.where(np.pad(np.ones(cells.shape, bool), padding), np.pad(cells, padding), np.array(None))
    return replace(reading, cells=cells, rows=rows, columns=columns, row_labels=[labels], column_labels=labels)


def first_filled(cells: list[GridCell]) -> GridCell:
    """The first cell of a row that holds anything."""
    return next(cell for cell in cells if cell is not None)


def is_word(cell: GridCell, in_matrix: bool = False) -> bool:
    """Whether a cell holds text that stands neither for a number nor for the lack of one."""
    if not isinstance(cell, str) or holds_number(cell):
        return False
    return cell.lower() not in _PLACEHOLDERS and not (in_matrix and cell.lower() == "x")


def _is_entry(cell: GridCell) -> bool:
    return holds_number(cell) or str(cell).lower() in NO_ROAD_WORDS or str(cell).lower() in ("na", "null")


def _are_mostly_words(cells: list[GridCell]) -> bool:
    return 2 * sum(is_word(cell, in_matrix=True) for cell in cells) > len(cells)


def _are_ids(cells: list[GridCell]) -> bool:
    """Whether the cells are distinct, and are words or whole numbers."""
    are_whole = all(cell is not None and (label_of(cell).isdigit() or not holds_number(cell)) for cell in cells)
    return are_whole and len(set(cells)) == len(cells)


def _are_plainly_ids(cells: list[GridCell]) -> bool:
    """Whether the cells are mostly words, or count up, perhaps after a word for the dock. 1, 2 may be chance."""
    labels = list(map(label_of, cells))
    if len(cells) > 1 and is_word(cells[0]):
        labels, starts = labels[1:], [1, 2]
    else:
        starts = [0, 1] if len(cells) > 2 else [0]
    return _are_mostly_words(cells) or any(labels == [str(start + i) for i in range(len(labels))] for start in starts)
