"""An instance of the problem."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

CUSTOMERS, OUTLETS, SUPPLIERS = PROCESSES = ("customers", "outlets", "suppliers")


@dataclass(frozen=True, eq=False)
class Process:
    """One process's graph, dock first, and what its sites ask for.

    `demand` and `return_rate` have a row a site and a column a product. Suppliers have neither.
    """

    distance: Floats
    time: Floats
    demand: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    return_rate: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    visit_all: bool = False

    def __post_init__(self) -> None:
        for name in ("distance", "time", "demand", "return_rate"):
            object.__setattr__(self, name, np.array(getattr(self, name), dtype=np.float64))
        np.fill_diagonal(self.distance, 0)
        np.fill_diagonal(self.time, 0)

    @property
    def sites(self) -> int:
        return len(self.distance) - 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance:
    """A cross-dock with its three processes. `vehicles` and `horizon` are None for no limit."""

    customers: Process
    outlets: Process | None = None
    suppliers: Process | None = None
    defect_rate: Floats
    capacity: float
    vehicles: int | None = None
    horizon: float | None = None
    distance_cost: float = 1.0
    vehicle_cost: float = 0.0
    name: str = "unnamed"

    def __post_init__(self) -> None:
        object.__setattr__(self, "defect_rate", np.array(self.defect_rate, dtype=np.float64))

    @property
    def products(self) -> int:
        return len(self.defect_rate)

    @property
    def processes(self) -> dict[str, Process]:
        """The processes that are present, by name, in the order in which they run."""
        return {name: process for name in PROCESSES if (process := getattr(self, name)) is not None}
