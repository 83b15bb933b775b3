"""A table with one layout: a heading that names each column, and under it a row for each thing."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from bnp_rcd.formats.labels.axes import key_of, label_of
from bnp_rcd.formats.tables.grid import MAX_EXTENT, TOO_LARGE, Grid, cell_at, texts_in
from bnp_rcd.formats.tables.readings import Reading, block
from bnp_rcd.formats.tables.statements import without_unit
from bnp_rcd.problem.validation import shown

_REMARKS = re.compile("(note|comment|remark|description)s?")
"""The headings of columns that are passed over."""


def headed(
    grid: Grid, corners: Sequence[str], columns: Sequence[str], optional: Collection[str] = ()
) -> tuple[Reading, list[str]]:
    """The cells under the headings `columns`, and the headings that are there, both in that order.

    The rows' labels stand under one of the `corners`, or else in a first column with no heading. Titles may stand
    above. A heading may have a unit, which the reading's `column_labels` keep. Any other column is refused.
    """
    if len(grid.rows) >= MAX_EXTENT:
        raise grid.error(TOO_LARGE, grid.rows[MAX_EXTENT - 1][0])
    layout = f"the heading {', '.join([corners[0], *columns])}"
    for top, (number, cells) in enumerate(grid.rows[:-1]):
        heading, body = list(map(label_of, cells)), grid.rows[top + 1 :]
        found = {name: j for name in columns for j, text in enumerate(heading) if _is_heading(text, name)}
        if not found or (len(found) == 1 and len(columns) > 1 and len(cells) - cells.count(None) == 1):
            continue  # a title
        filled = sorted({j for _, row in body for j, cell in enumerate(row) if cell is not None} - {*found.values()})
        others = {j: key_of(label_of(cell_at(cells, j))) for j in filled}
        named = [j for corner in corners for j, text in others.items() if text.removesuffix("s") == corner]
        labels = next(iter(named or [j for j in filled[:1] if not others[j]]), None)
        for j, text in others.items():
            is_index = not text and labels is not None and j < min(labels, *found.values())
            if j != labels and not is_index and not _REMARKS.fullmatch(text):
                what = f"the column {shown(heading[j])} is not known" if text else "this column has no heading"
                raise grid.error(f"{what}: the table needs just {layout}", number, j)
        if labels is None or set(columns) - set(optional) - set(found):
            raise grid.error(f"needs {layout}", number)
        for row, _ in (row for row in body if cell_at(row[1], labels) is None):
            raise grid.error(f"this row needs its {corners[0]}", row, labels)
        return replace(
            block(grid, body, list(found.values())),
            row_labels=[[label_of(row[labels]) for _, row in body]],
            column_labels=[heading[j] for j in found.values()],
            corner=label_of(cell_at(cells, labels)),
            around=[text for _, title in grid.rows[:top] for _, text in texts_in(title)],
        ), list(found)
    raise grid.error(f"needs {layout}, and rows under it", grid.rows[0][0])


def _is_heading(text: str, name: str) -> bool:
    """Whether a heading is this name, perhaps in the singular or with a unit."""
    return key_of(name) in (key_of(text), (bare := key_of(without_unit(text)[0])), f"{bare}s")
