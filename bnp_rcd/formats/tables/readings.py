"""Finds the numbers of a table among its titles, labels and margins.

Labels may be numbers too, so a table can have several readings. The sizes of the other tables choose among them.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from bnp_rcd.formats.tables.grid import MAX_EXTENT, TOO_LARGE, Grid, GridCell, GridRow, are_numbers, texts_in
from bnp_rcd.formats.tables.measures import unit_of
from bnp_rcd.problem.inputs.halves import is_one_of_each_pair
from bnp_rcd.problem.inputs.labels import label_of
from bnp_rcd.problem.instance import MATRICES

# What people write for "no number", as on a diagonal. These are not labels.
_PLACEHOLDERS = frozenset(["-", "--", "\u2013", "\u2014", "x", "na", "n/a", "#n/a", "nan", "null", "inf", "\u221e"])

NAMES_HEADING = ["label", "name"]
"""The first row of a table of names."""

_TITLE_CELLS = 2
"""The most filled cells in a title that has a number in it, such as a word and a year."""

_NOT_SQUARE_FLAWS = 2
"""The penalty, in bad cells, for a matrix that is not square. It outweighs a single missing number."""


@dataclass(frozen=True)
class Reading:
    """One way to divide a table into labels and data.

    `cells` has the data. A list of labels is empty if the table has none on that side. `guessed` says that this reading
    takes for labels what could have been data. `row_ids` may label the rows too: they are the first of two
    columns of labels, or else what stands after the numbers.
    """

    grid: Grid
    cells: list[list[GridCell]]
    rows: list[int]  # where each row of `cells` is in the file, from 1
    columns: list[int]  # where each column is, from 0
    row_labels: list[GridCell]
    column_labels: list[GridCell]
    guessed: bool = False
    row_ids: list[GridCell] = field(default_factory=list)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns of data."""
        return len(self.rows), len(self.columns)

    def reordered(self, rows: list[int], columns: list[int]) -> "Reading":
        """The data from these places, in this order, without labels."""
        cells = [self.cells[i] for i in rows]
        if columns != list(range(len(self.columns))):
            cells = [[row[j] for j in columns] for row in cells]
        places = [self.rows[i] for i in rows], [self.columns[j] for j in columns]
        return replace(self, cells=cells, rows=places[0], columns=places[1], row_labels=[], column_labels=[])


def readings_of(grid: Grid, key: str) -> list[Reading]:
    """The best readings of the table `key`, such as "time", starting with the one that has the fewest labels.

    The best are those with the fewest cells of data that are not numbers.
    """
    if len(grid.rows) >= MAX_EXTENT:
        raise grid.error(TOO_LARGE, grid.rows[MAX_EXTENT - 1][0])
    square, rate = key in MATRICES, key.endswith("rate")
    parsed = [(number, list(cells)) for number, cells in grid.rows]
    for number, row in parsed:
        for j, text in texts_in(row):
            row[j] = grid.parse(text, number, j, key)
    if square:
        _restore_labels(grid, parsed)
        _fill_diagonal(parsed)
    heading, body = _trim(grid, parsed)
    if _lacks_corner(body):
        body[0] = body[0][0], [None, *body[0][1]]
    columns = _columns(grid, body)
    numbers = [number for number, _ in body]
    cells = [row if len(row) == len(columns) == columns[-1] + 1 else _picked(row, columns) for _, row in body]
    titles: list[GridCell] = [cell for cell in heading if cell is not None]
    whole_rows = dict(parsed)
    words_after = [_picked(whole_rows[number], [columns[-1] + 1])[0] for number in numbers]  # labels on the right
    has_ids, options = bool(heading) or key == "coordinates", []
    tops = (0,) if len(body) > 1 and _labelled_alike(body[0], body[1]) else (0, 1)
    for top, left in product(tops, (0, 1, 2)):  # how many rows and columns are taken for labels
        if top < len(cells) and left < len(columns) and _can_be_labels(cells, top, left, has_ids, square):
            width = len(columns) - left
            above = cells[0][left:] if top else titles[-width:]
            beside = [row[left - 1] for row in cells[top:]] if left else []
            data = [row[left:] for row in cells[top:]]
            ids = [row[0] for row in cells[top:]] if left == 2 else [] if left else words_after[top:]
            above = above if len(above) == width else []
            options.append(Reading(grid, data, numbers[top:], columns[left:], beside, above, row_ids=ids))
    flaws = [_flaws(option.cells, square, rate) for option in options]
    best = [option for option, count in zip(options, flaws) if count == min(flaws)]
    readings = [replace(option, guessed=rank > 0) for rank, option in enumerate(best)]
    if square:
        _check_last_row(readings[-1])
    return readings


