"""Data frames and series as the tables of an instance."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bnp_rcd.formats.labels.axes import Axis, label_of
from bnp_rcd.formats.labels.matching import LISTS, PRODUCTS, WINDOW_COLUMNS, Stated, TableName, axes_of, match
from bnp_rcd.formats.labels.matrices import is_one_of_each_pair, refuse_misplaced_diagonal, refuse_other_direction
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.resources import ARC_KEYS, SITE_KEYS, listed_resources
from bnp_rcd.problem.validation import as_written, shown

_PERCENT = re.compile(r"(?<![0-9])(?<![0-9] )%|percent|pct", re.IGNORECASE)
"""In the heading of rates, but not in the name "Milk 3.5%"."""


class LabelledTable(NamedTuple):
    """A table's cells, with its labels. Those of a side that has none are an empty list."""

    cells: np.ndarray
    rows: list[str]
    columns: list[str]
    corner: str  # the name of its index
    banner: str  # the name of its columns, or of a series


def process_fields(given: dict[str, Any]) -> dict[str, Any]:
    """One process's tables as lists in one order, with its names.

    Only an instance can tell the dock by its other processes, and the products' order by its defect rates. So this
    takes the first node for the dock where nothing else says, and the instance matches the tables again.
    """
    return _matched({"": given}, Stated(in_order=True)).get("", {})


def instance_fields(
    processes: dict[str, dict[str, Any]], by_product: dict[str, Any], metric: str | None
) -> tuple[dict[str, dict[str, Any]], dict[str, Any]]:
    """The tables of each process and those of the products, as lists in one order, with the names from their labels."""
    fields = _matched(processes | {PRODUCTS: by_product}, Stated(metric))
    return {name: fields.get(name, {}) for name in processes}, fields[PRODUCTS]


def _labelled(key: str, value: Any) -> LabelledTable | None:
    """A field as a table, which a list is with one column. None for anything else, which validation will judge."""
    if hasattr(value, "dims") and value.ndim <= 2:
        value = value.to_pandas()
    if key == "time_windows":
        return _windows(value)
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
    corner = label_of(value.index.name) if hasattr(value, "iloc") else ""
    banner = label_of(getattr(getattr(value, "columns", value), "name", None))
    return None if key in LISTS and cells.shape[1] > 1 else LabelledTable(cells, rows, columns, corner, banner)


def _windows(value: Any) -> LabelledTable | None:
    """Windows as a table of two columns, from a frame of `WINDOW_COLUMNS`, or from a series or a list of pairs."""
    if hasattr(value, "columns"):
        if (table := _labelled("", value)) is None:
            return None
        heading, cells = Axis("", len(table.columns), table.columns), table.cells
        if not heading.is_bare and sorted(heading.keys) != sorted(WINDOW_COLUMNS):
            raise InputError(f"time_windows needs just the columns opens and closes, not {shown(table.columns)}")
        if hasattr(value, "isna"):  # a frame keeps no None
            cells = np.where(np.asarray(value.isna()), np.array(None), cells)
            if any(kind.kind in "mM" for kind in value.dropna(axis=1, how="all").dtypes):
                cause = "give numbers, or times of day such as '08:30' or a date's .dt.time"
                raise InputError(f"time_windows has dates or durations, which have no place on the clock: {cause}")
        return table._replace(cells=cells[:, ::-1] if heading.keys[0] == "closes" else cells, columns=[])
    if not (isinstance(value, list | tuple) or (hasattr(value, "__array__") and np.ndim(value))):
        return None
    pairs = value.astype(object).where(value.notna(), None) if hasattr(value, "iloc") else value
    table = _labelled("", [(None, None) if pair is None else pair for pair in pairs])
    return table._replace(rows=list(map(label_of, value.index))) if table and hasattr(value, "iloc") else table


def _matched(given: dict[str, dict[str, Any]], stated: Stated) -> dict[str, dict[str, Any]]:
    """The fields in one order, by process or `PRODUCTS` and then by key. A resource's tables are matched too."""
    resources = {owner: listed_resources(fields.get("resources")) for owner, fields in given.items()}
    tables = {owner: {key: given[owner][key] for key in given[owner] if key != "resources"} for owner in given}
    for owner, listed in resources.items():
        for resource, sites, arcs in zip(listed, SITE_KEYS, ARC_KEYS):
            tables[owner] |= {sites: resource.sites, arcs: resource.arcs}
    fields = _in_one_order(tables, stated)
    for owner, own in fields.items():
        if listed := resources.get(owner, ()):
            own["resources"] = [
                replace(resource, sites=own.pop(sites, resource.sites), arcs=own.pop(arcs, resource.arcs))
                for resource, sites, arcs in zip(listed, SITE_KEYS, ARC_KEYS)
            ]
    return fields


def _in_one_order(given: dict[str, dict[str, Any]], stated: Stated) -> dict[str, dict[str, Any]]:
    taken_apart = {(owner, key): _labelled(key, value) for owner in given for key, value in given[owner].items()}
    tables = {name: table for name, table in taken_apart.items() if table is not None}
    axes = {name: axes_of(_title(name), table.cells.shape, table.rows, table.columns) for name, table in tables.items()}
    matching = match(axes, stated)
    fields: dict[str, dict[str, Any]] = {process: {"names": names} for process, names in matching.names.items()}
    for name, table in tables.items():
        cells = table.cells[np.ix_(matching.rows[name], matching.columns[name])]
        if name[1] in ("distance", "time", *ARC_KEYS) and table.rows:
            cells = _completed(_title(name), table, cells)
        elif name[1].endswith("rate") and any(_PERCENT.search(label) for label in (*table.columns, table.banner)):
            raise InputError(f"{_title(name)} has % in a heading, but a rate is a share: divide by 100, and rename it")
        fields[name[0]][name[1]] = (cells[:, 0] if name[1] in LISTS else cells).tolist()
    return fields


def _completed(title: str, table: LabelledTable, cells: np.ndarray) -> np.ndarray:
    """A matrix's ordered cells, with a half of NaN taken from the other half."""
    refuse_misplaced_diagonal(title, table.cells, cells)
    empty = np.frompyfunc(lambda cell: isinstance(cell, float) and cell != cell, 1, 1)(cells).astype(bool)
    if len(cells) > 2 and is_one_of_each_pair(empty):
        return np.where(empty, cells.T, cells)
    refuse_other_direction(title, cells, table.corner, [f"{table.banner} columns"])
    return cells


def _title(name: TableName) -> str:
    process, key = name
    if process == PRODUCTS:
        return f"product_{key}" if key in ("names", "size") else key
    return f"{process}.{key}" if process else key
