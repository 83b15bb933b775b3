"""A compact model as the text of an LP or MPS file."""

import logging
import math
import tempfile
from pathlib import Path

from pyscipopt import Model

from bnp_rcd.compact import methods, run
from bnp_rcd.compact.model import CompactModel, refusal, refusing_failures
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Instance

log = logging.getLogger("bnp_rcd")

_LAST_LINE = {"lp": "End", "mps": "ENDATA"}

_LARGEST_MEGABYTES = 20_000
"""The largest model that is built for export. Export takes no memory limit, so this stands in for one."""

_SEARCH_SECONDS = 20.0
"""How long a model with wild numbers is searched before it is written. A small one takes a second or two."""

_SAFE_COST_RATIO = 1e6
"""An arc that costs this many times the optimum is worth all of it at SCIP's tolerance of 1e-6."""

_LEAST_OPTIMUM = 0.01
"""Below this, a solver's absolute tolerance of 1e-9 is more than the 1e-7 of the cost that "optimal" promises."""

_LARGEST_COST = 1e18
"""Solvers read 1e20 as infinity, and a plan adds up the costs of many arcs."""


def export(instance: Instance, method: str, kind: str) -> str:
    """The text of a model's file. `kind` is "lp" or "mps". The objective is in the instance's own unit of cost."""
    if kind not in _LAST_LINE:
        raise InputError(f"a model is written as lp or mps, not as {kind!r}")
    if (size := methods.megabytes(instance, method)) > _LARGEST_MEGABYTES:
        raise InputError(
            f"the {method} model of this instance would take about {size / 1000:,.0f} GB: too large to write"
        )
    with refusing_failures(instance, method):
        mip = methods.build(instance, method)
        _make_sound(mip, method)
        for row in mip.implied_rows:
            mip.model.delCons(row)
        return _text(mip.model, kind)


def _make_sound(mip: CompactModel, method: str) -> None:
    """Set the objective, and build into the model what `solve` would see to as it goes. Refuse if that fails.

    A rounded model is solved first, and gets the rows that ruled out false solutions. If some arcs are very dear, a
    plan is looked for, and the arcs that cost more than it are fixed at 0.
    """
    instance, least, most = mip.instance, mip.least_cost(), math.inf
    if mip.rounded_tables or least < _LEAST_OPTIMUM:
        search = run.rehearse(instance, method, _SEARCH_SECONDS, gap=0)
        if mip.rounded_tables and not search.is_finished():
            raise refusal(instance, method, "cannot be written with numbers this far apart", mip.rounded_tables)
        mip.add_no_goods(search.no_goods)
        least, most = max(least, search.bound), search.cost
    elif mip.dearest_cost() > _SAFE_COST_RATIO * least:
        # A plan of the flow model is one of every model, and is found soonest.
        search = run.rehearse(instance, "flow", _SEARCH_SECONDS, gap=1 - 1 / math.sqrt(_SAFE_COST_RATIO))
        least, most = max(least, search.bound), search.cost
    mip.close_arcs_above(most)
    dearest = mip.dearest_cost()
    if (dearest and least < _LEAST_OPTIMUM) or dearest > _LARGEST_COST:
        raise refusal(instance, method, "cannot be written in this unit of cost", ["costs"])
    if dearest > _SAFE_COST_RATIO * least:
        log.warning("Some arcs cost %g, which may cost a solver its precision. Write null for a closed road.", dearest)
    mip.set_objective()


def _text(model: Model, kind: str) -> str:
    """The model's file. SCIP writes only to disk, and says nothing if the disk takes just a part."""
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"model.{kind}")
            model.writeProblem(str(path), verbose=False)
            text = path.read_text()
            if not text.endswith(f"\n{_LAST_LINE[kind]}\n") and not text.endswith(f"\n{_LAST_LINE[kind]}"):
                with open(path, "ab") as file:  # fails as SCIP's writing did, and gives the cause
                    file.write(bytes(len(text) + 1))
                raise OSError("it was cut off, as by a full disk")
            return text
    except OSError as error:
        place = f" in {tempfile.tempdir}" if tempfile.tempdir else ""
        raise InputError(f"the model's temporary file{place} cannot be written: {error.strerror or error}") from None
