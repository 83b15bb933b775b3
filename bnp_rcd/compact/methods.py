"""The compact models by name: building one, and its size."""

from collections.abc import Callable

from bnp_rcd.compact import flow, paper
from bnp_rcd.compact.model import CompactModel
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Instance

METHODS = ("paper", "paper-printed", "flow")

_MEGABYTES_PER_ARC = {"paper": 0.015, "paper-printed": 0.015, "flow": 0.03}
"""A rough size of one arc's variables and rows in SCIP, by which a model that cannot fit is refused unbuilt."""


def build(instance: Instance, method: str, check_limits: Callable[[], None] = lambda: None) -> CompactModel:
    """Build the model that `method` names. `check_limits` is called throughout, and may raise to end the work."""
    if method == "flow":
        instance.require_known_rules("the flow model")
        return flow.build(instance, check_limits)
    instance.require_known_rules("the paper's model")
    return paper.build(instance, check_limits, as_printed=method == "paper-printed")


def megabytes(instance: Instance, method: str) -> float:
    """About how much memory a model takes before its search begins."""
    if method not in METHODS:
        raise InputError(f"method: {method!r} is not a compact model; choose from {', '.join(METHODS)}")
    arcs = sum(process.sites * (process.sites + 1) for process in instance.processes.values())
    layers = 1 if method == "flow" else paper.fleet(instance, method == "paper-printed")
    return _MEGABYTES_PER_ARC[method] * arcs * layers
