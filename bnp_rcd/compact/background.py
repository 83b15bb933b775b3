"""Runs SCIP in a thread of its own, since Python sees no signal while its main thread is in C."""

import contextlib
import time
from concurrent.futures import wait

from pyscipopt import SCIP_STAGE, Model

from bnp_rcd.runtime.limits import Clock, Stop
from bnp_rcd.runtime.threads import in_background

_POLL_SECONDS = 0.05
"""How often the main thread looks at the limits and signals: often enough for Ctrl-C to feel immediate."""

_STOP_WAIT_SECONDS = 1.0
"""How long SCIP is given to stop once asked. A long LP delays the result by no more than this."""

_running: set[int] = set()
"""The ids of the models that a thread is still solving."""


def release(model: Model) -> None:
    """Free SCIP's memory now, unless a thread is still solving the model.

    A model with a plugin is in a reference cycle, and would otherwise wait for the garbage collector.
    """
    if id(model) not in _running:
        model.free()


def interrupt(model: Model) -> None:
    """Ask SCIP to stop. Between its stages it refuses, so this may need repeating."""
    if model.getStage() in (SCIP_STAGE.PRESOLVING, SCIP_STAGE.SOLVING):
        with contextlib.suppress(Exception):
            model.interruptSolve()


def optimize(model: Model, clock: Clock) -> str:
    """Solve to "optimal" or "infeasible", or raise `Stop`.

    SCIP cannot be interrupted inside an LP. It is then left to end by itself, so leave the model alone after a `Stop`.
    """
    clock.check()
    seconds = max(0.0, min(clock.limit - clock.seconds, model.infinity()))
    model.setParams({"misc/catchctrlc": False, "limits/time": seconds})

    def work() -> str:
        try:
            model.optimizeNogil()
            return str(model.getStatus())
        finally:
            _running.discard(id(model))

    _running.add(id(model))
    outcome = in_background(work)
    try:
        while not outcome.done():
            clock.check()
            wait([outcome], _POLL_SECONDS)
    finally:
        deadline = time.monotonic() + _STOP_WAIT_SECONDS
        while not outcome.done() and time.monotonic() < deadline:
            interrupt(model)
            wait([outcome], _POLL_SECONDS)
    status = outcome.result()
    if status in ("optimal", "infeasible", "inforunbd"):  # no cost is negative, so no model is unbounded
        return "optimal" if status == "optimal" else "infeasible"
    if status == "memlimit":
        raise Stop("memory_limit")
    if status in ("timelimit", "userinterrupt"):
        raise Stop("time_limit" if status == "timelimit" else "interrupted")
    raise ArithmeticError(f"SCIP ended as {status}")
