"""Draw a random instance as in the paper's Table I, or on a map. Without --rules it may be infeasible."""

import argparse

from bnp_rcd.cli.options import add_force_argument, amount, limit
from bnp_rcd.formats.instance_json import instance_to_dict
from bnp_rcd.formats.strict_json import dump_json
from bnp_rcd.formats.writer import write
from bnp_rcd.problem.generator import HORIZON, generate
from bnp_rcd.problem.maps import MAPS
from bnp_rcd.problem.random_rules import RULES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the choices of the draw, and its file."""
    parser.add_argument(
        "--size",
        type=_size,
        default=40,
        metavar="N|C,O,S",
        help="sites in all (Table I has 15, and 40, the default), or customers,outlets,suppliers",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the random draw (default: 0)")
    parser.add_argument("--symmetric", action="store_true", help="give each arc's reverse its distance and time")
    parser.add_argument("--map", choices=MAPS, help="take distances and times from places on a map")
    parser.add_argument(
        "--tightness", type=amount, metavar="N", help="a capacity that the customers' returns fill about N times"
    )
    parser.add_argument("--capacity", type=amount, metavar="Q", help="of a vehicle (default: that of Table I)")
    parser.add_argument(
        "--horizon", type=limit, default=HORIZON, metavar="T", help=f"in minutes, or none (default: {HORIZON})"
    )
    parser.add_argument(
        "--outlet-rates", type=_amounts, metavar="R,R,...", help="the values that the outlets' return rates take"
    )
    parser.add_argument(
        "--shares", type=_amounts, metavar="C,O,S", help="the proportions of customers, outlets and suppliers"
    )
    rules = f"rules of a real dock, drawn around a plan: {', '.join(RULES)}, or all"
    parser.add_argument("--rules", default=(), metavar="RULE,...", help=rules)
    parser.add_argument("-o", "--output", metavar="FILE", help=".json, .xlsx or a folder (default: print JSON)")
    add_force_argument(parser)


def run(args: argparse.Namespace) -> int:
    """Draw the instance, and print it as JSON or write it to the file."""
    choices = ("seed", "symmetric", "map", "tightness", "capacity", "horizon", "outlet_rates", "shares", "rules")
    instance = generate(args.size, **{name: getattr(args, name) for name in choices})
    if args.output is None:
        print(dump_json(instance_to_dict(instance)), end="")
    else:
        write(instance, args.output, force=args.force)
    return 0


def _amounts(text: str) -> list[float]:
    """An argparse type: numbers from 0 up, with commas between."""
    return [amount(part) for part in text.split(",")]


def _size(text: str) -> int | list[int]:
    """An argparse type: the sites in all, or those of each process with commas between."""
    try:
        return [int(part) for part in text.split(",")] if "," in text else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 40 or 23,10,7") from None
