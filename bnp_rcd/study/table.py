"""A table, as text for a terminal, CSV, Markdown or LaTeX."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import MAX_PREC, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from itertools import chain, groupby
from typing import Any, NamedTuple

from bnp_rcd.formats.strict_json import plain
from bnp_rcd.formats.text import for_csv, for_latex, for_markdown, for_terminal
from bnp_rcd.problem.errors import InputError
from bnp_rcd.study import latex


class Number(NamedTuple):
    """A numeric cell. CSV gets its `value` in full, and the formats for people its `text`. Only LaTeX has `bold`."""

    value: float | None
    text: str
    bold: bool = False


TableCell = str | Number
MISSING = Number(None, "-")
BLANK = Number(None, "")

_BOUND_DIGITS = 5
"""A lower bound is printed with at least this many significant digits, and at least one decimal."""

CONFLICT_MARK = "(!)"
CONFLICT_NOTE = f"A figure with {CONFLICT_MARK} contradicts a plan or a proof, and is left out of the means."

_GUTTER = "  "
"""What stands between two columns of a text table."""


def exact(value: float | None) -> Number:
    """A cell with up to 12 significant digits, which hides only the noise of floating point."""
    return MISSING if value is None else Number(value, f"{value:.12g}")


def rounded(value: float | None) -> Number:
    """A cell for a mean: one decimal from 100 up, and four significant digits below."""
    return MISSING if value is None else Number(value, f"{value:.1f}" if value >= 100 else f"{value:.4g}")


def tenths(value: float | None) -> Number:
    """A cell for the mean of a count."""
    return MISSING if value is None else Number(value, f"{value:.1f}")


def short(value: float | None, rounding: str = ROUND_HALF_EVEN) -> Number:
    """A cell for a cost or a distance, with at most two decimals, or else `_BOUND_DIGITS` significant digits."""
    if value is None:
        return MISSING
    digits = Decimal(f"{value:.12g}")
    last_place = min(-2, digits.adjusted() - (_BOUND_DIGITS - 1))
    is_short = int(digits.as_tuple().exponent) >= last_place
    return Number(value, f"{digits if is_short else digits.quantize(Decimal(10) ** last_place, rounding):f}")


def lower(value: float | None, cost: float | None = None) -> Number:
    """A cell for a lower bound, rounded down so that it is still one. One that meets `cost` has the digits of that."""
    if value is None or value in (0, cost):
        return short(value, ROUND_FLOOR)
    digits = Decimal(f"{value:.12g}")
    last_place = min(-1, digits.adjusted() - (_BOUND_DIGITS - 1))
    return Number(value, f"{digits.quantize(Decimal(10) ** last_place, ROUND_FLOOR, Context(prec=MAX_PREC)):f}")


def marked(cell: Number, conflict: str | None) -> Number:
    """The cell, with `CONFLICT_MARK` after it if its figure contradicts another."""
    return Number(cell.value, f"{cell.text} {CONFLICT_MARK}") if conflict else cell


def percent(share: float | None) -> Number:
    """A cell for a gap, in percent with two decimals. Only a closed gap is shown as zero."""
    if share is None:
        return MISSING
    if share == 0:
        return Number(0, "0")
    return Number(100 * share, "<0.01" if 0 < share < 0.01 / 100 else f"{100 * share:.2f}")


def duration(seconds: float | None) -> Number:
    """A cell for seconds: two decimals, or three below a tenth of a second."""
    if seconds is None:
        return MISSING
    return Number(seconds, f"{seconds:.3f}" if seconds < 0.1 else f"{seconds:.2f}")


def ratio(value: float | None) -> Number:
    """A cell for a ratio of times: two decimals, or two significant digits below a tenth."""
    if value is None:
        return MISSING
    return Number(value, f"{value:.2f}" if value >= 0.1 else f"{Decimal(f'{value:.1e}'):f}")


def with_best_in_bold(
    rivals: list[dict[str, TableCell]], key: str, best: Callable[[Iterable[float]], float] | None
) -> None:
    """Make the best of the rivals' cells under a key bold, and with it each that is printed the same."""
    numbers = [(own, cell) for own in rivals if isinstance(cell := own.get(key), Number)]
    if best is None or not (values := [cell.value for _, cell in numbers if cell.value is not None]):
        return
    winning = {cell.text for _, cell in numbers if cell.value == best(values)}
    for own, cell in numbers:
        if cell.text in winning:
            own[key] = cell._replace(bold=True)


