"""Builds an instance from its tables."""

from typing import Any

from bnp_rcd.formats.instance_json import SCALARS, TABLES
from bnp_rcd.formats.numerals import is_number
from bnp_rcd.formats.tables.choice import DEFECT_RATE, Readings, choose, guesses, options_of, table_axes
from bnp_rcd.formats.tables.grid import Grid, GridCell, are_numbers
from bnp_rcd.formats.tables.matrices import completed
from bnp_rcd.formats.tables.measures import (
    MINUTES,
    ClockTime,
    Measure,
    compare_units,
    unit_of,
    units_of_speed,
)
from bnp_rcd.formats.tables.parameters import ParameterTable, read_parameters
from bnp_rcd.formats.tables.readings import NAMES_HEADING, Reading
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.inputs.labels import MISPLACED_ZEROS
from bnp_rcd.problem.inputs.matching import LISTS, PRODUCTS, TableName, match
from bnp_rcd.problem.inputs.metrics import GREAT_CIRCLE
from bnp_rcd.problem.instance import CUSTOMERS, MATRICES, Instance, Process
from bnp_rcd.problem.validation import NO_ROAD, FieldError, shown


def instance_from_tables(grids: dict[str, Grid], default_name: str, warnings: list[str]) -> Instance:
    """Build an instance from its grids, by table name. It takes `default_name` if they give no name.

    An error names the sheet or the file, and the cell where there is one. What was guessed is added to `warnings`.
    """
    parameters = read_parameters(grids["parameters"])
    values = parameters.values
    tables = {_split_name(name): grid for name, grid in grids.items() if name != "parameters"}
    if (listed := tables.get((PRODUCTS, "names"))) and listed.rows[0][1] != NAMES_HEADING:  # a user's own list
        warnings.append(f"{tables.pop((PRODUCTS, 'names')).title} is not read, since its heading is not label, name")
    present = [name for name in TABLES if name == CUSTOMERS or any(process == name for process, _ in tables)]
    _require_tables(tables, present, values)
    readings = choose({name: options_of(grid, name[1]) for name, grid in tables.items()}, present)
    warnings += guesses(readings)
    warnings += _percentages([grid for name, grid in tables.items() if name[1].endswith("rate")])
    warnings += _units(readings, parameters)

    matching = match(table_axes(readings), values.get("metric"), forgive_spelling=True)
    warnings += matching.warnings
    fields: dict[str, dict[str, Any]] = {process: {"names": names} for process, names in matching.names.items()}
    for name, reading in sorted(readings.items(), key=lambda item: -item[1].shape[0]):  # see `completed`
        readings[name], fields[name[0]][name[1]] = _ordered(
            reading, name[1], matching.rows[name], matching.columns[name], "format" not in values, warnings
        )
    fields[CUSTOMERS]["visit_all"] = values.get("visit_all", False)
    arguments: dict[str, Any] = {key: values.get(key) for key in (*SCALARS, "metric", "speed")}
    arguments |= {"defect_rate": fields[PRODUCTS]["defect_rate"], "product_names": fields[PRODUCTS]["names"]}
    process = ""
    try:
        for process in present:
            arguments[process] = Process(**fields[process])
        process = ""
        return Instance(name=values.get("name") or default_name, **arguments)
    except FieldError as error:
        name = (process, error.field) if process else _split_name(error.field.replace(".", "_"))
        if name not in readings:
            raise grids["parameters"].error(str(error)) from None
        raise _located(readings[name], name[1], error) from None


def _split_name(name: str) -> TableName:
    process, _, key = name.partition("_")
    return (process, key) if process in TABLES else (PRODUCTS, name.removeprefix("product_"))


def _require_tables(tables: dict[TableName, Grid], present: list[str], values: dict[str, Any]) -> None:
    if DEFECT_RATE not in tables:
        raise InputError("the table 'defect_rate' is missing")
    for process in present:
        replaced = {"distance": (process, "coordinates") in tables, "time": values.get("speed") is not None}
        instead = {"distance": f", or else '{process}_coordinates' and a metric", "time": ", or else a speed"}
        for key in TABLES[process]:
            if (process, key) not in tables and not replaced.get(key):
                raise InputError(f"the table '{process}_{key}' is missing{instead.get(key, '')}")


