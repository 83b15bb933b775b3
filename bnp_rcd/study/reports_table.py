"""Results side by side, in the shape of the paper's Table II, or summed up by set."""

from collections import Counter
from collections.abc import Iterable

from bnp_rcd.problem.schedule import AS_PRINTED
from bnp_rcd.study.common import DataRow, by_set, conflicts, describe, grouped, left_out, trusted
from bnp_rcd.study.report_columns import COLUMNS, USUAL, chosen
from bnp_rcd.study.report_names import limits_in_words, shared_settings
from bnp_rcd.study.reports import method_order
from bnp_rcd.study.standing import GIVEN, RECORD, is_proven, is_run
from bnp_rcd.study.summaries import ALL_SETS, STOPPED, summary
from bnp_rcd.study.table import (
    BLANK,
    CONFLICT_NOTE,
    Number,
    Table,
    TableCell,
    duration,
    exact,
    lower,
    marked,
    percent,
    ratio,
    tidy_csv,
    with_best_in_bold,
)

_TIDY_COLUMNS = ["instance", "set", "solver", "method", "settings", "horizon", "fleet", "rounding", "status", *USUAL]
_TIDY_COLUMNS += ["user_cuts", "conflict", "file", "capacity", *(key for key in COLUMNS if key not in USUAL)]

_COUNTS = {"instances": "runs", "proven": "proven", "with_plan": "with a plan"}
"""The counts of a summary, and their headings."""

_MEANINGS = {
    "excess": "The excess is how far a cost lies above the best known cost, as a share of that.",
    "shortfall": "The shortfall is how far a bound lies below the best known cost, as a share of that.",
    "root_gap": "The root gap is from the bound before any tree to the run's own cost.",
}
"""A note for each column whose key has one of these words."""

_OPEN_MARK = "*"
"""It follows the first figure of a run with no proof, where no column shows the gap."""

_Layout = dict[str, list[str]]
"""The keys of each solver's columns."""


def report_table(
    rows: list[DataRow],
    format: str = "text",
    *,
    means_only: bool = False,
    columns: str | Iterable[str] | None = None,
    baseline: str | None = None,
    shift: float = 0,
    caption: str | None = None,
    label: str | None = None,
) -> str:
    """The rows of `report` as "text", "csv", "markdown" or "latex": a line an instance, and a `summary` of each set.

    `columns` names the keys to show for each solver. `caption` and `label` are for LaTeX, in which the best of a line
    is bold. "tidy" is CSV with a line for each run and every figure. The others gain a column of notes if there is a
    conflict.
    """
    keys = None if columns is None else chosen(columns)
    summaries = summary(rows, baseline=baseline, shift=shift)
    if format == "tidy":
        return tidy_csv(map(_flat, rows), _TIDY_COLUMNS)
    by_solver = grouped(sorted(rows, key=method_order), "solver")
    layout = {solver: keys or _usual_columns(own) for solver, own in by_solver.items()}
    report = _ReportTables(rows, layout, summaries, baseline, shift)
    has_best_known = keys is None and any(row["method"] == GIVEN for row in rows) and RECORD not in by_solver
    table = report.by_set() if means_only else report.by_instance(has_best_known)
    if not conflicts(rows):
        table.drop_column(-1)
    table.notes = report.notes(not means_only)
    if format == "latex" and len(layout) > 1:
        table.notes.append("The best figures are bold.")
    table.circumstances = _circumstances(rows)
    table.caption = ("Summary by set." if means_only else "Results by instance.") if caption is None else caption
    table.label = ("tab:summary" if means_only else "tab:results") if label is None else label
    return table.render(format)


def _flat(row: DataRow) -> DataRow:
    """A row with its limits as columns. That on the vehicles is `fleet`, since `vehicles` are those of the plan."""
    limits = {"fleet" if key == "vehicles" else key: value for key, value in (row["limits"] or {}).items()}
    return row | limits | {"settings": describe(row["settings"])}


def _usual_columns(rows: list[DataRow]) -> list[str]:
    """Those of one solver. Figures that are not from stored runs get a column only for what they give."""
    if is_run(rows[0]):
        return USUAL
    wanted = set(USUAL) | ({"excess", "shortfall"} if rows[0]["method"] == GIVEN else set())
    if any(row["runs_without_plan"] for row in rows):
        wanted |= {"runs", "runs_without_plan"}
    if any(row["deviation"] is not None for row in rows):
        wanted |= {"mean_cost", "deviation", "runs"}
    return [key for key in COLUMNS if key in wanted and any(row[key] is not None for row in rows)]


