"""Cost against time: the frontier over the horizon, and each process's staircase over its span."""

import math
import time
from decimal import ROUND_CEILING, ROUND_HALF_EVEN

from bnp_rcd.formats.result import plan_to_dict
from bnp_rcd.formats.strict_json import plain
from bnp_rcd.problem.checker import check
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.plan import Plan
from bnp_rcd.problem.tolerances import ALLOWANCE, OPTIMALITY
from bnp_rcd.runtime.interrupts import holding_signals, interruptible
from bnp_rcd.study import common
from bnp_rcd.study.table import Table, TableCell, short


def frontier(
    instance: common.InstanceSource, start: float, stop: float, *, time_limit: float | None = None
) -> common.StudyData:
    """The optimal cost at every horizon from `start` to `stop`.

    Each of the `steps` has an optimal cost, the least horizon from `start` on that reaches it, and a plan.
    The work goes from `stop` downwards. If a limit, Ctrl-C or SIGTERM ends it early, `status` says why, and the steps
    are those of the range from `exact_from`. Otherwise the status is "complete", and a horizon below the first step's
    is infeasible.
    """
    instance, (start, stop) = common.instance_from(instance), common.checked_range(start, stop)
    steps: list[common.DataRow] = []
    status, began = "complete", time.monotonic()
    with common.quiet_solver(), holding_signals():
        from bnp_rcd.solver.views import solve_downwards

        handling = instance.total_handling  # the search's clock stands still for it
        solves = solve_downwards(instance, start - handling, stop, time_limit=common.checked_limit(time_limit))
        while True:
            try:
                with interruptible():
                    spans, result = next(solves)
                end = spans + handling
            except StopIteration:
                break
            except KeyboardInterrupt:
                status = "interrupted"
                break
            if result.status != "optimal" or result.plan is None or result.cost is None:
                status = "complete" if result.status == "infeasible" else result.status
                break
            if steps and result.cost <= steps[-1]["cost"] * (1 + OPTIMALITY):
                steps.pop()  # a shorter horizon reaches the same cost
            elif steps and steps[-1]["horizon"] <= end + ALLOWANCE:
                continue  # the cheaper plan fits this horizon too, as when it only drives a route the other way round
            horizon = min(max(start, common.without_noise(end)), stop)
            steps.append({"horizon": plain(horizon), "cost": plain(result.cost), **plan_figures(instance, result.plan)})
            common.log.info("%8.1f s   horizon %12.10g   cost %14.10g", time.monotonic() - began, horizon, result.cost)
    last_horizon = steps[-1]["horizon"] if steps else None
    return {
        "format": "vrp-rcd-frontier/1",
        "instance": instance.name,
        "from": plain(start),
        "to": plain(stop),
        "status": status,
        "exact_from": plain(start) if status == "complete" else last_horizon,
        "seconds": time.monotonic() - began,
        "steps": steps[::-1],
    }


def plan_figures(instance: Instance, plan: Plan) -> common.DataRow:
    """What a step of a curve says about its plan: the `vehicles`, the `distance`, and the `plan` as JSON data."""
    report = check(instance, plan)
    distance = math.fsum(route.distance for route in report.routes)
    return {"vehicles": report.vehicles, "distance": plain(distance), "plan": plan_to_dict(plan)}


def frontier_table(data: common.StudyData, format: str = "text") -> str:
    """What `frontier` gave, as "text", "csv", "markdown" or "latex"."""
    keys, steps = ["horizon", "cost", "vehicles", "distance"], data["steps"]
    notes = [f"{data['instance']}, horizons {data['from']:.12g} to {data['to']:.12g}, {data['seconds']:.1f} s."]
    if data["status"] != "complete":
        known = f"Nothing is proven below a horizon of {data['exact_from']:.12g}" if steps else "Nothing is proven"
        notes.append(f"{known}: the run stopped early ({data['status'].replace('_', ' ')}).")
    elif not steps:
        notes.append("No horizon in this range is feasible.")
    elif steps[0]["horizon"] > data["from"]:
        notes.append(f"A horizon below {steps[0]['horizon']:.12g} is infeasible.")
    rows: list[list[TableCell]] = [  # a horizon is rounded up, so that it still reaches its cost
        [short(step[key], ROUND_CEILING if key == "horizon" else ROUND_HALF_EVEN) for key in keys] for step in steps
    ]
    return curve_table(keys, rows, notes, data["status"], format)


def curve_table(columns: list[str], rows: list[list[TableCell]], notes: list[str], status: str, format: str) -> str:
    """A curve's table in a format. CSV has no notes, so there a run that stopped early gets the column `stopped`."""
    if format in ("csv", "tidy") and status not in ("complete", "infeasible"):
        columns, rows = [*columns, "stopped"], [[*row, status] for row in rows]
    return Table(columns, [rows], notes=notes).render(format)


def staircases(instance: common.InstanceSource, *, time_limit: float | None = None) -> common.StudyData:
    """For each process, the lower staircase that a solve ends with, and the best plan's `span` and `cost`.

    A step is a least span and a bound on the cost from there to the next step. The solver raises a staircase only as
    far as its proof needs, so away from the chosen span a step may lie below the true cost. An infeasible
    instance gets the staircases that it would have with no limit on the horizon and the fleet.

    Where a process has windows, its steps are those from its start in the plan, and a span includes waiting. Where
    vehicles are reused, their cost belongs to no process, and is the `fleet_cost`.
    """
    from bnp_rcd.solver import views

    instance = common.instance_from(instance)
    result, stairs = views.staircases(instance, time_limit=common.checked_limit(time_limit))
    report = check(instance, result.plan) if result.plan else None
    processes: dict[str, common.DataRow] = {}
    shared_cost = instance.vehicle_cost * (instance.reuse_vehicles and len(instance.processes) > 1)
    for name in instance.processes:
        steps = [{"span": span, "lower_bound": bound} for span, bound in stairs[name]]
        processes[name] = {"steps": steps, "span": None, "cost": None}
        if report:
            routes = [route for route in report.routes if route.process == name]
            costs = [instance.vehicle_cost - shared_cost + instance.distance_cost * route.distance for route in routes]
            processes[name] |= {"span": report.spans[name], "cost": math.fsum(costs)}
    facts = {key: getattr(result, key) for key in ("instance", "status", "cost", "lower_bound")}
    facts["fleet_cost"] = report and shared_cost * report.vehicles
    facts["handling"] = instance.total_handling
    return facts | {"horizon": instance.horizon, "processes": processes}
