"""Sites and products are matched by position. Where labels show that position misleads, the tables are refused."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from bnp_rcd.formats.instance_json import MATRICES
from bnp_rcd.formats.tables.block import Block, counts
from bnp_rcd.formats.tables.grid import Cell
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import PROCESSES
from bnp_rcd.problem.validation import shown

_DOCKS = frozenset(["dock", "depot", "cross-dock", "cross dock", "crossdock"])
_TOTALS = frozenset(["total", "totals", "sum", "grand total"])


class _Axis(NamedTuple):
    """The labels of a block's rows or columns, from index `start` on."""

    block: Block
    rows: bool
    start: int = 0

    @property
    def labels(self) -> list[Cell]:
        labels = self.block.row_labels if self.rows else self.block.column_labels
        return [label.casefold() if isinstance(label, str) else label for label in labels[self.start :]]

    def error(self, index: int, cause: str) -> InputError:
        block, i = self.block, index + self.start
        label = shown((block.row_labels if self.rows else block.column_labels)[i])
        if self.rows:
            return block.grid.error(f"the label {label} {cause}", block.rows[i])
        return block.grid.error(f"the label {label} {cause}", column=block.columns[i])


def check_labels(blocks: dict[str, Block]) -> None:
    for axes in _groups(blocks):
        for axis in axes:
            for i, label in enumerate(axis.labels):
                if label in _DOCKS:
                    raise axis.error(i, "is out of place: the dock comes first, and in distance and time only")
                if label in _TOTALS:
                    raise axis.error(i, "marks a total, which must be removed")
        for first, second in combinations(axes, 2):
            _check_order(first, second)
    _check_orientation(blocks)
    for process in PROCESSES:  # the dock's own label, whatever it is, must come first on every axis
        matrices = [blocks[name] for key in MATRICES if (name := f"{process}_{key}") in blocks]
        for first, second in combinations([_Axis(block, rows) for block in matrices for rows in (False, True)], 2):
            _check_order(first, second)


def _groups(blocks: dict[str, Block]) -> Iterator[list[_Axis]]:
    """The axes that list the same things."""
    products = [_Axis(blocks["defect_rate"], rows=blocks["defect_rate"].shape[1] == 1)]
    for process in PROCESSES:
        sites = []
        for name, block in blocks.items():
            if name.startswith(process) and name.endswith(MATRICES):
                sites += [_Axis(block, rows=False, start=1), _Axis(block, rows=True, start=1)]
            elif name.startswith(process):
                sites.append(_Axis(block, rows=True))
                products.append(_Axis(block, rows=False))
        yield sites
    yield products


def _check_orientation(blocks: dict[str, Block]) -> None:
    """With as many sites as products, only the labels can show that a table is transposed."""
    *processes, products = _groups(blocks)
    for sites in processes:
        for rows in (axis for axis in sites if not axis.start):
            columns = _Axis(rows.block, rows=False)
            for axis, wrong, right in ((rows, products, sites), (columns, sites, products)):
                as_wrong, as_right = (
                    sum(other.labels == axis.labels for other in group if other.block is not axis.block)
                    for group in (wrong, right)
                )
                if as_wrong > as_right and len(axis.labels) > 1 and isinstance(axis.labels[0], str):
                    raise axis.error(0, "shows that the table is transposed: it needs a row a site, a column a product")


def _check_order(first: _Axis, second: _Axis) -> None:
    ours, theirs = first.labels, second.labels
    if len(ours) != len(theirs) or (counts([None, *ours]) and counts([None, *theirs])):
        return
    known = set(ours) - {None}
    for i, (label, other) in enumerate(zip(ours, theirs)):
        if other != label and other in known:
            where = f"{'rows' if first.rows else 'columns'} of {first.block.grid.title}"
            raise second.error(i, f"has another place in the {where}: use one order in every table")
