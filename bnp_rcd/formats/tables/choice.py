"""Chooses among the readings of an instance's tables, by their sizes, and says what labels each then has."""

from itertools import product

from bnp_rcd.formats.numerals import is_number
from bnp_rcd.formats.tables.grid import Grid, texts_in
from bnp_rcd.formats.tables.matrices import unfolded
from bnp_rcd.formats.tables.measures import (
    unit_in_heading,
)
from bnp_rcd.formats.tables.pairs import pairs_reading
from bnp_rcd.formats.tables.readings import Reading, counts_up, names_reading, readings_of
from bnp_rcd.problem.inputs.labels import key_of, label_of
from bnp_rcd.problem.inputs.matching import LISTS, PRODUCTS, TableAxes, TableName, axes_of
from bnp_rcd.problem.instance import MATRICES, SUPPLIERS
from bnp_rcd.problem.validation import shown

DEFECT_RATE: TableName = (PRODUCTS, "defect_rate")
_TOTALS = frozenset(["total", "totals", "sum", "grand total"])

Readings = dict[TableName, Reading]


def options_of(grid: Grid, key: str) -> list[Reading]:
    """The readings of a table from which the sizes of the others may choose."""
    if key == "names":
        return [names_reading(grid)]
    if key in MATRICES and (reading := pairs_reading(grid, key)) is not None:
        return [reading]
    texts = [text for _, cells in grid.rows for _, text in texts_in(cells)] if key == "coordinates" else []
    if not grid.marks and any(text.lower().startswith("lat") for text in texts):  # degrees have no thousands
        grid.marks = "," if any("," in text and is_number(text) for text in texts) else "."
    readings = readings_of(grid, key)
    if key in MATRICES:
        return [unfolded(reading) for reading in readings]
    if key in LISTS and not (readings := [reading for reading in readings if min(reading.shape) == 1]):
        each = "rates, with a rate a product" if key == "defect_rate" else "times, with a time a site"
        raise grid.error(f"needs one row or one column of {each}")
    if key == "service_time":  # one number for all sites is not looked for among more
        readings = [reading for reading in readings if reading.shape != (1, 1) or not reading.guessed]
        heading = readings[0].column_labels if readings and readings[0].shape[1] == 1 else []
        grid.unit = grid.unit or (unit_in_heading(label_of(heading[0])) if heading else "")
    return readings


def choose(options: dict[TableName, list[Reading]], present: list[str]) -> Readings:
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


def guesses(readings: Readings) -> list[str]:
    """A warning of the tables in which only the other tables' sizes told labels from data."""
    guessed = [reading for reading in readings.values() if reading.guessed and not _is_confirmed(reading, readings)]
    unlabelled = [reading for reading in readings.values() if not reading.column_labels]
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


def _is_confirmed(reading: Reading, readings: Readings) -> bool:
    """Whether a table's numbers that were read as labels are those of other tables, and are no mere count."""
    sides = [
        side for side in (reading.row_labels, reading.column_labels) if any(type(label) is float for label in side)
    ]
    labels = [label_of(label) for side in sides for label in side]
    return bool(sides) and not any(map(counts_up, sides)) and _used_elsewhere(labels, reading, readings) == len(labels)


def table_axes(readings: Readings) -> dict[TableName, TableAxes]:
    """The labels of each table. One time for all sites has none to match, and a list has its own in the rows."""
    axes = {}
    for name, reading in readings.items():
        for label in (*reading.row_labels, *reading.column_labels):
            if key_of(label_of(label)) in _TOTALS and name[1] != "names":
                raise reading.grid.error(f"the label {shown(label)} marks a total, which must be removed")
        rows, columns = _row_labels(reading, readings), [label_of(label) for label in reading.column_labels]
        shape = reading.shape
        if name[1] in LISTS and shape[1] > 1:
            shape, rows, columns = (shape[1], shape[0]), columns, rows
        if name[1] == "service_time" and shape == (1, 1) and not _used_elsewhere(rows, reading, readings):
            rows = []
        axes[name] = axes_of(reading.grid.title, shape, rows, columns)
    return axes


def _row_labels(reading: Reading, readings: Readings) -> list[str]:
    """The labels of the rows, or their ids if the other tables use those more."""
    second, first = ([label_of(label) for label in labels] for labels in (reading.row_labels, reading.row_ids))
    if not first or counts_up(reading.row_ids):
        return second
    return max(second, first, key=lambda labels: _used_elsewhere(labels, reading, readings))


def _used_elsewhere(labels: list[str], reading: Reading, readings: Readings) -> int:
    """How many of these labels of a table the other tables have too."""
    others = [other for other in readings.values() if other is not reading]
    used = {key_of(label_of(label)) for other in others for label in (*other.row_labels, *other.column_labels)}
    return sum(key_of(label) in used for label in labels)
