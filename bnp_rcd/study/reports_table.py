"""Results side by side, in the shape of the paper's Table II."""

from collections import Counter

from bnp_rcd.study.common import DataRow, by_set, conflicts, describe, grouped, left_out, mean, trusted
from bnp_rcd.study.reports import is_proven, shared_settings
from bnp_rcd.study.table import (
    BLANK,
    CONFLICT_NOTE,
    Table,
    TableCell,
    duration,
    exact,
    lower,
    marked,
    percent,
    rounded,
    short,
    tidy_csv,
)

_COLUMNS = ["cost", "bound", "gap %", "seconds"]
_SUMMARY = ["set", "solver", "runs", "proven", "with a plan", *_COLUMNS]
_TIDY_COLUMNS = ["instance", "set", "solver", "method", "settings", "horizon", "vehicles", "rounding", "status"]
_TIDY_COLUMNS += ["cost", "lower_bound", "gap", "seconds", "user_cuts", "conflict", "file"]
_MEANS = "The means of cost and gap are over the runs with a plan; those of bound and seconds are over all runs."


def report_table(rows: list[DataRow], format: str = "text", *, means_only: bool = False) -> str:
    """The rows of `report` as "text", "csv", "markdown" or "latex": a line an instance, with means by set.

    "tidy" is CSV with a line for each run, and no means. The others gain a column of notes if there is a conflict.
    """
    if format == "tidy":
        flat = [row | (row.get("limits") or {}) | {"settings": describe(row["settings"])} for row in rows]
        return tidy_csv(flat, _TIDY_COLUMNS)
    sets, solvers = by_set(rows), list(grouped(rows, "solver"))
    has_notes = conflicts(rows) > 0
    notes = [_MEANS, *[CONFLICT_NOTE] * has_notes, *_circumstances(rows)]
    if means_only:
        columns, groups, sections = _SUMMARY, [], [_summary(name, group) for name, group in sets.items()]
    else:
        columns, sections = ["instance", *_COLUMNS * len(solvers)], []
        groups = ["", *(solver for solver in solvers for _ in _COLUMNS), *[""] * has_notes]
        for name, group in sets.items():
            instances = grouped(group, "instance")
            sections.append([_line(instance, runs, solvers) for instance, runs in instances.items()])
            if len(instances) > 1:
                sections.append(_footer(name, group, solvers))
    if not has_notes:
        sections = [[line[:-1] for line in section] for section in sections]
    return Table(columns + ["note"] * has_notes, sections, groups, notes).render(format)


def _line(instance: str, runs: list[DataRow], solvers: list[str]) -> list[TableCell]:
    """One instance's line, which like all lines ends in a note. The cells of a solver that was not run are blank."""
    cells = {run["solver"]: _cells(run) for run in runs}
    line: list[TableCell] = [instance]
    for solver in solvers:
        line += cells.get(solver, [BLANK] * len(_COLUMNS))
    return [*line, "; ".join(f"{run['solver']} contradicts a proof" for run in runs if run.get("conflict"))]


def _cells(run: DataRow) -> list[TableCell]:
    cost, bound = short(run["cost"]), lower(run["lower_bound"], run["cost"])
    if run["lower_bound"] is None and run["cost"] is not None:
        cost = marked(cost, run.get("conflict"))
    else:
        bound = marked(bound, run.get("conflict"))
    return [
        "infeasible" if run["status"] == "infeasible" else cost,
        bound,
        percent(run["gap"]),
        duration(run["seconds"]),
    ]


def _means(runs: list[DataRow]) -> list[TableCell]:
    runs = trusted(runs)
    return [
        rounded(mean(runs, "cost")),
        lower(mean(runs, "lower_bound")),
        percent(mean(runs, "gap")),
        duration(mean(runs, "seconds")),
    ]


def _counts(runs: list[DataRow]) -> list[TableCell]:
    """How many runs the means are over, how many of them are proven, and how many have a plan."""
    runs = trusted(runs)
    return [exact(len(runs)), exact(sum(map(is_proven, runs))), exact(sum(run["cost"] is not None for run in runs))]


def _summary(name: str, rows: list[DataRow]) -> list[list[TableCell]]:
    """The lines of one set in the table of means: one for each solver."""
    by_solver = grouped(rows, "solver").items()
    return [[name, solver, *_counts(runs), *_means(runs), left_out(runs)] for solver, runs in by_solver]


def _footer(name: str, rows: list[DataRow], solvers: list[str]) -> list[list[TableCell]]:
    """The lines under one set in the full table: each solver's means, and its three counts."""
    lines: list[list[TableCell]] = [[f"mean of {name}"], ["runs"], ["proven"], ["with a plan"]]
    for solver in solvers:
        runs = [row for row in rows if row["solver"] == solver]
        lines[0] += _means(runs)
        for line, count in zip(lines[1:], _counts(runs)):
            line += [count, *[BLANK] * (len(_COLUMNS) - 1)]
    return [[*line, "" if number else left_out(rows)] for number, line in enumerate(lines)]


def _circumstances(rows: list[DataRow]) -> list[str]:
    """Notes on the settings that all runs share, and on their hardware and versions."""
    notes = [f"Settings of every run: {describe(shared)}."] if (shared := shared_settings(rows)) else []
    for key, title in (("hardware", "Hardware"), ("versions", "Versions")):
        texts = Counter(", ".join(f"{name} {value}" for name, value in row[key].items()) for row in rows if row[key])
        for text, count in texts.items():
            notes.append(f"{title}{'' if count == len(rows) else f' of {count} runs'}: {text}.")
    return notes
