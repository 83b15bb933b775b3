"""The paper's Table II again: its model, the flow model and branch-and-price, one run at a time on one core.

The two compact models take about 30 minutes. Their results are kept in runs/, and a rerun repeats only branch-and-price.
"""

from pathlib import Path

from bnp_rcd import study
from bnp_rcd.study import plots

HERE = Path(__file__).parent
SETS = ["paper-15", "paper-40"]
SHARED = {"folder": HERE / "runs" / "table2", "settings": [{"time_limit": 20}], "jobs": 1}

runs = study.batch(SETS, methods=["paper", "flow"], **SHARED) + study.batch(SETS, again=True, **SHARED)
rows = study.report(run["file"] for run in runs)
(HERE / "table2.md").write_text(study.report_table(rows, "markdown"))
(HERE / "table2_means.md").write_text(study.report_table(rows, "markdown", means_only=True))
plots.profile(rows).savefig(HERE / "table2_profile.png")
print(study.report_table(rows, means_only=True))
