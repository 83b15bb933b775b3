"""An instance of the problem. Building one validates it, and copies its arrays to read-only ones."""

import math
from dataclasses import dataclass, field

import numpy as np

from bnp_rcd.problem.validation import FieldError, Floats, amount, shown, table, vector, whole

__all__ = ["CUSTOMERS", "OUTLETS", "PROCESSES", "SUPPLIERS", "Floats", "Instance", "Process"]

CUSTOMERS, OUTLETS, SUPPLIERS = PROCESSES = ("customers", "outlets", "suppliers")


@dataclass(frozen=True, eq=False)
class Process:
    """One process's graph, and what its sites ask for.

    `distance` and `time` are square matrices in which node 0 is the dock. `demand` and `return_rate` have a row for
    each site and a column for each product. Suppliers have neither. With `visit_all`, even the customers who return
    nothing must be visited.
    """

    distance: Floats
    time: Floats
    demand: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    return_rate: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    visit_all: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.visit_all, bool | np.bool_):
            raise FieldError("visit_all", f"must be true or false, not {shown(self.visit_all)}")
        vars(self).update(  # the class is frozen, so its fields cannot be assigned
            distance=table("distance", self.distance, square=True),
            time=table("time", self.time, square=True),
            demand=table("demand", self.demand),
            return_rate=table("return_rate", self.return_rate, most=1),
            visit_all=bool(self.visit_all),
        )
        if len(self.time) != len(self.distance):
            raise FieldError("time", f"has {len(self.time)} rows, but distance has {len(self.distance)}")

    @property
    def sites(self) -> int:
        """The number of sites, without the dock."""
        return len(self.distance) - 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance:
    """A cross-dock with its three processes, its fleet and its costs.

    `defect_rate` has, for each product, the share of the customers' returns that cannot be resold. `capacity` is one
    vehicle's, and `vehicles` limits the routes of all processes together. `horizon` limits the sum of the spans, where
    a process's span is the duration of its longest route. `vehicles` and `horizon` are None for no limit. A plan costs
    `distance_cost * distance + vehicle_cost * routes`. `rounding` only records how `read` made the distances from
    coordinates, if it did.
    """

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
    rounding: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise FieldError("name", f"must be text, not {shown(self.name)}")
        vars(self).update(
            defect_rate=vector("defect_rate", self.defect_rate, most=1),
            capacity=amount("capacity", self.capacity),
            vehicles=None if _unlimited(self.vehicles) else whole("vehicles", self.vehicles),
            horizon=None if _unlimited(self.horizon) else amount("horizon", self.horizon),
            distance_cost=amount("distance_cost", self.distance_cost),
            vehicle_cost=amount("vehicle_cost", self.vehicle_cost),
            name=self.name.encode(errors="replace").decode(),  # no file can hold half a surrogate pair
        )
        if isinstance(self.outlets, Process) and not (self.outlets.sites or self.outlets.demand.size):
            vars(self).update(outlets=None)  # a dock alone resells nothing
        for name, process in {CUSTOMERS: self.customers, **self.processes}.items():
            _check_process(name, process, self.products)

    @property
    def products(self) -> int:
        """The number of products. Product k comes from supplier k."""
        return len(self.defect_rate)

    @property
    def processes(self) -> dict[str, Process]:
        """The processes that are present, by name, in the order in which they run."""
        return {name: process for name in PROCESSES if (process := getattr(self, name)) is not None}


def _unlimited(value: object) -> bool:
    return value is None or (isinstance(value, float) and value == math.inf)


def _check_process(name: str, process: object, products: int) -> None:
    """Raise a FieldError unless the process's tables fit its role and the number of products."""
    if not isinstance(process, Process):
        raise FieldError(name, f"must be a Process, not {shown(process)}")
    if process.visit_all and name != CUSTOMERS:
        raise FieldError(f"{name}.visit_all", "is for customers only")
    if name == SUPPLIERS and process.sites != products:
        cause = f"has {process.sites} sites after the dock, but each of the {products} products has one supplier"
        raise FieldError(f"{name}.distance", cause)
    if not process.sites:
        raise FieldError(f"{name}.distance", "needs a site besides the dock")
    for key in ("demand", "return_rate"):
        rows, columns = getattr(process, key).shape
        if name == SUPPLIERS:
            if rows:
                raise FieldError(f"{name}.{key}", "is for customers and outlets only")
        elif rows != process.sites:
            cause = f"has {rows} rows, but needs one for each of the {process.sites} sites, and none for the dock"
            raise FieldError(f"{name}.{key}", cause)
        elif columns != products:
            raise FieldError(f"{name}.{key}", f"has {columns} columns, but defect_rate has {products} products")
