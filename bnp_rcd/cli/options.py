"""Arguments that several commands share."""

import argparse
import dataclasses
import logging
import math
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, get_args

from bnp_rcd.formats import read
from bnp_rcd.formats.atomic import ensure_writable
from bnp_rcd.formats.keys import normal, unknown
from bnp_rcd.formats.reader import Rounding
from bnp_rcd.formats.replacing import FileKind, ensure_replaceable
from bnp_rcd.formats.source import PathLike
from bnp_rcd.formats.strict_json import plain
from bnp_rcd.params import Params, Tuning
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.hints import units_hint
from bnp_rcd.problem.instance import LIMITS, Instance
from bnp_rcd.problem.result import Result
from bnp_rcd.problem.validation import shown

if TYPE_CHECKING:
    from bnp_rcd.study.common import Unreadable

_SWITCHES = [field.name for field in dataclasses.fields(Params) if field.default is True]
_TUNED_NUMBERS = [field.name for field in dataclasses.fields(Tuning)]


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


def limit(text: str) -> float:
    """An argparse type: a number from 0 up, or "none" for no limit."""
    return math.inf if text.lower() in ("none", "inf") else amount(text)


def _share(text: str) -> float:
    """An argparse type: a share from 0 to 1, written as 0.01 or as 1%."""
    share = amount(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    if share > 1:
        raise argparse.ArgumentTypeError(f"{text!r} is above 1: one percent is 0.01")
    return share


def add_repeatable(group: Any, *flags: str, help: str, more: str = "", **details: Any) -> None:
    """Declare a flag that may be repeated, whose value is a list. `more` is a second sentence of its help."""
    text = f"{help}; may be repeated" + f". {more}" * bool(more)
    group.add_argument(*flags, action="append", default=[], help=text, **details)


def add_instance_arguments(parser: argparse.ArgumentParser, many: bool = False) -> None:
    """Declare INSTANCE and the flags that change it. With `many`, it is any number of instances, sets and folders."""
    kinds = "a JSON, VRPLIB, Solomon or .xlsx file, a folder of CSV files, or a shipped name such as paper-40-01"
    if many:
        kinds += "; also a shipped set such as paper-40, or a folder of instances"
        parser.add_argument("instances", metavar="INSTANCE", nargs="+", help=kinds)
    else:
        parser.add_argument("instance", metavar="INSTANCE", help=kinds)
    group = parser.add_argument_group("changes to the instance")
    add_limit_arguments(group)
    group.add_argument(
        "--round",
        choices=get_args(Rounding),
        help="of VRPLIB distances (default: nearest, unless that ruins them) and Solomon's (default: none); "
        "dimacs cuts them to one decimal",
    )


def add_limit_arguments(group: Any) -> None:
    """Declare, in a group of arguments, a flag for each of the instance's `LIMITS`."""
    group.add_argument("--vehicles", type=limit, metavar="N", help="the size of the fleet, or none")
    group.add_argument("--horizon", type=limit, metavar="T", help="the horizon, in the unit of the times, or none")
    group.add_argument("--capacity", type=amount, metavar="Q", help="what one vehicle holds, in the unit of the loads")


def given(args: argparse.Namespace, *flags: str) -> dict[str, Any]:
    """The values of those of these flags that the user gave."""
    return {flag: getattr(args, flag) for flag in flags if getattr(args, flag) is not None}


def load_instance(args: argparse.Namespace, source: str | None = None) -> Instance:
    """The command's instance, or the one at `source`, with the flags applied."""
    source = args.instance if source is None else source
    instance = read(source, rounding=args.round)
    if changes := given(args, *LIMITS):
        instance = dataclasses.replace(instance, **changes)
    if hint := units_hint(instance):
        logging.getLogger("bnp_rcd").warning("%s: %s", source, hint)
    return instance


def with_flags(args: argparse.Namespace, result: Result) -> Result:
    """A stored result with the flags in place of the limits that it records. Its rounding stands in for `--round`."""
    if (stored := result.conditions) is None:
        return result
    args.round = args.round or stored.rounding
    return dataclasses.replace(result, conditions=dataclasses.replace(stored, **given(args, *LIMITS)))


def load_instances(args: argparse.Namespace) -> "list[Instance | Unreadable]":
    """The command's instances with the flags applied. A set or a folder stands for its members."""
    from bnp_rcd.study.common import instances_from

    return instances_from(args.instances, lambda source: load_instance(args, source))


def add_solver_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the limits, switches and tuned numbers that `solver_options` hands to `solve`."""
    group = parser.add_argument_group("limits and settings of the solver")
    group.add_argument("--time-limit", type=amount, metavar="S", help="stop after S seconds")
    group.add_argument("--gap", type=_share, metavar="G", help="stop at a gap of G: 0.01 is 1%%")
    group.add_argument("--memory-limit", type=amount, metavar="MB", help="stop before pricing needs more than this")
    group.add_argument("--workers", type=count, metavar="N", help="how many cores to use (default: 1)")
    add_method_arguments(group)


def add_method_arguments(group: Any) -> None:
    """Declare, in a group of arguments, the switches and tuned numbers that `method_options` reads."""
    parts, names = f"The parts: {', '.join(_SWITCHES)}", f"The names: {', '.join(_TUNED_NUMBERS)}"
    add_repeatable(group, "--without", metavar="PART", help="turn off a part of the method", more=parts)
    add_repeatable(group, "--tune", metavar="NAME=VALUE", help="change a tuned number of the method", more=names)


def solver_options(args: argparse.Namespace) -> dict[str, Any]:
    """Keyword arguments for `solve`. A flag that was not given leaves the default to it."""
    return given(args, "time_limit", "gap", "memory_limit", "workers") | method_options(args)


def method_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments `params` and `tuning`, as far as flags were given for them."""
    options: dict[str, Any] = {}
    if args.without:
        options["params"] = _params_without(comma_separated(args.without))
    if args.tune:
        options["tuning"] = _tuning_with(comma_separated(args.tune))
    return options


def comma_separated(values: Iterable[str]) -> list[str]:
    """The items of a flag that may be repeated, and may also list several with commas."""
    return [item for value in values for item in value.split(",")]


def _params_without(parts: list[str]) -> Params:
    for part in parts:
        if normal(part) not in _SWITCHES:
            raise InputError(f"--without: {unknown(part, _SWITCHES, 'part')}")
    return Params(**{normal(part): False for part in parts})


def _tuning_with(assignments: list[str]) -> Tuning:
    """The default tuning, changed by each NAME=VALUE. A name's last value counts, so a `--setting` can override one."""
    values: dict[str, Any] = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"--tune: {shown(assignment)} is not NAME=VALUE, such as ng_initial_size=8")
        if normal(name) not in _TUNED_NUMBERS:
            raise InputError(f"--tune: {unknown(name, _TUNED_NUMBERS, 'name')}")
        values[normal(name)] = _number_or_text(text)
    try:
        return Tuning(**values)
    except InputError as error:
        raise InputError(f"--tune {error}") from None


def _number_or_text(text: str) -> float | str:
    """A finite number, as an int if it is whole. Other text is left for `Tuning` to refuse, which names the range."""
    try:
        number = float(text)
    except ValueError:
        return text
    return plain(number) if math.isfinite(number) else text


def add_force_argument(parser: argparse.ArgumentParser) -> None:
    """Declare `--force`, for a command that writes files."""
    text = "let an output replace an input, or a file of another kind, such as an instance by a result"
    parser.add_argument("--force", action="store_true", help=text)


def check_outputs(
    outputs: Iterable[tuple[PathLike | None, FileKind]], inputs: Iterable[PathLike | None], force: bool
) -> None:
    """Refuse an output that cannot be written or is also another, and without `force` one that would destroy a file."""
    inputs, taken = list(inputs), set()
    for path, kind in outputs:
        if path is None:
            continue
        ensure_writable(path)
        if not force:
            ensure_replaceable(path, kind, inputs)
        real_path = os.path.realpath(path)
        if real_path in taken and real_path != os.devnull:
            raise InputError(f"{os.fspath(path)}: this file is also another output, and would be overwritten")
        taken.add(real_path)
