"""Where a study's table, data and picture go."""

import argparse
import io
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from bnp_rcd.cli import exits, options
from bnp_rcd.cli.terminal import print_error
from bnp_rcd.formats.atomic import write_atomically
from bnp_rcd.formats.replacing import FileKind
from bnp_rcd.formats.strict_json import dump_json
from bnp_rcd.formats.text import for_excel
from bnp_rcd.problem.errors import InputError
from bnp_rcd.study.latex import checked_label

TABLES = {".txt": "text", ".csv": "csv", ".md": "markdown", ".tex": "latex", ".json": "json", ".tidy.csv": "tidy"}
PICTURES = (".png", ".pdf", ".svg")


def add_arguments(parser: argparse.ArgumentParser, means: bool, picture: bool) -> None:
    """Declare `--format`, `--json`, `-o` and `--force`, and with `means` also `--means`, `--caption` and `--label`."""
    group = parser.add_argument_group("output")
    printed = group.add_mutually_exclusive_group()
    printed.add_argument("--format", choices=list(TABLES.values()), default="text", help="of what is printed")
    printed.add_argument("--json", dest="format", action="store_const", const="json", help="the same as --format json")
    if means:
        text = "leave only the means by set in the table"
        group.add_argument("--means", dest="means_only", action="store_true", help=text)
        group.add_argument("--caption", metavar="TEXT", help="of the LaTeX table; an empty one leaves the bare table")
        group.add_argument("--label", type=_label, metavar="KEY", help="of the LaTeX table, for \\ref")
    kinds = f"the table or data ({', '.join(TABLES)})" + f" or the picture ({', '.join(PICTURES)})" * picture
    options.add_repeatable(group, "-o", "--output", metavar="FILE", help=f"also write {kinds}")
    options.add_force_argument(parser)


def _label(text: str) -> str:
    """An argparse type, so that a label which LaTeX cannot take is refused before the work."""
    try:
        return checked_label(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def check(args: argparse.Namespace, inputs: Iterable[str | None], endings: Iterable[str]) -> None:
    """Before the work, refuse another ending, a picture without Matplotlib, and a file that may not be written."""
    for path in args.output:
        if _ending(path) not in endings:
            raise InputError(f"{path}: the name must end in one of {', '.join(endings)}")
        if _ending(path) in PICTURES and not find_spec("matplotlib"):
            raise InputError(f"{path}: a picture needs Matplotlib: install bnp_rcd with its extra, [plot]")
    options.check_outputs([(path, FileKind.OTHER) for path in args.output], inputs, args.force)


def write_and_print(args: argparse.Namespace, data: Any, table: Callable[[Any, str], str], picture: str) -> bool:
    """Write each `-o` file in the form that its ending names, print the study, and say whether all files were written.

    The files come first, since the reader of the print may have left, or may keep it waiting. `table` gives the data's
    table in a format, and `picture` names a function of `study.plots`.
    """

    def render(format: str) -> str:
        return dump_json(data) if format == "json" else table(data, format)

    errors = _write_each(args.output, picture, [data], render)
    try:
        print(render(args.format), end="", flush=True)
    except BrokenPipeError:
        if not errors:  # a lost file is the greater fault, and decides the exit code
            raise
        exits.drop_unwritten_output()
    finally:
        for error in errors:
            print_error(error)
    return not errors


def draw(paths: list[str], picture: str, *data: Any) -> bool:
    """Save the figure of the function `picture` of `study.plots` to each path, and say whether all were written."""
    errors = _write_each(paths, picture, data)
    for error in errors:
        print_error(error)
    return not errors


def _write_each(
    paths: list[str], picture: str, data: Iterable[Any], render: Callable[[str], str] | None = None
) -> list[InputError]:
    """Write to each path what its ending names, and return the errors. One file's failure costs no other."""
    figure, errors = None, []
    for path in paths:
        ending = _ending(path)
        try:
            if render and ending in TABLES:
                text = render(TABLES[ending])
                write_atomically(path, for_excel(text) if ending == ".csv" else text)
            else:
                from bnp_rcd.study import plots

                figure = figure or getattr(plots, picture)(*data)
                figure.savefig(file := io.BytesIO(), format=ending.removeprefix("."))
                write_atomically(path, file.getvalue())
        except InputError as error:
            errors.append(error)
        except Exception as error:
            errors.append(InputError(f"{path}: cannot be made: {type(error).__name__}: {error}"))
    return errors


def _ending(path: str) -> str:
    return ".tidy.csv" if path.lower().endswith(".tidy.csv") else Path(path).suffix.lower()
