"""Find a plan and prove it optimal. A limit, Ctrl-C or SIGTERM gives the best plan so far and a valid lower bound."""

import argparse
import logging
import os
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from bnp_rcd.allocation.plans import feasible_plan
from bnp_rcd.cli import exits, options, separators
from bnp_rcd.cli.summary import describe_result
from bnp_rcd.cli.terminal import print_error
from bnp_rcd.formats.replacing import FileKind
from bnp_rcd.formats.result import read_plan, result_to_dict
from bnp_rcd.formats.strict_json import dump_json
from bnp_rcd.formats.writer import ensure_expressible, kind_for_result, write
from bnp_rcd.problem.errors import InputError, OutputError
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.plan import Plan
from bnp_rcd.problem.result import Result, Status
from bnp_rcd.runtime.interrupts import TimeIsUp, alarm, holding_signals, interruptible

LEAST_READING_SECONDS = 1.0
"""Reading may take this long under any time limit, so that even a limit of 0 finds what is wrong in a small file."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the instance, the solver's limits and settings, and the files to read and write."""
    options.add_instance_arguments(parser)
    options.add_solver_arguments(parser)
    parser.add_argument(
        "--method",
        choices=("auto", "joint", "scip", "paper", "paper-printed", "flow"),
        default="auto",
        help="staircases (auto, the default), the joint master alone, that master as SCIP plugins, the paper's MIP, "
        "that MIP as printed (where vehicles may share an outlet), or a flow MIP",
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster, in place of local workers")
    separators.add_argument(parser)
    parser.add_argument(
        "--initial", metavar="RESULT", help="start from the plan, or the routes, in this result or .sol file"
    )
    parser.add_argument("--checkpoint", metavar="FILE", help="save progress here, and resume from it if it exists")
    parser.add_argument("--certificate", metavar="FILE", help="write a proof of the lower bound, for `verify`")
    parser.add_argument("--json", action="store_true", help="print the result as JSON, in place of the summary")
    kinds = "the result (.json, or VRPLIB's .sol), a table of the plan's stops (.csv, .xlsx) or its map (.geojson)"
    options.add_repeatable(parser, "-o", "--output", metavar="FILE", help=f"also write {kinds}")
    options.add_force_argument(parser)


def run(args: argparse.Namespace) -> int:
    """Solve the instance, write the result and print it. The exit code is 0, unless a file was not written."""
    outputs = [(path, kind_for_result(path)) for path in args.output]
    outputs += [(args.checkpoint, FileKind.CHECKPOINT), (args.certificate, FileKind.CERTIFICATE)]
    options.check_outputs(outputs, [args.instance, *separators.files(args)], args.force)
    # Only the result may replace the plan that it starts from.
    options.check_outputs([each for each in outputs if each[1] is not FileKind.RESULT], [args.initial], args.force)
    settings = options.solver_options(args)
    settings["separators"] = separators.load(args)
    with holding_signals():
        return _solve(args, settings)


def _solve(args: argparse.Namespace, settings: dict[str, Any]) -> int:
    start = time.monotonic()
    try:
        with interruptible(), alarm(None if args.time_limit is None else max(args.time_limit, LEAST_READING_SECONDS)):
            instance = options.load_instance(args)
    except (KeyboardInterrupt, TimeIsUp) as stop:
        status: Status = "time_limit" if isinstance(stop, TimeIsUp) else "interrupted"
        return _stop_unread(args, status, time.monotonic() - start)
    for path in args.output:
        ensure_expressible(instance, path)
    initial = None if args.initial is None else _initial_plan(instance, args.initial)
    if args.time_limit is not None:  # a table of 1,000 sites takes seconds to read
        settings["time_limit"] = max(0.0, args.time_limit - (time.monotonic() - start))
    from bnp_rcd import api  # last, so that bad input is refused without the wait for the solver's libraries

    settings |= {"checkpoint": args.checkpoint, "certificate": args.certificate, "force": args.force}
    failure = None
    try:
        result = api.solve(instance, method=args.method, initial=initial, scheduler=args.scheduler, **settings)
    except OutputError as error:
        result, failure = error.result, error
        print_error(error)
    if result.conditions is not None:  # the limit that was asked for, and not what the reading left of it
        result = replace(result, conditions=replace(result.conditions, time_limit=args.time_limit))
    is_written = _deliver(args, instance, result, args.output)
    return 0 if is_written and not failure else exits.BAD_INPUT


def _stop_unread(args: argparse.Namespace, status: Status, seconds: float) -> int:
    """Give the result of a run that ended before the instance was read: no plan, and the bound 0."""
    logging.getLogger("bnp_rcd").warning("%s: the run has stopped while this was being read", args.instance)
    result = Result(Path(args.instance).stem, status, None, 0.0, seconds, None, args.method)
    start = args.initial and os.path.realpath(args.initial)
    is_written = _deliver(args, None, result, [path for path in args.output if os.path.realpath(path) != start])
    if args.certificate is not None:
        raise InputError(f"{args.certificate}: not written, since the run stopped before the instance was read")
    return 0 if is_written else exits.BAD_INPUT


def _deliver(args: argparse.Namespace, instance: Instance | None, result: Result, paths: list[str]) -> bool:
    """Write the result to each path, print it, and say whether all were written. One file's failure costs no other."""
    is_written = True
    for path in sorted(paths, key=lambda path: kind_for_result(path) is FileKind.PLAN):  # the rest can be made from it
        try:
            write(result, path, instance=instance, force=True)  # what it may replace was settled before the solve
        except InputError as error:
            is_written = False
            print_error(error)
    is_whole = args.json or not is_written  # or the result might be lost
    print(dump_json(result_to_dict(result)).rstrip() if is_whole else describe_result(instance, result))
    return is_written


def _initial_plan(instance: Instance, path: str) -> Plan:
    """The plan in a result file, which must be feasible for this instance."""
    plan = read_plan(path).plan
    if plan is None:
        raise InputError(f"{path}: the result holds no plan to start from")
    return feasible_plan(instance, plan, path)
