"""What would give a plan: the least horizon, fleet and capacity, each with the other two held."""

import math
from typing import TYPE_CHECKING, Any

from bnp_rcd.formats.result import plan_to_dict
from bnp_rcd.formats.strict_json import plain
from bnp_rcd.problem.errors import refusing_wild_numbers
from bnp_rcd.problem.instance import LIMITS
from bnp_rcd.runtime.limits import Clock
from bnp_rcd.study.common import DataRow, InstanceSource, StudyData, checked_limit, instance_from, log, without_noise
from bnp_rcd.study.table import MISSING, Number, Table, TableCell, exact

if TYPE_CHECKING:
    from bnp_rcd.solver.ranges import Range

_LOG_SECONDS = 2.0
"""The least time between two lines of the log. Most trials take milliseconds."""


def explain(instance: InstanceSource, *, time_limit: float | None = None) -> StudyData:
    """The least `horizon`, `vehicles` and `capacity` that have a plan, each while the other two stay as `given`.

    Each is None if no value has a plan. The capacity may be up to 0.1% too high. `slack` is what is given less the
    least, and `plans` has a plan for each value. If no one limit helps, `reason` says which are to blame together.

    If a limit, Ctrl-C or SIGTERM ends it early, `status` says why, and is otherwise "complete". In place of a value
    that is not yet known there is then a dictionary: nothing below `at_least` has a plan, and `at_most` has one, or is
    None if no plan was found. `feasible` is None if it is not known whether the instance has a plan as it is.
    """
    instance, clock = instance_from(instance), Clock(checked_limit(time_limit))
    with refusing_wild_numbers(instance.name), clock.catching_signals():
        from bnp_rcd.solver.blame import reason_for_no_plan
        from bnp_rcd.solver.least import LeastLimits
        from bnp_rcd.solver.trials import Trials
        from bnp_rcd.solver.warm_up import warm_up

        warm_up(lambda: clock.interrupted)
        clock.restart()
        search = LeastLimits(trials := Trials(instance, clock))
        logged = 0.0

        def log_progress() -> None:
            nonlocal logged
            if clock.seconds > logged + _LOG_SECONDS:
                logged = clock.seconds
                ranges = (f"{each.limit} {_in_words(_finding(each))}" for each in search.ranges)
                log.info("%8.1f s   %s", logged, "   ".join(ranges))

        status = search.run(log_progress) or "complete"
        least = {each.limit: _finding(each) for each in search.ranges}
        none_helps = search.feasible is False and all(value is None for value in least.values())
        reason = reason_for_no_plan(trials, unhelpful=LIMITS) if none_helps else None
    given = {limit: None if (value := getattr(instance, limit)) is None else plain(value) for limit in LIMITS}
    return {
        "format": "vrp-rcd-explanation/1",
        "instance": instance.name,
        "status": status,
        "feasible": search.feasible,
        **least,
        "given": given,
        "slack": {limit: _slack(given[limit], least[limit]) for limit in LIMITS},
        "reason": reason,
        "seconds": clock.seconds,
        "plans": {each.limit: each.plan and plan_to_dict(each.plan) for each in search.ranges},
    }


def _finding(found: "Range") -> float | DataRow | None:
    """The least value, or None if there is none, or else the ends of its range."""
    high = None if found.plan is None else plain(found.high)
    if found.is_settled:
        return high
    return {"at_least": plain(min(without_noise(found.low), found.high)), "at_most": high}


def _slack(given: float | None, least: float | DataRow | None) -> float | None:
    """The difference, to the digits of the larger of the two."""
    if given is None or least is None or isinstance(least, dict):
        return None
    return plain(round(given - least, 14 - math.floor(math.log10(max(given, least) or 1))))


def _in_words(finding: Any) -> str:
    if not isinstance(finding, dict):
        return "none helps" if finding is None else str(finding)
    low, high = finding["at_least"], finding["at_most"]
    return f"{low} or more, if any" if high is None else f"{low} to {high}"


def explain_table(data: StudyData, format: str = "text") -> str:
    """What `explain` gave, as "text", "csv", "markdown" or "latex". Values have all their digits, to be given back."""
    rows: list[list[TableCell]] = []
    for limit in LIMITS:
        finding = data[limit]
        given: TableCell = Number(None, "none") if data["given"][limit] is None else _in_full(data["given"][limit])
        if isinstance(finding, dict):
            state, least, ends = "open", Number(None, "not known"), [finding["at_least"], finding["at_most"]]
        elif finding is None:
            state, least, ends = "none helps", Number(None, "none helps"), [None, None]
        else:
            state, least, ends = "found", _in_full(finding), [None, None]
        rows.append([limit, given, least, exact(data["slack"][limit]), *map(_in_full, ends), state])
    columns = ["limit", "given", "least", "slack", "at least", "at most", "state"]
    if format not in ("csv", "tidy"):  # CSV leaves a cell with no number empty, so it needs the state
        width = columns.index("at least" if data["status"] == "complete" else "state")
        columns, rows = columns[:width], [row[:width] for row in rows]
    return Table(columns, [rows], notes=_notes(data)).render(format)


def _in_full(value: float | None) -> Number:
    return MISSING if value is None else Number(value, str(value))


def _notes(data: StudyData) -> list[str]:
    verdict = {True: "has a plan", False: "has no plan", None: "may or may not have a plan"}[data["feasible"]]
    notes = [f"{data['instance']} {verdict} as it is given. {data['seconds']:.1f} s."]
    if data["reason"]:
        notes.append(f"{data['reason'][0].upper()}{data['reason'][1:]}.")
    else:
        notes.append("Each least value holds while the other two limits stay. The capacity may be 0.1% too high.")
    if data["status"] != "complete":
        notes.append(f"The run stopped early ({data['status'].replace('_', ' ')}), and the ranges are what it proved.")
    return notes
