"""What the studies ask of the solver, beside a result: bounds on the way, staircases, and a sweep of the horizon."""

import math
from collections.abc import Iterator
from dataclasses import replace

from bnp_rcd.params import Settings
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.result import Result
from bnp_rcd.problem.units import ticks_within
from bnp_rcd.runtime.limits import Clock
from bnp_rcd.solver.solver import Solver

Corner = tuple[float, float]
"""A step's least span, in the unit of the instance's times, and its bound."""


def staircase_bound(instance: Instance, settings: Settings, *, time_limit: float | None = None) -> float:
    """The cheapest split once each of its parts rests on an LP or the subset programme. Infinite if there is none."""
    solver = Solver(instance, Clock(time_limit), settings=replace(settings, rough_roots=False, arc_branching=False))
    solver.search.branching = False
    bound = solver.solve().lower_bound
    return math.inf if bound is None else bound


def staircases(instance: Instance, *, time_limit: float | None = None) -> tuple[Result, dict[str, list[Corner]]]:
    """A solve, and the lowest staircase that it leaves for each process.

    An infeasible instance leaves few steps or none. So it gets those without its horizon and fleet, before any tree.
    """
    solver = Solver(instance, Clock(time_limit), keep_times=True)
    result, steps = _solve_for_steps(solver)
    if result.status == "infeasible":
        time_left = None if time_limit is None else max(0.0, time_limit - result.seconds)
        unlimited, settings = replace(instance, horizon=None, vehicles=None), Settings(quick_infeasibility=False)
        solver = Solver(unlimited, Clock(time_left), settings=settings, keep_times=True)
        solver.search.branching = False
        _, steps = _solve_for_steps(solver)
    return result, steps


def _solve_for_steps(solver: Solver) -> tuple[Result, dict[str, list[Corner]]]:
    data, blocks = solver.data, list(solver.search.blocks)  # before any are merged
    with solver.clock.catching_signals():
        result = solver.solve()
    steps = {}
    for block in blocks:
        front = block.staircases.front(by_count=False)
        front = front.take((front.span <= data.horizon) & (front.cost < data.costs.ceiling))
        steps[block.names[0]] = list(zip([float(int(ticks) * data.tick) for ticks in front.span], front.cost.tolist()))
    return result, steps


def solve_downwards(
    instance: Instance, shortest: float, longest: float, *, time_limit: float | None = None
) -> Iterator[tuple[float, Result]]:
    """Solve at the horizon `longest`, then again just below each optimal plan's spans, all on the same staircases.

    Yields each plan's sum of spans with its result. Ends once a plan fits in `shortest`, or a result is not optimal.
    """
    solver = Solver(replace(instance, horizon=longest), Clock(time_limit), keep_times=True)
    pool, tick = solver.search.pool, solver.data.tick
    solver.search.on_progress, solver.clock.on_check = lambda: None, None
    while True:
        with solver.clock.catching_signals():
            result = solver.solve()
        if pool.best is None:
            yield math.inf, result
            return
        ticks = pool.best.span
        yield float(int(ticks) * tick), result
        if result.status != "optimal" or ticks <= ticks_within(shortest, tick):
            return
        pool.shorten_horizon(ticks - 1)
