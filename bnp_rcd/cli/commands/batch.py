"""Solve instances by methods by settings, and store each result as it arrives. A rerun skips what is done.

The exit code is 1 if any run failed, as do those of a file that cannot be read.
"""

import argparse
from collections import Counter
from typing import Any

from bnp_rcd import study
from bnp_rcd.api import METHODS
from bnp_rcd.cli import exits, options
from bnp_rcd.formats.text import for_terminal
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import LIMITS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the instances, the methods and settings to cross them with, and where the runs go."""
    options.add_instance_arguments(parser, many=True)
    options.add_solver_arguments(parser)
    parser.add_argument("-o", "--output", required=True, metavar="FOLDER", help="where the results go")
    options.add_repeatable(parser, "--method", help=f"{', '.join(METHODS)} (default: auto)")
    text = "one variant of the solver's flags, the horizon, the fleet and the capacity"
    examples = "without=smoothing,time-limit=10, or horizon=700,vehicles=12, or default"
    options.add_repeatable(parser, "--setting", metavar="FLAG=VALUE,...", help=f"{text}, such as {examples}")
    parser.add_argument("--again", action="store_true", help="also repeat the runs that are done")
    options.add_force_argument(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster, in place of local processes")
    where.add_argument(
        "--jobs", type=options.count, metavar="N", help="runs at a time (default: one a core); 1 starts no process"
    )


def run(args: argparse.Namespace) -> int:
    """Run the batch, and print how many runs were solved, were skipped and failed."""
    settings = [_setting(args, text) for text in args.setting or ["default"]]
    rows = study.batch(
        options.load_instances(args),
        args.output,
        methods=options.comma_separated(args.method or ["auto"]),
        settings=settings,
        scheduler=args.scheduler,
        jobs=args.jobs,
        again=args.again,
        force=args.force,
    )
    counts = Counter(row["outcome"] for row in rows)
    summary = ", ".join(f"{counts[outcome]} {outcome}" for outcome in ("solved", "skipped", "failed"))
    print(f"{summary}. The results are in {for_terminal(args.output)}")
    return exits.FAULT if counts["failed"] else 0


def _setting(args: argparse.Namespace, text: str) -> dict[str, Any]:
    """A setting of `study.batch`: the command's own flags, with those of one `--setting` on top."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    options.add_limit_arguments(parser)
    options.add_solver_arguments(parser)
    parts = [part.strip() for part in text.split(",")]
    flags = [f"--{part.replace('_', '-')}" for part in parts if part != "default"]
    try:
        variant, unknown = parser.parse_known_args(flags, argparse.Namespace(**vars(args)))
    except argparse.ArgumentError as error:
        raise InputError(f"--setting {text}: {error}") from None
    if unknown:
        known = f"the limits and settings of the solver, nor one of {', '.join(LIMITS)}"
        raise InputError(f"--setting {text}: {unknown[0]} is not among {known}")
    return options.solver_options(variant) | options.given(variant, *LIMITS)
