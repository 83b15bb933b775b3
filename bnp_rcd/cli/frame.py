"""Picks the command, and turns its errors into messages and exit codes.

A command is a module of this folder with `add_arguments(parser)` and `run(args)`, which returns the exit code. Only the
chosen one is imported.
"""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from bnp_rcd import __version__
from bnp_rcd.problem.errors import InputError

COMMANDS = {
    "solve": "find a plan and prove it optimal",
    "check": "check a result's plan against the rules",
    "verify": "check a certificate of a lower bound, in exact arithmetic",
    "generate": "draw a random instance as in the paper's Table I",
    "convert": "write an instance as JSON, a workbook or a folder of CSV files",
    "export": "write a compact model as LP or MPS",
    "bounds": "compare the lower bounds of several models",
    "frontier": "the exact curve of cost against horizon",
    "sweep": "fleet and distance as the cost of a vehicle changes",
    "batch": "solve sets by methods by settings",
    "report": "make a table from results",
    "plot": "draw a picture",
}


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="bnp-rcd",
        description="An exact solver for the vehicle routing problem with reverse cross-docking.",
        epilog="Try `bnp-rcd solve paper-40-01`. `bnp-rcd COMMAND --help` describes a command.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"bnp-rcd {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, allow_abbrev=False)
        if name in argv[:1]:
            module = import_module(f"bnp_rcd.cli.{name}")
            command.description = module.__doc__
            module.add_arguments(command)
            command.add_argument("-q", "--quiet", action="store_true", help="log warnings only")
            command.set_defaults(run=module.run)
    return parser.parse_args(argv or ["--help"])


def main(argv: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy's threads slow the start, and take cores unasked
    gc.set_threshold(30_000)  # collecting among Numba's objects takes half a second, at the start and at the exit
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name must not crash a terminal that lacks its letters
            stream.reconfigure(errors="backslashreplace")
    try:
        return _run(parse(sys.argv[1:] if argv is None else argv))
    except KeyboardInterrupt:
        print("bnp-rcd: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        _drop_unwritten_output()
        return 141
    except OSError as error:  # such as a full disk behind standard output
        print(f"bnp-rcd: error: {error}", file=sys.stderr)
        _drop_unwritten_output()
        return 2


def _drop_unwritten_output() -> None:
    """Python would try it again on exit, and fail with a traceback."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _run(args: argparse.Namespace) -> int:
    from bnp_rcd.cli.terminal import logging_to_stderr, print_error

    with logging_to_stderr(args.quiet):
        try:
            code: int = args.run(args)
        except InputError as error:
            print_error(error)
            code = 2
    sys.stdout.flush()
    return code
