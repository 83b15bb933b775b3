"""A matrix that is given as a row for each pair of sites, as routing services and databases give it."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

from bnp_rcd.formats.keys import normal
from bnp_rcd.formats.numerals import is_number
from bnp_rcd.formats.tables.grid import MAX_EXTENT, PAIR_COLUMNS, TOO_LARGE, Grid, GridCell, GridRow
from bnp_rcd.formats.tables.measures import unit_in_heading, unit_of
from bnp_rcd.formats.tables.readings import Reading
from bnp_rcd.problem.inputs.labels import Axis, key_of, label_of
from bnp_rcd.problem.validation import MAX_NUMBER, NO_ROAD, shown

_TAIL = re.compile(r"(^|_)(from|origin|orig|source|src|start|tail|var1)s?(_|$)|^[io]$")
_HEAD = re.compile(r"(^|_)(to|destination|dest|dst|target|end|head|var2)s?(_|$)|^[jd]$")
_VALUE = {"distance": re.compile("dist|length|km|met(er|re)|mile"), "time": re.compile("time|duration|min|sec|hour")}
_PLACE = re.compile(r"(^|_)(lat|latitude|lon|lng|longitude|x|y)(_|$)")
_MOMENT = re.compile("depart|arriv|stamp|date")

_INDEX_COLUMNS = 2
"""The most columns, such as a row's number, that may stand before those of the sites if no heading names them."""

_HEADING_ROWS = 10
"""The rows in which a heading is looked for: enough to get past any titles."""


class _PairLayout(NamedTuple):
    """The rows of arcs, the columns of their tails and heads, and the heading above them, which may be empty."""

    body: list[GridRow]
    tail: int
    head: int
    heading: list[GridCell]


def pairs_reading(grid: Grid, key: str) -> Reading | None:
    """The matrix `key` from a table with a row for each arc, or None if the table is not of that kind.

    The nodes are in the order in which the rows first name them, or that of an index. A pair that is given one way only
    leaves the other cell empty.
    """
    if any(len(cells) > PAIR_COLUMNS for _, cells in grid.rows):
        return None
    if (layout := _by_heading(grid) or _by_content(grid)) is None:
        return None
    (body, tail, head, _), (value, unit) = layout, _value_column(grid, layout, key)
    for number, cells in body:
        if len(cells) <= max(tail, head) or cells[tail] is None or cells[head] is None:
            raise grid.error("this row lacks one of its two sites", number)
    ends = dict.fromkeys(cells[column] for column in (tail, head) for _, cells in body)
    labels = {cell: label_of(cell) for cell in ends}
    nodes = list({key_of(label): label for label in labels.values()}.values())
    if len(nodes) >= MAX_EXTENT:
        raise grid.error(TOO_LARGE)
    if Axis("", len(nodes), tuple(nodes)).is_index:
        nodes.sort(key=int)
    place_by_key = {key_of(label): place for place, label in enumerate(nodes)}
    place = {cell: place_by_key[key_of(label)] for cell, label in labels.items()}

    matrix: list[list[GridCell]] = [[None] * len(nodes) for _ in nodes]
    for number, cells in body:
        i, j = place[cells[tail]], place[cells[head]]
        if i == j:
            continue
        found = _number(grid, cells[value] if value < len(cells) else None, number, value, key)
        if matrix[i][j] is not None and repr(matrix[i][j]) != repr(found):
            raise grid.error(f"the way from {shown(nodes[i])} to {shown(nodes[j])} has had another value", number)
        matrix[i][j] = found
    _refuse_gaps(grid, matrix, nodes)
    rows, columns = [body[0][0]] * len(nodes), [value] * len(nodes)
    return Reading(replace(grid, unit=unit or grid.unit), matrix, rows, columns, [*nodes], [*nodes])


def _by_heading(grid: Grid) -> _PairLayout | None:
    """The layout of a table whose heading has words such as "from" and "to"."""
    for top, (_, cells) in enumerate(grid.rows[:_HEADING_ROWS]):
        names = _names(cells)
        tails, heads = (
            [j for j, name in enumerate(names) if word.search(name) and not _PLACE.search(name)]
            for word in (_TAIL, _HEAD)
        )
        if tails and heads and not set(tails) & set(heads) and (body := _without_notes(grid.rows[top + 1 :])):
            shift = max(0, min(len(row) for _, row in body) - len(cells))  # R gives the rows' names no heading
            layout = _PairLayout(body, tails[0] + shift, heads[0] + shift, [*[None] * shift, *cells])
            if _sites(layout) is not None:
                return layout
    return None


