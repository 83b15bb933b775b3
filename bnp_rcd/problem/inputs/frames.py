"""Data frames and series as the tables of an instance. pandas is not imported: they are known by their attributes."""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.inputs.halves import is_one_of_each_pair
from bnp_rcd.problem.inputs.labels import MISPLACED_ZEROS, label_of
from bnp_rcd.problem.inputs.matching import LISTS, PRODUCTS, TableAxes, TableName, axes_of, match
from bnp_rcd.problem.validation import as_written


class LabelledTable(NamedTuple):
    """A table's cells, with its labels. Those of a side that has none are an empty list."""

    cells: np.ndarray
    rows: list[str]
    columns: list[str]


def has_labels(value: object) -> bool:
    """Whether this is a data frame or a series."""
    return hasattr(value, "__array__") and any(hasattr(value, name) for name in ("iloc", "columns", "dims"))


def labelled(key: str, value: Any) -> LabelledTable | None:
    """A field as a table, which a list is with one column. None for anything else, which validation will judge."""
    if hasattr(value, "dims") and value.ndim <= 2:
        value = value.to_pandas()
    if hasattr(value, "iloc") and value.ndim == 2:  # each column has a type of its own
        by_column = [as_written(np.asarray(value.iloc[:, j])).astype(object) for j in range(value.shape[1])]
        cells = np.array(by_column, object).T
    elif np.ma.is_masked(value) or isinstance(value, Mapping):
        return None
    elif hasattr(value, "__array__"):
        cells = as_written(np.asarray(value)).astype(object)
    else:
        try:
            cells = np.array([as_written(row) if isinstance(row, np.ndarray) else row for row in value], object)
        except (TypeError, ValueError):
            return None
    rows = [label_of(label) for label in value.index] if hasattr(value, "iloc") else []
    columns = [label_of(label) for label in getattr(value, "columns", ())] if cells.ndim == 2 else []
    if key in LISTS and cells.ndim == 1:
        cells = cells[:, None]
    if cells.ndim != 2 or not cells.size or isinstance(value, str):
        return None
    if key in LISTS and len(cells) == 1 < cells.shape[1]:
        cells, rows, columns = cells.T, columns, rows
    if key == "names":  # they are the labels to which the others are matched
        rows = [label_of(name) for name in cells[:, 0]]
    return None if key in LISTS and cells.shape[1] > 1 else LabelledTable(cells, rows, columns)


def matched(tables: dict[TableName, LabelledTable], metric: str | None, warn: bool) -> dict[str, dict[str, Any]]:
    """The tables in one order, as lists, with the names from their labels: by process or `PRODUCTS`, then by key."""
    matching = match({name: _axes(name, table) for name, table in tables.items()}, metric, forgive_spelling=False)
    for warning in matching.warnings if warn else ():
        logging.getLogger("bnp_rcd").warning("%s", warning)
    fields: dict[str, dict[str, Any]] = {process: {"names": names} for process, names in matching.names.items()}
    for name, table in tables.items():
        cells = table.cells[np.ix_(matching.rows[name], matching.columns[name])]
        if name[1] in ("distance", "time") and table.rows:
            if _has_zero_diagonal(table.cells) and not _has_zero_diagonal(cells):
                raise InputError(f"{_axes(name, table).columns.title} {MISPLACED_ZEROS}")
            empty = np.frompyfunc(lambda cell: isinstance(cell, float) and cell != cell, 1, 1)(cells).astype(bool)
            cells = np.where(empty, cells.T, cells) if len(cells) > 2 and is_one_of_each_pair(empty) else cells
        fields[name[0]][name[1]] = (cells[:, 0] if name[1] in LISTS else cells).tolist()
    return fields


def _has_zero_diagonal(cells: np.ndarray) -> bool:
    return all(isinstance(cell, int | float) and cell == 0 for cell in np.diagonal(cells))


def _axes(name: TableName, table: LabelledTable) -> TableAxes:
    process, key = name
    title = (
        f"{process}.{key}" if process not in ("", PRODUCTS) else "product_names" if name == (PRODUCTS, "names") else key
    )
    return axes_of(title, (len(table.cells), table.cells.shape[1]), table.rows, table.columns)
