"""An exact solver for the vehicle routing problem with reverse cross-docking.

Names load on first use, so that importing the package, and `bnp-rcd --help`, cost nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bnp_rcd import sources

if TYPE_CHECKING:
    from bnp_rcd.allocation.plans import allocate as allocate, check as check
    from bnp_rcd.api import relax as relax, scip_master as scip_master, solve as solve
    from bnp_rcd.formats.reader import read as read
    from bnp_rcd.formats.result import read_result as read_result
    from bnp_rcd.formats.writer import write as write
    from bnp_rcd.params import Params as Params, Tuning as Tuning
    from bnp_rcd.problem.errors import InputError as InputError, OutputError as OutputError
    from bnp_rcd.problem.generator import generate as generate
    from bnp_rcd.problem.instance import Instance as Instance, Process as Process
    from bnp_rcd.problem.plan import Plan as Plan
    from bnp_rcd.problem.resources import Resource as Resource
    from bnp_rcd.problem.result import Result as Result
    from bnp_rcd.problem.user_cuts import Cut as Cut

__version__ = "0.1.0"

sources.watch_imports()

_HOMES = {
    "Cut": "problem.user_cuts",
    "InputError": "problem.errors",
    "Instance": "problem.instance",
    "OutputError": "problem.errors",
    "Params": "params",
    "Plan": "problem.plan",
    "Process": "problem.instance",
    "Resource": "problem.resources",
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
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
