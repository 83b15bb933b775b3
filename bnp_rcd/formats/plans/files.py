"""The content of a plan's file, once it is sure that the plan and the instance belong together."""

import logging

from bnp_rcd.formats import shipped
from bnp_rcd.formats.digests import data_digest
from bnp_rcd.formats.plans import geojson, stops
from bnp_rcd.formats.reader import read
from bnp_rcd.formats.replacing import PLAN_SHEETS
from bnp_rcd.formats.strict_json import dump_json
from bnp_rcd.formats.tables.csv_folder import csv_text
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.result import Result
from bnp_rcd.problem.schedule import Trip, fitting_report, is_cost_of, schedule

log = logging.getLogger("bnp_rcd")

_NAME_THE_INSTANCE = "Give the instance that was solved: --instance FILE (in Python, instance=read(FILE))"


def plan_file(result: Result, instance: Instance | None, ending: str) -> str | bytes:
    """The plan as .csv, .xlsx or .geojson. By default the instance is the one that was solved, or else a shipped one.

    Without a plan the file has no stops, and so still takes the place of an earlier plan.
    """
    instance = instance or result.solved  # type: ignore[attr-defined]  # an InitVar, which the result keeps
    if instance is not None:
        trips = _trips(result, instance)
        warn_of_other_data(result, instance)
    elif result.plan is not None:
        instance, trips = _on_a_shipped_instance(result)
    else:
        trips = []
    if result.plan is None:
        log.warning("there is no plan, so the %s file has no stops", ending)
    if ending == ".geojson":
        if instance is not None:
            geojson.require_degrees(instance)
        return dump_json(geojson.feature_collection(result, instance, trips))
    table: list[list[str | float]] = [list(stops.heading(instance))]
    table += [stops.line(instance, trip, call) for trip in trips for call in trip.calls] if instance else []
    if ending == ".csv":
        return csv_text(table)
    from bnp_rcd.formats.tables.workbook import workbook_bytes

    return workbook_bytes(dict(zip(PLAN_SHEETS, (table, list(map(list, stops.origin(result).items()))))), fitted=True)


def _trips(result: Result, instance: Instance) -> list[Trip]:
    """The plan's schedule, if it fits the instance under the result's limits, and costs what the result says."""
    if result.plan is None:
        return []
    limited = instance if result.conditions is None else result.conditions.applied_to(instance)
    report = fitting_report(limited, result.plan, result.method)
    if not is_cost_of(result.cost, report):
        costs = f"it costs {report.cost:.12g} here, and {result.cost:.12g} in the result"
        raise InputError(f"the plan does not fit this instance: {costs}")
    return schedule(limited, report)


def _on_a_shipped_instance(result: Result) -> tuple[Instance, list[Trip]]:
    """The shipped instance that a result names, and the plan's schedule on it. A user's own may have the same name."""
    if result.instance not in shipped.names():
        raise InputError(
            f"a result does not hold its instance, and {result.instance!r} is not shipped. {_NAME_THE_INSTANCE}"
        )
    instance = read(shipped.path_of(result.instance))
    try:
        if not _is_on_data_of(result, instance):
            raise InputError("it has other tables or costs than those that were solved")
        trips = _trips(result, instance)
    except InputError as error:
        raise InputError(f"tried the shipped {result.instance}, and {error}. {_NAME_THE_INSTANCE}") from None
    if result.conditions is None or result.conditions.data_sha256 is None:
        log.warning("the times and names are those of the shipped %s: name any other by --instance", result.instance)
    return instance, trips


def _is_on_data_of(result: Result, instance: Instance) -> bool:
    """False if the result records other tables or costs than this instance has."""
    recorded = result.conditions and result.conditions.data_sha256
    return recorded is None or instance is result.solved or recorded == data_digest(instance)  # type: ignore[attr-defined]


def warn_of_other_data(result: Result, instance: Instance) -> None:
    """A user may well lay a plan on newer data. But the wrong file, which the plan happens to fit, must not pass."""
    if not _is_on_data_of(result, instance):
        log.warning("%s has other tables or costs than were solved, and the times and loads are its own", instance.name)
