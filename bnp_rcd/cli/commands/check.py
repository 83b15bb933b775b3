"""Check a result's plan against the rules, and its cost against the plan. Exits 1 if either is wrong.

Routes without an allocation get one, if any fits them. Give the same --vehicles, --horizon, --capacity and --round
as to `solve`. The lower bound is for `verify` to check.
"""

import argparse
import math

from bnp_rcd.allocation.plans import check
from bnp_rcd.cli import exits, options
from bnp_rcd.cli.summary import describe_plan
from bnp_rcd.formats.result import read_plan
from bnp_rcd.formats.strict_json import plain
from bnp_rcd.formats.text import for_terminal
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.result import Conditions
from bnp_rcd.problem.schedule import is_cost_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the instance and the result file."""
    options.add_instance_arguments(parser)
    parser.add_argument("result", metavar="RESULT", help="a result file, as `solve -o` writes, or a VRPLIB .sol file")


def run(args: argparse.Namespace) -> int:
    """Print the plan's faults and return 1, or describe the plan and return 0."""
    instance = options.load_instance(args)
    plan, claimed, conditions, tolerance = read_plan(args.result)
    name = for_terminal(instance.name)
    if conditions is not None and (flags := _other_limits(conditions, instance)):
        print(f"{name}: the result was made under other limits than it is checked against: {'; '.join(flags)}")
    if plan is None:
        print(f"{name}: the result holds no plan to check")
        return exits.FAULT
    report = check(instance, plan)
    faults = list(report.faults)
    if not math.isnan(report.cost) and not is_cost_of(claimed, report, tolerance):  # NaN: it cannot be measured
        faults.append(f"the plan costs {report.cost:.12g}, but the result says {claimed:.12g}")
        if conditions is None and instance.rounding is not None:  # a .sol file does not record its rounding
            faults[-1] += f". This check is under --round {instance.rounding}, and the result may be for another"
    if faults:
        print(f"{name}: the plan is broken", *map(for_terminal, faults), sep="\n  ")
        return exits.FAULT
    print(f"{name}: the plan is feasible and costs {report.cost:.12g}\n\n{describe_plan(instance, report)}")
    return 0


def _other_limits(conditions: Conditions, instance: Instance) -> list[str]:
    """For each limit that differs, the flag under which the result was made, and the value that it has here."""

    def text(value: float | str | None) -> str:
        return "none" if value is None else for_terminal(value) if isinstance(value, str) else str(plain(value))

    pairs: list[tuple[str, float | str | None, float | str | None]]
    pairs = [(key, made, getattr(instance, key)) for key, made in conditions.changes_to(instance).items()]
    if conditions.rounding and instance.rounding and conditions.rounding != instance.rounding:
        pairs.append(("round", conditions.rounding, instance.rounding))
    return [f"--{flag} {text(made)}, and here {text(here)}" for flag, made, here in pairs]
