"""Holds the figures on one instance against each other, and against the best that is known."""

from bnp_rcd.problem.schedule import AS_PRINTED
from bnp_rcd.study.common import DataRow, log, share
from bnp_rcd.study.conflicts import Evidence, Figures, bound_of, judge

GIVEN = "given"
"""The method of a user's own figures."""

RECORD = "best known"
"""The method, and the solver, of the rows that hold the shipped values."""

STANDING = ("best_known", "excess", "mean_excess", "shortfall", "root_shortfall")
"""The keys that `compare` fills in, beside `conflict`."""


def is_proven(row: DataRow) -> bool:
    """Whether the run ended with a proof, of an optimum or of infeasibility, which no other run contradicts."""
    return row["status"] in ("optimal", "infeasible") and not row.get("conflict")


def is_run(row: DataRow) -> bool:
    """Whether the row is that of a stored result."""
    return row["method"] not in (GIVEN, RECORD)


def compare(rows: list[DataRow], record: DataRow | None) -> None:
    """Fill in the `conflict` and the `STANDING` of each row on one instance, whose shipped `record` there may be.

    The paper's model as printed allows more plans, so its costs are left out: they may be below the others' bounds.
    """
    proofs, plans, figures = [], [], []
    for row in rows:
        bound, is_given = bound_of(row["status"], row["lower_bound"]), row["method"] == GIVEN
        cost = None if row["cost"] is None else Evidence(row["cost"], f"a plan in {row['file']}")
        figures.append(Figures(bound, cost if is_given else None))
        if not is_given and not row["user_cuts"]:
            proofs.append(Evidence(bound, row["file"]))
        if not is_given and cost and row["method"] != AS_PRINTED:
            plans.append(cost)
    if record is not None:
        proofs.append(Evidence(record["lower_bound"], "the shipped values"))
        plans.append(Evidence(record["cost"], "the best known plan"))
    conflicts, best = judge(figures, proofs, plans)
    for row, conflict in zip(rows, conflicts):
        row["conflict"] = conflict
        row |= _standing(row, best)
        where = row["file"], row["instance"], row["solver"]
        if row["conflict"]:
            log.warning("%s: %s by %s contradicts a proof: %s", *where, row["conflict"])
        elif record is not None and row["excess"] == 0 and share(record["cost"], best, of=record["cost"]):
            log.warning("%s: %s by %s is below the best cost that we knew, %.12g", *where, record["cost"])


def _standing(row: DataRow, best: float | None) -> DataRow:
    """How far a row's costs lie above the best known cost, and its bounds below, as shares of that."""
    shares = {
        "excess": share(row["cost"], best, of=best),
        "mean_excess": share(row["mean_cost"], best, of=best),
        "shortfall": share(best, row["lower_bound"], of=best),
        "root_shortfall": share(best, row["root_bound"], of=best),
    }
    if not row["conflict"] and row["method"] != AS_PRINTED:  # so what is below 0 is rounding
        shares = {key: value and max(value, 0.0) for key, value in shares.items()}
    return {"best_known": best, **shares}