class _ReportTables:
    """Lays out the rows and their summaries. Every line ends in a note on its conflicts."""

    def __init__(
        self, rows: list[DataRow], layout: _Layout, summaries: list[DataRow], baseline: str | None, shift: float
    ) -> None:
        self._rows, self._layout, self._baseline, self._shift = rows, layout, baseline, shift
        self._sets = by_set(rows) | {ALL_SETS: rows}
        self._summaries = grouped(summaries, "set")
        self._keys = list(dict.fromkeys(key for keys in layout.values() for key in keys))
        self._further = {}  # the heading of each figure of a summary that is no count and no plain mean
        if "gap" in self._keys and any(line["open_gap"] is not None for line in summaries):
            self._further["open_gap"] = "open gap %"
        if "seconds" in self._keys:
            self._further["geometric_seconds"] = "shifted geom. mean s" if shift else "geom. mean s"
        if baseline is not None:
            self._further["ratio"] = "time ratio"

    def by_set(self) -> Table:
        """A line for each set and solver."""
        sections: list[list[list[TableCell]]] = []
        for name in self._summaries:
            by_solver, cells = grouped(self._sets[name], "solver"), self._summary_cells(name)
            keys = [*_COUNTS, *map(_mean_of, self._keys), *self._further]
            sections.append([])
            for solver, own in cells.items():
                sections[-1].append([name, solver, *(own[key] for key in keys), left_out(by_solver[solver])])
        headings = [*_COUNTS.values(), *(COLUMNS[key].heading for key in self._keys), *self._further.values()]
        return Table(["set", "solver", *headings, "note"], sections)

    def by_instance(self, has_best_known: bool) -> Table:
        """A line for each instance, with a group of columns for each solver, and each set's summary under it."""
        sections = []
        for name in self._summaries:
            instances = grouped(self._sets[name], "instance")
            if name != ALL_SETS:
                sections.append([self._instance_line(runs) for runs in instances.values()])
            if len(instances) > 1 or self._baseline is not None:
                sections.append(self._footer(name))
        headings = [COLUMNS[key].heading for keys in self._layout.values() for key in keys]
        groups = [solver for solver, keys in self._layout.items() for _ in keys]
        table = Table(["instance", COLUMNS["best_known"].heading, *headings, "note"], sections, ["", "", *groups, ""])
        if not has_best_known:
            table.drop_column(1)
        return table

    def _instance_line(self, runs: list[DataRow]) -> list[TableCell]:
        """The cells of a solver that was not run are blank."""
        cells = {run["solver"]: {key: _cell(run, key) for key in self._layout[run["solver"]]} for run in runs}
        for key in (key for key in self._keys if sum(key in own for own in cells.values()) > 1):
            rivals = [run for run in _rivals(runs) if is_proven(run) or not COLUMNS[key].effort]
            with_best_in_bold([cells[run["solver"]] for run in rivals], key, COLUMNS[key].best)
        for run in filter(self._looks_proven, runs):
            own, key = cells[run["solver"]], self._layout[run["solver"]][0]
            if isinstance(first := own[key], Number):
                own[key] = first._replace(text=first.text + _OPEN_MARK)
        line = [cells.get(solver, {}).get(key, BLANK) for solver, keys in self._layout.items() for key in keys]
        note = "; ".join(f"{run['solver']} contradicts a proof" for run in runs if run["conflict"])
        return [runs[0]["instance"], _cell(runs[0], "best_known"), *line, note]

    def _looks_proven(self, run: DataRow) -> bool:
        """Whether a run has no proof, and its columns do not show that."""
        is_stopped = is_run(run) and run["status"] not in ("optimal", "infeasible")
        return is_stopped and "gap" not in self._layout[run["solver"]]

    def _footer(self, name: str) -> list[list[TableCell]]:
        """The lines under one set: each solver's means, its counts in its first column, and the further figures."""
        rows, cells = self._sets[name], self._summary_cells(name)
        best = [runs[0]["best_known"] for runs in grouped(rows, "instance").values()]
        best_cell = BLANK if None in best else COLUMNS["best_known"].mean_cell(sum(best) / len(best))
        layout = self._layout.items()
        means = [cells.get(solver, {}).get(_mean_of(key), BLANK) for solver, keys in layout for key in keys]
        lines: list[list[TableCell]] = [[f"mean of {name}", best_cell, *means, left_out(rows)]]
        for figure, heading in (_COUNTS | self._further).items():
            line: list[TableCell] = [heading, BLANK]
            for solver, keys in layout:
                under = {"open_gap": "gap", "geometric_seconds": "seconds", "ratio": "seconds"}.get(figure)
                place = under if under in keys else keys[0]
                line += [cells[solver][figure] if key == place and solver in cells else BLANK for key in keys]
            lines.append([*line, ""])
        return lines

    def _summary_cells(self, name: str) -> dict[str, dict[str, TableCell]]:
        """Each solver's figures on one set.

        Only solvers that ran the same instances are rivals, and in a mean only those that have its figure for each.
        """
        lines = {line["solver"]: line for line in self._summaries[name]}
        cells: dict[str, dict[str, TableCell]] = {}
        for solver in (solver for solver in self._layout if solver in lines):
            line = lines[solver]
            cells[solver] = {
                **{key: exact(line[key]) for key in _COUNTS},
                **{_mean_of(key): COLUMNS[key].mean_cell(line["means"][key]) for key in self._keys},
                "open_gap": percent(line["open_gap"]),
                "geometric_seconds": duration(line["geometric_seconds"]),
                "ratio": ratio(line["ratio"]),
            }
        rivals = grouped(_rivals(self._sets[name]), "solver")
        if len(rivals) > 1 and len({frozenset(grouped(runs, "instance")) for runs in rivals.values()}) == 1:
            self._embolden(cells, rivals)
        return cells

    def _embolden(self, cells: dict[str, dict[str, TableCell]], rivals: dict[str, list[DataRow]]) -> None:
        """Make the best means bold, and the most proofs. In effort, only the solvers with the most proofs compete."""
        proofs = {solver: sum(map(is_proven, runs)) for solver, runs in rivals.items()}
        leaders = [solver for solver in rivals if proofs[solver] == max(proofs.values()) > 0]
        for key in ("proven", "geometric_seconds", "ratio"):
            with_best_in_bold([cells[solver] for solver in leaders], key, min)
        for key in self._keys:
            whole = [solver for solver, runs in rivals.items() if all(run[key] is not None for run in runs)]
            if sum(key in self._layout[solver] for solver in whole) > 1:
                whole = [solver for solver in whole if solver in leaders or not COLUMNS[key].effort]
                with_best_in_bold([cells[solver] for solver in whole], _mean_of(key), COLUMNS[key].best)

    def notes(self, by_instance: bool) -> list[str]:
        """What a reader must know of the figures that are shown."""
        notes = [text for word, text in _MEANINGS.items() if any(word in key for key in self._keys)]
        if by_instance and any(map(self._looks_proven, self._rows)):
            notes.append(f"A run with {_OPEN_MARK} ended without a proof.")
        for name, rows in grouped(self._rows, "set").items():
            changes = {limits_in_words(row["changed_limits"]) for row in rows if row["changed_limits"]}
            notes += [f"{name} is solved with {words}." for words in sorted(changes) if "(" not in name]
        notes.append("A mean is over the runs that have the figure: those of cost and gap are over runs with a plan.")
        if "open_gap" in self._further:
            notes.append("The open gap is the mean gap of the runs with a plan and no proof.")
        if self._baseline is not None:
            notes.append(f"A ratio is of geometric mean times, to that of {self._baseline} on the same instances.")
        if self._baseline is not None or "seconds" in self._keys:
            notes += [f"Geometric means are shifted by {self._shift:g} s."] * bool(self._shift)
            if any(row["status"] in STOPPED for row in self._rows):
                notes.append("In a geometric mean, a stopped run counts its time limit, or its own time if longer.")
        return [*notes, *[CONFLICT_NOTE] * bool(conflicts(self._rows))]


