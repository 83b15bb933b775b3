"""Fleet and distance as the cost of a vehicle changes against the cost of distance.

Only the ratio of the two matters. A plan's cost is a line in that ratio and the optimum is the lowest of all lines, so
it is concave: where two optimal plans' lines cross, one solve either confirms a breakpoint or finds a plan between.
"""

import dataclasses

from bnp_rcd import api
from bnp_rcd.formats.strict_json import plain
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.tolerances import OPTIMALITY
from bnp_rcd.runtime.interrupts import holding_signals, interruptible
from bnp_rcd.runtime.limits import Clock, Stop
from bnp_rcd.study import common
from bnp_rcd.study.horizons import curve_table, plan_figures
from bnp_rcd.study.table import TableCell, exact, short

_DEFAULT_REACH = 10
"""A range with no upper end goes to this many times the instance's own ratio: one order of magnitude above it."""


def sweep(
    instance: common.InstanceSource, start: float = 0, stop: float | None = None, *, time_limit: float | None = None
) -> common.StudyData:
    """The optimal plan for every ratio of vehicle cost to distance cost from `start` to `stop`.

    Each of the `steps` has a plan and the least `ratio` at which it is optimal. `stop` is by default ten times the
    instance's own ratio. The work goes upwards. If a limit, Ctrl-C or SIGTERM ends it early, `status` says why, and
    the steps are those of the range up to `exact_to`.
    """
    instance = common.instance_from(instance)
    if stop is None:
        if not (instance.vehicle_cost and instance.distance_cost):
            raise InputError(f"{instance.name}: one of its two costs is zero, so the range needs an upper end (--to)")
        stop = _DEFAULT_REACH * instance.vehicle_cost / instance.distance_cost
    start, stop = common.checked_range(start, stop)
    finder = _BreakpointFinder(instance, clock := Clock(common.checked_limit(time_limit)))
    status = "complete"
    try:
        with common.quiet_solver(), holding_signals():
            finder.cover(start, stop)
    except Stop as end:
        status = end.status
    except KeyboardInterrupt:
        status = "interrupted"
    return {
        "format": "vrp-rcd-sweep/1",
        "instance": instance.name,
        "from": plain(start),
        "to": plain(stop),
        "status": status,
        "exact_to": None if finder.reached is None else plain(finder.reached),
        "seconds": clock.seconds,
        "steps": finder.steps,
    }


class _BreakpointFinder:
    """Finds the ratios at which the optimal plan changes, lowest first. `steps` is exact up to the ratio `reached`."""

    def __init__(self, instance: Instance, clock: Clock) -> None:
        self.instance, self.clock = instance, clock
        self.steps: list[common.DataRow] = []
        self.reached: float | None = None

    def cover(self, start: float, stop: float) -> None:
        """Find every step from `start` to `stop`. Raises `Stop` if a solve ends without an optimum."""
        self.steps.append(self.solve(start))
        self.reached = start
        ahead = [self.solve(stop)] if stop > start else []  # optimal plans at ratios above `reached`, nearest last
        while ahead:
            left, right = self.steps[-1], ahead[-1]
            vehicles_saved = left["vehicles"] - right["vehicles"]
            if vehicles_saved > 0:
                crossing = (right["distance"] - left["distance"]) / vehicles_saved
                ratio = min(max(crossing, self.reached), right["ratio"])  # rounding may put the crossing outside
                # The optimal fleet never grows with the ratio, so no plan lies between two that differ by one vehicle.
                if vehicles_saved > 1:
                    middle = self.solve(ratio)
                    if _is_new_step(left, middle, right):
                        ahead.append(middle)
                        continue
                if ratio == left["ratio"]:  # `left` is optimal at that one ratio only, where `right` is too
                    self.steps.pop()
                self.steps.append(right | {"ratio": plain(ratio)})
            self.reached = ahead.pop()["ratio"]

    def solve(self, ratio: float) -> common.DataRow:
        """The optimal plan at one ratio, as a step."""
        instance = dataclasses.replace(self.instance, distance_cost=1, vehicle_cost=ratio)
        with interruptible():
            result = api.solve(instance, time_limit=max(0, self.clock.limit - self.clock.seconds))
        if result.status != "optimal" or result.plan is None:
            raise Stop(result.status)
        step = {"ratio": plain(ratio), **plan_figures(instance, result.plan)}
        common.log.info("%8.1f s   ratio %12.8g   %d vehicles", self.clock.seconds, ratio, step["vehicles"])
        return step


def _cost_at(step: common.DataRow, ratio: float) -> float:
    return step["distance"] + ratio * step["vehicles"]


def _is_new_step(left: common.DataRow, middle: common.DataRow, right: common.DataRow) -> bool:
    """Whether the plan found where the lines of `left` and `right` cross is cheaper there than they are.

    In exact arithmetic its fleet then lies between theirs. Testing that too makes the sweep end in floating point.
    """
    ratio = middle["ratio"]
    is_cheaper = _cost_at(middle, ratio) < _cost_at(left, ratio) * (1 - OPTIMALITY)
    return is_cheaper and right["vehicles"] < middle["vehicles"] < left["vehicles"]


def sweep_table(data: common.StudyData, format: str = "text") -> str:
    """What `sweep` gave, as "text", "csv", "markdown" or "latex"."""
    steps = data["steps"]
    ends = [*(step["ratio"] for step in steps[1:]), data["exact_to"]]
    rows: list[list[TableCell]] = [
        [short(step["ratio"]), short(end), exact(step["vehicles"]), short(step["distance"])]
        for step, end in zip(steps, ends)
    ]
    notes = [f"{data['instance']}, {data['seconds']:.1f} s. The ratio is vehicle cost over distance cost."]
    if data["status"] == "infeasible":
        notes.append("The instance is infeasible.")
    elif data["status"] != "complete":
        known = f"Nothing is proven above a ratio of {data['exact_to']:.12g}" if steps else "Nothing is proven"
        notes.append(f"{known}: the run stopped early ({data['status'].replace('_', ' ')}).")
    return curve_table(["from ratio", "to ratio", "vehicles", "distance"], rows, notes, data["status"], format)
