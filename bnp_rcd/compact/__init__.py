"""Compact models on SCIP, as baselines: the paper's own, and a flow model."""

from bnp_rcd.compact.models import METHODS, export
from bnp_rcd.compact.run import relaxation, solve

__all__ = ["METHODS", "export", "relaxation", "solve"]
