"""One solve in three pictures: the plan, the staircases, and the bound and cost over time."""

from pathlib import Path

from bnp_rcd import read, solve, study
from bnp_rcd.study import plots

HERE = Path(__file__).parent

result = solve(instance := read("paper-40-01"))
plots.plan(instance, result).savefig(HERE / "plan.png")
plots.staircases(study.staircases(instance)).savefig(HERE / "staircases.png")
plots.progress(result).savefig(HERE / "progress.png")
