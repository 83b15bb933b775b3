"""From SCIP's solutions to checked plans.

SCIP's tolerance is relative, so it accepts 960.0005 <= 960. Only a solution's routes are trusted. Its allocation is
worked out anew, and routes that turn out not to fit are ruled out by a row.
"""

from itertools import pairwise, permutations

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Expr, ExprCons, Model, quicksum

from bnp_rcd.compact.formulation import Formulation
from bnp_rcd.problem.checker import check
from bnp_rcd.problem.instance import CUSTOMERS, OUTLETS, SUPPLIERS
from bnp_rcd.problem.plan import Plan, Route
from bnp_rcd.problem.tolerances import ALLOWANCE, LP

Routes = dict[str, tuple[Route, ...]]


def shares_an_outlet(routes: Routes) -> bool:
    visits = [site for route in routes[OUTLETS] for site in route]
    return len(set(visits)) < len(visits)


def complete(form: Formulation, routes: Routes) -> tuple[Plan, float] | None:
    """The plan with these routes and its cost, if there is one. Only the printed model lets routes share an outlet."""
    if (allocation := _allocate(form, routes)) is None:
        return None
    report = check(form.instance, plan := Plan(routes, allocation))
    faults = report.faults
    if shares_an_outlet(routes):  # The checker cannot know who brings what; `_allocate` has checked the loads.
        faults = tuple(fault for fault in faults if not fault.startswith(OUTLETS))
    return None if faults else (plan, report.cost)


def _allocate(form: Formulation, routes: Routes) -> tuple[tuple[float, ...], ...] | None:
    """The allocation that overloads the vehicles least."""
    instance, amounts, products = form.instance, form.amounts, range(form.instance.products)
    lp = Model()
    lp.hideOutput()
    lp.setPresolve(SCIP_PARAMSETTING.OFF)
    lp.setHeuristics(SCIP_PARAMSETTING.OFF)
    lp.setParams({"numerics/feastol": LP, "misc/catchctrlc": False})
    excess = lp.addVar(ub=ALLOWANCE, obj=1)
    sent = [[Expr() for _ in products] for _ in amounts.demand]
    for route in routes[OUTLETS]:
        brought = {(i - 1, k): lp.addVar() for i in route for k in products}
        lp.addCons(quicksum(brought.values()) <= instance.capacity + excess)
        for (i, k), amount in brought.items():
            sent[i][k] += amount
    due = []
    for k in products:
        lp.addCons(quicksum(row[k] for row in sent) == float(amounts.resold[k]))
        for row, demand in zip(sent, amounts.demand):
            lp.addCons(row[k] <= float(demand[k]))
        due.append(float(amounts.left[k]) + quicksum(float(r[k]) * row[k] for row, r in zip(sent, amounts.rate)))
    if instance.suppliers:
        for route in routes[SUPPLIERS]:
            lp.addCons(quicksum(due[k - 1] for k in route) <= instance.capacity + excess)
        for k in set(products) - {k - 1 for route in routes[SUPPLIERS] for k in route}:
            lp.addCons(due[k] <= 0)
    lp.optimize()
    if not lp.getNSols():
        return None
    table = np.array([[lp.getVal(amount) for amount in row] for row in sent]).reshape(amounts.demand.shape)
    return tuple(map(tuple, table.clip(0, amounts.demand).tolist()))


def exclusion(form: Formulation, routes: Routes, driven: dict[str, set[tuple[int, int]]]) -> ExprCons:
    """A row against a solution that drives these arcs. It cuts off no other feasible plan."""
    reports = check(form.instance, Plan(routes)).routes
    culprits = [r for r in reports if r.process == CUSTOMERS and r.load > form.capacity][:1]
    if not culprits and form.horizon is not None:
        longest = {r.process: r for r in sorted(reports, key=lambda r: r.duration)}.values()
        culprits = list(longest) if sum(r.duration for r in longest) > form.horizon else []
    if culprits and not shares_an_outlet(routes):
        arcs = [form.uses(r.process, arc) for r in culprits for arc in pairwise((0, *r.sites, 0))]
        return quicksum(arcs) <= len(arcs) - 1
    changes = Expr()
    for name, process in form.instance.processes.items():
        for arc in permutations(range(process.sites + 1), 2):
            changes += 1 - form.uses(name, arc) if arc in driven[name] else form.uses(name, arc)
    return changes >= 1
