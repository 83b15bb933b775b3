"""A table, as text for a terminal, CSV, Markdown or LaTeX."""

import csv
import io
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import ROUND_FLOOR, Decimal
from itertools import groupby
from typing import NamedTuple

from bnp_rcd.formats.strict_json import plain
from bnp_rcd.formats.text import for_csv, for_latex, for_markdown, for_terminal
from bnp_rcd.problem.errors import InputError


class Number(NamedTuple):
    """CSV gets the value in full, and people get the text."""

    value: float | None
    text: str


Cell = str | Number
MISSING = Number(None, "-")


def exact(value: float | None) -> Number:
    return MISSING if value is None else Number(value, f"{value:.12g}")


def rounded(value: float | None) -> Number:
    return MISSING if value is None else Number(value, f"{value:.1f}" if value >= 100 else f"{value:.4g}")


def lower(value: float | None, cost: float | None = None) -> Number:
    """A lower bound is rounded down, so that what is printed is still one. One that meets `cost` is shown whole."""
    if value is None or value in (0, cost):
        return exact(value)
    digits = Decimal(f"{value:.12g}")
    return Number(value, f"{digits.quantize(Decimal(10) ** min(-1, digits.adjusted() - 4), ROUND_FLOOR):f}")


def percent(share: float | None) -> Number:
    """Only a closed gap is shown as zero."""
    if share is None:
        return MISSING
    return Number(100 * share, "0" if share == 0 else "<0.01" if 0 < share < 1e-4 else f"{100 * share:.2f}")


def duration(seconds: float | None) -> Number:
    return MISSING if seconds is None else Number(seconds, f"{seconds:.{3 if seconds < 0.1 else 2}f}")


@dataclass
class Table:
    """`blocks` are runs of rows with a rule between them. `groups` has a heading for each column, or is empty."""

    columns: list[str]
    blocks: list[list[list[Cell]]]
    groups: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def render(self, format: str) -> str:
        writers = {"text": self._text, "csv": self._csv, "markdown": self._markdown, "latex": self._latex}
        if format not in writers:
            raise InputError(f"format: {format!r} is not one of {', '.join(writers)}")
        return writers[format]()

    def _text(self) -> str:
        blocks = [[list(map(for_terminal, self.columns))], *self._texts(for_terminal)]
        widths = [max(map(len, column)) for column in zip(*(row for block in blocks for row in block))]
        lines = []
        if self.groups:
            heads = []
            for name, first, last in self._spans():
                widths[first] += max(0, len(for_terminal(name)) - sum(widths[first:last]) - 2 * (last - first - 1))
                heads.append(for_terminal(name).rjust(sum(widths[first:last]) + 2 * (last - first - 1)))
            lines.append("  ".join(heads))
        aligns = [str.rjust if numeric else str.ljust for numeric in self._numeric()]
        for number, block in enumerate(blocks):
            lines += ["  ".join("-" * width for width in widths)] if number else []
            lines += ["  ".join(align(text, width) for align, text, width in zip(aligns, row, widths)) for row in block]
        return "".join(line.rstrip() + "\n" for line in [*lines, *map(for_terminal, self.notes)])

    def _csv(self) -> str:
        def cell(value: Cell) -> object:
            return for_csv(value) if isinstance(value, str) else "" if value.value is None else plain(value.value)

        text = io.StringIO()
        rows: list[list[Cell]] = [[*self._headings()], *(row for block in self.blocks for row in block)]
        csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in rows)
        return text.getvalue()

    def _markdown(self) -> str:
        rows = [list(map(for_markdown, self._headings())), ["--:" if right else "---" for right in self._numeric()]]
        rows += [row for block in self._texts(for_markdown) for row in block]
        notes = "".join(f"\n{for_markdown(note)}\n" for note in self.notes)
        return "".join(f"| {' | '.join(row)} |\n" for row in rows) + notes

    def _latex(self) -> str:
        """A plain tabular, which needs no package."""
        lines = [rf"\begin{{tabular}}{{{''.join('r' if right else 'l' for right in self._numeric())}}}", r"\hline"]
        head = [list(map(for_latex, self.columns))]
        if self.groups:
            head.insert(0, [rf"\multicolumn{{{b - a}}}{{c}}{{{for_latex(name)}}}" for name, a, b in self._spans()])
        for block in [head, *self._texts(for_latex)]:
            lines += [*(" & ".join(row) + r" \\" for row in block), r"\hline"]
        lines += [r"\end{tabular}", *(f"% {for_latex(note)}" for note in self.notes)]
        return "\n".join(lines) + "\n"

    def _texts(self, escape: Callable[[str], str]) -> list[list[list[str]]]:
        blocks = filter(None, self.blocks)
        return [[[escape(c if isinstance(c, str) else c.text) for c in row] for row in block] for block in blocks]

    def _numeric(self) -> list[bool]:
        rows = [row for block in self.blocks for row in block]
        return [any(isinstance(row[index], Number) for row in rows) for index in range(len(self.columns))]

    def _headings(self) -> list[str]:
        groups = self.groups or [""] * len(self.columns)
        return [f"{group}: {column}" if group else column for group, column in zip(groups, self.columns)]

    def _spans(self) -> list[tuple[str, int, int]]:
        """Each group's name, its first column, and the column after its last."""
        runs = [(name, list(run)) for name, run in groupby(range(len(self.groups)), self.groups.__getitem__)]
        return [(name, run[0], run[-1] + 1) for name, run in runs]