def _by_content(grid: Grid) -> _PairLayout | None:
    """The layout of a table in which two neighbouring columns name enough pairs of the same sites to fill a half."""
    rows = _without_notes(grid.rows)
    for tail in range(_INDEX_COLUMNS + 1) if rows else ():
        first, others = rows[0][1][tail : tail + 2], {cell for _, cells in rows[1:] for cell in cells[tail : tail + 2]}
        has_heading = bool(others) and not others.intersection(first)
        layout = _PairLayout(rows[has_heading:], tail, tail + 1, rows[0][1] if has_heading else [])
        sites = _sites(layout) or set()
        are_words = all(isinstance(site, str) and not is_number(site) for site in sites)
        is_long = are_words or len(layout.body) > max(len(cells) for _, cells in rows) + 1
        pairs = {tuple(cells[tail : tail + 2]) for _, cells in layout.body}
        fills_a_half = 2 * len(pairs) >= len(sites) * (len(sites) - 1) > 0
        if is_long and fills_a_half and None not in sites and len(layout.body[0][1]) > tail + 2:
            return layout
    return None


def _names(heading: list[GridCell]) -> list[str]:
    return [normal(cell) if isinstance(cell, str) else "" for cell in heading]


def _without_notes(rows: list[GridRow]) -> list[GridRow]:
    return [row for row in rows if len(row[1]) - row[1].count(None) > 1]


def _sites(layout: _PairLayout) -> set[GridCell] | None:
    """What the two columns hold. None if that cannot be sites, as in a matrix with columns called I and J."""
    cells = [row for _, row in layout.body]
    tails, heads = ({row[j] if j < len(row) else None for row in cells} for j in (layout.tail, layout.head))
    size = len(cells)
    for left in (0, 1) if size <= PAIR_COLUMNS else ():
        diagonal = {row[i + left] if i + left < len(row) else None for i, row in enumerate(cells)}
        if 1 < size >= max(map(len, cells)) - left and diagonal <= {0.0, "0", "0.0", "0:00", "-", None}:
            return None
    return tails | heads if len(tails | heads) <= size + 1 and (tails & heads or size == 1) else None


def _value_column(grid: Grid, layout: _PairLayout, key: str) -> tuple[int, str]:
    """The column of the distances or the times, and the unit that its heading states, or ""."""
    width = max(len(layout.heading), len(layout.body[0][1]))
    names = _names([*layout.heading, *[None] * width])
    unused = (_TAIL, _HEAD, _PLACE, _MOMENT)
    others = [
        j
        for j in range(width)
        if j not in (layout.tail, layout.head) and not any(word.search(names[j]) for word in unused)
    ]
    values = [j for j in others if _VALUE[key].search(names[j])]
    of_no_kind = [j for j in others if not any(word.search(names[j]) for word in _VALUE.values())]
    named_value = [j for j in of_no_kind if names[j] == "value"]
    after_the_sites = [j for j in of_no_kind if j > max(layout.tail, layout.head)]
    values = values or named_value or after_the_sites
    if len(values) != 1:
        raise grid.error(f"a table with a row for each pair needs one column for the {key}, with the heading {key!r}")
    heading = str(layout.heading[values[0]]) if names[values[0]] else ""
    unit = unit_in_heading(heading)
    return values[0], unit if unit_of(unit) else ""


def _number(grid: Grid, cell: GridCell, row: int, column: int, key: str) -> float:
    """The value of one arc. It is checked here, where its place in the file is known."""
    value = grid.parse(cell, row, column, key)
    if not isinstance(value, float):
        cause = "a number is missing" if value is None else f"{shown(value)} is not a number"
        raise grid.error(f"{cause}: inf stands for no road", row, column)
    if value < 0 or MAX_NUMBER < value < NO_ROAD:
        raise grid.error(f"{shown(value)} is not from 0 to {MAX_NUMBER:g}: inf stands for no road", row, column)
    return math.inf if value >= NO_ROAD else value


def _refuse_gaps(grid: Grid, matrix: list[list[GridCell]], nodes: list[str]) -> None:
    """Each pair needs a row for both ways, or each needs one row that serves both."""
    empty = [(i, j) for i, row in enumerate(matrix) for j, cell in enumerate(row) if cell is None and i != j]
    neither_way = [(i, j) for i, j in empty if matrix[j][i] is None]
    if neither_way or 0 < 2 * len(empty) < len(nodes) * (len(nodes) - 1):
        i, j = (neither_way or empty)[0]
        raise grid.error(f"no row gives the way from {shown(nodes[i])} to {shown(nodes[j])}: inf stands for no road")
