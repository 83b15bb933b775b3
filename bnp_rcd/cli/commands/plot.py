"""Draw a picture, as PNG, PDF or SVG."""

import argparse

from bnp_rcd import api, study
from bnp_rcd.cli import exits, options, outputs
from bnp_rcd.cli.commands.studies import STUDIES
from bnp_rcd.formats.result import read_result

_PICTURES = {
    "plan": "the routes, and the vehicles against the horizon",
    "staircases": "each process's cost against its span, with the chosen split",
    "progress": "the bound and the best cost over time",
    "bounds": "the ladder of lower bounds",
    "frontier": "optimal cost against horizon",
    "sweep": "fleet and distance against the cost of a vehicle",
    "profile": "a performance profile of stored results",
}

_STUDY_OF = {command.picture: command for command in STUDIES.values()}
"""The command that computes a picture's data. The pictures that have none show a single solve."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare a subcommand for each picture, with the arguments of its study or of its solve."""
    pictures = parser.add_subparsers(title="pictures", dest="picture", metavar="PICTURE", required=True)
    for name, summary in _PICTURES.items():
        picture = pictures.add_parser(name, help=summary, description=f"Draw {summary}.", allow_abbrev=False)
        if name in _STUDY_OF:
            _STUDY_OF[name].add_study_arguments(picture)
        else:
            options.add_instance_arguments(picture)
            picture.add_argument("--time-limit", type=options.amount, metavar="S", help="for the solve")
        if name in ("plan", "progress"):
            picture.add_argument("--result", metavar="FILE", help="draw this stored result, in place of solving")
        endings = ", ".join(outputs.PICTURES)
        options.add_repeatable(picture, "-o", "--output", required=True, metavar="FILE", help=endings)
        options.add_force_argument(picture)
        picture.add_argument("-q", "--quiet", action="store_true", default=argparse.SUPPRESS, help="log warnings only")


def run(args: argparse.Namespace) -> int:
    """Check the output paths, compute what the picture shows, and draw it into each file."""
    command = _STUDY_OF.get(args.picture)
    inputs = command.inputs(args) if command else [args.instance, getattr(args, "result", None)]
    outputs.check(args, inputs, outputs.PICTURES)
    if command:
        return command.compute_and_deliver(args, lambda data: outputs.draw(args.output, args.picture, data))
    return 0 if outputs.draw(args.output, args.picture, *_data_of_solve(args)) else exits.BAD_INPUT


def _data_of_solve(args: argparse.Namespace) -> list[object]:
    """The arguments of `plots.plan`, `plots.staircases` or `plots.progress`."""
    result = None if getattr(args, "result", None) is None else options.with_flags(args, read_result(args.result))
    instance = options.load_instance(args)
    if args.picture == "staircases":
        return [study.staircases(instance, time_limit=args.time_limit)]
    result = result or api.solve(instance, time_limit=args.time_limit)
    return [instance, result] if args.picture == "plan" else [result]