def _percentages(grids: list[Grid]) -> list[str]:
    """A warning of each table of rates with % in a heading and in no number: 0.5 may mean half a percent there."""
    warnings = []
    for grid in grids:
        texts = [grid.unit, *(cell for _, cells in grid.rows for cell in cells if isinstance(cell, str))]
        if {is_number(text) for text in texts if "%" in text} == {False}:
            advice = "a heading has %, but a bare 0.5 is read as a half: half a percent is 0.5% or 0.005"
            warnings.append(str(grid.error(advice)))
    return warnings


def _units(readings: Readings, parameters: ParameterTable) -> list[str]:
    """Refuse times, distances or loads in different units, as far as they state any, and warn of doubtful ones."""
    values, units = parameters
    kinds: dict[str, list[Measure]] = {"time": [], "distance": [], "demand": []}
    for (_, key), reading in readings.items():
        if (kind := key.removeprefix("service_")) in kinds:
            by_clock = kind == "time" and _is_by_clock(reading, key)
            kinds[kind].append(
                Measure(reading.grid.title, MINUTES if by_clock else unit_of(reading.grid.unit), by_clock)
            )
    if values["horizon"] is not None:
        by_clock = isinstance(values["horizon"], ClockTime)
        kinds["time"].append(Measure("the horizon", MINUTES if by_clock else unit_of(units["horizon"]), by_clock))
    kinds["demand"].append(Measure("the capacity", unit_of(units["capacity"])))
    if values.get("speed") is not None:
        for kind, unit in zip(("distance", "time"), units_of_speed(units["speed"])):
            kinds[kind].append(Measure(f"the speed's {kind}", unit))
    if values.get("metric") == GREAT_CIRCLE and any(
        (name[0], "distance") not in readings for name in readings if name[0] in TABLES
    ):
        kinds["distance"].append(Measure("a great circle's distance", "km"))
    return [warning for measures in kinds.values() for warning in compare_units(measures)]


def _is_by_clock(reading: Reading, key: str) -> bool:
    """Whether the table's times are written as h:mm. A bare number among them, such as 1.5, is refused."""
    if not any(ClockTime in map(type, row) for row in reading.cells):
        return False
    for i, row in enumerate(reading.cells):
        for j, cell in enumerate(row):
            if type(cell) is float and 0 < cell < NO_ROAD and (i != j or key != "time"):
                cause = (
                    f"{shown(cell)} has no known unit, since this table has times in h:mm: write all of them one way"
                )
                raise reading.grid.error(cause, reading.rows[i], reading.columns[j])
    return True


def _ordered(
    reading: Reading, key: str, rows: list[int], columns: list[int], mirror_zeros: bool, warnings: list[str]
) -> tuple[Reading, Any]:
    """The reading in the instance's order, and its cells as the instance takes them."""
    if key in LISTS:
        reading = reading.reordered(*((columns, rows) if reading.shape[1] > 1 else (rows, columns)))
        cells = [cell for row in reading.cells for cell in row]
        return reading, cells[0] if key == "service_time" and len(cells) == 1 else cells
    ordered = reading.reordered(rows, columns)
    if key not in MATRICES:
        return ordered, ordered.cells
    if (
        rows != columns
        and len({*reading.shape, len(rows), len(columns)}) == 1
        and _diagonal(reading) == {0} != _diagonal(ordered)
    ):
        raise reading.grid.error(f"the columns {MISPLACED_ZEROS}")
    matrix = completed(ordered, mirror_zeros, warnings)
    for i, row in enumerate(matrix):
        if not are_numbers(row) and None in row:  # which the instance would take for a closed road
            for j in (j for j, cell in enumerate(row) if cell is None and j != i):
                raise reading.grid.error(
                    "a number is missing: inf stands for no road", ordered.rows[i], ordered.columns[j]
                )
    return ordered, matrix


def _diagonal(reading: Reading) -> set[GridCell]:
    return {row[i] for i, row in enumerate(reading.cells)}


def _located(reading: Reading, key: str, error: FieldError) -> InputError:
    """An error in a table's numbers, with its place among them translated to its place in the file."""
    row, column = error.row, error.column
    if key in LISTS and (entry := column if row is None else row) is not None:
        row, column = divmod(entry, reading.shape[1])
    if row is None or column is None:
        corner = f"row {min(reading.rows)}, column {min(reading.columns) + 1}"
        return reading.grid.error(f"{error.cause} (its numbers run from {corner} to row {max(reading.rows)})")
    return reading.grid.error(error.cause, reading.rows[row], reading.columns[column])
