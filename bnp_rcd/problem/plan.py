"""A plan: routes and an allocation."""

from collections.abc import Iterable
from dataclasses import dataclass

Route = tuple[int, ...]
"""Sites in the order of their visits, counted from 1, without the dock."""


@dataclass(frozen=True)
class Plan:
    """A solution of the whole problem: the routes of each process, and what each outlet gets.

    `routes` maps each of the three process names to its routes. `allocation` has a row for each outlet and a column for
    each product. It is empty if there are no outlets.
    """

    routes: dict[str, tuple[Route, ...]]
    allocation: tuple[tuple[float, ...], ...] = ()


def driven(routes: Iterable[Route]) -> tuple[Route, ...]:
    """Another program's routes as a plan holds them: without the dock at both ends, and without idle vehicles."""
    stripped = (route[1:-1] if route and route[0] == route[-1] == 0 else route for route in routes)
    return tuple(route for route in stripped if route)
