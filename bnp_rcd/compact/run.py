"""Solving a compact model, with checked plans and a valid bound however the run ends."""

import logging
import math

from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, Eventhdlr, Expr, Model
from pyscipopt.scip import Event

from bnp_rcd.compact import methods, plans
from bnp_rcd.compact.background import interrupt, optimize, release
from bnp_rcd.compact.model import DRIVEN, CompactModel, NoGood, refusal, refusing_failures
from bnp_rcd.problem.instance import OUTLETS, Instance
from bnp_rcd.problem.plan import Plan
from bnp_rcd.problem.result import Progress, Result, Statistics, Status
from bnp_rcd.problem.schedule import fitting_report
from bnp_rcd.problem.tolerances import INTEGRALITY, OPTIMALITY
from bnp_rcd.runtime.limits import DEFAULT_MEMORY_MB, Callback, Clock, Stop
from bnp_rcd.runtime.progress import History

log = logging.getLogger("bnp_rcd")


_LARGEST_MEMORY_LIMIT = 1e12
"""In MB. It stands for no limit, since SCIP's parameter does not take infinity."""

_MOST_FALSE_OPTIMA = 100
"""A rounded model is given up after this many optima that are no plans. Most need none, or one or two."""

_REFOCUS = 16
"""The factor by which the cap on costs rises while an LP uses capped arcs. The LP may need only a sliver of them."""


def solve(
    instance: Instance,
    method: str,
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    initial: Plan | None = None,
    memory_limit: float = DEFAULT_MEMORY_MB,
    callback: Callback | None = None,
) -> Result:
    """Solve an instance by the model "paper", "paper-printed" or "flow". The arguments are those of `bnp_rcd.solve`.

    That has settled any doubt about the allocation of `initial`, which the checker alone cannot.

    The printed model is a relaxation: its plan may send two vehicles to one outlet, which the checker refuses.
    """
    run = _CompactSolve(instance, method, Clock(time_limit, callback), gap)
    if initial is not None:
        run.plan, run.cost = initial, fitting_report(instance, initial).cost
    with run.clock.catching_signals(), refusing_failures(instance, method):
        return run.result(run.search(memory_limit))


def rehearse(instance: Instance, method: str, seconds: float, gap: float) -> "_CompactSolve":
    """Search a model for a while, and return the state of the search. Signals are left to the caller."""
    run = _CompactSolve(instance, method, Clock(seconds), gap)
    run.search(DEFAULT_MEMORY_MB)
    return run


def relaxation(instance: Instance, method: str, clock: Clock) -> float:
    """The value of a model's LP relaxation, without SCIP's presolve or cuts, or infinity if that is infeasible.

    Raises `Stop` at a limit, and an `InputError` if SCIP fails.
    """
    with refusing_failures(instance, method):
        mip = _build(instance, method, clock, DEFAULT_MEMORY_MB)
        model, scale = mip.model, mip.least_cost()
        model.relax()
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        while optimize(model, clock) == "optimal":
            value = max(0.0, model.getDualbound() * mip.cost_unit)
            if mip.capped_use(model.getVal) <= INTEGRALITY:
                return value
            model.freeTransform()
            mip.focus(scale := max(value, _REFOCUS * scale))
        return math.inf


def _build(instance: Instance, method: str, clock: Clock, memory_limit: float) -> CompactModel:
    """Build a model for solving, with its objective. Raises `Stop` if it would not fit in `memory_limit` MB."""
    if methods.megabytes(instance, method) > memory_limit:
        raise Stop("memory_limit")
    mip = methods.build(instance, method, clock.check)
    mip.focus(mip.least_cost())
    mip.model.setParam("limits/memory", min(memory_limit, _LARGEST_MEMORY_LIMIT))
    return mip


def _no_good(expression: Expr) -> NoGood:
    """The row that keeps a linear expression at 0 or more."""
    terms = {term[0].name: factor for term, factor in expression.terms.items() if len(term) and factor}
    return terms, -sum(factor for term, factor in expression.terms.items() if not len(term))


