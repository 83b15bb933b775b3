"""The ladder of lower bounds on all of paper-15, and on the first ten of paper-40.

The compact models' LPs are kept in runs/ladder.json. Delete that file to repeat them, which takes about three minutes.
"""

import json
from pathlib import Path

from bnp_rcd import study
from bnp_rcd.study import plots
from bnp_rcd.study.ladder import RUNGS

HERE = Path(__file__).parent
INSTANCES, KEPT = ["paper-15", *(f"paper-40-{number:02}" for number in range(1, 11))], HERE / "runs" / "ladder.json"

if not KEPT.exists():
    KEPT.write_text(json.dumps(study.bounds(INSTANCES, skip=RUNGS[2:]), indent=1) + "\n")
rows = json.loads(KEPT.read_text()) + study.bounds(INSTANCES, skip=RUNGS[:2])
(HERE / "ladder.md").write_text(study.bounds_table(rows, "markdown", means_only=True))
plots.bounds(rows).savefig(HERE / "ladder.png")
print(study.bounds_table(rows, means_only=True))