@dataclass
class Table:
    """Headings, rows and notes, which can be written in several formats.

    `sections` are lists of rows, with a rule between them. `groups` is empty, or has an upper heading for each column,
    which neighbours with the same one share. `notes` go under the table, and `circumstances` after them, in LaTeX as
    comments. Only LaTeX has a `caption`, which makes the table a float, and a `label`.
    """

    columns: list[str]
    sections: list[list[list[TableCell]]]
    groups: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    circumstances: list[str] = field(default_factory=list)
    caption: str = ""
    label: str = ""

    def drop_column(self, place: int) -> None:
        """Take one column out of the headings and of every row."""
        del self.columns[place]
        if self.groups:
            del self.groups[place]
        for row in chain(*self.sections):
            del row[place]

    def render(self, format: str) -> str:
        """The table in a format. CSV leaves the notes out, and "tidy" is CSV to which the caller gives no means."""
        writers = {"text": self._text, "markdown": self._markdown, "latex": self._latex}
        writers |= {"csv": self._csv, "tidy": self._csv}
        if format not in writers:
            raise InputError(f"format: {format!r} is not one of {', '.join(writers)}")
        return writers[format]()

    def _text(self) -> str:
        header = [for_terminal(column) for column in self.columns]
        sections = [[header], *self._texts(for_terminal)]
        widths = [max(map(len, column)) for column in zip(*chain(*sections))]
        group_headings = []
        for name, first, end in self._group_ranges():
            heading = for_terminal(name)
            room = sum(widths[first:end]) + len(_GUTTER) * (end - first - 1)
            widths[first] += max(0, len(heading) - room)  # a long heading widens its first column
            group_headings.append(heading.rjust(room))
        lines = [_GUTTER.join(group_headings)] if self.groups else []
        aligns = [str.rjust if numeric else str.ljust for numeric in self._numeric()]
        for number, section in enumerate(sections):
            if number > 0:
                lines.append(_GUTTER.join("-" * width for width in widths))
            for row in section:
                lines.append(_GUTTER.join(align(text, width) for align, text, width in zip(aligns, row, widths)))
        lines += map(for_terminal, self.notes + self.circumstances)
        return "".join(line.rstrip() + "\n" for line in lines)

    def _csv(self) -> str:
        def cell(value: TableCell) -> object:
            if isinstance(value, str):
                return for_csv(value)
            return "" if value.value is None else plain(value.value)

        text = io.StringIO()
        rows: list[list[TableCell]] = [[*self._headings()], *chain(*self.sections)]
        csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in rows)
        return text.getvalue()

    def _markdown(self) -> str:
        rows = [list(map(for_markdown, self._headings())), ["--:" if right else "---" for right in self._numeric()]]
        rows += chain(*self._texts(for_markdown))
        notes = "".join(f"\n{for_markdown(note)}\n" for note in self.notes + self.circumstances)
        return "".join(f"| {' | '.join(row)} |\n" for row in rows) + notes

    def _latex(self) -> str:
        alignment = "".join("r" if numeric else "l" for numeric in self._numeric())
        head = [latex.heading_of_groups(self._group_ranges())] if self.groups else []
        head.append(latex.line_of(list(map(for_latex, self.columns))))
        sections = self._texts(for_latex, bold=r"\textbf{%s}")
        lines = latex.tabulars(alignment, head, sections, self.caption, self.label, self.notes)
        return "".join(f"{line}\n" for line in [*lines, *(f"% {for_terminal(note)}" for note in self.circumstances)])

    def _texts(self, escape: Callable[[str], str], bold: str = "%s") -> list[list[list[str]]]:
        """The sections that have rows, with each cell as escaped text. A bold one goes into the template `bold`."""

        def text(cell: TableCell) -> str:
            if isinstance(cell, str):
                return escape(cell)
            return bold % escape(cell.text) if cell.bold else escape(cell.text)

        return [[list(map(text, row)) for row in section] for section in self.sections if section]

    def _numeric(self) -> list[bool]:
        """For each column, whether it holds a number, and so is aligned to the right."""
        rows = list(chain(*self.sections))
        return [any(isinstance(row[index], Number) for row in rows) for index in range(len(self.columns))]

    def _headings(self) -> list[str]:
        """One line of headings, as "group: column", for the formats that cannot have two."""
        groups = self.groups or [""] * len(self.columns)
        return [f"{group}: {column}" if group else column for group, column in zip(groups, self.columns)]

    def _group_ranges(self) -> list[tuple[str, int, int]]:
        """Each group's name, its first column, and the column after its last."""
        runs = [(name, list(run)) for name, run in groupby(range(len(self.groups)), self.groups.__getitem__)]
        return [(name, run[0], run[-1] + 1) for name, run in runs]


def tidy_csv(rows: Iterable[Mapping[str, Any]], columns: list[str]) -> str:
    """A study's rows as CSV for scripts, with a line for each and no other. What is missing is an empty cell."""

    def cell(value: Any) -> TableCell:
        return str(value) if isinstance(value, str | bool) else exact(value)

    return Table(columns, [[[cell(row.get(column)) for column in columns] for row in rows]]).render("tidy")
