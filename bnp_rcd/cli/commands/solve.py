"""Find a plan and prove it optimal. A limit, Ctrl-C or SIGTERM gives the best plan so far and a valid lower bound."""

import argparse
import time
from dataclasses import replace

from bnp_rcd.allocation.plans import feasible_plan
from bnp_rcd.cli import options, separators
from bnp_rcd.cli.summary import describe_result
from bnp_rcd.formats.atomic import write_atomically
from bnp_rcd.formats.result import read_plan, result_to_dict
from bnp_rcd.formats.strict_json import dump_json
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.plan import Plan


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
    separators.add_argument(parser)
    parser.add_argument("--initial", metavar="RESULT", help="start from the plan, or the routes, in this result file")
    parser.add_argument("--checkpoint", metavar="FILE", help="save progress here, and resume from it if it exists")
    parser.add_argument("--certificate", metavar="FILE", help="write a proof of the lower bound, for `verify`")
    parser.add_argument("--json", action="store_true", help="print the result as JSON, in place of the summary")
    parser.add_argument("-o", "--output", metavar="FILE", help="also write the result here, as JSON")


def run(args: argparse.Namespace) -> int:
    """Solve the instance, write the result and print it. The exit code is 0 whatever the result's status."""
    options.check_outputs(
        [args.output, args.checkpoint, args.certificate], inputs=[args.instance, *separators.files(args)]
    )
    options.check_outputs([args.certificate], inputs=[args.initial])
    settings = options.solver_options(args)
    settings["separators"] = separators.load(args)
    start = time.monotonic()
    instance = options.load_instance(args)
    initial = None if args.initial is None else _initial_plan(instance, args.initial)
    if args.time_limit is not None:  # a table of 1,000 sites takes seconds to read
        settings["time_limit"] = max(0.0, args.time_limit - (time.monotonic() - start))
    from bnp_rcd.api import solve  # last, so that bad input is refused without the wait for the solver's libraries

    result = solve(
        instance,
        method=args.method,
        initial=initial,
        checkpoint=args.checkpoint,
        certificate=args.certificate,
        **settings,
    )
    if result.conditions is not None:  # the limit that was asked for, and not what the reading left of it
        result = replace(result, conditions=replace(result.conditions, time_limit=args.time_limit))
    text = dump_json(result_to_dict(result))
    try:
        if args.output is not None:
            write_atomically(args.output, text)
    except InputError:
        print(text, end="")  # the whole result, which would otherwise be lost
        raise
    print(text.rstrip() if args.json else describe_result(instance, result))
    return 0


def _initial_plan(instance: Instance, path: str) -> Plan:
    """The plan in a result file, which must be feasible for this instance."""
    plan = read_plan(path).plan
    if plan is None:
        raise InputError(f"{path}: the result holds no plan to start from")
    return feasible_plan(instance, plan, path)
