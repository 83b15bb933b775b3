"""The staircases as a list of steps for each process, few enough for each to have a binary variable."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bnp_rcd.model.model import Model
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.staircases.fronts import Front, OthersCost, around, pareto
from bnp_rcd.staircases.staircase import Staircases

JOINING_LOSS = 0.1
"""Neighbouring steps are joined if the cheapest split through them loses at most this share of its height above the
cheapest of all. So steps stay fine where the optimum is likely to lie, and grow coarser away from there."""


class Steps(NamedTuple):
    """A process's solutions of `count_of_routes`, with a span from `start` to `end` ticks, cost at least `bound`.

    Each field has an entry for each step, and each solution lies on exactly one step.
    """

    count_of_routes: Array
    start: Array
    end: Array
    bound: Array


def steps_of(data: Model, staircases: list[Staircases], lower_bound: float, cutoff: float) -> list[Steps]:
    """Each process's steps, where the cheapest split costs `lower_bound` and the best plan `cutoff`.

    Joined steps take the lower of their bounds, so every plan stays in the model, however dear it is. The processes
    take turns, so that each sees how far the earlier ones have been lowered.
    """
    fronts, steps = [each.front(by_count=data.fleet.reused) for each in staircases], []
    for process, own in enumerate(staircases):
        others, rows = _others(data, fronts, process, own.counts), []
        for count in own.counts:
            corners = _corners(data, own, count, cutoff)
            rows += [(count, *step) for step in _joined(corners, data.horizon, others[count], lower_bound, cutoff)]
        steps.append(Steps(*np.array(rows).reshape(-1, 4).T))
        fronts[process] = _front(data, steps[-1], np.ones(len(rows), bool))
    return steps


def costs_through(data: Model, steps: list[Steps], is_open: list[Array]) -> list[Array]:
    """For each step, the cheapest split of the horizon over open steps that takes it, or infinity if none does."""
    fronts, costs = [_front(data, own, kept) for own, kept in zip(steps, is_open)], []
    for process, (own, kept) in enumerate(zip(steps, is_open)):
        counts = own.count_of_routes.astype(np.intp) * data.fleet.reused
        costs.append(np.full(len(kept), np.inf))
        for count, others in _others(data, fronts, process, set(counts[kept].tolist())).items():
            chosen = kept & (counts == count)
            costs[-1][chosen] = own.bound[chosen] + others.at_each(own.start[chosen])
    return costs


def _others(data: Model, fronts: list[Front], process: int, counts: Iterable[int]) -> dict[int, OthersCost]:
    """What the other processes cost beside each count of this one. The count matters only to reused vehicles."""
    others, fleet = around(fronts, process, data.horizon, data.fleet), data.fleet
    return {count: OthersCost(others, data.horizon, fleet, count * fleet.reused) for count in counts}


def _front(data: Model, steps: Steps, kept: Array) -> Front:
    vehicles = steps.count_of_routes[kept].astype(np.intp) * data.fleet.reused
    return pareto(Front(steps.start[kept], vehicles, steps.bound[kept], np.flatnonzero(kept)))


def _corners(data: Model, staircases: Staircases, count: int, cutoff: float) -> list[tuple[float, float]]:
    """The start and the bound of each of one count's steps that may hold a solution. No bound passes the cutoff."""
    possible = (staircases.bounds[count] < data.costs.ceiling) & (staircases.starts <= data.horizon)
    starts, bounds = staircases.starts[possible], np.minimum(staircases.bounds[count, possible], cutoff)
    changes = np.diff(bounds, prepend=np.inf) != 0
    return list(zip(starts[changes].tolist(), bounds[changes].tolist()))


def _joined(
    corners: list[tuple[float, float]], horizon: float, others: OthersCost, lower_bound: float, cutoff: float
) -> list[tuple[float, float, float]]:
    """The start, the end and the bound of each step, once neighbours are joined as far as `JOINING_LOSS` allows."""
    starts: list[float] = []
    bounds: list[float] = []
    others_at_start = needed = math.inf  # of the step that is growing: no split through it may fall below `needed`
    for start, bound in corners:
        others_here = others.at(start)
        own_need = min(cutoff, lower_bound + (1 - JOINING_LOSS) * (bound + others_here - lower_bound))
        if starts and min(bound, bounds[-1]) + others_at_start >= min(needed, own_need):
            bounds[-1], needed = min(bound, bounds[-1]), min(needed, own_need)
        else:
            starts.append(start)
            bounds.append(bound)
            others_at_start, needed = others_here, own_need
    return list(zip(starts, [start - 1 for start in starts[1:]] + [horizon], bounds))
