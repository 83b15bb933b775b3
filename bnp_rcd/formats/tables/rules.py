"""The tables of time windows, resources and product sizes. Each has one layout, which `layout` writes."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bnp_rcd.formats.labels.axes import key_of, label_of
from bnp_rcd.formats.labels.matching import PRODUCTS, WINDOW_COLUMNS, TableName
from bnp_rcd.formats.labels.matrices import refuse_misplaced_diagonal, refuse_other_direction
from bnp_rcd.formats.numerals import NO_ROAD_WORDS
from bnp_rcd.formats.tables.choice import Readings
from bnp_rcd.formats.tables.grid import Grid, Quantity, cell_at, parse_cell
from bnp_rcd.formats.tables.headed import headed
from bnp_rcd.formats.tables.parameters import NO_LIMIT, Parameters
from bnp_rcd.formats.tables.readings import PRODUCT_WORDS, SITE_WORDS, Reading, block
from bnp_rcd.formats.tables.statements import Statement, units_in
from bnp_rcd.formats.tables.titles import ARC_TABLES, table_name
from bnp_rcd.formats.tables.units import CLOCK, COUNT, KINDS, LOAD, TIME, unit_named
from bnp_rcd.formats.tables.values import Doubt, marks_of, values_of
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.resources import ARC_KEYS, MAX_RESOURCES, NAMED_ARCS, SITE_KEYS
from bnp_rcd.problem.validation import FieldError, amount, shown
from bnp_rcd.problem.windows import FIELD as WINDOWS, seconds_of

SIZES: TableName = (PRODUCTS, "size")

_SITE = ["site", *sorted(SITE_WORDS - {"site"}), "name"]
_PRODUCT = ["product", *sorted(PRODUCT_WORDS - {"product"}), "name"]
_NOTHING = ("", "-", "na", *NO_LIMIT)


class RuleTables:
    """`readings` has the tables that are matched by label, under the keys that `labels.matching` knows."""

    def __init__(self, grids: dict[TableName, Grid]) -> None:
        self.readings: Readings = {}
        self._resources: dict[str, Reading] = {}
        unread = dict(grids)
        if SIZES in unread:
            self.readings[SIZES] = headed(unread.pop(SIZES), _PRODUCT, ["size"])[0]
        for process, key in grids:
            if key == WINDOWS:
                self.readings[process, key] = headed(unread.pop((process, key)), _SITE, WINDOW_COLUMNS)[0]
            elif key == "resources":
                self._read_resources(process, unread)
        for (process, _), grid in unread.items():
            raise grid.error(f"no row of the table '{process}_resources' uses this table")

    def _read_resources(self, process: str, unread: dict[TableName, Grid]) -> None:
        """Take a process's resources from the `unread` tables, with those that say what they use."""
        listed = headed(unread.pop((process, "resources")), ["name", "resource"], ["limit", "arcs"], ["arcs"])[0]
        self._resources[process], names = listed, listed.row_labels[-1]
        if len(names) > MAX_RESOURCES:
            cause = f"{shown(names[MAX_RESOURCES])} is one too many: a process takes {MAX_RESOURCES} resources"
            raise listed.grid.error(cause, int(listed.rows[MAX_RESOURCES, 0]))
        if len(set(map(key_of, names))) < len(names):
            raise listed.grid.error(f"two resources have the name {shown(names[0])}")
        if (grid := unread.pop((process, "resource_sites"), None)) is not None:
            by_site, present = headed(grid, _SITE, names, optional=names)
            for j, name in enumerate(present):
                if key_of(heading := by_site.column_labels[j]) != key_of(name):  # a unit here might not be the limit's
                    raise grid.error(f"the heading {shown(heading)} must be just the resource's name, {shown(name)}")
                column = by_site.reordered(list(range(len(by_site.cells))), [j])
                self.readings[process, SITE_KEYS[names.index(name)]] = column
        for row, arcs in enumerate(_arcs(listed)):
            if arcs not in (None, *NAMED_ARCS):
                key = (table_name(arcs or "") or table_name(f"{process}_{arcs}") or "").removeprefix(f"{process}_")
                if key not in ARC_TABLES or (process, key) not in unread:
                    cause = f"must be distance, time, or the name of a table of its own, '{process}_{ARC_TABLES[row]}'"
                    raise listed.error(f"{cause}, and {shown(arcs)} is none that is here", row, 1)
                self.readings[process, ARC_KEYS[row]] = _matrix(unread.pop((process, key)))

    def add_to(
        self,
        fields: dict[str, dict[str, Any]],
        ordered: Readings,
        parameters: Parameters,
        units: dict[str, list[Statement]],
    ) -> None:
        """Add the values of the `ordered` readings to the `fields`, and what they state to the tables' `units`.

        A limit on distance or time is added to the `parameters`, to be converted like them. See `resources_of`.
        """
        as_written = parameters.values.get("as_written", False)
        for (owner, key), reading in ordered.items():
            if key == WINDOWS:
                fields[owner][key], stated = _windows(reading, parameters.values)
                units.setdefault(TIME, []).extend(stated)
            elif (owner, key) == SIZES:  # the capacity is then in their unit, and the demands only count
                in_columns = [units_in(reading.column_labels[0], LOAD)]
                sizes, stated = values_of(reading, key, LOAD, in_columns, as_written)
                fields[owner][key], units[COUNT], units[LOAD] = sizes[:, 0].tolist(), units.get(LOAD, []), stated
        for process, listed in self._resources.items():
            for row, arcs in enumerate(_arcs(listed)):
                _add_limit(parameters, process, listed, row, KINDS.get(arcs or ""))
                if arcs is None and (process, SITE_KEYS[row]) not in ordered and not as_written:
                    cause = f"nothing uses {shown(listed.row_labels[-1][row])}: give it arcs, or a column in the table"
                    raise Doubt(listed.place(row, 0), f"{cause} '{process}_resource_sites'")

    def resources_of(
        self, process: str, ordered: Readings, written: Parameters, values: dict[str, Any]
    ) -> list[dict[str, Any]]:
        """A process's resources, with their limits from the parameters' converted `values`."""
        if (listed := self._resources.get(process)) is None:
            return []
        resources, as_written = [], values.get("as_written", False)
        for row, (name, arcs) in enumerate(zip(listed.row_labels[-1], _arcs(listed))):
            key = _limit_key(process, name)
            resource = {"name": name, "limit": values[key], "arcs": arcs}
            if (by_site := ordered.get((process, SITE_KEYS[row]))) is not None:
                if values[key] != written.values[key]:
                    raise listed.error(f"the sites use some too, so give this in the unit of the {arcs}s", row, 0)
                resource["sites"] = _plain_numbers(by_site, as_written)[:, 0].tolist()
            if (matrix := ordered.get((process, ARC_KEYS[row]))) is not None:
                refuse_misplaced_diagonal(matrix.grid.title, self.readings[process, ARC_KEYS[row]].cells, matrix.cells)
                resource["arcs"] = uses = _plain_numbers(matrix, as_written, is_matrix=True)
                refuse_other_direction(matrix.grid.title, uses, matrix.corner, matrix.around)
            resources.append(resource)
        return resources

    def table_of(self, process: str, field: str) -> TableName | None:
        """The reading that holds what a `FieldError` names as resources.NAME.sites or resources.NAME.arcs."""
        names = self._resources[process].row_labels[-1] if process in self._resources else []
        for name, sites, arcs in zip(names, SITE_KEYS, ARC_KEYS):
            if key := {f"resources.{name}.sites": sites, f"resources.{name}.arcs": arcs}.get(field):
                return process, key
        return None


