"""The ladder of lower bounds on all of paper-15, and on the first ten of paper-40. The paper's LP takes most time."""

from pathlib import Path

from bnp_rcd import study
from bnp_rcd.study import plots

HERE = Path(__file__).parent

rows = study.bounds(["paper-15", *(f"paper-40-{number:02}" for number in range(1, 11))])
(HERE / "ladder.md").write_text(study.bounds_table(rows, "markdown", means_only=True))
plots.bounds(rows).savefig(HERE / "ladder.png")
print(study.bounds_table(rows, means_only=True))
