"""Arguments that several commands share."""

import argparse
import dataclasses
import logging
import math
import os
from collections.abc import Iterable
from typing import Any

from bnp_rcd.formats import read, shipped
from bnp_rcd.formats.atomic import ensure_writable
from bnp_rcd.formats.keys import normal, unknown
from bnp_rcd.formats.source import PathLike
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.hints import units_hint
from bnp_rcd.problem.instance import Instance


def amount(text: str) -> float:
    """An argparse type: a finite number from 0 up."""
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 up")
    return number


def count(text: str) -> int:
    """An argparse type: a whole number from 1 up."""
    if not (text.isascii() and text.isdigit() and int(text) >= 1):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def _limit(text: str) -> float:
    return math.inf if text.lower() in ("none", "inf") else amount(text)


def _share(text: str) -> float:
    share = amount(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    if share > 1:
        raise argparse.ArgumentTypeError(f"{text!r} is above 1: one percent is 0.01")
    return share


def add_instance_arguments(parser: argparse.ArgumentParser, many: bool = False) -> None:
    """INSTANCE, and the flags that change it. With `many`, any number of instances, sets and folders of instances."""
    kinds = "a JSON, VRPLIB or .xlsx file, a folder of CSV files, or a shipped name such as paper-40-01"
    if many:
        kinds += "; also a shipped set such as paper-40, or a folder of instances"
        parser.add_argument("instances", metavar="INSTANCE", nargs="+", help=kinds)
    else:
        parser.add_argument("instance", metavar="INSTANCE", help=kinds)
    group = parser.add_argument_group("changes to the instance")
    group.add_argument("--vehicles", type=_limit, metavar="N", help="the size of the fleet, or none")
    group.add_argument("--horizon", type=_limit, metavar="T", help="the horizon, in the unit of the times, or none")
    group.add_argument(
        "--round", choices=("nearest", "none"), default="nearest", help="of VRPLIB distances (default: nearest)"
    )


def load_instance(args: argparse.Namespace, source: str | None = None) -> Instance:
    """The command's instance, or the one at `source`, with the flags applied."""
    source = args.instance if source is None else source
    instance = read(source, rounding=args.round)
    if changes := {key: value for key in ("vehicles", "horizon") if (value := getattr(args, key)) is not None}:
        instance = dataclasses.replace(instance, **changes)
    if hint := units_hint(instance):
        logging.getLogger("bnp_rcd").warning("%s: %s", source, hint)
    return instance


def load_instances(args: argparse.Namespace) -> list[Instance]:
    return [load_instance(args, member) for source in args.instances for member in shipped.expand(source)]


def add_solver_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("limits and settings of the solver")
    group.add_argument("--time-limit", type=amount, metavar="S", help="stop after S seconds")
    group.add_argument("--gap", type=_share, metavar="G", help="stop at a gap of G: 0.01 is 1%%")
    group.add_argument("--memory-limit", type=amount, metavar="MB", help="stop before pricing needs more than this")
    group.add_argument("--workers", type=count, metavar="N", help="how many cores to use (default: 1)")
    group.add_argument(
        "--without",
        action="append",
        default=[],
        metavar="PART",
        help=f"turn off a part of the method; may be repeated. The parts: {', '.join(_switches())}",
    )


def solver_options(args: argparse.Namespace) -> dict[str, Any]:
    """Keyword arguments for `solve`. A flag that was not given leaves the default to it."""
    from bnp_rcd.params import Params

    keys = ("time_limit", "gap", "memory_limit", "workers")
    options = {key: value for key in keys if (value := getattr(args, key)) is not None}
    parts = [part for listed in args.without for part in listed.split(",")]
    for part in parts:
        if normal(part) not in _switches():
            raise InputError(f"--without: {unknown(part, _switches(), 'part')}")
    if parts:
        options["params"] = Params(**{normal(part): False for part in parts})
    return options


def _switches() -> list[str]:
    from bnp_rcd.params import Params

    return [field.name for field in dataclasses.fields(Params) if field.default is True]


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None] = ()) -> None:
    """Before the work: each output can be written, and would overwrite neither an input nor another output."""
    taken = {os.path.realpath(path): "an input" for path in inputs if path and os.path.isfile(path)}
    for path in outputs:
        if path is not None:
            ensure_writable(path)
            if (real := os.path.realpath(path)) in taken and real != os.devnull:
                raise InputError(f"{os.fspath(path)}: this file is also {taken[real]}, and would be overwritten")
            taken[real] = "another output"
