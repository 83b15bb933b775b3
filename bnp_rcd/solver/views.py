"""What the studies ask of the solver, beside a result: bounds on the way, staircases, and a sweep of the horizon."""

import math
from collections.abc import Iterator
from dataclasses import replace

from bnp_rcd.model.costs import DearArcsNeeded, with_dear_arcs_as_needed
from bnp_rcd.modelling import InstanceModel
from bnp_rcd.params import Settings
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.result import Result
from bnp_rcd.problem.units import ticks_within
from bnp_rcd.runtime.limits import Clock
from bnp_rcd.solver.sections import lowest_staircase
from bnp_rcd.solver.solver import Solver
from bnp_rcd.solver.warm_up import warm_up

Corner = tuple[float, float]
"""A step's least span, in the unit of the instance's times, and its bound."""


def floor_of_a_plan(instance: Instance, clock: Clock) -> float:
    """The first floor of a model under whose ceiling there is a plan. Only dear arcs make this a search."""
    warm_up(lambda: clock.interrupted)
    clock.restart()
    return _floor_of_a_plan(instance, Clock(clock.limit))


@with_dear_arcs_as_needed
def _floor_of_a_plan(floor: float, instance: Instance, clock: Clock) -> float:
    if InstanceModel(instance, floor=floor).costs.cheapest_dear is not None:
        Solver(instance, clock, floor=floor).solve(gap=1.0)
    return floor


def staircase_bound(instance: Instance, settings: Settings, *, time_limit: float | None = None) -> float:
    """The cheapest split once each of its parts rests on an LP or the subset programme. Infinite if there is none."""
    bound = _without_trees(instance, Clock(time_limit), replace(settings, rough_roots=False, arc_branching=False))
    return math.inf if bound is None else bound


@with_dear_arcs_as_needed
def _without_trees(floor: float, instance: Instance, clock: Clock, settings: Settings) -> float | None:
    return Solver(instance, clock, settings=settings, floor=floor, searches=False).solve().lower_bound


def staircases(instance: Instance, *, time_limit: float | None = None) -> tuple[Result, dict[str, list[Corner]]]:
    """A solve, and the lowest staircase that it leaves for each process.

    An infeasible instance leaves few steps or none. So it gets those without its horizon and fleet, before any tree.
    """
    result, steps = _solve_for_steps(instance, Clock(time_limit), searches=True)
    if result.status == "infeasible":
        time_left = None if time_limit is None else max(0.0, time_limit - result.seconds)
        _, steps = _solve_for_steps(replace(instance, horizon=None, vehicles=None), Clock(time_left), searches=False)
    return result, steps


@with_dear_arcs_as_needed
def _solve_for_steps(
    floor: float, instance: Instance, clock: Clock, searches: bool
) -> tuple[Result, dict[str, list[Corner]]]:
    """A solve and its staircases. Unless it `searches`, it makes no tree, and takes no shortcut to infeasibility."""
    solver = Solver(instance, clock, keep_times=True, floor=floor, searches=searches)
    data, blocks = solver.data, list(solver.search.blocks)  # before any are joined
    with solver.clock.catching_signals():
        result = solver.solve() if searches else solver.search_through()
    steps = {}
    for block in blocks:
        front = lowest_staircase(data, block, solver.search.store.best)
        front = front.take((front.span <= data.horizon) & (front.cost < data.costs.ceiling))
        steps[block.names[0]] = list(zip([float(int(ticks) * data.tick) for ticks in front.span], front.cost.tolist()))
    return result, steps


def solve_downwards(
    instance: Instance, shortest: float, longest: float, *, time_limit: float | None = None
) -> Iterator[tuple[float, Result]]:
    """Solve at the horizon `longest`, then again just below each optimal plan's spans, all on the same staircases.

    Yields each plan's sum of spans with its result. Ends once a plan fits in `shortest`, or a result is not optimal.
    """
    instance, clock = replace(instance, horizon=longest), Clock(time_limit)

    def new_solver(floor: float) -> Solver:
        solver = Solver(instance, clock, keep_times=True, floor=floor)
        solver.search.on_progress, clock.on_check = lambda: None, None
        return solver

    solver = new_solver(0.0)
    while True:
        store, tick = solver.search.store, solver.data.tick
        try:
            with clock.catching_signals():
                result = solver.solve()
        except DearArcsNeeded as needed:
            solver = new_solver(needed.floor)
            solver.search.store.shorten_horizon(store.horizon)
            continue
        if store.best is None:
            yield math.inf, result
            return
        ticks = store.best.span
        yield float(int(ticks) * tick), result
        if result.status != "optimal" or ticks <= ticks_within(shortest, tick):
            return
        store.shorten_horizon(ticks - 1)
