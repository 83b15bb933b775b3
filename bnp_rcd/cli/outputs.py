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

TABLES = {".txt": "text", ".csv": "csv", ".md": "markdown", ".tex": "latex", ".json": "json"}
PICTURES = (".png", ".pdf", ".svg")


def add_arguments(parser: argparse.ArgumentParser, means: bool = False) -> None:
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
    for path in paths:
        if Path(path).suffix.lower() not in endings:
            raise InputError(f"{path}: the name must end in one of {', '.join(endings)}")
        if Path(path).suffix.lower() in PICTURES and not find_spec("matplotlib"):
            raise InputError(f"{path}: a picture needs Matplotlib: install bnp_rcd with its extra, [plot]")
    options.check_outputs(paths, inputs)


def deliver(args: argparse.Namespace, data: Any, table: Callable[[str], str], picture: str) -> None:
    """Print first, so that a failed write loses nothing. `picture` names a function of `study.plots`."""

    def text(format: str) -> str:
        return dump_json(data) if format == "json" else table(format)

    sys.stdout.write(text(args.format))
    for path in args.output:
        if (format := TABLES.get(Path(path).suffix.lower())) is None:
            draw([path], picture, data)
        else:
            mark = "\ufeff" if format == "csv" and not text(format).isascii() else ""  # or Excel assumes a code page
            write_atomically(path, mark + text(format))


def draw(paths: list[str], picture: str, *data: Any) -> None:
    from bnp_rcd.study import plots

    figure = getattr(plots, picture)(*data)
    for path in paths:
        figure.savefig(content := io.BytesIO(), format=Path(path).suffix[1:].lower())
        write_atomically(path, content.getvalue())
