"""Optimal cost against horizon, from 8 to 24 hours, on the first five of paper-40. The picture is of the first."""

from pathlib import Path

from bnp_rcd import study
from bnp_rcd.study import plots
from bnp_rcd.study.table import Number, Table, duration, exact

HERE = Path(__file__).parent
HOURS = (8, 12, 16, 20, 24)


def cell(curve, horizon):
    steps = [step for step in curve["steps"] if step["horizon"] <= horizon]
    return Number(None, "{cost} ({vehicles})".format(**steps[-1]) if steps else "infeasible")


curves = [study.frontier(f"paper-40-{number:02}", 60 * HOURS[0], 60 * HOURS[-1]) for number in range(1, 6)]
lines = [
    [c["instance"], *(cell(c, 60 * hours) for hours in HOURS), exact(len(c["steps"])), duration(c["seconds"])]
    for c in curves
    if c["status"] == "complete"
]
note = "The optimal cost, with its vehicles in brackets. Steps and seconds are those of the whole curve."
table = Table(["instance", *(f"{hours} h" for hours in HOURS), "steps", "seconds"], [lines], notes=[note])
(HERE / "frontier.md").write_text(table.render("markdown"))
plots.frontier(curves[0]).savefig(HERE / "frontier.png")
print(table.render("text"))
