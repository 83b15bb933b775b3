"""Chooses among the readings of an instance's tables, by their sizes and labels."""

import re
from dataclasses import replace
from itertools import product

from bnp_rcd.formats.labels.axes import Axis, key_of, label_of, words_of
from bnp_rcd.formats.labels.matching import LATITUDE, LISTS, LONGITUDE, PRODUCTS, TableAxes, TableName, axes_of
from bnp_rcd.formats.tables.grid import Grid, cell_at, holds_number
from bnp_rcd.formats.tables.readings import Reading, block, first_filled, is_word, readings_of
from bnp_rcd.formats.tables.records import records_reading
from bnp_rcd.problem.instance import MATRICES, SUPPLIERS
from bnp_rcd.problem.validation import shown

DEFECT_RATE: TableName = (PRODUCTS, "defect_rate")

TEXT_HEADINGS = {"names": ["label", "name"], "suppliers": ["product", "supplier"]}
"""The first row of each table that holds text: the names of what the labels stand for, and each product's supplier."""

_TOTALS = frozenset(["total", "totals", "sum", "grand total"])

_FOR_ALL_SITES = re.compile("^$|^0$|^1$|service|time|stop|all|each|every|default|min|zeit")
"""In the label of a single service time, what shows that it is not one site's."""

Readings = dict[TableName, Reading]


def choose(grids: dict[TableName, Grid]) -> Readings:
    """The one reading of each table with which all sizes fit. It is an error if there are two ways.

    If there is no way, each table gets its likeliest reading, and the misfit is reported later.
    """
    options = {name: _options(grid, name[1]) for name, grid in grids.items()}
    sure = {name: {key for each in options[name] if not each.unsure for key in _keys(each)} for name in options}
    for name, readings in options.items():
        elsewhere = _keys_elsewhere(sure, name)
        confirmed = [reading for reading in readings if elsewhere.issuperset(map(key_of, reading.unsure))]
        options[name] = sorted(confirmed or readings[:1], key=lambda reading: not _starts_well(reading, name[1]))
    processes = dict.fromkeys(name[0] for name in grids if name[0] != PRODUCTS)
    ways = [
        {DEFECT_RATE: rates} | {name: reading for fit in fits for name, reading in fit.items()}
        for rates in options[DEFECT_RATE]
        for fits in product(*(_fits(process, options, len(rates.cells)) for process in processes))
    ]
    sound = [way for way in ways if all(_starts_well(reading, name[1]) for name, reading in way.items())]
    if len(sound) > 1:
        sound = [way for way in sound if not any(_has_count_for_rates(way[name], name[1]) for name in way)] or sound
    if len(sound) > 1:
        grid = next(reading.grid for name, reading in sound[0].items() if reading is not sound[1][name])
        raise grid.error("the first row or column could be labels or data: write labels as words, such as 'site 1'")
    return {name: readings[0] for name, readings in options.items()} | next(iter(sound or ways), {})


def plain_reading(grid: Grid, key: str) -> Reading:
    """The table with one row and one column of labels, and nothing around it."""
    (_, heading), *body = grid.rows
    reading = block(grid, body, list(range(1, len(heading))))
    labels = [[label_of(cells[0]) for _, cells in body]], list(map(label_of, heading[1:]))
    if key in TEXT_HEADINGS:
        reading.cells[:, 0] = list(map(label_of, reading.cells[:, 0]))
    return Reading(grid, reading.cells, reading.rows, reading.columns, *labels)


def _text_reading(grid: Grid, key: str) -> Reading:
    """A table of text, from the two columns that its heading names."""
    wanted = TEXT_HEADINGS[key]
    for top, (_, heading) in enumerate(grid.rows[:-1]):
        headed = [words_of(label_of(cell)) for cell in heading]
        columns = [next((j for j, words in enumerate(headed) if word in words), -1) for word in wanted]
        if len(set(columns) - {-1}) == len(wanted):
            rows = [(number, [cell_at(cells, j) for j in columns]) for number, cells in grid.rows[top:]]
            for number, _ in (row for row in rows if None in row[1]):
                raise grid.error(f"each row needs a {wanted[0]} and a {wanted[1]}", number)
            return plain_reading(replace(grid, rows=rows), key)
    raise grid.error(f"needs the heading {', '.join(wanted)}, and rows under it", grid.rows[0][0])


