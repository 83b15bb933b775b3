"""The allocation's standing rows in a master. Its amounts are variables there, by outlet and then by product."""

import math
from fractions import Fraction

import numpy as np

from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.master.rows import Row, mask
from bnp_rcd.model.graph import Graph
from bnp_rcd.problem.flows import Flows
from bnp_rcd.problem.instance import OUTLETS, SUPPLIERS
from bnp_rcd.problem.tolerances import INTEGRALITY
from bnp_rcd.problem.units import common_unit
from bnp_rcd.runtime.kernels import Array


def resale_rows(form: MasterFormulation, process: int, rounded: bool) -> list[Row]:
    """`sum_i most[i, k] * y(i) >= resold[k]`, for each product that the mandatory outlets cannot take alone.

    `problem.flows.Loads` explains `share`, which here is `most`, and `slack`.
    """
    graph, rows = form.graphs[process], []
    for product in np.flatnonzero(~graph.mandatory @ graph.loads.share > graph.loads.slack).tolist():
        most, need, _ = resale_knapsack(graph, product, rounded)
        terms = {form.visit(process, site): most[site] / most.max() for site in np.flatnonzero(most).tolist()}
        rows.append(Row(("resold", product), terms=terms, rhs=need / most.max()))
    return rows


def resale_knapsack(graph: Graph, product: int, rounded: bool) -> tuple[Array, float, Fraction | None]:
    """The `sizes` and the `need` of a product's resale row `sizes * y >= need`, and the unit to which it is rounded.

    If `rounded`, the mandatory outlets go to the right side, and a size that meets the need alone is cut down to it. If
    the others are multiples of one unit, so is their sum, and the need is rounded up to a multiple.
    """
    loads, optional = graph.loads, ~graph.mandatory
    sizes = loads.share[:, product]
    need = sizes.sum() - loads.slack[product]
    if not rounded:
        return sizes, need, None
    sizes, need = sizes * optional, need - sizes[~optional].sum()
    small = sizes < need
    if (unit := common_unit(sizes[small]) if sizes[small].any() else None) is not None:
        need = max(need, math.ceil(need / unit - INTEGRALITY) * float(unit))
    return np.where(small, sizes, need), need, unit


def balance_rows(flows: Flows, form: MasterFormulation) -> list[Row]:
    """The flow balance (21)-(27), and `load(i) <= fullest(i) * y(i)` for each optional site, (28) and (40)."""
    amounts, rows = form.coupling.start + np.arange(flows.most.size).reshape(flows.most.shape), []
    # To deliver less overloads no vehicle, so the tie can be taken off what is resold.
    for product, due in enumerate(np.maximum(flows.resold - flows.tie, 0).tolist()):
        terms = dict.fromkeys(amounts[:, product].tolist(), 1.0)
        rows.append(Row(("balance", product), terms=terms, rhs=due, equal=True))
    for name, fullest in ((OUTLETS, flows.most.sum(axis=1)), (SUPPLIERS, flows.fullest)):
        process = form.names.index(name)
        graph = form.graphs[process]
        for site in (np.flatnonzero(~graph.mandatory[1:] & (fullest > 0)) + 1).tolist():
            fixed, terms = load_terms(flows, form, process, mask(graph.size, [site]))
            terms[form.visit(process, site)] = fullest[site - 1]
            rows.append(Row(("load", process, site), terms=terms, rhs=fixed))
    return rows


def load_terms(flows: Flows, form: MasterFormulation, process: int, sites: Array) -> tuple[float, dict[int, float]]:
    """The load of a set of outlets or suppliers as `(fixed, terms)`: it is `fixed - terms * allocation`.

    The sign suits a row `... + terms >= fixed`. A supplier's load is as in equations (45) and (46), less the tie where
    that needs no visit.
    """
    chosen = sites[1:]
    if form.names[process] == OUTLETS:
        fixed, weights = 0.0, np.broadcast_to(chosen[:, None], flows.most.shape) * 1.0
    else:
        kept = flows.kept - flows.tie * ~form.graphs[process].mandatory[1:]
        fixed, weights = float(kept[chosen].sum()), flows.rate * chosen
    used = np.flatnonzero(weights * flows.most)
    return fixed, dict(zip((form.coupling.start + used).tolist(), (-weights.ravel()[used]).tolist()))
