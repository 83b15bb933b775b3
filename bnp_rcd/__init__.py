"""An exact solver for the vehicle routing problem with reverse cross-docking.

Names load on first use, so that importing the package, and `bnp-rcd --help`, cost nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bnp_rcd import sources

if TYPE_CHECKING:
    from bnp_rcd.allocation.plans import allocate, check
    from bnp_rcd.api import relax, scip_master, solve
    from bnp_rcd.formats.reader import read
    from bnp_rcd.formats.result import read_result
    from bnp_rcd.formats.writer import write
    from bnp_rcd.params import Params, Tuning
    from bnp_rcd.problem.errors import InputError, OutputError
    from bnp_rcd.problem.generator import generate
    from bnp_rcd.problem.instance import Instance, Process
    from bnp_rcd.problem.plan import Plan
    from bnp_rcd.problem.result import Result
    from bnp_rcd.problem.user_cuts import Cut

__version__ = "0.1.0"

sources.watch_imports()

__all__ = [
    "Cut",
    "InputError",
    "Instance",
    "OutputError",
    "Params",
    "Plan",
    "Process",
    "Result",
    "Tuning",
    "allocate",
    "check",
    "generate",
    "read",
    "read_result",
    "relax",
    "scip_master",
    "solve",
    "write",
]

_HOMES = {
    "Cut": "problem.user_cuts",
    "InputError": "problem.errors",
    "Instance": "problem.instance",
    "OutputError": "problem.errors",
    "Params": "params",
    "Plan": "problem.plan",
    "Process": "problem.instance",
    "Result": "problem.result",
    "Tuning": "params",
    "allocate": "allocation.plans",
    "check": "allocation.plans",
    "generate": "problem.generator",
    "read": "formats.reader",
    "read_result": "formats.result",
    "relax": "api",
    "scip_master": "api",
    "solve": "api",
    "write": "formats.writer",
}

if not TYPE_CHECKING:  # a type checker that saw this would accept any name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
