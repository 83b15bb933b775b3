"""A result as the JSON object of the format vrp-rcd-result/1. Keys that this release does not know are passed over."""

import math
import os
from dataclasses import asdict
from typing import Any, NamedTuple, NotRequired, TypedDict, get_args

import msgspec

from bnp_rcd.formats.declared import HugeNumber, stored_form, validated
from bnp_rcd.formats.keys import unknown
from bnp_rcd.formats.replacing import FileKind, refuse_plan_file
from bnp_rcd.formats.source import PathLike, naming, read_text
from bnp_rcd.formats.strict_json import check_format, load_json, parse_json, plain
from bnp_rcd.formats.vrplib.solution import parse_solution
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import PROCESSES
from bnp_rcd.problem.plan import Plan, Route, driven
from bnp_rcd.problem.result import Conditions, CutFamily, Progress, Result, Statistics, Status

FORMAT = "vrp-rcd-result/1"

_NULL_IS_A_VALUE = ("cost", "lower_bound", "plan", "horizon", "vehicles")
"""These keys must be there, if only as null. Any other key that is null counts as absent."""

_VERBATIM = ("params", "tuning")
"""Their keys differ between releases, so they are kept as they are."""


class _HistoryRow(msgspec.Struct, array_like=True):
    """A `Progress` in a file, where an infinite bound is null, and a later release may add columns."""

    seconds: float
    lower_bound: float | None
    cost: float | None


class _PlanFile(TypedDict):
    """What is read of a result for the sake of its plan."""

    plan: Any
    cost: NotRequired[float | None]
    conditions: NotRequired[Conditions]


_CutFamily = TypedDict("_CutFamily", CutFamily.__annotations__)  # type: ignore[misc]
_STATISTICS = stored_form(Statistics, history=list[_HistoryRow], cut_families=dict[str, Any])
_PLAN = stored_form(Plan, routes=dict[str, Any])
_RESULT = stored_form(Result, status=str, plan=Any, statistics=_STATISTICS)


def is_solution_file(path: PathLike) -> bool:
    """Whether a result is written to this path as a VRPLIB solution."""
    return os.fspath(path).lower().endswith(".sol")


def read_result(path: PathLike) -> Result:
    """Read a result that `write`, or `bnp-rcd solve -o`, saved."""
    with naming(path):
        refuse_plan_file(path, FileKind.RESULT)
        return result_from_dict(load_json(path, FORMAT))


class StoredPlan(NamedTuple):
    """The plan in a result file, the cost that the file claims, and the conditions that it names. Each may be None."""

    plan: Plan | None
    cost: float | None
    conditions: Conditions | None
    cost_tolerance: float = 0.0  # by how much the file's digits may have rounded the cost


def read_plan(path: PathLike) -> StoredPlan:
    """What a result file says of its plan. Another program's file needs only the key "plan", or is a .sol file."""
    with naming(path):
        refuse_plan_file(path, FileKind.RESULT)
        text = read_text(path)
        if not text.lstrip().startswith(("{", "[")) and not os.fspath(path).lower().endswith(".json"):
            plan, cost, tolerance = parse_solution(text)
            return StoredPlan(plan, cost, None, tolerance)
        data = parse_json(text)
        check_format(data.get("format", FORMAT), FORMAT)
        stored = validated(_as_read(data), _PlanFile)
        plan = None if stored["plan"] is None else plan_from_dict(stored["plan"])
        return StoredPlan(plan, stored.get("cost"), stored.get("conditions"))


def result_to_dict(result: Result) -> dict[str, Any]:
    """The result as plain lists and numbers, ready for JSON. A number that is not finite becomes None."""
    summary = {key: getattr(result, key) for key in ("instance", "status", "cost", "lower_bound", "gap")}
    data = _written({"format": FORMAT} | summary | asdict(result))
    plan = None if result.plan is None else plan_to_dict(result.plan)
    if result.conditions and not result.conditions.reuse_vehicles:
        del data["conditions"]["reuse_vehicles"]
    elif result.conditions and plan:
        plan["vehicles"] = {name: list(range(1, len(routes) + 1)) for name, routes in plan["routes"].items()}
    return data | {"plan": plan}


def result_from_dict(data: dict[str, Any]) -> Result:
    """Build a result from a parsed JSON object. The keys that have a default in `Result` may be absent."""
    check_format(data.get("format"), FORMAT)
    stored = validated(_as_read(data), _RESULT)
    if stored["status"] not in get_args(Status):
        raise InputError(unknown(stored["status"], get_args(Status), "status"))
    plan = None if stored["plan"] is None else plan_from_dict(stored["plan"])
    return Result(**stored | {"plan": plan, "statistics": _statistics(stored.get("statistics", {}))})


def plan_to_dict(plan: Plan) -> dict[str, Any]:
    """The plan as plain lists and numbers, with a list of routes for each of the three processes."""
    return {
        "routes": {name: [[int(site) for site in route] for route in plan.routes.get(name, ())] for name in PROCESSES},
        "allocation": [[float(share) for share in row] for row in plan.allocation],
    }


def plan_from_dict(data: object) -> Plan:
    """Build a plan from a parsed JSON object. Only its form is checked: the rules are for the checker."""
    stored, routes = validated(data, _PLAN, "plan"), dict.fromkeys(PROCESSES, tuple[Route, ...]())
    for name, given in stored["routes"].items():
        if name not in PROCESSES:
            raise InputError(f"plan.routes: {unknown(name, PROCESSES, 'process')}")
        routes[name] = driven(validated(given, list[Route], f"plan.routes.{name}"))
    return Plan(**stored | {"routes": routes})


def _statistics(stored: Any) -> Statistics:
    history = tuple(
        Progress(row.seconds, math.inf if row.lower_bound is None else row.lower_bound, row.cost)
        for row in stored.get("history", ())
    )
    families = {
        name: CutFamily(**validated(family, _CutFamily, f"statistics.cut_families.{name}"))
        for name, family in stored.get("cut_families", {}).items()
    }
    return Statistics(**stored | {"history": history, "cut_families": families})


def _written(value: Any) -> Any:
    """A value as it goes into the file. JSON has no infinity, so that becomes None."""
    if isinstance(value, CutFamily):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: item if key in _VERBATIM else _written(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_written(item) for item in value]
    if isinstance(value, bool | str | None):
        return value
    return plain(value) if math.isfinite(value) else None


def _as_read(value: Any) -> Any:
    """A file's value as it is validated. Other programs write 2.0 for 2, and null for what they do not know."""
    if isinstance(value, dict):
        given = {key: item for key, item in value.items() if item is not None or key in _NULL_IS_A_VALUE}
        return {key: item if key in _VERBATIM else _as_read(item) for key, item in given.items()}
    if isinstance(value, list):
        return [_as_read(item) for item in value]
    if isinstance(value, bool | str | None):
        return value
    return (int(value) if value % 1 == 0 else value) if abs(value) < HugeNumber.LEAST else HugeNumber()