def _arcs(listed: Reading) -> list[str | None]:
    """What each resource's row says of the arcs: distance, time, a table's name, or None."""
    texts = (key_of(label_of(cell_at(row, 1))) for row in listed.cells.tolist())
    return [None if text in _NOTHING else text for text in texts]


def _matrix(grid: Grid) -> Reading:
    """A square table with labels above it and on its left. Titles, which have one cell, may stand above."""
    top = next((i for i, (_, cells) in enumerate(grid.rows) if len(cells) - cells.count(None) > 1), 0)
    (number, heading), *body = grid.rows[top:]
    columns = list(range(len(heading) - len(body), len(heading)))
    filled = {j for _, cells in grid.rows[top:] for j, cell in enumerate(cells) if cell is not None}
    if not body or columns[0] < 1 or filled != {columns[0] - 1, *columns}:
        raise grid.error("needs a heading with a label for each node, and under it a labelled row for each", number)
    labels = [[label_of(cell_at(cells, columns[0] - 1)) for _, cells in body]]
    corner, *above = map(label_of, heading[columns[0] - 1 :])
    titles = [label_of(cell) for _, cells in grid.rows[:top] for cell in cells]
    return replace(block(grid, body, columns), row_labels=labels, column_labels=above, corner=corner, around=titles)


