"""A result and its plan, for people to read."""

from bnp_rcd.formats.text import for_terminal
from bnp_rcd.problem.checker import Report, check
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.result import Result

_SHOWN_CUTS = 5
"""The broken cuts that a summary lists. The JSON result has them all."""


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
    """A row for each route, then the spans against the horizon, the fleet, and the parts of the cost."""
    return "\n".join([*_route_lines(instance, report), "", *_total_lines(instance, report)])


def _route_lines(instance: Instance, report: Report) -> list[str]:
    rows = [("process", "distance", "duration", "load", "route")]
    for route in report.routes:
        process = instance.processes[route.process]
        stops = (" > " if process.names else " ").join(map(process.label, (0, *route.sites, 0)))
        stops = for_terminal(stops)
        rows.append((route.process, _short(route.distance), _short(route.duration), f"{route.load:.2f}", stops))
    process_width, *number_widths, _ = (max(map(len, column)) for column in zip(*rows))
    lines = []
    for name, *numbers, stops in rows:
        aligned = [number.rjust(width) for number, width in zip(numbers, number_widths)]
        lines.append("  ".join([name.ljust(process_width), *aligned, stops]))
    return lines


def _total_lines(instance: Instance, report: Report) -> list[str]:
    spans = " + ".join(f"{_short(span)} {name}" for name, span in report.spans.items())
    horizon = "no horizon" if instance.horizon is None else f"horizon {_short(instance.horizon)}"
    vehicles = len(report.routes)
    fleet = "" if instance.vehicles is None else f" of {instance.vehicles}"
    distance = sum(route.distance for route in report.routes)
    distance_cost = f"{_short(instance.distance_cost * distance)} for a distance of {_short(distance)}"
    vehicle_cost = f"{_short(instance.vehicle_cost * vehicles)} for vehicles"
    return [
        f"spans     {spans} = {_short(sum(report.spans.values()))}, {horizon}",
        f"vehicles  {vehicles}{fleet}, capacity {_short(instance.capacity)}",
        f"cost      {distance_cost} + {vehicle_cost} = {_short(report.cost)}",
    ]


def _short(number: float) -> str:
    """At most four decimals, or four significant digits for a number below 1."""
    return f"{round(number, 4):.12g}" if number >= 1 else f"{number:.4g}"
