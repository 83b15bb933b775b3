"""The compact models by name: building one, and its size."""

from collections.abc import Callable

from bnp_rcd.compact import flow, paper
from bnp_rcd.compact.model import CompactModel
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import DOCK_RULES, Instance
from bnp_rcd.problem.validation import UnsupportedRule

METHODS = ("paper", "paper-printed", "flow")

_MEGABYTES_PER_ARC = {"paper": 0.015, "paper-printed": 0.015, "flow": 0.03}
"""A rough size of one arc's variables and rows in SCIP, by which a model that cannot fit is refused unbuilt."""

_MEGABYTES_PER_RESOURCE = 0.01
"""What a resource adds to an arc of the flow model: one flow, beside those of time, load and stops."""


def build(instance: Instance, method: str, check_limits: Callable[[], None] = lambda: None) -> CompactModel:
    """Build the model that `method` names. `check_limits` is called throughout, and may raise to end the work."""
    _require_model(instance, method)
    if method == "flow":
        return flow.build(instance, check_limits)
    return paper.build(instance, check_limits, as_printed=method == "paper-printed")


def megabytes(instance: Instance, method: str) -> float:
    """About how much memory a model takes before its search begins."""
    _require_model(instance, method)
    layers = 1 if method == "flow" else paper.fleet(instance, method == "paper-printed")
    per_arc = _MEGABYTES_PER_ARC[method] * layers
    return sum(
        process.sites * (process.sites + 1) * (per_arc + _MEGABYTES_PER_RESOURCE * len(process.resources))
        for process in instance.processes.values()
    )


def _require_model(instance: Instance, method: str) -> None:
    """Raise an `InputError` unless `method` names a model that has every rule of the instance."""
    if method not in METHODS:
        raise InputError(f"method: {method!r} is not a compact model; choose from {', '.join(METHODS)}")
    instance.require_known_rules("the flow model" if method == "flow" else "the paper's model", *DOCK_RULES)
    for place in instance.further_rules if method != "flow" else ():
        raise UnsupportedRule(place, "the paper's model does not support this rule: use the method flow, which does")
