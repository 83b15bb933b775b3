"""The ladder of bounds as a table: with a line for each bound, or with a column for each."""

from collections import Counter
from dataclasses import replace

from bnp_rcd.study.common import DataRow, by_set, conflicts, describe, grouped, left_out, mean, trusted
from bnp_rcd.study.table import (
    BLANK,
    CONFLICT_NOTE,
    MISSING,
    Number,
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

_COLUMNS = ["instance", "bound", "value", "gap %", "seconds", "note"]
_TIDY_COLUMNS = ["instance", "set", "bound", "settings", "kind", "value", "best_cost", "gap", "seconds", "status"]


def bounds_table(
    rows: list[DataRow],
    format: str = "text",
    *,
    means_only: bool = False,
    wide: bool = False,
    caption: str = "Lower bounds.",
    label: str = "tab:bounds",
) -> str:
    """The rows of `bounds` as "text", "csv", "markdown" or "latex", with means by set; or as "tidy" CSV, without.

    With `wide` there is a line for each instance, and a column for each bound. `caption` and `label` are for LaTeX.
    """
    notes = ["The gap is to the best plan that was found, as a share of its cost."]
    notes += [CONFLICT_NOTE] * bool(conflicts(rows))
    if wide:
        table = _wide_table(rows, notes, means_only and format != "tidy", with_means=format != "tidy")
    elif format == "tidy":
        in_words = [row | {"settings": describe(row.get("settings", {}))} for row in rows]
        return tidy_csv(in_words, [*_TIDY_COLUMNS, "source", "user_cuts", "conflict", "error"])
    else:
        table = _long_table(rows, notes, means_only)
    return replace(table, caption=caption, label=label).render(format)


def _long_table(rows: list[DataRow], notes: list[str], means_only: bool) -> Table:
    sections = []
    for name, group in by_set(rows).items():
        instances = grouped(group, "instance")
        if not means_only or len(instances) == 1:
            sections += [[_line(row) for row in ladder] for ladder in instances.values()]
        if len(instances) > 1:
            by_bound = grouped(group, label)
            sections.append([_means(name, bound, same, len(instances)) for bound, same in by_bound.items()])
    return Table(_COLUMNS, sections, notes=notes)


def label(row: DataRow) -> str:
    """The name of a row's bound in a table or a picture, with its settings. A user's cost is marked as one."""
    detail = "cost" if row["kind"] == "cost" else describe(row.get("settings", {}))
    return f"{row['bound']} ({detail})" if detail else str(row["bound"])


def _value(row: DataRow) -> Number:
    cell = short(row["value"]) if row["kind"] == "cost" else lower(row["value"], row["best_cost"])
    return marked(cell, row["conflict"])


def _note(row: DataRow) -> str:
    if row["conflict"]:
        return "contradicts a proof"
    if row["status"] in ("failed", "unsupported"):
        return f"{row['status']}: {row['error']}"
    return "" if row["status"] == "solved" else row["status"].replace("_", " ")


def _line(row: DataRow) -> list[TableCell]:
    return [row["instance"], label(row), _value(row), percent(row["gap"]), duration(row["seconds"]), _note(row)]


def _mean_cells(rows: list[DataRow]) -> list[TableCell]:
    """One bound's mean value, gap and time."""
    kept = trusted(rows)
    value = mean(kept, "value")
    value_cell = rounded(value) if kept and kept[0]["kind"] == "cost" else lower(value)
    return [value_cell, percent(mean(kept, "gap")), duration(mean(kept, "seconds"))]


def _coverage(rows: list[DataRow], instances: int) -> str:
    """Which of a set's instances one bound's means cover."""
    kept = trusted(rows)
    with_value, with_gap = (sum(row[key] is not None for row in kept) for key in ("value", "gap"))
    notes = [f"{with_value} of {instances} instances"]
    if with_gap < with_value:
        notes.append(f"{with_gap} with a gap")
    if stopped := sum(row["status"].endswith("_limit") for row in kept):
        notes.append(f"{stopped} stopped at a limit")
    return ", ".join(filter(None, [*notes, unfinished(rows), left_out(rows)]))


def unfinished(rows: list[DataRow]) -> str:
    """How many of the rows have failed, were interrupted, or are unsupported. It is empty if there are none."""
    counts = Counter(row["status"] for row in rows)
    statuses = ("failed", "interrupted", "unsupported")
    return ", ".join(f"{counts[status]} {status}" for status in statuses if counts[status])


def _means(name: str, bound: str, rows: list[DataRow], instances: int) -> list[TableCell]:
    return [f"mean of {name}", bound, *_mean_cells(rows), _coverage(rows, instances)]


def _wide_table(rows: list[DataRow], notes: list[str], means_only: bool, with_means: bool) -> Table:
    """It has a column of notes only if some figure needs one."""
    bounds, sections = list(grouped(rows, label)), []
    for name, group in by_set(rows).items():
        instances = grouped(group, "instance")
        if not means_only or len(instances) == 1:
            sections.append([_wide_line(ladder, bounds) for ladder in instances.values()])
        if with_means and len(instances) > 1:
            sections.append(_wide_means(name, group, bounds))
    table = Table(["instance", "best cost", *bounds, "note"], sections, notes=notes)
    if with_means and not any(line[-1] for section in sections for line in section):
        table.drop_column(-1)
    return table


def _wide_line(ladder: list[DataRow], bounds: list[str]) -> list[TableCell]:
    cells = {label(row): _value(row) for row in ladder}
    note = "; ".join(f"{label(row)}: {_note(row)}" for row in ladder if _note(row) not in ("", "given"))
    return [ladder[0]["instance"], short(ladder[0]["best_cost"]), *(cells.get(name, MISSING) for name in bounds), note]


def _wide_means(name: str, rows: list[DataRow], bounds: list[str]) -> list[list[TableCell]]:
    """The lines under a set: each bound's mean value, gap and time, and how many instances those cover."""
    firsts, by_bound = [ladder[0] for ladder in grouped(rows, "instance").values()], grouped(rows, label)
    values, gaps, seconds = zip(*(_mean_cells(by_bound.get(bound, [])) for bound in bounds))
    counts = [exact(sum(row["value"] is not None for row in trusted(by_bound.get(bound, [])))) for bound in bounds]
    note = ", ".join(filter(None, [unfinished(rows), left_out(rows)]))
    return [
        [f"mean of {name}", rounded(mean(firsts, "best_cost")), *values, note],
        ["mean gap %", BLANK, *gaps, ""],
        ["mean seconds", BLANK, *seconds, ""],
        ["instances", exact(sum(row["best_cost"] is not None for row in firsts)), *counts, ""],
    ]
