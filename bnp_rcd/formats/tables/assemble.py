"""Builds an instance from its tables."""

import logging
from typing import Any

import numpy as np

from bnp_rcd.formats.instance_json import SCALARS, TABLES
from bnp_rcd.formats.labels.axes import DOCK, Axis, key_of, label_of
from bnp_rcd.formats.labels.matching import LISTS, PRODUCTS, Stated, TableName, TableOrder, match
from bnp_rcd.formats.labels.matrices import refuse_misplaced_diagonal
from bnp_rcd.formats.tables.choice import (
    DEFECT_RATE,
    TEXT_HEADINGS,
    Readings,
    choose,
    plain_reading,
    refuse_rows_without_numbers,
    table_axes,
)
from bnp_rcd.formats.tables.conversion import converted
from bnp_rcd.formats.tables.grid import Grid
from bnp_rcd.formats.tables.parameters import RULE_KEYS, Parameters, read_parameters
from bnp_rcd.formats.tables.readings import Reading
from bnp_rcd.formats.tables.released import are_as_released
from bnp_rcd.formats.tables.rules import SIZES, RuleTables
from bnp_rcd.formats.tables.statements import Statement, units_in_heading
from bnp_rcd.formats.tables.titles import RULE_TABLES
from bnp_rcd.formats.tables.units import ANGLE, KINDS, KM, LENGTH, Unit, unit_named
from bnp_rcd.formats.tables.values import Doubt, completed, half_of, values_of
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import CUSTOMERS, MATRICES, SUPPLIERS, Instance, Process
from bnp_rcd.problem.metrics import GREAT_CIRCLE
from bnp_rcd.problem.validation import FieldError, Floats, shown

_PAIRING: TableName = (PRODUCTS, SUPPLIERS)


def instance_from_tables(grids: dict[str, Grid], default_name: str) -> Instance:
    """Build an instance from its grids, by table name. It takes `default_name` if they give no name.

    An error names the sheet or the file, and the cell where there is one.
    """
    parameters = read_parameters(grids["parameters"])
    tables = {_split_name(name): grid for name, grid in grids.items() if name != "parameters"}
    _require_tables(tables, parameters.values)
    rules = RuleTables({name: tables.pop(name) for name in list(tables) if name == SIZES or name[1] in RULE_TABLES})
    is_released = len(tables) + 1 == len(grids) and are_as_released(grids["parameters"], tables)
    for grid in grids.values():
        if grid.doubt and not parameters.values.get("as_written"):
            raise Doubt(grid.title, grid.doubt)
    readings = {name: plain_reading(grid, name[1]) for name, grid in tables.items()} if is_released else choose(tables)
    try:
        return _instance(readings, rules, parameters, grids["parameters"], is_released, default_name)
    except InputError as error:
        if not (is_released and isinstance(error, Doubt)):
            refuse_rows_without_numbers(readings)
            raise
        logging.getLogger("bnp_rcd").warning("These tables are read as an earlier release wrote them. %s", error)
    parameters.values["as_written"] = True
    return _instance(readings, rules, parameters, grids["parameters"], is_released, default_name)


def _split_name(name: str) -> TableName:
    process, _, key = name.partition("_")
    return (process, key) if process in TABLES else (PRODUCTS, name.removeprefix("product_"))


def _processes(tables: dict[TableName, Any]) -> list[str]:
    needed = {CUSTOMERS, *(process for process, _ in tables), *[SUPPLIERS] * (_PAIRING in tables)}
    return [name for name in TABLES if name in needed]


def _require_tables(tables: dict[TableName, Grid], values: dict[str, Any]) -> None:
    if DEFECT_RATE not in tables:
        raise InputError("the table 'defect_rate' is missing")
    for process in _processes(tables):
        replaced = {"distance": (process, "coordinates") in tables, "time": values.get("speed") is not None}
        instead = {"distance": f", or else '{process}_coordinates' and a metric", "time": ", or else a speed"}
        for key in TABLES[process]:
            if (process, key) not in tables and not replaced.get(key):
                raise InputError(f"the table '{process}_{key}' is missing{instead.get(key, '')}")


def _instance(
    readings: Readings, rules: RuleTables, parameters: Parameters, grid: Grid, is_released: bool, name: str
) -> Instance:
    """Match the tables' labels, read their numbers, convert the parameters, and have it all validated."""
    values = parameters.values
    suppliers = readings[_PAIRING].cells[:, 0].tolist() if _PAIRING in readings else ()
    stated = Stated(values.get("metric"), values.get("dock"), suppliers, is_released)
    order = match(table_axes(readings | rules.readings), stated)
    ordered = {key: _ordered(readings[key], key[1], order.rows[key], order.columns[key]) for key in readings}
    fields: dict[str, dict[str, Any]] = {owner: {"names": names} for owner, names in order.names.items()}
    numbers, units = _numbers(ordered, values, is_released)
    for (owner, key), reading in ordered.items():
        table = reading.cells if key in TEXT_HEADINGS else numbers[owner, key]
        fields[owner][key] = table if key not in LISTS else table[:, 0].tolist()
        if key == "service_time" and table.size == 1:
            fields[owner][key] = table.item()
    of_rules = {key: each.reordered(order.rows[key], order.columns[key]) for key, each in rules.readings.items()}
    rules.add_to(fields, of_rules, parameters, units)
    processes = _processes(readings)
    if not is_released and values.get("dock") is None:
        _refuse_a_likelier_dock(readings, order, numbers)
    values = converted(parameters, units, uses_speed=any((process, "time") not in readings for process in processes))
    fields[CUSTOMERS]["visit_all"] = values.get("visit_all", False)
    arguments: dict[str, Any] = {key: values.get(key) for key in (*SCALARS, "metric", "speed")}
    arguments |= {"defect_rate": fields[PRODUCTS]["defect_rate"], "product_names": fields[PRODUCTS]["names"]}
    arguments |= {key: values[key] for key in RULE_KEYS if values.get(key) is not None}
    arguments["product_size"] = fields[PRODUCTS].get("size")
    process = ""
    try:
        for process in processes:
            resources: Any = rules.resources_of(process, of_rules, parameters, values)
            arguments[process] = Process(**fields[process], resources=resources)
        process = ""
        return Instance(name=values.get("name") or name, **arguments)
    except FieldError as error:
        table_name = (process, error.field) if process else _split_name(error.field.replace(".", "_", 1))
        table_name, ordered = rules.table_of(*table_name) or table_name, ordered | of_rules
        raise (_located(ordered[table_name], error) if table_name in ordered else grid.error(str(error))) from None


