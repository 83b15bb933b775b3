"""Set results side by side as in the paper's Table II, with bounds and gaps. The picture is a performance profile."""

import argparse
from typing import Any

from bnp_rcd import study
from bnp_rcd.cli import outputs
from bnp_rcd.study.reports import result_files


def add_study_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", metavar="RESULT", nargs="+", help="a folder of `batch`, or a file of `solve -o`")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser)
    outputs.add_arguments(parser, means=True)


def inputs(args: argparse.Namespace) -> list[str]:
    return list(map(str, result_files(args.results)))


def compute(args: argparse.Namespace) -> Any:
    return study.report(args.results)


def run(args: argparse.Namespace) -> int:
    outputs.check(args.output, inputs(args))
    rows = compute(args)
    outputs.deliver(args, rows, lambda format: study.report_table(rows, format, means_only=args.means), "profile")
    return 0
