"""A matrix that is given as a row for each pair of sites, as routing services and databases give it."""

import math
import re
from dataclasses import replace

from bnp_rcd.formats.keys import normal
from bnp_rcd.formats.tables.grid import MAX_EXTENT, PAIR_COLUMNS, TOO_LARGE, Grid, GridCell, GridRow
from bnp_rcd.formats.tables.measures import unit_of, without_unit
from bnp_rcd.formats.tables.readings import Reading
from bnp_rcd.problem.inputs.labels import key_of, label_of
from bnp_rcd.problem.validation import MAX_NUMBER, NO_ROAD, shown

_TAIL = re.compile(r"(^|_)(from|origin|orig|source|src|start|tail|var1)(_|$)|^[io]$")
_HEAD = re.compile(r"(^|_)(to|destination|dest|dst|target|end|head|var2)(_|$)|^[jd]$")
_VALUE = {"distance": re.compile("dist|length|km|met(er|re)|mile"), "time": re.compile("time|duration|min|sec|hour")}
_PLACE = re.compile(r"(^|_)(lat|latitude|lon|lng|longitude|x|y)(_|$)")

_HEADING_ROWS = 10
"""The rows in which a heading is looked for: enough to get past any titles."""

_LONGEST_ID = 30
"""The digits from which a label is no longer sorted as a number."""


def pairs_reading(grid: Grid, key: str) -> Reading | None:
    """The matrix `key` from a table with a row for each arc, or None if the table is not of that kind.

    The nodes are in the order in which the rows first name them, or by number. A pair that is given one way only
    leaves the other cell empty.
    """
    if any(len(cells) > PAIR_COLUMNS for _, cells in grid.rows) or (layout := _layout(grid, key)) is None:
        return None
    body, (tail, head, value), unit = layout
    labels: dict[GridCell, str] = {}
    for number, cells in body:
        if len(cells) <= max(tail, head) or cells[tail] is None or cells[head] is None:
            raise grid.error("this row lacks one of its two sites", number)
        labels.setdefault(cells[tail], "")
    labels = {cell: label_of(cell) for cell in (*labels, *dict.fromkeys(cells[head] for _, cells in body))}
    nodes = list({key_of(label): label for label in labels.values()}.values())
    if len(nodes) >= MAX_EXTENT:
        raise grid.error(TOO_LARGE)
    if all(label.isascii() and label.isdigit() and len(label) < _LONGEST_ID for label in nodes):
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


def _layout(grid: Grid, key: str) -> tuple[list[GridRow], tuple[int, int, int], str] | None:
    """The rows of arcs, the columns of their tails, heads and values, and the unit that the heading states."""
    for top, (number, cells) in enumerate(grid.rows[:_HEADING_ROWS]):
        names = [normal(cell) if isinstance(cell, str) else "" for cell in cells]
        tails, heads = ([j for j, name in enumerate(names) if word.search(name)] for word in (_TAIL, _HEAD))
        ends = [[j for j in side if not _PLACE.search(names[j])] for side in (tails, heads)]
        body = [row for row in grid.rows[top + 1 :] if len(row[1]) - row[1].count(None) > 1]  # without the notes
        if not all(ends) or set(tails) & set(heads) or not body or _is_matrix(cells, body):
            continue
        shift = max(0, min(len(row) for _, row in body) - len(cells))  # R gives the rows' names no heading
        others = [j for j, name in enumerate(names) if name and j not in tails + heads]
        values = [j for j in others if _VALUE[key].search(names[j])]
        other_kind = [j for j in others if any(word.search(names[j]) for word in _VALUE.values())]
        values = values or [j for j in others if j not in other_kind and j > ends[1][0]]
        if len(values) != 1:
            raise grid.error(f"the heading needs one column for the {key}: call it {key!r}", number)
        heading = str(cells[values[0]])
        unit = without_unit(heading)[1] or heading.lower()
        return body, (ends[0][0] + shift, ends[1][0] + shift, values[0] + shift), unit if unit_of(unit) else ""
    return _plain_layout(grid)


def _plain_layout(grid: Grid) -> tuple[list[GridRow], tuple[int, int, int], str] | None:
    """The same for three columns under any heading, or none, whose first two repeat the same sites."""
    body = [row for row in grid.rows if len(row[1]) == 3]
    if body and isinstance(grid.parse(body[0][1][2], body[0][0], 2, "time"), str):
        body = body[1:]
    tails, heads = ([cells[j] for _, cells in body] for j in (0, 1))
    is_long = len(body) > 3 or all(isinstance(grid.parse(cell, 0, 1, "time"), str) for cell in heads)
    sites = {*tails, *heads}
    fills_a_half = 2 * len(body) >= len(sites) * (len(sites) - 1) > 0
    return (body, (0, 1, 2), "") if is_long and fills_a_half and None not in sites else None


def _is_matrix(heading: list[GridCell], body: list[GridRow]) -> bool:
    """Whether the heading's words come again as the rows' labels, as in a matrix with sites called Start and End."""
    return sum(cells[0] in heading for _, cells in body[:PAIR_COLUMNS] if cells[0] is not None) > 1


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
