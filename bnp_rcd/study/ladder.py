"""The ladder of lower bounds, from the paper's LP to the proof."""

import math
from collections.abc import Iterable
from typing import Any

from bnp_rcd import api
from bnp_rcd.formats import shipped
from bnp_rcd.formats.keys import unknown
from bnp_rcd.formats.text import for_terminal
from bnp_rcd.params import Params, Settings, Tuning
from bnp_rcd.problem.errors import InputError, error_text, refusing_wild_numbers
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.result import Result
from bnp_rcd.problem.user_cuts import Separator, user_separators
from bnp_rcd.problem.validation import UnsupportedRule
from bnp_rcd.runtime.interrupts import holding_signals, interruptible, signalled
from bnp_rcd.runtime.limits import Clock, Stop
from bnp_rcd.study.common import (
    DataRow,
    Sources,
    Unreadable,
    checked_limit,
    grouped,
    instances_from,
    log,
    quiet_solver,
    share,
)
from bnp_rcd.study.conflicts import Evidence, Figures, bound_of, judge
from bnp_rcd.study.outside import Claims, claims_from
from bnp_rcd.study.runs import changed_settings, separator_setting

RUNGS = ("paper-lp", "flow-lp", "master-lp", "master-cuts", "staircases", "final")
"""The names of the bounds, in their usual order of strength. docs/studies.md defines each."""

DEFAULT_SECONDS = 60
"""The time limit of each bound, if the user gives none."""

_Options = dict[str, Any]
"""Keyword arguments that `solve` and `relax` share: `params`, `tuning` and `separators`."""


class LadderInterrupt(KeyboardInterrupt):
    """Ctrl-C or SIGTERM has ended `bounds`. `rows` is what that would have returned, up to the instance at work."""

    def __init__(self, rows: list[DataRow]) -> None:
        super().__init__()
        self.rows = rows

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.rows,)


def bounds(
    instances: Sources,
    *,
    time_limit: float | None = DEFAULT_SECONDS,
    skip: Iterable[str] = (),
    add: Claims = (),
    params: Params | None = None,
    tuning: Tuning | None = None,
    separators: Separator | Iterable[Separator] = (),
    compare: bool = False,
) -> list[DataRow]:
    """A row for each bound on each instance. `time_limit` holds for each bound, and `skip` names bounds to leave out.

    `params`, `tuning` and `separators` are those of `solve`. With `compare`, each bound that they bear on is also
    computed without them. `add` holds one's own bounds and costs: CSV files, data frames or lists of dictionaries.
    A figure that contradicts a plan or a proof is logged, and has a `conflict`. A bound that raises an error, or
    whose file is one of several and cannot be read, has the status "failed" and an `error`. Ctrl-C and SIGTERM raise a
    `KeyboardInterrupt` with the `rows` so far, in which an unfinished bound has the status "interrupted".
    """
    time_limit, rungs = checked_limit(time_limit), _rungs_without(skip)
    chosen: _Options = {
        "params": params,
        "tuning": tuning,
        "separators": [each.function for each in user_separators(separators)],
    }
    if not _changes(chosen) and compare:
        raise InputError("compare: there is nothing to compare, since no switch, number or separator is given")
    named = _distinctly_named(instances_from(instances))
    claims = grouped((each for each in claims_from(add, named, taken=RUNGS) if each["value"] is not None), "instance")
    wanted = []
    for rung in rungs:
        options = _options_of(rung, chosen)
        wanted += [(rung, {}), (rung, options)] if compare and options else [(rung, options)]
    rows = []
    with quiet_solver(), holding_signals():
        for number, (name, instance) in enumerate(named.items(), 1):
            log.info("%d/%d  %s", number, len(named), for_terminal(name))
            ladder = _InstanceLadder(name, instance, time_limit)
            own = [ladder.row(rung, options) for rung, options in wanted]
            given = [claim | {"status": "given"} | _details({}) for claim in claims.get(name, [])]
            rows += _judged(own + given, name, shipped.set_of(instance.name), ladder.reference)
            # After a signal that cost this instance nothing, the next one gets the rows that say "interrupted".
            if ladder.interrupted or (number == len(named) and signalled()):
                raise LadderInterrupt(rows)
    return rows


def _rungs_without(skip: Iterable[str]) -> list[str]:
    skip = [skip] if isinstance(skip, str) else list(skip)
    for name in skip:
        if name not in RUNGS:
            raise InputError(unknown(name, RUNGS, "bound"))
    return [rung for rung in RUNGS if rung not in skip]


def _distinctly_named(instances: list[Instance | Unreadable]) -> dict[str, Instance | Unreadable]:
    """The instances by name. A name that is taken gets a number, as in "tiny (2)"."""
    named: dict[str, Instance | Unreadable] = {}
    for instance in instances:
        name, number = instance.name, 1
        while name in named:
            number += 1
            name = f"{instance.name} ({number})"
        named[name] = instance
    return named


def _changes(options: _Options) -> dict[str, Any]:
    """How these options differ from the defaults."""
    families = [each.family for each in _settings(options).separators]
    return changed_settings(options) | separator_setting(families)


def _settings(options: _Options) -> Settings:
    return Settings.of(options.get("params"), options.get("tuning"), user_separators(options.get("separators")))


