"""Builds an instance from its tables."""

import logging
from itertools import product
from typing import Any

from bnp_rcd.formats.instance_json import MATRICES, SCALARS, TABLES
from bnp_rcd.formats.numerals import is_number
from bnp_rcd.formats.tables.block import Block, counts, readings
from bnp_rcd.formats.tables.grid import Grid
from bnp_rcd.formats.tables.labels import check_labels
from bnp_rcd.formats.tables.parameters import read_parameters
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import CUSTOMERS, SUPPLIERS, Instance, Process
from bnp_rcd.problem.validation import FieldError


def instance_from_tables(grids: dict[str, Grid], default_name: str) -> Instance:
    values = read_parameters(grids["parameters"])
    present = [name for name in TABLES if name == CUSTOMERS or any(table.startswith(name) for table in grids)]
    options = {}
    for name in ("defect_rate", *(f"{process}_{key}" for process in present for key in TABLES[process])):
        if name not in grids:
            raise InputError(f"the table {name!r} is missing")
        options[name] = readings(grids[name], square=name.endswith(MATRICES), rate=name.endswith("rate"))
    blocks = _choose(options, present)
    check_labels(blocks)
    visit_all = values.get("visit_all", False)
    processes = {name: _process(name, blocks, visit_all and name == CUSTOMERS) for name in present}
    arguments: dict[str, Any] = processes | {key: values[key] for key in SCALARS}
    rates: Any = [cell for row in blocks["defect_rate"].cells for cell in row]
    try:
        instance = Instance(name=values.get("name") or default_name, defect_rate=rates, **arguments)
    except FieldError as error:
        block = blocks[error.field.replace(".", "_")]
        if error.column is None:
            raise _located(block, error.cause, None, None) from None
        raise _located(block, error.cause, *divmod(error.column, block.shape[1])) from None
    _warn_of_guesses(list(blocks.values()))
    _warn_of_percentages([block.grid for name, block in blocks.items() if name.endswith("rate")])
    return instance


def _warn_of_guesses(blocks: list[Block]) -> None:
    guessed = [block for block in blocks if block.guessed]
    counting = [block for block in blocks if not block.column_labels and block.shape[1] > 2 and counts(block.cells[0])]
    for guess, tables in (
        ("row or column was read as labels", guessed),
        ("row counts up but was read as data", counting),
    ):
        if titles := ", ".join(block.grid.title for block in tables):
            logging.getLogger("bnp_rcd").warning("%s: the first %s, since only then do the sizes fit", titles, guess)


def _warn_of_percentages(grids: list[Grid]) -> None:
    """Under the heading "rate (%)", 0.5 may have been meant as half a percent."""
    for grid in grids:
        marked = (cell for _, cells in grid.rows for cell in cells if isinstance(cell, str) and "%" in cell)
        if set(map(is_number, marked)) == {False}:
            advice = "a heading has %, but a bare 0.5 is read as a half: half a percent is 0.5% or 0.005"
            logging.getLogger("bnp_rcd").warning("%s", grid.error(advice))


def _choose(options: dict[str, list[Block]], present: list[str]) -> dict[str, Block]:
    """The one reading of each table with which all sizes fit. If there is none, the plainest, to report the misfit."""
    lists = [block for block in options["defect_rate"] if min(block.shape) == 1]
    if not lists:
        raise options["defect_rate"][0].grid.error("needs one row or one column of rates, with a rate a product")
    found = []
    for rates in lists:
        for fits in product(*(_fits(process, options, max(rates.shape)) for process in present)):
            found.append({"defect_rate": rates} | {name: block for fit in fits for name, block in fit.items()})
    if len(found) > 1:
        grid = next(block.grid for name, block in found[0].items() if block is not found[1][name])
        raise grid.error("the first row or column could be labels or data: write labels as words, such as 'site 1'")
    return found[0] if found else {name: blocks[0] for name, blocks in options.items()} | {"defect_rate": lists[0]}


def _fits(process: str, options: dict[str, list[Block]], products: int) -> list[dict[str, Block]]:
    names = [f"{process}_{key}" for key in TABLES[process]]
    fits = []
    for blocks in product(*(options[name] for name in names)):
        sites = products if process == SUPPLIERS else blocks[0].shape[0] - 1
        shapes = [(sites + 1, sites + 1)] * 2 + [(sites, products)] * 2
        if all(block.shape == shape for block, shape in zip(blocks, shapes)):
            fits.append(dict(zip(names, blocks)))
    return fits


def _process(name: str, blocks: dict[str, Block], visit_all: bool) -> Process:
    tables: dict[str, Any] = {key: blocks[f"{name}_{key}"].cells for key in TABLES[name]}
    try:
        return Process(**tables, visit_all=visit_all)
    except FieldError as error:
        raise _located(blocks[f"{name}_{error.field}"], error.cause, error.row, error.column) from None


def _located(block: Block, cause: str, row: int | None, column: int | None) -> InputError:
    if row is None or column is None:
        corner = f"row {block.rows[0]}, column {block.columns[0] + 1}"
        return block.grid.error(f"{cause} (its numbers run from {corner} to row {block.rows[-1]})")
    if block.cells[row][column] is None and block.grid.title.startswith("sheet "):
        cause += " (a formula counts as empty until a spreadsheet has calculated and saved it)"
    return block.grid.error(cause, block.rows[row], block.columns[column])
