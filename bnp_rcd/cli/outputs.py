"""Where a study's table, data and picture go."""

import argparse
import io
import sys
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from bnp_rcd.cli import options
from bnp_rcd.formats.atomic import write_atomically
from bnp_rcd.formats.strict_json import dump_json
from bnp_rcd.problem.errors import InputError

TABLES = {".txt": "text", ".csv": "csv", ".md": "markdown", ".tex": "latex", ".json": "json", ".tidy.csv": "tidy"}
PICTURES = (".png", ".pdf", ".svg")

_BYTE_ORDER_MARK = "\ufeff"
"""Without this at its start, Excel reads a CSV file in a local code page, and not as UTF-8."""


def add_arguments(parser: argparse.ArgumentParser, means: bool = False) -> None:
    """Declare `--format`, `--json` and `-o`, and with `means` also `--means`."""
    group = parser.add_argument_group("output")
    printed = group.add_mutually_exclusive_group()
    printed.add_argument("--format", choices=list(TABLES.values()), default="text", help="of what is printed")
    printed.add_argument("--json", dest="format", action="store_const", const="json", help="the same as --format json")
    if means:
        group.add_argument("--means", action="store_true", help="leave only the means by set in the table")
    kinds = f"the table or data ({', '.join(TABLES)}) or the picture ({', '.join(PICTURES)})"
    group.add_argument(
        "-o", "--output", action="append", default=[], metavar="FILE", help=f"also write {kinds}; may be repeated"
    )


def check(paths: list[str], inputs: Iterable[str | None], endings: Iterable[str] = (*TABLES, *PICTURES)) -> None:
    """Before the work, refuse a path with another ending, a picture without Matplotlib, and an unwritable file."""
    for path in paths:
        if _ending(path) not in endings:
            raise InputError(f"{path}: the name must end in one of {', '.join(endings)}")
        if _ending(path) in PICTURES and not find_spec("matplotlib"):
            raise InputError(f"{path}: a picture needs Matplotlib: install bnp_rcd with its extra, [plot]")
    options.check_outputs(paths, inputs)


def print_and_write(args: argparse.Namespace, data: Any, table: Callable[[str], str], picture: str) -> None:
    """Print a study, then write each `-o` file in the form that its ending names. So a failed write loses nothing.

    `table` gives the table in a format, and `picture` names a function of `study.plots`.
    """

    def render(format: str) -> str:
        return dump_json(data) if format == "json" else table(format)

    sys.stdout.write(render(args.format))
    for path in args.output:
        if _ending(path) in PICTURES:
            draw([path], picture, data)
            continue
        format = TABLES[_ending(path)]
        text = render(format)
        if format == "csv" and not text.isascii():
            text = _BYTE_ORDER_MARK + text
        write_atomically(path, text)


def draw(paths: list[str], picture: str, *data: Any) -> None:
    """Call the function `picture` of `study.plots` on the data, and save its figure to each path."""
    from bnp_rcd.study import plots

    figure = getattr(plots, picture)(*data)
    for path in paths:
        content = io.BytesIO()
        figure.savefig(content, format=_ending(path).removeprefix("."))
        write_atomically(path, content.getvalue())


def _ending(path: str) -> str:
    return ".tidy.csv" if path.lower().endswith(".tidy.csv") else Path(path).suffix.lower()
