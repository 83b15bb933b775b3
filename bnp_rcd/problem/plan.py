"""A plan: routes and an allocation."""

from dataclasses import dataclass

Route = tuple[int, ...]
"""Sites in the order of their visits, counted from 1, without the dock."""


@dataclass(frozen=True)
class Plan:
    """`routes` maps each of the three process names to its routes.

    `allocation` has a row an outlet and a column a product, and no rows where there are no outlets.
    """

    routes: dict[str, tuple[Route, ...]]
    allocation: tuple[tuple[float, ...], ...] = ()
