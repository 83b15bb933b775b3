"""The exact curve of cost against horizon: each optimal cost, with the least horizon that reaches it."""

import argparse
from typing import Any

from bnp_rcd import study
from bnp_rcd.cli import options, outputs
from bnp_rcd.problem.errors import InputError


def add_study_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance_arguments(parser)
    for flag, name, metavar, which in (("--from", "start", "T0", "shortest"), ("--to", "stop", "T1", "longest")):
        text = f"the {which} horizon, in the unit of the instance's times"
        parser.add_argument(flag, dest=name, type=options.amount, required=True, metavar=metavar, help=text)
    parser.add_argument("--time-limit", type=options.amount, metavar="S", help="for the whole curve")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser)
    outputs.add_arguments(parser)


def inputs(args: argparse.Namespace) -> list[str]:
    return [args.instance]


def compute(args: argparse.Namespace) -> Any:
    if args.horizon is not None:
        raise InputError("--horizon: the frontier's horizons are set by --from and --to")
    longest = argparse.Namespace(**vars(args) | {"horizon": args.stop})  # so that a slip in its unit gets a hint
    return study.frontier(options.load_instance(longest), args.start, args.stop, time_limit=args.time_limit)


def run(args: argparse.Namespace) -> int:
    outputs.check(args.output, inputs(args))
    data = compute(args)
    outputs.deliver(args, data, lambda format: study.frontier_table(data, format), "frontier")
    return 0
