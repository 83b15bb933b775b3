"""A table with a row for each of its numbers, as routing services and databases give it.

A row names two sites and a distance or a time, or a site, a product and a demand or a rate.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnp_rcd.formats.labels.axes import Axis, label_of, words_of
from bnp_rcd.formats.labels.matrices import FROM, TO, is_one_of_each_pair
from bnp_rcd.formats.tables.grid import (
    MAX_EXTENT,
    RECORD_COLUMNS,
    TOO_LARGE,
    Grid,
    GridCell,
    GridRow,
    cell_at,
    texts_in,
)
from bnp_rcd.formats.tables.readings import PRODUCT_WORDS, SITE_WORDS, Reading, is_word
from bnp_rcd.formats.tables.statements import units_in
from bnp_rcd.formats.tables.units import KINDS, known_unit
from bnp_rcd.problem.instance import MATRICES
from bnp_rcd.problem.validation import shown

_ENDS = [
    ({"from"}, {"to"}),
    (FROM, TO),
    ({"i", "o", "row", "var1", "level0"}, {"j", "d", "col", "column", "var2", "level1"}),
]
"""The words for an arc's two ends, the surest first. The last are what mathematicians, R and pandas (level_0) write."""

_VALUES = {
    "distance": {"distance", "distances", "dist", "length"},
    "time": {"time", "times", "duration", "durations", "traveltime"},
    "demand": {"demand", "quantity", "qty", "amount"},
    "return_rate": {"rate", "return", "returns"},
}
_NEITHER = {"lat", "latitude", "lon", "lng", "longitude", "x", "y", "timestamp", "date", "delay", "unit", "uom"}
"""The words of a column that holds neither labels nor values, such as origin_lat."""

_INDEX_COLUMNS = 2
"""The most columns, such as a row's number, that may stand before those of the labels if no heading names them."""

_HEADING_ROWS = 10
"""The rows in which a heading is looked for: enough to get past any titles."""


class _Records(NamedTuple):
    """The rows, the columns that label a number's row and its column, and the heading, which may be empty."""

    body: list[GridRow]
    first: int
    second: int
    heading: list[str]


def records_reading(grid: Grid, key: str) -> Reading | None:
    """The table `key` from a row for each of its numbers, or None if the grid is not of that kind."""
    if key not in _VALUES or any(len(cells) > RECORD_COLUMNS for _, cells in grid.rows):
        return None
    rows = [row for row in grid.rows if len(row[1]) - row[1].count(None) > 1]  # the others are titles and notes
    named = _by_heading(rows, key)
    if (records := named or _by_content(rows, key)) is None:
        return None
    value = _value_column(grid, records, key)
    reading = _pivoted(grid, records, value, key)
    headings = [records.heading[j] for j in (records.first, records.second) if j < len(records.heading)]
    if key in MATRICES and not named and any(headings) and not np.array_equal(reading.cells, reading.cells.T):
        cause = f"the headings {' and '.join(map(shown, headings))} do not say which way a row goes"
        raise grid.error(f"{cause}: call them from and to", rows[0][0])
    in_body = {number for number, _ in records.body}
    others = {name for j, name in enumerate(records.heading) if j != value}
    around = [text for number, cells in grid.rows if number not in in_body for _, text in texts_in(cells)]
    for j, cell in texts_in(records.body[0][1]):  # a column of units
        is_headed = j < len(records.heading) and {"unit", "units", "uom"}.intersection(words_of(records.heading[j]))
        if j not in (records.first, records.second) and (is_headed or known_unit(cell, KINDS[key])):
            around += {f"({unit})" for _, cells in records.body if is_word(unit := cell_at(cells, j))}
    corner = " ".join(around) if key in MATRICES and not any(headings) else ""  # a title may stand for the heading
    return replace(reading, corner=corner, around=[text for text in around if text not in others])


def _by_heading(rows: list[GridRow], key: str) -> _Records | None:
    """The records under a heading with words such as "from" and "to", or "site" and "product"."""
    for top, (_, cells) in enumerate(rows[:-1][:_HEADING_ROWS]):
        body = rows[top + 1 :]
        shift = max(0, min(len(row) for _, row in body) - len(cells))  # R gives the rows' names no heading
        heading = [*[""] * shift, *map(label_of, cells)]
        words = [[] if _NEITHER.intersection(words_of(name)) or _measured(name) else words_of(name) for name in heading]
        labels = [set(each) - {"id", "name", "code"} for each in words]
        if key in MATRICES:  # a letter counts only alone
            labels = [{word for word in each if len(word) > 1} | {"".join(each)} for each in words]
        for ends in _ENDS if key in MATRICES else [(SITE_WORDS, PRODUCT_WORDS)]:
            # "product 1" heads a column of the wide form, but "origin_city" one of labels.
            fits = set.intersection if key in MATRICES else set.issubset
            first, second = ([j for j, each in enumerate(labels) if each and fits(each, set(end))] for end in ends)
            if first and second and not set(first) & set(second) and len(heading) > 2:
                records = _Records(body, first[0], second[0], heading)
                if key not in MATRICES or _are_arcs(records):
                    return records
    return None


