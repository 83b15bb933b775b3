"""A result and its plan, for people to read."""

from bnp_rcd.formats.text import for_terminal
from bnp_rcd.problem.checker import Report, check
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.result import Result


def describe_result(instance: Instance, result: Result) -> str:
    lines = [f"{for_terminal(result.instance)}: {result.status.replace('_', ' ')} after {result.seconds:.2f} s"]
    if result.reason:
        lines.append(for_terminal(result.reason))
    if result.lower_bound is not None:
        bound = f"lower bound {result.lower_bound:.12g}"
        lines.append(f"cost {result.cost:.12g}, {bound}, gap {result.gap:.2%}" if result.plan else f"no plan, {bound}")
    if result.plan:
        lines += ["", describe_plan(instance, check(instance, result.plan))]
    return "\n".join(lines)


def describe_plan(instance: Instance, report: Report) -> str:
    """A row for each route, then the spans against the horizon, the fleet, and the parts of the cost."""
    rows = [("process", "distance", "duration", "load", "route")]
    for route in report.routes:
        stops = " ".join(map(str, ("dock", *route.sites, "dock")))
        rows.append((route.process, _short(route.distance), _short(route.duration), f"{route.load:.2f}", stops))
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:4], widths[1:]), row[4]]) for row in rows]
    spans = " + ".join(f"{_short(span)} {name}" for name, span in report.spans.items())
    horizon = "no horizon" if instance.horizon is None else f"horizon {_short(instance.horizon)}"
    used, distance = len(report.routes), sum(route.distance for route in report.routes)
    fleet = "" if instance.vehicles is None else f" of {instance.vehicles}"
    parts = [
        f"{_short(instance.distance_cost * distance)} for a distance of {_short(distance)}",
        f"{_short(instance.vehicle_cost * used)} for vehicles",
    ]
    totals = [
        f"spans     {spans} = {_short(sum(report.spans.values()))}, {horizon}",
        f"vehicles  {used}{fleet}, capacity {_short(instance.capacity)}",
        f"cost      {' + '.join(parts)} = {_short(report.cost)}",
    ]
    return "\n".join([*lines, "", *totals])


def _short(number: float) -> str:
    return f"{round(number, 4):.12g}" if number >= 1 else f"{number:.4g}"
