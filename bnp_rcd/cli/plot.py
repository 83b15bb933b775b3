"""Draw a picture, as PNG, PDF or SVG."""

import argparse

from bnp_rcd import study
from bnp_rcd.cli import bounds, frontier, options, outputs, report, sweep
from bnp_rcd.formats.result import read_result

_SOLVES = {
    "plan": "the routes, and the vehicles against the horizon",
    "staircases": "each process's cost against its span, with the chosen split",
    "progress": "the bound and the best cost over time",
}
_STUDIES = {
    "bounds": (bounds, "the ladder of lower bounds"),
    "frontier": (frontier, "optimal cost against horizon"),
    "sweep": (sweep, "fleet and distance against the cost of a vehicle"),
    "profile": (report, "a performance profile of stored results"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pictures = parser.add_subparsers(title="pictures", dest="picture", metavar="PICTURE", required=True)
    for name, summary in (_SOLVES | {name: summary for name, (_, summary) in _STUDIES.items()}).items():
        picture = pictures.add_parser(name, help=summary, description=f"Draw {summary}.", allow_abbrev=False)
        if name in _STUDIES:
            _STUDIES[name][0].add_study_arguments(picture)
        else:
            options.add_instance_arguments(picture)
            picture.add_argument("--time-limit", type=options.amount, metavar="S", help="for the solve")
        if name in ("plan", "progress"):
            picture.add_argument("--result", metavar="FILE", help="draw this stored result, in place of solving")
        endings = ", ".join(outputs.PICTURES)
        picture.add_argument(
            "-o", "--output", action="append", required=True, metavar="FILE", help=f"{endings}; may be repeated"
        )
        picture.add_argument("-q", "--quiet", action="store_true", default=argparse.SUPPRESS, help="log warnings only")


def run(args: argparse.Namespace) -> int:
    command = _STUDIES[args.picture][0] if args.picture in _STUDIES else None
    outputs.check(args.output, command.inputs(args) if command else [args.instance], outputs.PICTURES)
    outputs.draw(args.output, args.picture, *([command.compute(args)] if command else _solved(args)))
    return 0


def _solved(args: argparse.Namespace) -> list[object]:
    from bnp_rcd.api import solve

    instance = options.load_instance(args)
    if args.picture == "staircases":
        return [study.staircases(instance, time_limit=args.time_limit)]
    result = solve(instance, time_limit=args.time_limit) if args.result is None else read_result(args.result)
    return [instance, result] if args.picture == "plan" else [result]
