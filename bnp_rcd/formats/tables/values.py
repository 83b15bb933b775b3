"""The numbers in a table's cells, with their units. What looks like a hole in the data is refused."""

import math
from decimal import Decimal

import numpy as np

from bnp_rcd.formats.labels import matrices
from bnp_rcd.formats.numerals import NO_ROAD_WORDS, decimal_mark, is_padded_thousand, marks_for
from bnp_rcd.formats.tables.grid import Grid, GridCell, Quantity, number_and_unit, parse_cell
from bnp_rcd.formats.tables.readings import NOT_AVAILABLE, Reading
from bnp_rcd.formats.tables.statements import Statement, settled, unit_of_cell, units_in, units_in_bracket
from bnp_rcd.formats.tables.units import KINDS, PERCENT, RATE, Unit
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import MATRICES
from bnp_rcd.problem.validation import NO_ROAD, Floats, shown

_EMPTY, _NOT_AVAILABLE = -math.inf, math.nan
"""What stands in a matrix for these two kinds of cell, until it is completed."""

_MOST_UNITS = 100
"""More spellings of units than any table has. It bounds the work on a bad one, which two would already spoil."""

_THOUSANDS_RATIOS = {3: 1, 2: 10, 1: 100}
"""By a number's decimals, how many times as large a table's whole numbers must typically be to make it suspect. With
fewer decimals it is likelier to be meant: 1.467 is suspect among tens, and 1.5 only among hundreds."""


class Doubt(InputError):
    """Numbers that are valid, but look like a slip. The parameter `as_written` says that they are meant."""

    def __init__(self, place: str, cause: str) -> None:
        super().__init__(f"{place}: {cause}. If it is meant, add the parameter as_written with the value yes")


def values_of(
    reading: Reading, key: str, kind: str, column_units: list[set[Unit]], as_written: bool
) -> tuple[Floats, list[Statement]]:
    """The numbers of the table `key`, and each unit that it states. It is in order, and its headings state these."""
    cells = reading.cells.copy()
    if key in MATRICES:
        np.fill_diagonal(cells, 0.0)
    numbers, own_units = _parsed(reading, cells, key, as_written)
    around = {unit for text in reading.around for unit in units_in(text, kind)}
    around |= units_in_bracket(reading.grid.unit, kind)
    by_column = [settled(around | each, kind) for each in column_units]

    is_bare = (abs(numbers) > 0) & (abs(numbers) < NO_ROAD)  # 0 and a closed road are the same in any unit
    statements = []
    for written, at in own_units.items():
        i, j = np.argwhere(at)[0]
        try:
            unit = unit_of_cell(written, by_column[j], kind)
        except InputError as error:
            raise reading.error(f"{shown(cells[i, j])} {error}", i, j) from None
        statements.append(Statement(reading.grid.title, unit))
        is_bare &= ~at
        if unit == PERCENT and written != "%":  # a word, which has not yet divided the number
            numbers[at] = _hundredths(numbers[at])
    if kind == RATE:
        return _shares(reading, numbers, is_bare, by_column), []
    for j in np.flatnonzero(is_bare.any(axis=0)):
        title = reading.grid.title
        if own_units and not by_column[j]:
            title = reading.place(int(is_bare[:, j].argmax()), int(j))
        statements += [Statement(title, unit) for unit in sorted(by_column[j], key=str)] or [Statement(title, None)]
    if key != "coordinates" and not as_written:
        _refuse_lost_thousand(reading, numbers, is_bare)
    return numbers, list(dict.fromkeys(statements))


def marks_of(grid: Grid, texts: list[str], as_written: bool) -> str:
    """How to read 1,234 and 1.234 among these numbers: by the decimal mark that they show, or else by the grid's."""
    digits = [number_and_unit(text)[0] for text in texts if "." in text or "," in text]
    shown_marks = "".join(m for m in ".," if any(decimal_mark(text) == m for text in digits if m in text))
    marks = marks_for(shown_marks) if shown_marks else grid.marks
    # No program writes 1.200 for a decimal where it writes 70 for a whole number.
    is_padded = not as_written and any(is_padded_thousand(text) and marks[:1] in text for text in digits)
    return "" if is_padded and any(text.isdigit() and text.strip("0") for text in texts) else marks


def _parsed(reading: Reading, cells: np.ndarray, key: str, as_written: bool) -> tuple[Floats, dict[str, matrices.Mask]]:
    """The number in each cell, and for each unit that cells state, which ones do."""
    flat: list[GridCell] = cells.ravel().tolist()
    kinds = set(map(type, flat))
    written = {} if kinds <= {float, Quantity} else dict.fromkeys(c for c in flat if not isinstance(c, float))
    texts = [text for text in written if isinstance(text, str)]
    marks = marks_of(reading.grid, texts, as_written)
    if KINDS[key] == RATE or any(label.lower().startswith("lat") for label in reading.column_labels):
        marks = marks or ("," if any("," in text for text in texts) else ".")  # rates and degrees have no thousands
    found: dict[GridCell, float] = {}
    for cell in written:
        try:
            found[cell] = _number(cell, key, marks)
        except InputError as error:
            raise reading.error(str(error), *divmod(flat.index(cell), cells.shape[1])) from None
    numbers = [cell if isinstance(cell, float) else found[cell] for cell in flat] if found else flat
    units = np.array([])
    if Quantity in kinds | set(map(type, found.values())):
        units = np.array([getattr(number, "unit", "") for number in numbers], object).reshape(cells.shape)
    by_unit = {unit: units == unit for unit in list(dict.fromkeys(filter(None, units.flat)))[:_MOST_UNITS]}
    return np.array(numbers, float).reshape(cells.shape), by_unit


