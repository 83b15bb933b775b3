"""The optimal fleet and distance for every ratio of vehicle cost to distance cost in a range."""

import argparse
from typing import Any

from bnp_rcd import study
from bnp_rcd.cli import options, outputs


def add_study_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance_arguments(parser)
    parser.add_argument("--from", dest="start", type=options.amount, default=0, metavar="R0", help="default: 0")
    parser.add_argument(
        "--to", dest="stop", type=options.amount, metavar="R1", help="default: ten times the instance's own ratio"
    )
    parser.add_argument("--time-limit", type=options.amount, metavar="S", help="for the whole sweep")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser)
    outputs.add_arguments(parser)


def inputs(args: argparse.Namespace) -> list[str]:
    return [args.instance]


def compute(args: argparse.Namespace) -> Any:
    return study.sweep(options.load_instance(args), args.start, args.stop, time_limit=args.time_limit)


def run(args: argparse.Namespace) -> int:
    outputs.check(args.output, inputs(args))
    data = compute(args)
    outputs.deliver(args, data, lambda format: study.sweep_table(data, format), "sweep")
    return 0
