"""Check a certificate in exact arithmetic, and say what it proves. If a step fails, it is named and the exit code is 1.

Give the same --vehicles, --horizon and --round as to `solve`.
"""

import argparse
import math
from fractions import Fraction
from typing import Any

from bnp_rcd.certificate.verifier.problem import rational
from bnp_rcd.certificate.verifier.reading import Refusal
from bnp_rcd.certificate.verifier.verdict import FORMAT, Verdict, verify
from bnp_rcd.cli import options
from bnp_rcd.formats.strict_json import dump_json, load_json, plain
from bnp_rcd.formats.text import for_terminal

OPTIMAL = Fraction(1, 10**7)
"""A plan is called optimal if no plan is cheaper by more than this share of its cost."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance_arguments(parser)
    parser.add_argument("certificate", metavar="FILE", help="a certificate, as `solve --certificate` writes")
    parser.add_argument("--json", action="store_true", help="print what is proven as JSON")


def run(args: argparse.Namespace) -> int:
    instance, certificate = options.load_instance(args), load_json(args.certificate, FORMAT)
    report: dict[str, Any] = {"instance": instance.name, "status": "refused", "lower_bound": 0, "cost": None}
    try:
        verdict = verify(instance, certificate)
    except Refusal as refusal:
        report["message"] = f"nothing is proven: {refusal}"
    else:
        report |= _describe(verdict)
    print(dump_json(report).rstrip() if args.json else for_terminal(f"{instance.name}: {report['message']}"))
    return int(report["status"] == "refused")


def _describe(verdict: Verdict) -> dict[str, Any]:
    if verdict.lower_bound is None:
        return {"status": "infeasible", "lower_bound": None, "message": "proven infeasible"}
    bound, cost = _rounded_down(verdict.lower_bound), None if verdict.cost is None else plain(float(verdict.cost))
    status, message = "bounded", f"proven: no plan costs less than {bound}"
    if verdict.cost is not None:
        message += f", and the certificate's plan is feasible and costs {cost}"
        if verdict.cost - verdict.lower_bound <= OPTIMAL * verdict.cost:
            status = "optimal"
            message += ", so it is optimal" + ("" if verdict.cost == verdict.lower_bound else " to 1e-7 of its cost")
    return {"status": status, "lower_bound": bound, "cost": cost, "message": message}


def _rounded_down(bound: Fraction) -> float:
    """The printed decimal must not pass the bound."""
    number = float(bound)
    return plain(number if rational(number) <= bound else math.nextafter(number, 0))
