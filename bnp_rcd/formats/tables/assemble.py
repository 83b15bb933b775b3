"""Builds an instance from its tables."""

from itertools import product
from typing import Any

from bnp_rcd.formats.instance_json import SCALARS, TABLES
from bnp_rcd.formats.numerals import is_number
from bnp_rcd.formats.tables.grid import Grid, GridCell
from bnp_rcd.formats.tables.matrices import completed
from bnp_rcd.formats.tables.measures import MINUTES, ClockTime, Measure, compare_units, unit_of, units_of_speed
from bnp_rcd.formats.tables.pairs import pairs_reading
from bnp_rcd.formats.tables.parameters import ParameterTable, read_parameters
from bnp_rcd.formats.tables.readings import Reading, counts_up, names_reading, readings_of
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.inputs.labels import key_of, label_of
from bnp_rcd.problem.inputs.matching import PRODUCTS, TableAxes, TableName, axes_of, match
from bnp_rcd.problem.instance import CUSTOMERS, MATRICES, SUPPLIERS, Instance, Process
from bnp_rcd.problem.validation import NO_ROAD, FieldError, shown

DEFECT_RATE: TableName = (PRODUCTS, "defect_rate")
_LISTS = ("defect_rate", "service_time", "names")
_TOTALS = frozenset(["total", "totals", "sum", "grand total"])

Readings = dict[TableName, Reading]


def instance_from_tables(grids: dict[str, Grid], default_name: str, warnings: list[str]) -> Instance:
    """Build an instance from its grids, by table name. It takes `default_name` if they give no name.

    An error names the sheet or the file, and the cell where there is one. What was guessed is added to `warnings`.
    """
    parameters = read_parameters(grids["parameters"])
    values = parameters.values
    tables = {_split_name(name): grid for name, grid in grids.items() if name != "parameters"}
    present = [name for name in TABLES if name == CUSTOMERS or any(process == name for process, _ in tables)]
    _require_tables(tables, present, values)
    readings = _choose({name: _options(grid, name[1]) for name, grid in tables.items()}, present)
    warnings += _guesses(list(readings.values()))
    warnings += _percentages([grid for name, grid in tables.items() if name[1].endswith("rate")])
    warnings += _units(readings, parameters)

    matching = match(_axes(readings), values.get("metric"), forgive_spelling=True)
    warnings += matching.warnings
    fields: dict[str, dict[str, Any]] = {process: {"names": names} for process, names in matching.names.items()}
    for name, reading in readings.items():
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


def _options(grid: Grid, key: str) -> list[Reading]:
    """The readings of a table from which the sizes of the others may choose."""
    if key == "names":
        return [names_reading(grid)]
    if key in MATRICES and (reading := pairs_reading(grid, key)) is not None:
        return [reading]
    readings = readings_of(grid, key)
    if key in _LISTS and not (readings := [reading for reading in readings if min(reading.shape) == 1]):
        each = "rates, with a rate a product" if key == "defect_rate" else "times, with a time a site"
        raise grid.error(f"needs one row or one column of {each}")
    return readings


def _choose(options: dict[TableName, list[Reading]], present: list[str]) -> Readings:
    """Pick one reading of each table, so that all sizes fit. It is an error if there are two ways to do so.

    If there is no way, each table gets its reading with the fewest labels, and the misfit is reported later.
    """
    chosen = {name: readings[0] for name, readings in options.items()}
    found = []
    for rates in options[DEFECT_RATE]:
        for fits in product(*(_fits(process, options, max(rates.shape)) for process in present)):
            found.append({DEFECT_RATE: rates} | {name: reading for fit in fits for name, reading in fit.items()})
    if len(found) > 1:
        grid = next(reading.grid for name, reading in found[0].items() if reading is not found[1][name])
        raise grid.error("the first row or column could be labels or data: write labels as words, such as 'site 1'")
    return chosen | found[0] if found else chosen


