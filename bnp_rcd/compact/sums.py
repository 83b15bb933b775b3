"""A limit on a sum over arcs, such as the horizon or a resource's, in numbers that suit SCIP."""

import math

import numpy as np

from bnp_rcd.compact import scaling
from bnp_rcd.problem.instance import Floats, Instance
from bnp_rcd.problem.resources import Resource
from bnp_rcd.problem.tolerances import ALLOWANCE

LAST_DIGITS = 1e-15
"""The relative error of a sum of numbers that were read from decimals. Above 1e9 it is more than the allowance."""

Uses = dict[str, Floats]
"""For each of some processes, what each arc adds to a sum."""


class ModelSum:
    """The uses and the limit that a model takes in place of the given ones, for a sum over one route of each process.

    The given limit includes the allowance, and a given use is infinite where there is no road. `is_open[process]` marks
    the arcs that do not pass the limit alone. `uses[process]` has their uses, and 0 elsewhere. `limit` is None if it
    cannot bind. They allow the same routes as the given ones, or if `is_rounded`, some more.
    """

    def __init__(self, uses: Uses, limit: float) -> None:
        allowed = limit * (1 + LAST_DIGITS)
        self.is_open = {name: np.isfinite(use) & (use <= allowed) for name, use in uses.items()}
        self.uses = {name: np.where(self.is_open[name], use, 0.0) for name, use in uses.items()}
        self.limit: float | None = None
        self.is_rounded = False
        if is_ordinary(self.uses, limit):
            self.limit = usable_part(self.uses, limit)
        elif largest_total(self.uses) > allowed:
            self._scale(*_compressed(self.uses, usable_part(self.uses, allowed)))
        else:
            self.uses = {name: np.zeros_like(use) for name, use in self.uses.items()}

    def _scale(self, uses: Uses, limit: float) -> None:
        """Take these uses and this limit in a suitable unit, rounded down if some are negligible."""
        unit = scaling.unit_for(limit)
        self.uses, self.limit = {name: use / unit for name, use in uses.items()}, limit / unit
        if scaling.has_negligible(limit, *uses.values()):
            self.uses = {name: scaling.rounded_down(use) for name, use in self.uses.items()}
            self.limit, self.is_rounded = float(scaling.rounded_down(self.limit)), True


def resource_sum(instance: Instance, name: str, resource: Resource) -> ModelSum:
    """A resource of one process. An arc's use includes that of the visit at its head."""
    process = instance.processes[name]
    at_sites, on_arcs = process.uses(resource)
    use = np.where(process.closed, math.inf, on_arcs + at_sites)
    np.fill_diagonal(use, 0)
    return ModelSum({name: use}, resource.limit + ALLOWANCE)


def is_ordinary(uses: Uses, limit: float) -> bool:
    """Whether SCIP can take the uses as they are."""
    in_range = scaling.least_positive(*uses.values()) >= scaling.SMALLEST_ORDINARY
    return in_range and limit <= scaling.LARGEST_ORDINARY and not scaling.has_negligible(limit, *uses.values())


def usable_part(uses: Uses, limit: float) -> float:
    """The limit, without its fraction if all uses are whole."""
    return limit if any((use % 1).any() for use in uses.values()) else math.floor(limit)


def largest_total(uses: Uses) -> float:
    """An upper bound on what a route of each process uses in all: a route leaves each node at most once."""
    return math.fsum(use.max(axis=1).sum() for use in uses.values())


def _compressed(uses: Uses, limit: float) -> tuple[Uses, float]:
    """Uses and a limit that lie closer together, and allow exactly the same routes.

    This serves a limit with room for a few roads of, say, 999999999. Write each use, and the limit, as a count of such
    a `huge` use and a rest. If the rests of the routes cannot add up to `huge`, the routes fit when their count is
    below the limit's, or when it is equal and their rests fit the limit's rest. That holds for any value of `huge`
    above the rests' total, so a small one can take its place.
    """
    if not scaling.has_negligible(limit, *uses.values()):
        return uses, limit
    top = max(use.max() for use in uses.values())
    huge = min(use.min(where=use > top / 2, initial=top) for use in uses.values())
    rests = {name: use % huge for name, use in uses.items()}
    if largest_total(rests) >= huge / 2:
        return uses, limit
    count, room = divmod(limit, huge)
    fits = {name: rest <= room for name, rest in rests.items()}
    rests = {name: rest * fits[name] for name, rest in rests.items()}
    if largest_total(rests) <= room:
        rests, room = {name: np.zeros_like(rest) for name, rest in rests.items()}, 0.0
    else:
        rests, room = _compressed(rests, room)
    too_long = 2 * room or 1.0  # any rest above the room is as bad as any other
    rests = {name: np.where(fits[name], rest, too_long) for name, rest in rests.items()}
    stand_in = 2 * max(largest_total(rests), room) or 1.0
    return {name: uses[name] // huge * stand_in + rests[name] for name in uses}, count * stand_in + room
