"""The ladder of lower bounds, each with its time and its gap to the best plan.

They are: paper-lp and flow-lp, the LPs of the compact models; master-lp and master-cuts, the LP over routes without and
with cuts; staircases, the bound before any branching on arcs; and final.
"""

import argparse
from typing import Any

from bnp_rcd import study
from bnp_rcd.cli import options, outputs
from bnp_rcd.formats import shipped


def add_study_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance_arguments(parser, many=True)
    parser.add_argument(
        "--time-limit", type=options.amount, default=60, metavar="S", help="for each bound (default: 60)"
    )
    parser.add_argument("--skip", action="append", default=[], metavar="BOUND", help="leave one out; may be repeated")
    parser.add_argument(
        "--add",
        action="append",
        default=[],
        metavar="CSV",
        help="your own figures, in the columns instance, name, lower_bound, cost and seconds; may be repeated",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser)
    outputs.add_arguments(parser, means=True)


def inputs(args: argparse.Namespace) -> list[str]:
    return [*args.add, *(member for source in args.instances for member in shipped.expand(source))]


def compute(args: argparse.Namespace) -> Any:
    return study.bounds(options.load_instances(args), time_limit=args.time_limit, skip=args.skip, add=args.add)


def run(args: argparse.Namespace) -> int:
    outputs.check(args.output, inputs(args))
    rows = compute(args)
    outputs.deliver(args, rows, lambda format: study.bounds_table(rows, format, means_only=args.means), "bounds")
    return 0
