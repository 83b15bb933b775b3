"""A user's own cuts: what a separator sees, what it returns, and the record of all that it has returned."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Floats, Instance
from bnp_rcd.problem.plan import Plan
from bnp_rcd.problem.tolerances import INTEGRALITY


@dataclass(frozen=True, eq=False)
class ProcessPoint:
    """One process's part of an LP's solution. Node 0 is the dock, and the arrays are the separator's own copies.

    `flows[i, j]` is the use of the arc from i to j, `visits[i]` the flow into node i, and `count` the number of routes.
    """

    instance: Instance
    process: str
    flows: Floats
    visits: Floats
    count: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Cut:
    """A row on one process: `arcs * flows + visits * visits + count * count` is `at_least`, or `at_most`, a number.

    `arcs` maps pairs of nodes to coefficients, or is a matrix. `visits` maps sites to coefficients, or is an array with
    the dock first. The row must hold for all routes that serve the process within the capacity and the horizon.
    """

    arcs: Mapping[tuple[int, int], float] | Floats | None = None
    visits: Mapping[int, float] | Floats | None = None
    count: float = 0.0
    at_least: float | None = None
    at_most: float | None = None


Separator = Callable[[ProcessPoint], Iterable[Cut] | Cut | None]
"""A user's function that finds cuts at a point."""


class ArcCut(NamedTuple):
    """A cut as `sum of matrix * flows >= rhs`. `number` counts a separator's distinct cuts from 1."""

    number: int
    matrix: Floats
    rhs: float


class _KeptCut(NamedTuple):
    """An `ArcCut` without its zeros, and the sign that turns it back into what the user wrote."""

    process: str
    arcs: bytes
    coefficients: bytes
    rhs: float
    sign: float


class UserSeparator:
    """Calls a user's function, checks what it returns, and keeps each cut so that the best plan can be tried on it."""

    def __init__(self, function: Separator, family: str) -> None:
        self.function, self.family = function, family
        self.calls = 0
        self._numbers: dict[_KeptCut, int] = {}

    def separate(self, point: ProcessPoint) -> list[ArcCut]:
        """The function's cuts at this point, violated or not."""
        self.calls += 1
        size, returned = len(point.flows), self.function(point)
        cuts = []
        for cut in returned if isinstance(returned, Iterable) else [] if returned is None else [returned]:
            try:
                matrix, rhs, sign = _on_arcs(cut, size)
            except InputError as error:
                raise InputError(f"the separator {self.family}, on the {point.process}: {error}") from None
            arcs = np.flatnonzero(matrix)
            kept = _KeptCut(point.process, arcs.tobytes(), matrix.ravel()[arcs].tobytes(), rhs, sign)
            cuts.append(ArcCut(self._numbers.setdefault(kept, len(self._numbers) + 1), matrix, rhs))
        return cuts

    def violations(self, instance: Instance, plan: Plan) -> list[str]:
        """A sentence for each cut so far that this plan breaks."""
        flows = {name: np.zeros(process.distance.shape) for name, process in instance.processes.items()}
        for name, flow in flows.items():
            for route in plan.routes.get(name, ()):
                for arc in pairwise((0, *route, 0)):
                    flow[arc] += 1
        sentences = []
        for cut, number in self._numbers.items():
            coefficients = np.frombuffer(cut.coefficients)
            value = float(coefficients @ flows[cut.process].ravel()[np.frombuffer(cut.arcs, np.intp)])
            if value < cut.rhs - INTEGRALITY * abs(coefficients).max(initial=0):
                side = "at least" if cut.sign > 0 else "at most"
                asked = f"{side} {cut.sign * cut.rhs + 0:.10g} of the {cut.process}"
                has = f"{cut.sign * value + 0:.10g}"
                sentences.append(f"cut {number} of {self.family} asks for {asked}, and the plan has {has}")
        return sentences


def user_separators(functions: Separator | Iterable[Separator] | None) -> tuple[UserSeparator, ...]:
    """One for each function. Its family is "user:" and the function's name, with a number if that is taken."""
    listed: list[Any] = list(functions) if isinstance(functions, Iterable) else [] if functions is None else [functions]
    separators: dict[str, UserSeparator] = {}
    for function in listed:
        if not callable(function):
            raise InputError(f"separators: each must be a function of a point, not {type(function).__name__}")
        family = f"user:{getattr(function, '__name__', type(function).__name__)}"
        if family in separators:
            family += f"-{len(separators) + 1}"
        separators[family] = UserSeparator(function, family)
    return tuple(separators.values())


def _on_arcs(cut: object, size: int) -> tuple[Floats, float, float]:
    """A cut as `matrix * flows >= rhs`, and -1 if that has turned it round. Visits and count are flows into nodes."""
    if not isinstance(cut, Cut):
        raise InputError(f"it must return Cut objects, not {type(cut).__name__}")
    if (cut.at_least is None) == (cut.at_most is None):
        raise InputError("a cut needs one of at_least and at_most")
    sign, rhs = (1.0, cut.at_least) if cut.at_most is None else (-1.0, cut.at_most)
    matrix = _coefficients("arcs", cut.arcs, (size, size)) + _coefficients("visits", cut.visits, (size,))
    matrix[:, 0] += _finite("count", cut.count)
    np.fill_diagonal(matrix, 0)
    if not np.isfinite(matrix).all():
        raise InputError("a cut's coefficients must be finite")
    return sign * matrix, sign * _finite("the right-hand side", rhs), sign


def _coefficients(name: str, given: Any, shape: tuple[int, ...]) -> Floats:
    """A cut's `arcs` or `visits` as an array of this shape."""
    table = np.zeros(shape)
    if isinstance(given, Mapping):
        for key, value in given.items():
            nodes = key if isinstance(key, tuple) else (key,)
            known = all(isinstance(node, numbers.Integral) and 0 <= int(node) < shape[0] for node in nodes)
            if len(nodes) != len(shape) or not known:
                kind = "a pair of nodes" if len(shape) == 2 else "a node"
                raise InputError(f"{name}: {key!r} is not {kind} from 0 to {shape[0] - 1}")
            table[nodes] = _finite(f"{name}[{key!r}]", value)
    elif given is not None:
        try:
            table = np.array(given, float)
        except (TypeError, ValueError):
            raise InputError(f"{name}: must be a dictionary or an array of numbers") from None
        if table.shape != shape:
            raise InputError(f"{name}: must have the shape {shape}, with the dock first, not {table.shape}")
    return table


def _finite(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real | np.bool_) or not math.isfinite(value):
        raise InputError(f"{name}: must be a finite number, not {value!r}")
    return float(value)
