"""The paper's Table II again: its model, the flow model and branch-and-price, one run at a time on one core.

The compact models' results are kept in runs/table2. Delete that folder to repeat them, which takes about 45 minutes.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

from bnp_rcd import study
from bnp_rcd.study import plots

HERE = Path(__file__).parent
SETS, KEPT = ["paper-15", "paper-40"], HERE / "runs" / "table2"
SHARED = {"settings": [{"time_limit": 30}], "jobs": 1}

with TemporaryDirectory() as fresh:
    runs = study.batch(SETS, KEPT, methods=["paper", "flow"], **SHARED) + study.batch(SETS, fresh, **SHARED)
    rows = study.report(run["file"] for run in runs)
(HERE / "table2.md").write_text(study.report_table(rows, "markdown"))
plots.profile(rows).savefig(HERE / "table2_profile.png")
print(study.report_table(rows, means_only=True))