def _refuse_a_likelier_dock(readings: Readings, order: TableOrder, numbers: dict[TableName, Floats]) -> None:
    """A first node whose demand is all 0 may be the dock. Then the node that has no row is a site whose row is lost."""
    for (process, key), reading in readings.items():
        if key == "demand" and (names := order.names[process]) and key_of(names[0]) != DOCK:
            nodes = order.rows.get((process, "distance")) or order.rows[process, "coordinates"]
            if nodes[0] != 0 and not numbers[process, key][0].any():
                raise reading.grid.error(
                    f"{shown(names[0])} has no row, and {shown(names[1])} has only zeros: say which is the dock, by "
                    "the parameter dock"
                )


def _ordered(reading: Reading, key: str, rows: list[int], columns: list[int]) -> Reading:
    """The reading in the instance's order. A matrix's diagonal may hold anything, but it can show a slip."""
    ordered, cells = reading.reordered(rows, columns), reading.cells
    if key in MATRICES and cells.shape[0] == cells.shape[1] > 1:
        refuse_misplaced_diagonal(reading.grid.title, cells, ordered.cells)
        if rows == columns and cells[-1, -1] is None and cells[-2, -2] is not None:
            raise reading.error("the last row is short: is the file cut off?", -1, -1)
        first_row = Axis("", len(cells), list(map(label_of, cells[0])))
        if len(cells) > 2 and first_row.counts_up and not reading.column_labels and len(set(cells.diagonal())) > 1:
            raise reading.error("this row counts up like a heading, and then the last row is missing", 0, 0)
    return ordered


def _numbers(
    readings: Readings, values: dict[str, Any], is_released: bool
) -> tuple[dict[TableName, Floats], dict[str, list[Statement]]]:
    """The numbers of each table, and by kind the units that the tables state."""
    as_written, on_sphere = values.get("as_written", False), values.get("metric") == GREAT_CIRCLE
    demands, rates = (
        {label for name, reading in readings.items() if name[1] == key for label in reading.column_labels}
        for key in ("demand", "return_rate")
    )
    products = set(map(key_of, demands & rates))  # a label that heads both is a name, whatever it looks like
    numbers: dict[TableName, Floats] = {}
    units: dict[str, list[Statement]] = {}
    for (owner, key), reading in readings.items():
        if key in TEXT_HEADINGS:
            continue
        kind = ANGLE if key == "coordinates" and on_sphere else KINDS[key]
        in_columns = _column_units(reading, key, kind, products, is_released)
        numbers[owner, key], stated = values_of(reading, key, kind, in_columns, as_written)
        if key == "coordinates" and (owner, "distance") in readings:
            continue  # they serve only pictures
        if kind == ANGLE:
            if others := [unit.name for _, unit in stated if unit and unit.family != ANGLE and not unit.is_hint]:
                raise reading.grid.error(f"coordinates on a sphere must be in degrees, not in {others[0]}")
            kind, stated = LENGTH, [Statement("a great circle's distance", KM)]
        units.setdefault(kind, []).extend(stated)
    matrices = [name for name in numbers if name[1] in MATRICES]
    has_halves = any(len(numbers[name]) > 2 and half_of(numbers[name]) is not None for name in matrices)
    return numbers | {
        name: completed(readings[name], numbers[name], has_halves, as_written) for name in matrices
    }, units


def _column_units(reading: Reading, key: str, kind: str, products: set[str], is_released: bool) -> list[set[Unit]]:
    """The units that each column's heading states, or the cell under that."""
    units: list[set[Unit]] = [set() for _ in range(reading.cells.shape[1])]
    if key not in MATRICES and not is_released:
        for stated, label in zip(units, reading.column_labels):
            stated |= units_in_heading(label, kind, is_name=key_of(label) in products)
        for label in reading.row_labels[-1] if key in LISTS else ():  # as in "boots (%)"
            units[0] |= {unit for unit in units_in_heading(label, kind, is_name=True) if not unit.is_hint}
    for stated, text in zip(units, reading.column_units):
        stated |= {unit_named(text, kind)} if text else set()
    return units


def _located(reading: Reading, error: FieldError) -> InputError:
    """An error in a table's numbers, with its place among them translated to its place in the file."""
    row, column = error.row, error.column
    if reading.cells.shape[1] == 1 and (entry := column if row is None else row) is not None:
        row, column = entry, 0
    if row is None or column is None:
        start = f"row {np.min(reading.rows)}, column {np.min(reading.columns) + 1}"
        return reading.grid.error(f"{error.cause} (its numbers run from {start} to row {np.max(reading.rows)})")
    return reading.error(error.cause, row, column)
