"""Pictures. Each function returns a Matplotlib figure, which needs no screen: call its `savefig`."""

from bnp_rcd.study.plots.comparisons import bounds, profile, progress
from bnp_rcd.study.plots.routes import plan
from bnp_rcd.study.plots.steps import frontier, staircases, sweep

__all__ = ["bounds", "frontier", "plan", "profile", "progress", "staircases", "sweep"]