def _rivals(rows: list[DataRow]) -> list[DataRow]:
    """Those that compete for bold type. The model as printed does not, since it solves an easier problem."""
    return [row for row in trusted(rows) if row["method"] not in (AS_PRINTED, RECORD)]


def _mean_of(key: str) -> str:
    return f"mean of {key}"


def _cell(run: DataRow, key: str) -> TableCell:
    """A conflict is marked on the bound, or on the cost if there is no bound."""
    if key == "cost" and run["status"] == "infeasible":
        return "infeasible"
    cell: Number = COLUMNS[key].cell(run[key])
    if key.endswith("_bound") and run[key] in (run["cost"], run["best_known"]):
        cell = lower(run[key], run[key])  # with the digits of the cost that it meets
    doubted = "cost" if run["lower_bound"] is None and run["cost"] is not None else "lower_bound"
    return marked(cell, run["conflict"] if key == doubted else None)


def _circumstances(rows: list[DataRow]) -> list[str]:
    """Notes on the settings that all runs share, and on their hardware and versions."""
    runs = list(filter(is_run, rows))
    notes = [f"Settings of every run: {describe(shared)}."] if (shared := shared_settings(runs)) else []
    for key, title in (("hardware", "Hardware"), ("versions", "Versions")):
        texts = Counter(", ".join(f"{name} {value}" for name, value in row[key].items()) for row in runs if row[key])
        for text, count in texts.items():
            notes.append(f"{title}{'' if count == len(runs) else f' of {count} runs'}: {text}.")
    return notes