class _CompactSolve(Eventhdlr):
    """The best checked plan and the best bound of one solve. SCIP reports to it as it goes.

    `no_goods` are the rows that have ruled out solutions that are no plans.
    """

    def __init__(self, instance: Instance, method: str, clock: Clock, gap: float) -> None:
        self.instance, self.method, self.clock, self.gap = instance, method, clock, max(gap, OPTIMALITY)
        self.plan: Plan | None = None
        self.cost, self.bound, self.root_bound = math.inf, 0.0, 0.0
        self.nodes = self.earlier_nodes = 0
        self.history = History()
        self.no_goods: list[NoGood] = []
        self.false_optima = 0
        self.error: Exception | None = None
        self.ended = False
        clock.on_check = self.log_progress

    def search(self, memory_limit: float) -> Status:
        """Build the model, run SCIP until the gap is met or a limit is reached, and return the status."""
        try:
            self.mip = _build(self.instance, self.method, self.clock, memory_limit)
            self.mip.model.includeEventhdlr(self, "progress", "keeps the best plan and the best bound")
            while not self.is_finished():
                self.run_scip(self.mip.model)
        except Stop as stop:
            if not self.is_finished():
                return stop.status
        finally:
            self.ended, self.clock.on_check = True, None
            if self.model is not None:
                release(self.model)
            if self.error:
                raise self.error
        if self.plan is None:
            return "infeasible"
        return "optimal" if self.bound >= self.cost * (1 - OPTIMALITY) else "gap_limit"

    def is_finished(self) -> bool:
        """Whether the instance is proven infeasible, or the best plan is within the wanted gap."""
        return self.bound == math.inf or (self.plan is not None and self.bound >= self.cost * (1 - self.gap))

    def run_scip(self, model: Model) -> None:
        """Run SCIP once. If its optimum is no plan, or costs more than SCIP was told, prepare the next run."""
        if self.plan is not None:
            model.setObjlimit(min(self.cost / self.mip.cost_unit, model.infinity()))
        status = optimize(model, self.clock)
        self.nodes = self.earlier_nodes + model.getNTotalNodes()
        if status == "infeasible" or (best := model.getBestSol()) is None:
            self.raise_bound(math.inf)
            return
        solution = plans.CompactSolution(self.mip, best.__getitem__)
        is_plan = self.consider_solution(solution)
        self.raise_bound(model.getDualbound() * self.mip.cost_unit)
        if self.is_finished():
            return
        self.earlier_nodes = self.nodes
        uses_capped_arc = self.mip.capped_use(best.__getitem__) > DRIVEN
        model.freeTransform()
        if uses_capped_arc:
            model.setObjlimit(model.infinity())
            self.mip.focus(max(self.bound, self.mip.cost_cap))
        elif is_plan:
            self.mip.add_no_goods([_no_good(solution.any_other())])
        else:
            self.rule_out(solution)

    def rule_out(self, solution: plans.CompactSolution) -> None:
        """Add rows against an optimum of SCIP's that is no plan, unless rounding has led to too many of those."""
        self.false_optima += 1
        if self.false_optima > _MOST_FALSE_OPTIMA and (tables := self.mip.rounded_tables):
            raise refusal(self.instance, self.method, "cannot be solved with numbers this far apart", tables)
        no_goods = [_no_good(expression) for expression in solution.no_goods()]
        self.mip.add_no_goods(no_goods)
        self.no_goods += no_goods

    def consider_solution(self, solution: plans.CompactSolution) -> bool:
        """Whether a solution's routes give a checked plan. That is kept if it is the cheapest so far."""
        if (found := solution.plan()) and found[1] < self.cost:
            self.plan, self.cost = found
            self.extend_history()
        return found is not None

    def raise_bound(self, bound: float) -> None:
        """Take a bound from SCIP, if it is the best so far.

        It holds only for the plans that SCIP was not told to leave out. Those cost `cost` or more, so the lesser of the
        two holds for all.
        """
        if (bound := min(bound, self.cost)) > self.bound:
            self.bound = bound
            if self.nodes <= 1:
                self.root_bound = bound
            self.extend_history()

    def progress(self) -> Progress:
        """The bound and the best cost as they stand."""
        return Progress(self.clock.seconds, min(self.bound, self.cost), self.cost if self.plan else None)

    def extend_history(self) -> None:
        """Keep a new bound or cost, and tell the user's callback. This may be on SCIP's thread."""
        if (now := self.progress()).lower_bound < math.inf:
            self.history.keep(now)
            self.clock.tell(now)

    def log_progress(self) -> None:
        """Log a row if one is due. This is on the main thread, and so goes on during a long LP."""
        self.history.log(self.progress())

    def eventinit(self) -> None:
        """SCIP calls this as it starts. Ask it to report each better solution and each better bound."""
        self.model.catchEvent(SCIP_EVENTTYPE.GAPUPDATED, self)

    def eventexec(self, event: Event) -> None:
        """SCIP calls this with a better solution or bound. Take it, and stop SCIP if that is enough."""
        if self.ended:
            return
        try:
            self.nodes = self.earlier_nodes + self.model.getNTotalNodes()
            if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
                self.consider_solution(plans.CompactSolution(self.mip, self.model.getBestSol().__getitem__))
            elif not self.model.isInfinity(bound := self.model.getDualbound()):
                self.raise_bound(bound * self.mip.cost_unit)
        except Stop:
            pass  # The main thread meets the same limit.
        except Exception as error:  # PySCIPOpt would replace it by a generic one.
            self.error = error
        if self.error or self.clock.interrupted or self.is_finished():
            interrupt(self.model)

    def result(self, status: Status) -> Result:
        """The best plan and bound, with the statistics, as the result of a solve that ended with `status`."""
        infeasible = status == "infeasible"
        self.history.log(self.progress(), last=True)
        visits = [site for route in self.plan.routes.get(OUTLETS, ()) for site in route] if self.plan else []
        if len(set(visits)) < len(visits):
            log.warning("This plan sends two vehicles to one outlet, which only the model as printed allows.")
        bound = self.cost if status == "optimal" else self.bound
        return Result(
            instance=self.instance.name,
            status=status,
            cost=self.cost if self.plan else None,
            lower_bound=None if infeasible else bound,
            seconds=self.clock.seconds,
            plan=self.plan,
            method=self.method,
            statistics=Statistics(
                root_bound=None if infeasible else min(self.root_bound, self.cost),
                nodes=self.nodes,
                history=tuple(self.history.entries),
            ),
        )