def _options_of(rung: str, chosen: _Options) -> _Options:
    """Those that bear on a rung, or none if they change nothing. A compact model has none, and master-lp no cuts."""
    if rung in ("paper-lp", "flow-lp"):
        return {}
    if rung == "master-lp":
        switches = vars(chosen["params"] or Params())
        params = Params(**{name: value for name, value in switches.items() if not name.endswith("_cuts")})
        chosen = {"params": params, "tuning": chosen["tuning"]}
    return chosen if _changes(chosen) else {}


class _InstanceLadder:
    """Computes the rows of one instance. Whatever ends one computation is recorded in its row, and not raised."""

    def __init__(self, name: str, instance: Instance | Unreadable, time_limit: float | None) -> None:
        self._name, self._instance, self._time_limit = name, instance, time_limit
        self.interrupted = False
        self.reference: Result | None = None
        # The solve comes first, so that no other bound's time includes the loading of the kernels. It has the default
        # settings, since its plan and its proof are what all other figures are held against.
        self._usual_final = self._attempt("final", {})

    def row(self, rung: str, options: _Options) -> DataRow:
        """The row of one of our own bounds, computed from scratch within the time limit."""
        return self._usual_final if rung == "final" and not options else self._attempt(rung, options)

    def _attempt(self, rung: str, options: _Options) -> DataRow:
        row = {"bound": rung, "value": None, "seconds": None, "status": "interrupted"} | _details(options)
        if self.interrupted:
            return row
        if isinstance(self._instance, Unreadable):
            return row | {"status": "failed", "error": error_text(self._instance.error)}
        try:
            with interruptible():
                row |= self._figures(self._instance, rung, options)
        except KeyboardInterrupt:
            self.interrupted = True
        except UnsupportedRule as error:
            row |= {"status": "unsupported", "error": str(error)}
        except Exception as error:
            row |= {"status": "failed", "error": error_text(error)}
            log.warning("%s: %s failed: %s", self._name, rung, row["error"], exc_info=not isinstance(error, InputError))
        if row["status"] == "interrupted":
            self.interrupted = True
        return row

    def _figures(self, instance: Instance, rung: str, options: _Options) -> DataRow:
        value: float | None
        status: str
        if rung == "final":
            result = api.solve(instance, time_limit=self._time_limit, **options)
            if result.status == "interrupted" and result.reason:  # and not by a signal
                raise InputError(result.reason)
            if not options:
                self.reference = result
            value, seconds = result.lower_bound, result.seconds
            status = "solved" if result.status == "optimal" else result.status
        else:
            clock = Clock(self._time_limit)
            try:
                value, status = _relaxed(instance, rung, clock, options)
            except Stop as stop:
                value, status = None, stop.status
            seconds = clock.seconds
        if value == math.inf:
            value, status = None, "infeasible"
        return {"value": value, "seconds": seconds, "status": status}


def _details(options: _Options) -> DataRow:
    """The keys of a row that say how it was computed."""
    return {"settings": _changes(options), "user_cuts": bool(options.get("separators")), "error": None}


def _relaxed(instance: Instance, rung: str, clock: Clock, options: _Options) -> tuple[float, str]:
    """A relaxation's bound, and its status."""
    from bnp_rcd import compact
    from bnp_rcd.solver import views

    if rung in ("master-lp", "master-cuts"):
        relaxed = api.relax(instance, cuts=rung == "master-cuts", time_limit=clock.limit, **options)
        return relaxed.bound, relaxed.status
    if rung == "staircases":
        with refusing_wild_numbers(instance.name):
            value = views.staircase_bound(instance, _settings(options), time_limit=clock.limit)
    else:
        value = compact.relaxation(instance, rung.removesuffix("-lp"), clock)
    return value, "time_limit" if clock.seconds >= clock.limit else "solved"


def _judged(rows: list[DataRow], name: str, set_name: str, reference: Result | None) -> list[DataRow]:
    """One instance's rows, each with its gap to the best plan and any conflict. Our own bounds are checked too."""
    usual = {"instance": name, "set": set_name, "bound": None, "kind": "lower_bound", "source": None}
    rows = [usual | row for row in rows]
    best = None if reference is None else reference.cost
    proofs = [] if reference is None else [Evidence(bound_of(reference.status, reference.lower_bound), "our solve")]
    figures = [
        Figures(0.0, Evidence(row["value"], f"the plan of {row['bound']}"))
        if row["kind"] == "cost"
        else Figures(bound_of(row["status"], row["value"]))
        for row in rows
    ]
    conflicts, _ = judge(figures, proofs, [] if best is None else [Evidence(best, "a checked plan")])
    for row, conflict in zip(rows, conflicts):
        row["conflict"] = conflict
        if row["conflict"]:
            log.warning("%s: %s contradicts a proof: %s", name, row["bound"], row["conflict"])
        elif row["source"] is None and row["value"] is not None and best is not None:
            row["value"] = min(row["value"], best)  # an LP that meets the optimum may pass it by a rounding error
        gap = share(row["value"], best, of=best) if row["kind"] == "cost" else share(best, row["value"], of=best)
        row |= {"best_cost": best, "gap": gap}
    return rows