def _number(cell: GridCell, key: str, marks: str) -> float:
    if (number := parse_cell(cell, marks) if isinstance(cell, str) else None) is not None:
        return number
    if key not in MATRICES:
        raise InputError("a number is missing" if cell is None else f"{shown(cell)} is not a number")
    if cell is None or cell == "-":
        return _EMPTY
    if str(cell).lower() in NO_ROAD_WORDS | NOT_AVAILABLE:
        return math.inf if str(cell).lower() in NO_ROAD_WORDS else _NOT_AVAILABLE
    raise InputError(f"{shown(cell)} is not a number: inf stands for no road")


def _shares(reading: Reading, numbers: Floats, is_bare: matrices.Mask, units: list[set[Unit]]) -> Floats:
    """The rates as shares. Bare numbers under % are percentages, if one above 1 shows that."""
    for j, stated in enumerate(units):
        stated = {unit for unit in stated if unit.family or not unit.is_hint}
        if len(stated) > 1 or any(unit.family != RATE for unit in stated):
            names = " and ".join(sorted(unit.name for unit in stated))
            raise reading.error(f"this rate is said to be in {names}: write a share, or a percentage", 0, j)
    percentages = is_bare & np.array([any(unit.size == PERCENT.size for unit in stated) for stated in units])
    if percentages.any() and numbers[percentages].max() <= 1:
        i, j = np.argwhere(percentages)[0]
        number = shown(float(numbers[i, j]))
        cause = f"{number} under % may be a share or a percentage: write {number}%, or take the % from the heading"
        raise reading.error(cause, i, j)
    numbers[percentages] = _hundredths(numbers[percentages])
    return numbers


def _hundredths(percentages: Floats) -> list[float]:
    return [float(Decimal(repr(number)).scaleb(-2)) for number in percentages.tolist()]  # 4.9 / 100 is not 0.049


def _refuse_lost_thousand(reading: Reading, numbers: Floats, is_bare: matrices.Mask) -> None:
    """Refuse 1.467 among larger whole numbers. A spreadsheet makes that of 1467, if it is pasted with a point."""
    is_decimal = is_bare & (np.floor(numbers) != numbers)
    whole, decimals = numbers[is_bare & ~is_decimal], numbers[is_decimal]
    if not len(whole) or not len(decimals) or whole.max() >= 1000 or decimals.min() < 1:
        return
    digits = next((digits for digits in (1, 2, 3) if (decimals == decimals.round(digits)).all()), 0)
    if digits and np.median(whole) > decimals.max() * _THOUSANDS_RATIOS[digits]:
        cause = f"{decimals[0]:g} among larger whole numbers may stand for {1000 * decimals[0]:.0f}: if so, write that"
        raise Doubt(reading.place(*np.argwhere(is_decimal)[0]), cause)


def half_of(matrix: Floats) -> matrices.Mask | None:
    """The half of a matrix that is empty or all NA, or None. A triangle of closed roads would leave no round trip."""
    empty, unavailable = matrix == _EMPTY, np.isnan(matrix)
    return empty if matrices.is_one_of_each_pair(empty) else unavailable if matrices.is_triangle(unavailable) else None


def completed(reading: Reading, matrix: Floats, has_halves: bool, as_written: bool) -> Floats:
    """The matrix with a missing half taken from the other half, and with infinity for no road.

    One cell is a half only if the instance `has_halves` in its larger matrices.
    """
    if (half := half_of(matrix)) is not None and (len(matrix) > 2 or has_halves):
        matrix = np.where(half, matrix.T, matrix)
    for i, j in np.argwhere(matrix == _EMPTY):
        raise reading.error("a number is missing: inf stands for no road", i, j)
    matrix = np.where(np.isnan(matrix), math.inf, matrix)
    if matrix.shape[0] != matrix.shape[1]:
        return matrix
    if matrices.has_zero_half(matrix) and not as_written:
        raise Doubt(
            reading.grid.title, "one half of the matrix is all 0, or nearly. If it is symmetric, leave that half empty"
        )
    if len(matrix) > 3 and matrix[0].any() and not as_written:  # the dock's column is all 0 where routes are open
        for site in (np.flatnonzero(~matrix[1:].any(axis=1) | ~matrix[:, 1:].any(axis=0)) + 1).tolist():
            raise Doubt(reading.place(site, site), "all of this site's row or column is 0")
    matrices.refuse_other_direction(reading.grid.title, matrix, reading.corner, reading.around)
    return matrix
