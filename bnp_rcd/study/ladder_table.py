"""The ladder of bounds as a table."""

from bnp_rcd.study.common import Row, by_set, grouped, mean
from bnp_rcd.study.table import Cell, Table, duration, exact, lower, percent, rounded

_COLUMNS = ["instance", "bound", "value", "gap %", "seconds", "note"]


def bounds_table(rows: list[Row], format: str = "text", *, means_only: bool = False) -> str:
    """The rows of `bounds` as "text", "csv", "markdown" or "latex", with means by set."""
    blocks = []
    for name, group in by_set(rows).items():
        instances = grouped(group, "instance")
        if not means_only or len(instances) == 1:
            blocks += [[_line(row) for row in ladder] for ladder in instances.values()]
        if len(instances) > 1:
            blocks.append([_means(name, bound, same, len(instances)) for bound, same in grouped(group, label).items()])
    notes = ["The gap is to the best plan that was found, as a share of its cost."]
    return Table(_COLUMNS, blocks, notes=notes).render(format)


def label(row: Row) -> str:
    return f"{row['bound']} (cost)" if row["kind"] == "cost" else str(row["bound"])


def _line(row: Row) -> list[Cell]:
    value = exact(row["value"]) if row["status"] == "given" else lower(row["value"], row["best_cost"])
    note = "contradicts a proof" if row["conflict"] else "" if row["status"] == "solved" else row["status"]
    return [row["instance"], label(row), value, percent(row["gap"]), duration(row["seconds"]), note.replace("_", " ")]


def _means(name: str, bound: str, rows: list[Row], instances: int) -> list[Cell]:
    values, gaps = (sum(row[key] is not None for row in rows) for key in ("value", "gap"))
    notes = [f"{values} of {instances} instances"] + [f"{gaps} with a gap"] * (gaps < values)
    if stopped := sum(row["status"].endswith("_limit") for row in rows):
        notes.append(f"{stopped} stopped at a limit")
    if conflicts := sum(bool(row["conflict"]) for row in rows):
        notes.append(f"{conflicts} against a proof")
    cells = [rounded(mean(rows, "value")), percent(mean(rows, "gap")), duration(mean(rows, "seconds"))]
    return [f"mean of {name}", bound, *cells, ", ".join(notes)]
