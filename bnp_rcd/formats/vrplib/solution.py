"""CVRPLIB's solution files, with a line for each route and one for the cost.

They number the customers from 1 without the depot, as our results do.
"""

import re

from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, SUPPLIERS
from bnp_rcd.problem.plan import Plan, driven
from bnp_rcd.problem.result import Result
from bnp_rcd.problem.validation import shown

ONLY_CUSTOMERS = "a .sol file holds only the routes of customers: for outlets and suppliers, write .json"

_ROUTE = re.compile(r"route\b[^:]*:(.*)", re.IGNORECASE)
_COST = re.compile(r"(?:total )?cost\s*[:=]?\s*([0-9]{1,30}(?:[.,]([0-9]{1,30}))?(?:e[+-]?[0-9]{1,2})?)", re.IGNORECASE)


def parse_solution(text: str) -> tuple[Plan | None, float | None, float]:
    """A solution file's plan and cost, if it has them, and by how much its digits may have rounded that cost.

    Lines that give neither a route nor the cost are passed over.
    """
    routes, cost, tolerance = [], None, 0.0
    lines = [line.strip() for line in text.split("\n")]
    for number, line in enumerate(lines, 1):
        if route := _ROUTE.fullmatch(line):
            words = route[1].replace(",", " ").split()
            for word in (word for word in words if not re.fullmatch("[0-9]{1,9}", word)):
                raise InputError(f"line {number}: {shown(word)} is not the number of a customer")
            routes.append(tuple(map(int, words)))
        elif stated := _COST.fullmatch(line):
            cost = float(stated[1].replace(",", "."))
            tolerance = 0.5 * 10.0 ** -len(stated[2]) if stated[2] else 0.0
        elif re.match(r"(route\s*#|cost\b|[0-9])", line, re.IGNORECASE):
            raise InputError(f"line {number}: {shown(line)} is not like 'Route #1: 4 2 7' or 'Cost 784'")
    if not routes and cost is None and not any(line.lower().startswith("status") for line in lines):
        raise InputError("this is neither JSON nor a VRPLIB solution: it has no brace at the start, and no 'Route #1:'")
    return Plan({CUSTOMERS: driven(routes)}) if routes or cost is not None else None, cost, tolerance


def solution_text(result: Result) -> str:
    """A result as a solution file. Without a plan, it holds only the status."""
    if result.plan is None or result.cost is None:
        return f"Status {result.status}\n"
    if result.plan.routes.get(OUTLETS) or result.plan.routes.get(SUPPLIERS):
        raise InputError(ONLY_CUSTOMERS)
    routes = enumerate(result.plan.routes.get(CUSTOMERS, ()), 1)
    lines = [f"Route #{number}: {' '.join(map(str, route))}" for number, route in routes]
    return "\n".join([*lines, f"Cost {result.cost:.15g}\n"])
