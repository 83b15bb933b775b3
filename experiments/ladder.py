"""The ladder of lower bounds on all of paper-15, and on the first ten of paper-40.

Our own bounds are measured anew each time. The compact models' LPs are kept in runs/ladder.csv. Delete that file to
measure them again, which takes about three minutes.
"""

from common import HERE, RUNS, first_of, read_rows, write_rows

from bnp_rcd import study
from bnp_rcd.study import plots

INSTANCES = ["paper-15", *first_of("paper-40", 10)]
COMPACT_BOUNDS = ["paper-lp", "flow-lp"]
OWN_BOUNDS = ["master-lp", "master-cuts", "staircases", "final"]

KEPT = RUNS / "ladder.csv"
FIGURES = ["value", "seconds", "best_cost", "gap"]


def main():
    """Measure what is not kept, and write ladder.md and ladder.png."""
    if not KEPT.exists():
        measured = study.bounds(INSTANCES, skip=OWN_BOUNDS)  # no setting and no user's cut bears on a compact model
        write_rows(KEPT, [{key: row[key] for key in row if key not in ("settings", "user_cuts")} for row in measured])
    rows = read_rows(KEPT, numbers=FIGURES) + study.bounds(INSTANCES, skip=COMPACT_BOUNDS)
    (HERE / "ladder.md").write_text(study.bounds_table(rows, "markdown", means_only=True))
    plots.bounds(rows).savefig(HERE / "ladder.png")
    print(study.bounds_table(rows, means_only=True))


if __name__ == "__main__":
    main()
