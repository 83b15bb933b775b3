"""Completes a table of distances or times: a missing half, and the words for no road."""

import math
from dataclasses import replace

import numpy as np

from bnp_rcd.formats.tables.grid import GridCell, are_numbers
from bnp_rcd.formats.tables.readings import Reading
from bnp_rcd.problem.inputs.halves import is_one_of_each_pair, is_triangle, zero_half


def unfolded(reading: Reading) -> Reading:
    """The whole matrix, if this is a road atlas's triangle, which has no row for its first site or for its last."""
    beside, above, size = reading.row_labels, reading.column_labels, len(reading.rows)
    if size != len(reading.columns) or size < 2 or not beside or not above:
        return reading
    cells, rows, columns = reading.cells, reading.rows, reading.columns
    if beside[:-1] == above[1:] and not cells[0][-1] and cells[0][0] and beside[-1] != above[0]:
        cells = [[None] * size, *cells]
        cells, rows, columns = [[*row, None] for row in cells], [rows[0], *rows], [*columns, columns[-1]]
        labels = [above[0], *beside]
    elif beside[1:] == above[:-1] and not cells[-1][0] and cells[0][0] and beside[0] != above[-1]:
        cells = [*cells, [None] * size]
        cells, rows, columns = [[None, *row] for row in cells], [*rows, rows[-1]], [columns[0], *columns]
        labels = [beside[0], *above]
    else:
        return reading
    for i, row in enumerate(cells):
        row[i] = 0.0
    return replace(reading, cells=cells, rows=rows, columns=columns, row_labels=labels, column_labels=labels)


def completed(reading: Reading, mirror_zeros: bool, warnings: list[str]) -> list[list[GridCell]]:
    """The cells of a matrix whose rows and columns are in one order, with infinity for no road.

    A half that is empty is the other's mirror image. So is one that is all NA, and with `mirror_zeros` one that is all
    0, each with a warning. Elsewhere NA is a closed road. Any other cell that holds no number is left as it is.
    A single NA or 0 counts as a half only if `warnings` show that an earlier matrix had such a half.
    """
    cells, (height, width) = reading.cells, reading.shape
    if height != width:
        return cells
    numbers = np.array([row if are_numbers(row) else _numbers(row) for row in cells], float)
    empty, unavailable = np.isneginf(numbers), np.isnan(numbers)
    half, filler = None, None
    if is_one_of_each_pair(empty):
        half, filler = empty, "empty" if height == 2 else None  # a single empty cell may be a slip
    elif is_triangle(unavailable) and (height > 2 or _has_warned("all NA", warnings)):
        half, filler = unavailable, "all NA"
    elif mirror_zeros and (half := zero_half(numbers)) is not None:
        filler = "all 0"
    elif height == 2 and is_triangle(numbers == 0) and mirror_zeros:
        if _has_warned("all 0", warnings):
            half, filler = numbers == 0, "all 0"
        else:
            warnings.append(f"{reading.grid.title}: one way is 0 and the other is not, and that is read as it stands")
    if filler:
        warnings.append(f"{reading.grid.title}: one half of the matrix is {filler}, and is read as the other's mirror")
    if half is None and not unavailable.any():
        return cells
    table = np.array(cells, object)
    table[unavailable] = math.inf
    return (table if half is None else np.where(half, table.T, table)).tolist()


def _has_warned(filler: str, warnings: list[str]) -> bool:
    return any(f"one half of the matrix is {filler}" in warning for warning in warnings)


def _numbers(row: list[GridCell]) -> list[float]:
    """The row with minus infinity for an empty cell or a dash, and -1 for other text. Neither is a valid entry."""
    return [cell if isinstance(cell, float) else -math.inf if cell in (None, "-") else -1.0 for cell in row]
