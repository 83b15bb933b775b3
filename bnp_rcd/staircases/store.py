"""The solutions that have been found for each process, and the best plan that they make together."""

import math
from contextlib import suppress

import numpy as np

from bnp_rcd.master.context import Context
from bnp_rcd.model.model import Model, ProcessNames, Solution
from bnp_rcd.model.routes import to_array
from bnp_rcd.problem.plan import Plan
from bnp_rcd.runtime.limits import Stop
from bnp_rcd.staircases.fronts import Front, OthersCost, around, cheapest, pareto, total


class SolutionStore:
    """For each group of processes, the solutions that no other beats in timing, count and cost at once.

    They are the upper counterpart of the staircases. `plan` is the best checked plan, and `best` its routes as a
    `Solution`; both are None until there is one.
    """

    def __init__(self, data: Model, context: Context) -> None:
        self._data, self._coupling, self._context = data, data.coupling, context
        self.horizon = data.horizon
        self.best: Solution | None = None
        self.plan: Plan | None = None
        self._dear_plan: Plan | None = None  # one that was given, and lies above the ceiling
        self.coupling_binds = False
        """Whether routes have been offered that the coupling refuses."""
        self._kept: dict[ProcessNames, list[Solution]] = {}
        self._safe: dict[str, list[Solution]] = {}  # the same, among those that the coupling admits beside any others
        self._changed = False

    @property
    def known_plan(self) -> Plan | None:
        """The plan to report or to save: the best under the ceiling, or else the given one above it."""
        return self.plan or self._dear_plan

    @property
    def cutoff(self) -> float:
        """The best plan's cost; or, without one, the ceiling under which plans are sought."""
        return self._data.costs.ceiling if self.best is None else self.best.cost

    def add(self, solution: Solution) -> None:
        """Keep a solution unless another beats it, and likewise its part for each process and for the joined ones."""
        data, names = self._data, tuple(solution.routes)
        self._changed |= _insert(self._kept.setdefault(names, []), solution)
        joined = self._coupling.joined
        if len(names) == 1 and names[0] in joined and self._coupling.admits_beside_any(solution.routes):
            self._changed |= _insert(self._safe.setdefault(names[0], []), solution)
        parts: list[ProcessNames] = [(name,) for name in names]
        if joined and set(joined) <= set(names):
            parts.append(joined)
        for part in parts:
            if part != names:
                self.add(data.solution({name: solution.routes[name] for name in part}))

    def start_from(self, plan: Plan) -> None:
        """Adopt a checked plan, and keep its parts."""
        solution = self._data.solution({name: to_array(plan.routes.get(name, ())) for name in self._data.graphs})
        if solution.cost < self.cutoff:
            self.best, self.plan = solution, plan
        elif self.plan is None:
            self._dear_plan = plan
        with suppress(Stop):  # the search meets the same stop at once
            if solution.span <= self.horizon and self._coupling.admits(solution.routes, self._context):
                self.add(solution)

    def shorten_horizon(self, horizon: float) -> None:
        """Forget the best plan, and from now on combine solutions only within this many ticks."""
        self.horizon, self.best, self.plan, self._changed = horizon, None, None, True

    def solutions(self, names: ProcessNames) -> list[Solution]:
        """Those that are kept for this group of processes."""
        return self._kept.get(names, [])

    def meeting(self, names: ProcessNames, max_routes: int, bound: float) -> list[Solution]:
        """The solutions that meet a lower bound on their cost."""
        costs, solutions = self._data.costs, self._kept.get(names, ())
        return [each for each in solutions if each.count <= max_routes and costs.pruning_bound(each.cost) <= bound]

    def quickest(self, names: ProcessNames, max_routes: int, bound: float, start: float = 0.0) -> Solution | None:
        """Among those, the one of least span from this start. That span is infinite if all are too late."""
        return min(self.meeting(names, max_routes, bound), key=lambda each: each.timing.span_from(start), default=None)

    def cheapest(self, names: ProcessNames, max_routes: int, span: float, start: float = 0.0) -> Solution | None:
        """The solution of least cost within a span from this start."""
        few = (each for each in self._kept.get(names, ()) if each.count <= max_routes)
        fitting = (each for each in few if each.timing.span_from(start) <= span)
        return min(fitting, key=lambda solution: solution.cost, default=None)

    def others(self, name: str) -> OthersCost:
        """What the other processes' solutions cost together, as this one's span grows."""
        names, fleet = list(self._data.graphs), self._data.fleet
        fronts = [_front(self._kept.get((other,), []) * (other != name), fleet.reused) for other in names]
        return OthersCost(around(fronts, names.index(name), self.horizon, fleet), self.horizon, fleet)

    def combine(self) -> None:
        """Look for a better plan among the cheapest sums of what is kept, if anything is new."""
        if not self._changed:
            return
        self._changed = False
        names = tuple(self._data.graphs)
        alone = [self._kept.get((name,), []) for name in names]
        self._try_cheapest_sum(alone)
        if len(names) > 1:
            self._try_cheapest_sum([self._kept.get(names, [])])
        if joined := self._coupling.joined:  # the coupling may have refused the first sum. It admits each of these.
            for safe_name, safe in self._safe.items():
                self._try_cheapest_sum([safe if name == safe_name else own for name, own in zip(names, alone)])
            others = [own for name, own in zip(names, alone) if name not in joined]
            self._try_cheapest_sum([*others, self._kept.get(joined, [])])

    def _try_cheapest_sum(self, groups: list[list[Solution]]) -> None:
        """Offer the cheapest choice of one solution from each group: first without the fleet, which is quicker."""
        if not all(groups):
            return
        fleet = self._data.fleet if len(groups) > 1 else self._data.fleet.unpaid()  # whole plans have paid
        for by_count in (True,) if fleet.reused else (False, True):
            fronts = [_front(group, by_count) for group in groups]
            later = total(fronts[1:], self.horizon, fleet, at_end=True)
            cost, points = cheapest(fronts[0], later, self.horizon, fleet)
            if cost >= self.cutoff:
                return
            if self.offer([group[front.origin[point]] for group, front, point in zip(groups, fronts, points)]):
                return

    def offer(self, parts: list[Solution]) -> bool:
        """Whether these solutions make a plan together. If it is the best so far, it is checked and adopted."""
        routes = {name: routes for part in parts for name, routes in part.routes.items()}
        solution = self._data.solution(routes)
        if solution.count > self._data.fleet.size or solution.span > self.horizon:
            return False
        if (values := self._coupling.values_for(routes, self._context)) is None:
            self.coupling_binds = True
            return False
        if solution.cost < self.cutoff:
            self.plan, self.best = self._data.checked_plan(routes, values, self._context.limits), solution
        return True


def _insert(kept: list[Solution], solution: Solution) -> bool:
    """Add a solution and drop those that it beats. False if one of them beats it."""
    if any(_beats(other, solution) for other in kept):
        return False
    kept[:] = [*(other for other in kept if not _beats(solution, other)), solution]
    return True


def _beats(first: Solution, second: Solution) -> bool:
    is_no_worse = first.cost <= second.cost and first.span <= second.span and first.count <= second.count
    return is_no_worse and first.earliest_end <= second.earliest_end and first.latest_start >= second.latest_start


def _front(solutions: list[Solution], by_count: bool) -> Front:
    """A point's origin is its solution's place in the list."""
    points = [(solution.span, solution.count * by_count, solution.cost) for solution in solutions]
    span, count, cost = np.array(points).reshape(-1, 3).T
    front = Front(span, count.astype(np.intp), cost, np.arange(len(solutions)))
    if any(solution.earliest_end or solution.latest_start < math.inf for solution in solutions):
        return front._replace(timing=np.array([solution.timing[1:] for solution in solutions]))
    return pareto(front)