def names_reading(grid: Grid) -> Reading:
    """A table of names: a heading, and then a label and a name in each row. A name is text, whatever it looks like."""
    for number, cells in grid.rows:
        if len(cells) != 2:
            raise grid.error("each row needs a label, as in the other tables, and then a name", number)
    body = grid.rows[1:]
    if not body:
        raise grid.error("the table holds no names under its heading")
    names: list[list[GridCell]] = [[label_of(cells[1])] for _, cells in body]
    return Reading(grid, names, [number for number, _ in body], [1], [cells[0] for _, cells in body], ["name"])


def counts_up(labels: list[GridCell]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..., perhaps after a word for the dock."""
    skip = int(bool(labels) and not isinstance(labels[0], float))
    return any(labels[skip:] == list(range(start, start + len(labels) - skip)) for start in range(2 + skip))


def _picked(row: list[GridCell], columns: list[int]) -> list[GridCell]:
    return [row[j] if j < len(row) else None for j in columns]


def _restore_labels(grid: Grid, parsed: list[GridRow]) -> None:
    """A site may be called NA. In a row of words that is a label, and so it is at the start of a row after that."""
    labels = set()
    for (_, written), (_, cells) in zip(grid.rows, parsed):
        if cells[0] is not written[0] and written[0] in labels:
            cells[0] = written[0]
        elif (
            not any(isinstance(cell, float) and math.isfinite(cell) for cell in cells) and sum(map(_is_word, cells)) > 1
        ):
            cells[:] = written
            labels.update(written)


def _fill_diagonal(rows: list[GridRow]) -> None:
    """Put 0 on a labelled matrix's diagonal, if that holds no number. Then even a triangle has one in every row."""
    for top, (_, heading) in enumerate(rows):
        if _has_numbers(heading):
            return
        column_of = {cell: j for j, cell in enumerate(heading) if _is_word(cell)}
        diagonal = []
        for _, cells in rows[top + 1 :]:
            side = next(j for j, cell in enumerate(cells) if cell is not None)
            if column_of.get(cells[side], side) <= side:
                break
            diagonal.append((cells, column_of[cells[side]]))
        is_whole = len(diagonal) >= max(2, len(column_of) - 1) and len({j for _, j in diagonal}) == len(diagonal)
        if is_whole and not any(_has_numbers(cells[j : j + 1]) for cells, j in diagonal):
            for cells, j in diagonal:
                cells.extend([None] * (j + 1 - len(cells)))
                cells[j] = 0.0
            return


def _lacks_corner(body: list[GridRow]) -> bool:
    """Whether the first row holds numbers as labels, and is a cell short because it starts at once, as R writes it."""
    first, others = body[0][1], [cells for _, cells in body[1:]]
    beside = [cells[0] for cells in others]
    if not others or not _are_ids(first):
        return False
    are_longer = all(len(cells) == len(first) + 1 for cells in others)
    are_numbers = all(isinstance(cell, float) for cell in first)
    return first == beside or (
        are_longer and _are_ids(beside) and (are_numbers or (counts_up(first) and counts_up(beside)))
    )


def _has_numbers(cells: list[GridCell]) -> bool:
    return any(isinstance(cell, float) for cell in cells)


def _is_word(cell: GridCell) -> bool:
    return isinstance(cell, str) and cell.lower() not in _PLACEHOLDERS


def _trim(grid: Grid, rows: list[GridRow]) -> tuple[list[GridCell], list[GridRow]]:
    """The last row of words above the numbers, and the rows of numbers, without the notes below and beside them."""
    numeric = [i for i, (_, cells) in enumerate(rows) if _has_numbers(cells)]
    if not numeric:
        raise grid.error("the table holds no numbers")
    filled = [len(cells) - cells.count(None) for _, cells in rows]
    top, bottom = numeric[0], numeric[-1] + 1
    for i in range(top, bottom):  # a title may have a year in it, but it is short, and words follow it
        if not _has_numbers(rows[i][1]) and not _labelled_alike(rows[i - 1], rows[i]):
            top = i + 1
        elif filled[i] > _TITLE_CELLS:
            break
    while top and _labelled_alike(rows[top - 1], rows[top]):
        top -= 1
    while bottom < len(rows) and _labelled_alike(rows[bottom], rows[bottom - 1]):
        bottom += 1
    end = max(_end_of_numbers(cells) for _, cells in rows[top:bottom])
    headings = [cells[:end] for _, cells in rows[max(0, top - 2) : top]]
    if len(headings) == 2 and len(headings[0]) == len(headings[1]) and _are_units(headings[1]):
        headings.pop()
    return headings[-1] if headings else [], [(number, cells[:end]) for number, cells in rows[top:bottom]]


def _are_units(cells: list[GridCell]) -> bool:
    """Whether a row of words, after its first cell, gives units under the true heading."""
    words = [str(cell).strip("()[]").lower() for cell in cells[1:]]
    is_one_word = len(set(words)) == 1 < len(words)
    return is_one_word or (len(words) > 1 and all(unit_of(word) or word.startswith(("deg", "°")) for word in words))


def _end_of_numbers(cells: list[GridCell]) -> int:
    """The position just after a row's last number, or 0 if it has none."""
    return next((j for j in range(len(cells), 0, -1) if isinstance(cells[j - 1], float)), 0)


def _labelled_alike(first: GridRow, second: GridRow) -> bool:
    """Whether two rows start with labels that differ only in their digits, as "product 1" and "product 2" do.

    Both are then rows of the table, even if one lacks its numbers.
    """
    stems = [re.subn("[0-9]+", "#", cells[0]) for _, cells in (first, second) if isinstance(cells[0], str)]
    return len(stems) == 2 and stems[0] == stems[1] and stems[0][1] > 0


def _columns(grid: Grid, body: list[GridRow]) -> list[int]:
    """The positions of the columns that hold anything. Refuses a row that is longer than most others."""
    widths = Counter(len(cells) for _, cells in body)
    width = max(widths, key=lambda width: (widths[width], width))
    for number, cells in body:
        if len(cells) > width:
            raise grid.error(f"this row runs on past column {width}, where the others end", number, len(cells) - 1)
    return [j for j in range(width) if any(j < len(cells) and cells[j] is not None for _, cells in body)]


def _can_be_labels(cells: list[list[GridCell]], top: int, left: int, heading: bool, square: bool) -> bool:
    """Whether the first `top` rows and `left` columns look like labels. Two columns are an id and a name."""
    above, sides = cells[0][left:], [[row[j] for row in cells[top:]] for j in range(left)]
    if left == 2:
        named = all(map(_is_word, sides[1])) or (all(map(_is_word, sides[0])) and counts_up(sides[1]))
        return named and all(map(_are_ids, sides)) and (not top or _are_plain_labels(above))
    if top and left and not isinstance(cells[0][0], float) and _are_ids(above) and _are_ids(sides[0]):
        if not square:
            return True
        if sorted(map(label_of, above)) == sorted(map(label_of, sides[0])):
            return True
    if (
        top
        and not _are_plain_labels(above)
        and not (square and not left and _are_ids(above) and len(cells) == len(above) + 1)
    ):
        return False
    return not left or _are_plain_labels(sides[0]) or (heading and _are_ids(sides[0]))


def _are_plain_labels(labels: list[GridCell]) -> bool:
    """Whether the cells count up, or are mostly words."""
    return counts_up(labels) or 2 * sum(map(_is_word, labels)) > len(labels)


def _are_ids(labels: list[GridCell]) -> bool:
    """Whether the cells could name sites: they are words or whole numbers, and distinct if any is a number."""
    whole = all(_is_word(label) or (isinstance(label, float) and label.is_integer()) for label in labels)
    return whole and (len(set(labels)) == len(labels) or not _has_numbers(labels))


def _corner_stands_out(cells: list[list[GridCell]]) -> bool:
    """Whether the first cell is unlike the rest of the diagonal, and so no part of it."""
    return not isinstance(cells[0][0], float) and cells[0][0] != cells[1][1]


def _flaws(cells: list[list[GridCell]], square: bool, rate: bool) -> int:
    """How badly the cells serve as data: the count of those that are no number, or with `rate` are above 1.

    In a `square` table the diagonal may hold anything, but its first cell should look like the rest of it. One half
    may be empty.
    """
    flaws = sum(not isinstance(cell, float) for row in cells if not are_numbers(row) for cell in row)
    if rate:
        flaws += sum(isinstance(cell, float) and cell > 1 for row in cells for cell in row)
    if square and flaws and len(cells) == len(cells[0]):
        empty = np.array([[cell is None or cell == "-" for cell in row] for row in cells])
        flaws -= len(cells) * (len(cells) - 1) // 2 if is_one_of_each_pair(empty) else 0
    if square:
        diagonal = [row[i] for i, row in enumerate(cells) if i < len(row)]
        flaws -= sum(not isinstance(cell, float) for cell in diagonal)
        if len(diagonal) > 1 and _corner_stands_out(cells):
            flaws += 1
        if len(cells) != len(cells[0]):
            flaws += _NOT_SQUARE_FLAWS
    return flaws


def _check_last_row(reading: Reading) -> None:
    """Refuse a matrix whose last row is cut short, which would otherwise pass for an empty diagonal."""
    height, width = reading.shape
    if height == width > 1 and reading.cells[-1][-1] is None and reading.cells[-2][-2] is not None:
        raise reading.grid.error("the last row is short: is the file cut off?", reading.rows[-1], reading.columns[-1])
