"""Write a compact model as an LP or MPS file, for CPLEX, Gurobi or any other MIP solver."""

import argparse
import sys
from pathlib import Path

from bnp_rcd.cli import options
from bnp_rcd.formats.atomic import write_atomically
from bnp_rcd.formats.replacing import FileKind
from bnp_rcd.problem.errors import InputError

_FORMATS = ("lp", "mps")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the instance, the model, and its format and file."""
    options.add_instance_arguments(parser)
    parser.add_argument(
        "--method",
        choices=("paper", "paper-printed", "flow"),
        default="paper",
        help="the paper's model (the default); the same as printed, where vehicles may share an outlet; a flow model",
    )
    parser.add_argument("--format", choices=_FORMATS, help="default: the ending of FILE, or lp without one")
    parser.add_argument("-o", "--output", metavar="FILE", help="default: print the model")
    options.add_force_argument(parser)


def run(args: argparse.Namespace) -> int:
    """Build the model, and print it or write it to the file."""
    from bnp_rcd.compact import export

    format = _chosen_format(args)
    options.check_outputs([(args.output, FileKind.OTHER)], [args.instance], args.force)
    text = export(options.load_instance(args), args.method, format)
    if args.output is None:
        sys.stdout.write(text)
    else:
        write_atomically(args.output, text)
    return 0


def _chosen_format(args: argparse.Namespace) -> str:
    """The format that `--format` or the file's ending names. The two must not contradict each other."""
    if args.output is None:
        return args.format or "lp"
    ending = Path(args.output).suffix[1:].lower()
    if ending in _FORMATS and args.format not in (None, ending):
        raise InputError(f"{args.output}: a solver would not read this as {args.format}: change the name's ending")
    if ending not in _FORMATS and args.format is None:
        raise InputError(f"{args.output}: the name must end in .lp or .mps")
    return args.format or ending