def _windows(reading: Reading, values: dict[str, Any]) -> tuple[list[list[Any]], list[Statement]]:
    """The pairs, as times of day or as numbers, and the units that the numbers state."""
    texts = np.array([[label_of(cell).lower() for cell in row] for row in reading.cells], object)
    for row in np.flatnonzero((texts == "-").all(axis=1)).tolist():
        raise reading.error("two dashes may mean always open or closed all day: for no limit, write none", row, 0)
    is_open = np.isin(texts, _NOTHING)
    cells, stated = np.where(is_open, 0.0, reading.cells), list[Statement]()
    if not any(seconds_of(cell) is not None for cell in cells.flat):
        as_written, in_columns = values.get("as_written", False), [units_in(h, TIME) for h in reading.column_labels]
        cells, stated = values_of(replace(reading, cells=cells), WINDOWS, TIME, in_columns, as_written)
        if values.get("clock_start") and (cells.any() or not is_open[:, 1].all()) and not as_written:
            cause = "these numbers would count from clock_start, and not from midnight: write times of day, as 08:30"
            raise Doubt(reading.grid.title, cause)
    return np.where(is_open, np.array(None), cells).tolist(), stated


def _limit_key(process: str, name: str) -> str:
    return f"the {process}' limit {name!r}"


def _add_limit(parameters: Parameters, process: str, listed: Reading, row: int, kind: str | None) -> None:
    """Add a resource's limit to the parameters. It may have a unit only if its `kind` is that of distances or times."""
    name, cell = listed.row_labels[-1][row], listed.cells[row, 0]
    key, marks = _limit_key(process, name), marks_of(listed.grid, [label_of(cell)], "as_written" in parameters.values)
    try:
        number = parse_cell(cell, marks) if isinstance(cell, str) else cell
        parameters.values[key] = amount(key, cell if number is None else number)
    except InputError as error:
        raise listed.error(error.cause if isinstance(error, FieldError) else str(error), row, 0) from None
    own = number.unit if isinstance(number, Quantity) else ""
    if kind is None:
        if own or key_of(listed.column_labels[0]) != "limit":
            raise listed.error("needs a plain number, in the unit of what the resource's tables hold", row, 0)
        return
    texts = (name, listed.column_labels[0], *listed.around, listed.grid.unit)
    stated = {unit for text in texts for unit in units_in(text, kind) if not unit.is_hint}
    stated |= {CLOCK if own.startswith(CLOCK.name) else unit_named(own, kind)} if own else set()
    if len(stated) > 1:
        raise listed.error(f"is said to be in {' and in '.join(sorted(unit.name for unit in stated))}", row, 0)
    parameters.measures[key], parameters.units[key] = (kind, None), dict(zip([kind], stated))


def _plain_numbers(reading: Reading, as_written: bool, is_matrix: bool = False) -> np.ndarray:
    """A table's numbers, which have no unit. A matrix's diagonal may hold anything, and a closed road inf."""
    cells = reading.cells.copy()
    if is_matrix:
        np.fill_diagonal(cells, 0.0)
    marks = marks_of(reading.grid, [cell for cell in cells.ravel().tolist() if isinstance(cell, str)], as_written)
    for (i, j), cell in np.ndenumerate(cells):
        try:
            is_closed = is_matrix and isinstance(cell, str) and cell.lower() in NO_ROAD_WORDS
            cells[i, j] = math.inf if is_closed else parse_cell(cell, marks) if isinstance(cell, str) else cell
        except InputError as error:
            raise reading.error(str(error), i, j) from None
        if type(cells[i, j]) is not float:
            raise reading.error("a number is missing" if cell is None else f"{shown(cell)} is no plain number", i, j)
    return cells.astype(float)
