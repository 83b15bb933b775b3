"""Write a compact model as an LP or MPS file, for CPLEX, Gurobi or any other MIP solver."""

import argparse
import sys
from pathlib import Path

from bnp_rcd.cli import options
from bnp_rcd.formats.atomic import write_atomically
from bnp_rcd.problem.errors import InputError

_KINDS = ("lp", "mps")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance_arguments(parser)
    parser.add_argument(
        "--method",
        choices=("paper", "paper-printed", "flow"),
        default="paper",
        help="the paper's model (the default); the same as printed, where vehicles may share an outlet; a flow model",
    )
    parser.add_argument("--format", choices=_KINDS, help="default: the ending of FILE, or lp without one")
    parser.add_argument("-o", "--output", metavar="FILE", help="default: print the model")


def run(args: argparse.Namespace) -> int:
    from bnp_rcd.compact import export

    ending = "lp" if args.output is None else Path(args.output).suffix[1:].lower()
    if args.output is not None and ending in _KINDS and args.format not in (None, ending):
        raise InputError(f"{args.output}: a solver would not read this as {args.format}: change the name's ending")
    if (kind := args.format or ending) not in _KINDS:
        raise InputError(f"{args.output}: the name must end in .lp or .mps")
    options.check_outputs([args.output], inputs=[args.instance])
    text = export(options.load_instance(args), args.method, kind)
    if args.output is None:
        sys.stdout.write(text)
    else:
        write_atomically(args.output, text)
    return 0