def _fits(process: str, options: dict[TableName, list[Reading]], products: int) -> list[Readings]:
    """Every choice of readings for one process's tables whose sizes fit each other and the number of products."""
    names = [name for name in options if name[0] == process and name[1] != "names"]
    first = (process, "distance") if (process, "distance") in options else (process, "coordinates")
    fits = []
    for readings in product(*(options[name] for name in names)):
        choice = dict(zip(names, readings))
        sites = products if process == SUPPLIERS else choice[first].shape[0] - 1
        shapes = {key: [(sites + 1, sites + 1)] for key in MATRICES}
        shapes |= {"coordinates": [(sites + 1, 2)], "service_time": [(sites, 1), (1, sites), (1, 1)]}
        if all(reading.shape in shapes.get(name[1], [(sites, products)]) for name, reading in choice.items()):
            fits.append(choice)
    return fits


def _guesses(readings: list[Reading]) -> list[str]:
    """A warning of the tables in which only the other tables' sizes told labels from data."""
    guessed = [reading for reading in readings if reading.guessed]
    unlabelled = [reading for reading in readings if not reading.column_labels]
    # Two numbers count up too easily by chance.
    counting = [reading for reading in unlabelled if reading.shape[1] > 2 and counts_up(reading.cells[0])]
    return [
        f"{', '.join(reading.grid.title for reading in tables)}: the first {guess}, since only then do the sizes fit"
        for guess, tables in (
            ("row or column was read as labels", guessed),
            ("row counts up but was read as data", counting),
        )
        if tables
    ]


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
    if values.get("metric") == "great-circle" and any(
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


def _axes(readings: Readings) -> dict[TableName, TableAxes]:
    """The labels of each table. One time for all sites has none to match, and a list has its own in the rows."""
    axes = {}
    for name, reading in readings.items():
        for label in (*reading.row_labels, *reading.column_labels):
            if key_of(label_of(label)) in _TOTALS and name[1] != "names":
                raise reading.grid.error(f"the label {shown(label)} marks a total, which must be removed")
        rows, columns = _row_labels(reading, readings), [label_of(label) for label in reading.column_labels]
        shape = reading.shape
        if name[1] in _LISTS and shape[1] > 1:
            shape, rows, columns = (shape[1], shape[0]), columns, rows
        if name[1] == "service_time" and shape == (1, 1):
            rows = []
        axes[name] = axes_of(reading.grid.title, shape, rows, columns)
    return axes


def _row_labels(reading: Reading, readings: Readings) -> list[str]:
    """Of two columns of labels, such as ids and names, the one that the other tables use more. Else the second."""
    second, first = ([label_of(label) for label in labels] for labels in (reading.row_labels, reading.row_ids))
    if not first or counts_up(reading.row_ids):
        return second
    others = [other for other in readings.values() if other is not reading]
    used = {key_of(label_of(label)) for other in others for label in (*other.row_labels, *other.column_labels)}
    return max(second, first, key=lambda labels: len(used & set(map(key_of, labels))))


def _ordered(
    reading: Reading, key: str, rows: list[int], columns: list[int], mirror_zeros: bool, warnings: list[str]
) -> tuple[Reading, Any]:
    """The reading in the instance's order, and its cells as the instance takes them."""
    if key in _LISTS:
        reading = reading.reordered(*((columns, rows) if reading.shape[1] > 1 else (rows, columns)))
        cells = [cell for row in reading.cells for cell in row]
        return reading, cells[0] if key == "service_time" and len(cells) == 1 else cells
    ordered = reading.reordered(rows, columns)
    if key not in MATRICES:
        return ordered, ordered.cells
    if rows != columns and len(rows) == len(columns) and _diagonal(reading) == {0} != _diagonal(ordered):
        raise reading.grid.error("the columns are labelled in another order than the rows, but the zeros are not")
    matrix = completed(ordered, mirror_zeros, warnings)
    for i, row in enumerate(matrix):
        if None in row:  # which the instance would take for a closed road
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
    if key in _LISTS and (entry := column if row is None else row) is not None:
        row, column = divmod(entry, reading.shape[1])
    if row is None or column is None:
        corner = f"row {min(reading.rows)}, column {min(reading.columns) + 1}"
        return reading.grid.error(f"{error.cause} (its numbers run from {corner} to row {max(reading.rows)})")
    return reading.grid.error(error.cause, reading.rows[row], reading.columns[column])