def _by_content(rows: list[GridRow], key: str) -> _Records | None:
    """The records in which two neighbouring columns have enough pairs of labels to fill the table, or half a matrix."""
    for first in range(_INDEX_COLUMNS + 1) if rows else ():
        others = {cell for _, cells in rows[1:] for cell in cells[first : first + 2]}
        if others and not others.intersection(rows[0][1][first : first + 2]):  # so the first row is a heading
            records = _Records(rows[1:], first, first + 1, list(map(label_of, rows[0][1])))
        else:
            records = _Records(rows, first, first + 1, [])
        pairs = {(cell_at(cells, first), cell_at(cells, first + 1)) for _, cells in records.body}
        firsts, seconds = map(set, zip(*pairs))
        if None in firsts | seconds or len(records.body[0][1]) <= first + 2:
            continue
        if key in MATRICES:
            is_long = all(map(is_word, firsts | seconds)) or len(pairs) > max(len(cells) for _, cells in rows) + 1
            nodes = len(firsts | seconds)
            if is_long and 2 * len(pairs) >= nodes * (nodes - 1) > 0 and _are_arcs(records):
                return records
        elif (
            all(map(is_word, seconds))
            and min(len(firsts), len(seconds)) > 1
            and len(pairs) == len(firsts) * len(seconds)
        ):
            return records
    return None


def _are_arcs(records: _Records) -> bool:
    """Whether the two columns can hold nodes. They do not in a matrix whose sites happen to be called I and J."""
    rows = [cells for _, cells in records.body]
    for left in (0, 1) if len(rows) <= RECORD_COLUMNS else ():
        diagonal = {cell_at(cells, i + left) for i, cells in enumerate(rows)}
        if 1 < len(rows) >= max(map(len, rows)) - left and diagonal <= {0.0, "0", "0.0", "0:00", "-", None}:
            return False
    tails, heads = ({cell_at(cells, j) for cells in rows} for j in (records.first, records.second))
    return len(tails | heads) <= len(rows) + 1 and (bool(tails & heads) or len(rows) == 1)


def _value_column(grid: Grid, records: _Records, key: str) -> int:
    """The one column that is headed by a word for `key`, or by a unit of it, or by nothing that means another thing."""
    heading = [*records.heading, *[""] * (len(records.body[0][1]) - len(records.heading))]
    words = {j: set(words_of(name)) for j, name in enumerate(heading) if j not in (records.first, records.second)}
    free = [j for j in words if not words[j] & _NEITHER and not is_word(cell_at(records.body[0][1], j))]
    kinds = {j: _measured(heading[j]) for j in words}
    unnamed = [j for j in free if not kinds[j] and not words[j] & (FROM | TO | SITE_WORDS | PRODUCT_WORDS)]
    values = (
        [j for j in words if key in kinds[j] and not words[j] & (_NEITHER | FROM | TO)]
        or [j for j in unnamed if words[j] == {"value"}]
        or [j for j in unnamed if j > max(records.first, records.second)]
    )
    if len(values) != 1:
        raise grid.error(f"a table with a row for each pair needs one column for the {key}, with the heading {key!r}")
    return values[0]


def _measured(heading: str) -> list[str]:
    """The tables that a heading can be of, by a word for them or else by its unit."""
    by_word = [key for key in _VALUES if _VALUES[key].intersection(words_of(heading))]
    return by_word or [key for key in _VALUES if any(unit.family for unit in units_in(heading, KINDS[key]))]


def _pivoted(grid: Grid, records: _Records, value: int, key: str) -> Reading:
    """The table in its wide form. The labels are in the order in which the rows first name them, or of an index."""
    body, sides = records.body, (records.first, records.second)
    for number, cells in body:
        if any(cell_at(cells, j) is None for j in sides):
            raise grid.error("this row lacks one of its two labels", number)
    written = [dict.fromkeys(cells[j] for _, cells in body) for j in sides]
    (beside, row_of), (above, column_of) = map(_labels, [written[0] | written[1]] * 2 if key in MATRICES else written)
    if max(len(beside), len(above)) >= MAX_EXTENT:
        raise grid.error(TOO_LARGE)

    def pair(i: int, j: int) -> str:
        form = "the way from {} to {}" if key in MATRICES else "the site {} with the product {}"
        return form.format(shown(beside[i]), shown(above[j]))

    table, rows = np.full((len(beside), len(above)), None, object), np.zeros((len(beside), len(above)), int)
    for number, cells in body:
        at, cell = (row_of[cells[sides[0]]], column_of[cells[sides[1]]]), cell_at(cells, value)
        if key in MATRICES and at[0] == at[1]:
            continue
        if cell is None:
            raise grid.error("a number is missing", number, value)
        if rows[at] and (key not in MATRICES or table[at] != cell):  # two rows of demand might be meant to add up
            raise grid.error(f"{pair(*at)} has had a value in row {rows[at]}", number)
        table[at], rows[at] = cell, number
    missing = (rows == 0) & ~(np.eye(*rows.shape, dtype=bool) & (key in MATRICES))
    if key in MATRICES and is_one_of_each_pair(missing):
        table, rows = np.where(missing, table.T, table), np.where(missing, rows.T, rows)
    elif missing.any():
        advice = "inf stands for no road" if key in MATRICES else "add one, even if it is 0"
        raise grid.error(f"no row gives {pair(*np.argwhere(missing)[0])}: {advice}")
    return Reading(grid, table, rows, np.broadcast_to(value, rows.shape), [beside], above)


def _labels(written: dict[GridCell, None]) -> tuple[list[str], dict[GridCell, int]]:
    """The different labels among these cells, and the place of each cell's."""
    labels = list({label.lower(): label for label in map(label_of, written)}.values())
    if (axis := Axis("", len(labels), labels)).is_index:
        labels = [label for _, label in sorted(zip(axis.numbers, labels))]
    place = {label.lower(): i for i, label in enumerate(labels)}
    return labels, {cell: place[label_of(cell).lower()] for cell in written}