def _options(grid: Grid, key: str) -> list[Reading]:
    """The readings of a table from which the sizes of the others may choose."""
    if key in TEXT_HEADINGS:
        return [_text_reading(grid, key)]
    if (reading := records_reading(grid, key)) is not None:
        return [reading]
    readings = readings_of(grid, key in MATRICES)
    for i, reading in enumerate(readings if key == "coordinates" else ()):  # a title may serve as their heading
        words = [word for text in reading.around for word in words_of(text) if word in LATITUDE | LONGITUDE]
        if words and not reading.column_labels and reading.cells.shape[1] == 2:
            order = ["latitude", "longitude"] if words[0] in LATITUDE else ["longitude", "latitude"]
            readings[i] = replace(reading, column_labels=order)
    if key in LISTS:
        readings = [reading.as_column() for reading in readings if min(reading.cells.shape) == 1]
        if key == "service_time":  # one number for all sites is not looked for among more
            readings = readings[:1] + [reading for reading in readings[1:] if reading.cells.size > 1]
    if not readings:
        raise grid.error("needs one row or one column of numbers" if key in LISTS else "has labels, but no numbers")
    return readings


def _starts_well(reading: Reading, key: str) -> bool:
    """Whether the data starts as data does, and not with a corner or a label."""
    cells = reading.cells
    if key in TEXT_HEADINGS:
        return True
    if key not in MATRICES:
        return all(map(holds_number, (*cells[0], *cells[:, 0])))
    has_words = any(is_word(cell, in_matrix=True) for cell in (*cells[0, 1:], *cells[1:, 0]))
    diagonal = {0 if holds_number(cell) else cell for cell in cells.diagonal()[:2]}
    return not has_words and len(diagonal) == 1


def _has_count_for_rates(reading: Reading, key: str) -> bool:
    """Whether a table of rates starts with a 2, as a heading that counts up does and no share can."""
    return key.endswith("rate") and "2" in map(label_of, (*reading.cells[0], *reading.cells[:, 0]))


def _fits(process: str, options: dict[TableName, list[Reading]], products: int) -> list[Readings]:
    """Every choice of readings for one process's tables whose sizes fit each other and the number of products."""
    names = [name for name in options if name[0] == process and name[1] != "names"]
    first = (process, "distance") if (process, "distance") in options else (process, "coordinates")
    fits = []
    for readings in product(*(options[name] for name in names)):
        choice = dict(zip(names, readings))
        sites = products if process == SUPPLIERS else len(choice[first].cells) - 1
        shapes = {key: [(sites + 1, sites + 1)] for key in MATRICES}
        shapes |= {"coordinates": [(sites + 1, 2)], "service_time": [(sites, 1), (1, 1)]}
        if all(reading.cells.shape in shapes.get(name[1], [(sites, products)]) for name, reading in choice.items()):
            fits.append(choice)
    return fits


def _keys(reading: Reading) -> set[str]:
    return {key_of(label) for labels in (reading.row_labels[-1], reading.column_labels) for label in labels}


def _keys_elsewhere(keys: dict[TableName, set[str]], name: TableName) -> set[str]:
    return set().union(*(each for other, each in keys.items() if other != name))


def table_axes(readings: Readings) -> dict[TableName, TableAxes]:
    """The labels of each table. Of several columns of labels, such as ids and names, the one that the others use."""
    axes, keys = {}, {name: _keys(reading) for name, reading in readings.items()}
    for name, reading in readings.items():
        elsewhere = _keys_elsewhere(keys, name)
        *others, last = reading.row_labels
        telling = [labels for labels in others if all(labels) and not Axis("", len(labels), labels).is_bare]
        rows = max([last, *telling], key=lambda labels: len(elsewhere.intersection(map(key_of, labels))))
        for label in (*rows, *reading.column_labels):
            if key_of(label) in _TOTALS and name[1] not in TEXT_HEADINGS:
                raise reading.grid.error(f"the label {shown(label)} marks a total, which must be removed")
        if name[1] == "service_time" and len(rows) == 1 and _FOR_ALL_SITES.search(key_of(rows[0])):
            rows = [] if key_of(rows[0]) not in elsewhere else rows
        axes[name] = axes_of(reading.grid.title, reading.cells.shape, rows, reading.column_labels)
    return axes


def refuse_rows_without_numbers(readings: Readings) -> None:
    """Name the bad cell of a row that has passed for a title, a heading or a note, since it holds no number.

    This is for tables that do not match. Such a row starts with a label that its table lacks, or with a digit.
    """
    keys = {name: _keys(reading) for name, reading in readings.items()}
    for name, reading in readings.items():
        elsewhere, read, column = _keys_elsewhere(keys, name), set(reading.rows.flat), int(reading.columns[0, 0])
        for number, cells in reading.grid.rows:
            first, cell = key_of(label_of(first_filled(cells))), cell_at(cells, column)
            if number in read or any(map(holds_number, cells)) or key_of(label_of(cell)) in elsewhere:
                continue
            if first in elsewhere - keys[name] or (first[:1].isdigit() and len(cells) == 1 and len(first.split()) == 1):
                cause = "a number is missing" if cell is None else f"{shown(cell)} is not a number"
                raise reading.grid.error(cause, number, column)
