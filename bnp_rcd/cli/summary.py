"""A result and its plan, for people to read."""

from collections.abc import Iterable, Sequence

from bnp_rcd.formats.plans.stops import product_names
from bnp_rcd.formats.text import for_terminal
from bnp_rcd.problem.checker import Report, check
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.result import Result
from bnp_rcd.problem.windows import time_of_day

_SHOWN_CUTS = 5
"""The broken cuts that a summary lists. The JSON result has them all."""

_SHOWN_OUTLETS, _SHOWN_PRODUCTS = 10, 4
"""So many lines of the allocation, with so many amounts each, leave room for the routes on one screen."""

_LONGEST_NAME = 32
"""The characters of a name in the allocation."""


def describe_result(instance: Instance | None, result: Result) -> str:
    """What `solve` prints: the status and time, the cost, bound and gap, and the plan if there is one."""
    lines = [f"{for_terminal(result.instance)}: {result.status.replace('_', ' ')} after {result.seconds:.2f} s"]
    if result.reason:
        lines.append(for_terminal(result.reason))
    if result.lower_bound is not None:
        bound = f"lower bound {result.lower_bound:.12g}"
        lines.append(f"cost {result.cost:.12g}, {bound}, gap {result.gap:.2%}" if result.plan else f"no plan, {bound}")
    if result.user_cuts:
        lines.append("The bound and the status rest on your own cuts, and hold only if those are valid.")
    lines += [f"The plan breaks a cut: {for_terminal(sentence)}" for sentence in result.violated_cuts[:_SHOWN_CUTS]]
    if result.plan and instance:
        lines += ["", describe_plan(instance, check(instance, result.plan))]
    return "\n".join(lines)


def describe_plan(instance: Instance, report: Report) -> str:
    """A row for each route, the allocation, the spans against the horizon, the fleet, and the parts of the cost."""
    parts = _route_lines(instance, report), _allocation_lines(instance, report), _total_lines(instance, report)
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _route_lines(instance: Instance, report: Report) -> list[str]:
    """Where vehicles are reused, a column says which drives each route."""
    reused = instance.reuse_vehicles
    rows = [("process", *["vehicle"] * reused, "distance", "duration", "load", "route")]
    for route in report.routes:
        process = instance.processes[route.process]
        stops = (" > " if process.names else " ").join(map(process.label, (0, *route.sites, 0)))
        numbers = _short(route.distance), _short(route.duration), f"{route.load:.2f}"
        rows.append((route.process, *[str(route.vehicle)] * reused, *numbers, for_terminal(stops)))
    return _aligned(rows)


def _aligned(rows: Sequence[tuple[str, ...]]) -> list[str]:
    """Each row as a line: a name, numbers that are aligned to the right, and a text."""
    name_width, *widths, _ = (max(map(len, column)) for column in zip(*rows))
    return [
        "  ".join([name.ljust(name_width), *map(str.rjust, numbers, widths), text]) for name, *numbers, text in rows
    ]


def _allocation_lines(instance: Instance, report: Report) -> list[str]:
    """What the outlets get: the largest loads first, and of each the largest amounts."""
    outlets = _largest_first(map(sum, report.allocation))
    if instance.outlets is None or not outlets:
        return []
    products = product_names(instance)
    rows = [("outlet", "gets", "made up of")]
    for i, load in outlets[:_SHOWN_OUTLETS]:
        amounts = _largest_first(report.allocation[i])
        parts = [f"{_short(amount, 2)} {_brief(products[k])}" for k, amount in amounts[:_SHOWN_PRODUCTS]]
        parts += [f"and {len(amounts) - _SHOWN_PRODUCTS} more"] * (len(amounts) > _SHOWN_PRODUCTS)
        rows.append((_brief(instance.outlets.label(i + 1)), _short(load, 2), ", ".join(parts)))
    lines = _aligned(rows)
    if rest := [load for _, load in outlets[_SHOWN_OUTLETS:]]:
        lines.append(f"and {_short(sum(rest), 2)} for {len(rest)} more. A plan's .csv or .xlsx table has every amount.")
    return lines


def _largest_first(amounts: Iterable[float]) -> list[tuple[int, float]]:
    """The positive amounts, each after its index."""
    return sorted(((index, amount) for index, amount in enumerate(amounts) if amount > 0), key=lambda pair: -pair[1])


def _brief(name: str) -> str:
    name = for_terminal(name)
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 3] + "..."


def _total_lines(instance: Instance, report: Report) -> list[str]:
    spans = " + ".join(f"{_short(span)} {name}" for name, span in report.spans.items())
    horizon = "no horizon" if instance.horizon is None else f"horizon {_short(instance.horizon)}"
    if handling := instance.total_handling:
        spans += f" + {_short(handling)} handling"
    day, vehicles = _short(report.end), report.vehicles
    if instance.clock_start and instance.time_unit:
        day += f" ({instance.clock_start} to {time_of_day(report.end, instance.clock_start, instance.time_unit)})"
    fleet = "" if instance.vehicles is None else f" of {instance.vehicles}"
    fleet += f", for {len(report.routes)} routes" * (len(report.routes) > vehicles)
    distance = sum(route.distance for route in report.routes)
    distance_cost = f"{_short(instance.distance_cost * distance)} for a distance of {_short(distance)}"
    vehicle_cost = f"{_short(instance.vehicle_cost * vehicles)} for vehicles"
    return [
        f"spans     {spans} = {day}, {horizon}",
        f"vehicles  {vehicles}{fleet}, capacity {_short(instance.capacity)}",
        f"cost      {distance_cost} + {vehicle_cost} = {_short(report.cost)}",
    ]


def _short(number: float, digits: int = 4) -> str:
    """At most so many decimals, or so many significant digits for a number below 1."""
    return f"{round(number, digits):.12g}" if number >= 1 else f"{number:.{digits}g}"
