"""What the studies ask of the solver, beside a result: bounds on the way, staircases, and a sweep of the horizon."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.params import Params, Settings
from bnp_rcd.preprocessing.data import ProblemData
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.result import Result
from bnp_rcd.problem.units import ticks_within
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.limits import DEFAULT_MEMORY_MB, Clock, Limits, Stop
from bnp_rcd.solver.infeasibility import plain_reason
from bnp_rcd.solver.solver import Solver
from bnp_rcd.solver.warm_up import warm_up
from bnp_rcd.tree.incumbent import Incumbent
from bnp_rcd.tree.node import root_node
from bnp_rcd.tree.node_solver import NodeSolver

SUBSET_ROW_ROUNDS = 10
"""The most for the master's bound. A tree would have stopped them long before, as too slow."""


def master_bound(instance: Instance, *, cuts: bool, time_limit: float | None = None) -> float:
    """The joint master's LP, infinite if it is infeasible. At a time limit, the Lagrangian bound so far.

    Routes are ng-routes with growing ng-sets. `cuts` adds capacity, cover and subset-row cuts.
    """
    warm_up(lambda: False)
    limits = Limits(Clock(time_limit).check, DEFAULT_MEMORY_MB * 1e6)
    settings = Settings.of(Params(capacity_cuts=cuts, cover_cuts=cuts, subset_row_cuts=cuts, allocation_cuts=cuts))
    data = ProblemData(instance)
    form = MasterFormulation(data, tuple(data.graphs), settings.rounded_resale)
    root = root_node(form, data.horizon, range(data.fleet + 1), settings.ng_initial_size)
    if plain_reason(data) or not root.propagate(form):
        return math.inf
    with suppress(Stop):
        incumbent = Incumbent(data.costs, data.costs.ceiling)
        relaxation = NodeSolver(settings, limits, Counters()).relaxation(form, root, incumbent)
        relaxation.solve(settings.root_cut_rounds, converge=True)
        for _ in range(SUBSET_ROW_ROUNDS):
            if relaxation.closed or not relaxation.add_subset_rows():
                break
    return math.inf if root.bound >= data.costs.pruning_bound(data.costs.ceiling) else max(0.0, root.bound)


def staircase_bound(instance: Instance, *, time_limit: float | None = None) -> float:
    """The cheapest split once each of its parts rests on an LP or the subset programme. Infinite if there is none."""
    full_lps = Settings(rough_roots=False, arc_branching=False)
    solver = Solver(instance, Clock(time_limit), settings=full_lps)
    solver.search.branching = False
    bound = solver.solve().lower_bound
    return math.inf if bound is None else bound


def staircases(
    instance: Instance, *, time_limit: float | None = None
) -> tuple[Result, dict[str, list[tuple[float, float]]]]:
    """A solve, and the lowest staircase that it leaves for each process: each step's least span, and its bound."""
    solver = Solver(instance, Clock(time_limit), keep_times=True)
    blocks = list(solver.search.blocks)  # before any are merged
    with solver.clock.catching_signals():
        result = solver.solve()
    steps = {}
    for block in blocks:
        front = block.staircases.front(by_count=False)
        front = front.take(front.span <= solver.data.horizon)
        spans = [float(int(ticks) * solver.data.tick) for ticks in front.span]
        steps[block.names[0]] = list(zip(spans, front.cost.tolist()))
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
