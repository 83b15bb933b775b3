"""Fleet and distance against the cost of a vehicle, on the first five of paper-40. The picture is of the first."""

from pathlib import Path

from bnp_rcd import study
from bnp_rcd.study import plots
from bnp_rcd.study.table import Table, exact

HERE = Path(__file__).parent
KEYS = ["ratio", "vehicles", "distance"]

sweeps = [study.sweep(f"paper-40-{number:02}", 0, 10_000) for number in range(1, 6)]
blocks = [
    [[sweep["instance"], *(exact(step[key]) for key in KEYS)] for step in sweep["steps"]]
    for sweep in sweeps
    if sweep["status"] == "complete"
]
note = "Each plan is optimal from its ratio of vehicle cost to distance cost up to the next, or to 10,000."
table = Table(["instance", *KEYS], blocks, notes=[note])
(HERE / "sweep.md").write_text(table.render("markdown"))
plots.sweep(sweeps[0]).savefig(HERE / "sweep.png")
print(table.render("text"))
