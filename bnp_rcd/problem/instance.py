"""An instance of the problem. Building one validates it, and copies its arrays to read-only ones."""

import math
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnp_rcd.problem import metrics
from bnp_rcd.problem.fields import NO_RULE, apply_checks, fields_in_use
from bnp_rcd.problem.resources import Resource, checked_resources, listed_resources
from bnp_rcd.problem.validation import (
    MAX_NUMBER,
    FieldError,
    Floats,
    UnsupportedRule,
    amount,
    flag,
    has_labels,
    limit,
    pairs,
    read_only,
    shown,
    site_amounts,
    sizes,
    table,
    text,
    texts,
    vector,
    whole,
)
from bnp_rcd.problem.windows import DayWindows, checked_time_of_day, checked_time_unit, checked_windows, on_the_clock

__all__ = ["CUSTOMERS", "LIMITS", "MATRICES", "OUTLETS", "PROCESSES", "SUPPLIERS", "Floats", "Instance", "Process"]

CUSTOMERS, OUTLETS, SUPPLIERS = PROCESSES = ("customers", "outlets", "suppliers")
LIMITS = ("horizon", "vehicles", "capacity")
"""The fields of an instance that a flag or a batch's setting may change, and that a result records."""
MATRICES = ("distance", "time")
_TABLES = ("names", *MATRICES, "coordinates", "demand", "return_rate", "service_time", "time_windows", "resources")
"""The fields of a process that are matched by their labels, and so put in the order of its sites."""

_BASIC_RULES = frozenset(
    [*PROCESSES, "defect_rate", "capacity", "vehicles", "horizon", "distance_cost", "vehicle_cost"]
    + [f"process.{key}" for key in (*MATRICES, "demand", "return_rate", "visit_all", "service_time")]
)
"""The rules that all code knows. Never add to these: each consumer names the further ones that it knows."""

DOCK_RULES = ("reuse_vehicles", "handling_time", "product_size", "process.time_windows", "process.resources")
"""The rules of a real dock, for a consumer that knows them all. Never add to these either."""

_ABSENT: Floats = table("absent", [])
"""A table that was not given."""


@dataclass(frozen=True, eq=False)
class Process:
    """One process's graph, and what its sites ask for.

    `distance` and `time` are square matrices in which node 0 is the dock, with infinity or None where there is no road.
    If one is left out, the `Instance` makes it from the `coordinates` and its own `metric`, or from its `speed`.
    `demand` and `return_rate` have a row for each site and a column for each product. Suppliers have neither. With
    `visit_all`, even the customers who return nothing must be visited.

    `names` and `coordinates` have an entry for each node, dock first. `service_time` is one number, or one for each
    site. `time_windows` has a pair (opens, closes) for each site, on the day's one clock, with None for no limit.
    They may be times of day, such as "08:30" or a `datetime.time`, which the `Instance` puts on its clock.
    `resources` are further limits on each route. Data frames are matched by their labels, which become the names.
    """

    distance: Floats = field(default_factory=lambda: _ABSENT)
    time: Floats = field(default_factory=lambda: _ABSENT)
    demand: Floats = field(default_factory=lambda: _ABSENT, metadata={"check": table})
    return_rate: Floats = field(default_factory=lambda: _ABSENT, metadata={"check": partial(table, most=1)})
    visit_all: bool = field(default=False, metadata={"check": flag})
    _: KW_ONLY
    names: tuple[str, ...] | None = field(default=None, metadata={"check": texts} | NO_RULE)
    coordinates: Floats | None = field(default=None, metadata={"check": pairs} | NO_RULE)
    service_time: Floats | None = None
    time_windows: Floats | None = None
    resources: tuple[Resource, ...] = ()
    # For a VRPLIB file, whose `time` is the distance and the service at the arc's head: that service, by node.
    _service_in_time: Floats | None = field(default=None, repr=False)
    # The matrices that an instance made. `dataclasses.replace` passes this on, so they are made again and never stale.
    _derived: tuple[Floats, ...] = field(default=(), repr=False)
    # Windows that were given as times of day: the array that stands for them, and those times.
    _of_day: tuple[Floats, DayWindows] | None = field(default=None, repr=False)
    # If any table has labels: each field as it is stored and as it was given, until an instance has matched them with
    # those of the other processes. `dataclasses.replace` passes this on too.
    _labelled: dict[str, tuple[Any, Any]] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        values = vars(self)  # the class is frozen, so its fields cannot be assigned
        given = self._given()
        tables = [value for key, value in given.items() if key != "names"]
        tables += [part for each in listed_resources(given.get("resources")) for part in (each.sites, each.arcs)]
        if is_labelled := any(map(has_labels, tables)):
            given = deepcopy(given)  # the caller may change a frame before the instance is made
            values.update(_frames().process_fields(given))
        _refuse_unmatched_tables(self, may_be_reordered=is_labelled)
        for key in MATRICES:
            values[key] = table(key, values[key], square=True) if self.states(key) else _ABSENT
        values["_derived"] = ()
        apply_checks(self)
        if not self.states("distance") and self.coordinates is None:
            raise FieldError("distance", "is missing: give a matrix, or coordinates and a metric")
        first = "distance" if self.states("distance") else "coordinates"
        for key, word in (("time", "rows"), ("coordinates", "pairs"), ("names", "names")):
            if self.states(key) and len(values[key]) != self.sites + 1:
                raise FieldError(key, f"has {len(values[key])} {word}, but {first} has {self.sites + 1}, with the dock")
        nodes = [self.label(node) for node in range(self.sites + 1)]
        if self.service_time is not None:
            values["service_time"] = site_amounts("service_time", self.service_time, nodes[1:])
        if self.time_windows is not None:
            array, of_day = checked_windows(self.time_windows, nodes[1:])
            if not self.times_of_day:  # or else they stay as an instance has put them on its clock
                values.update(time_windows=array, _of_day=of_day and (array, of_day))
        values["resources"] = checked_resources(self.resources, nodes)
        values["_labelled"] = {key: (values[key], given.get(key)) for key in _TABLES} if is_labelled else {}

    def _given(self) -> dict[str, Any]:
        """The tables that it states, with any labels that they had."""
        given = {key: getattr(self, key) for key in _TABLES if self.states(key)}
        given |= {"time_windows": self.times_of_day} if self.times_of_day else {}
        given |= {key: was for key, (stored, was) in self._labelled.items() if getattr(self, key) is stored}
        return {key: value for key, value in given.items() if value is not None}

    def states(self, key: str) -> bool:
        """Whether the field was given, and neither left out nor made by an instance."""
        value = getattr(self, key)
        is_absent = value is None or (isinstance(value, np.ndarray) and value.shape == _ABSENT.shape)
        return not is_absent and not any(value is derived for derived in self._derived)

    @property
    def times_of_day(self) -> DayWindows | None:
        """The windows as times of day, if they were given so."""
        return self._of_day[1] if self._of_day and self._of_day[0] is self.time_windows else None

    @property
    def sites(self) -> int:
        """The number of sites, without the dock."""
        return len(self.distance if self.coordinates is None or len(self.distance) else self.coordinates) - 1

    @cached_property
    def closed(self) -> NDArray[np.bool_]:
        """[tail, head]: whether there is no such road, by either matrix."""
        return read_only(np.isinf(self.distance) | np.isinf(self.time))

    @cached_property
    def duration(self) -> Floats:
        """[tail, head]: what an arc adds to a route's duration, with the service at its head. Infinite if `closed`."""
        duration = np.where(self.closed, math.inf, self.time + self.service)
        np.fill_diagonal(duration, 0)
        return read_only(duration)

    @cached_property
    def service(self) -> Floats:
        """[node]: the time of the service, which is 0 at the dock."""
        return self._by_node(self.service_time, 0.0)

    @cached_property
    def opens(self) -> Floats:
        """[node]: the earliest time at which the service can begin."""
        return self._by_node(None if self.time_windows is None else self.time_windows[:, 0], 0.0)

    @cached_property
    def closes(self) -> Floats:
        """[node]: the latest, which may be infinite."""
        return self._by_node(None if self.time_windows is None else self.time_windows[:, 1], math.inf)

    def uses(self, resource: Resource) -> tuple[Floats, Floats]:
        """What a visit takes of one of its resources, by node, and what an arc takes, by [tail, head]."""
        arcs = getattr(self, resource.arcs) if isinstance(resource.arcs, str) else resource.arcs
        return self._by_node(resource.sites, 0.0), np.zeros_like(self.distance) if arcs is None else arcs

    def _by_node(self, by_site: Floats | None, default: float) -> Floats:
        return read_only(np.append(default, np.full(self.sites, default) if by_site is None else by_site))

    @cached_property
    def driving(self) -> Floats:
        """[tail, head]: the time until a vehicle arrives. It decides nothing, and serves a plan's table and picture."""
        service, arcs = self._service_in_time, ~np.eye(self.sites + 1, dtype=bool)
        if service is None or len(service) != len(arcs) or (self.distance + service != self.time)[arcs].any():
            return self.time  # it has no service, or is a user's own in the place of the file's
        return self.distance

    def has_window(self, node: int) -> bool:
        """Whether a node opens after 0, or closes."""
        return bool(self.opens[node] or self.closes[node] < np.inf)

    def label(self, node: int) -> str:
        """A node for a message: its number, and its name if it has one."""
        number = str(node) if node else "dock"
        return number if self.names is None or self.names[node].lower() == number else f"{number} ({self.names[node]})"


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance:
    """A cross-dock with its three processes, its fleet and its costs.

    `defect_rate` has, for each product, the share of the customers' returns that cannot be resold. `capacity` is one
    vehicle's, and `vehicles` limits the routes of all processes together. `horizon` limits the sum of the spans, where
    a process's span is the duration of its longest route. `vehicles` and `horizon` are None for no limit. A plan costs
    `distance_cost * distance + vehicle_cost * routes`. `rounding` only records how `read` made the distances from
    a VRPLIB file's coordinates, if it did.

    With `reuse_vehicles` a vehicle may drive one route in each process, so a plan needs and pays for only as many as
    the most routes of any one. `handling_time` passes between each two processes, within the horizon. `product_size`
    has, for each product, how much of the capacity one unit takes.

    Windows that are times of day need `clock_start`, the time of day at which the first process starts, and
    `time_unit`, that of all other times: "seconds", "minutes" or "hours".

    For a process with no `distance`, `metric` is "euclidean", or "great-circle" for latitudes and longitudes in
    degrees, which gives km. For one with no `time`, that is its distance over `speed`.
    """

    customers: Process
    outlets: Process | None = None
    suppliers: Process | None = None
    defect_rate: Floats = field(metadata={"check": partial(vector, most=1)})
    capacity: float = field(metadata={"check": amount})
    vehicles: int | None = field(default=None, metadata={"check": limit(whole)})
    horizon: float | None = field(default=None, metadata={"check": limit(amount)})
    distance_cost: float = field(default=1.0, metadata={"check": amount})
    vehicle_cost: float = field(default=0.0, metadata={"check": amount})
    reuse_vehicles: bool = field(default=False, metadata={"check": flag})
    handling_time: float = field(default=0.0, metadata={"check": amount})
    product_size: Floats | None = field(default=None, metadata={"check": sizes})
    name: str = field(default="unnamed", metadata={"check": text} | NO_RULE)
    rounding: str | None = field(default=None, metadata=NO_RULE)
    product_names: tuple[str, ...] | None = field(default=None, metadata={"check": texts} | NO_RULE)
    metric: str | None = field(default=None, metadata=NO_RULE)
    speed: float | None = field(default=None, metadata={"check": amount} | NO_RULE)
    clock_start: str | None = field(default=None, metadata={"check": checked_time_of_day} | NO_RULE)
    time_unit: str | None = field(default=None, metadata={"check": checked_time_unit} | NO_RULE)

    def __post_init__(self) -> None:
        vars(self).update(metric=None if self.metric is None else metrics.checked_metric(self.metric))
        self._match_labels()
        _refuse_unmatched_tables(self, may_be_reordered=False)
        apply_checks(self)
        if self.speed == 0:
            raise FieldError("speed", "must be above 0")
        if self.clock_start and not self.time_unit:
            raise FieldError("time_unit", "is needed beside clock_start: are the times in seconds, minutes or hours?")
        if self.product_names is not None and len(self.product_names) != self.products:
            cause = f"has {len(self.product_names)} names, but defect_rate has {self.products} products"
            raise FieldError("product_names", cause)
        if self.product_size is not None and len(self.product_size) != self.products:
            cause = f"has {len(self.product_size)} numbers, but defect_rate has {self.products} products"
            raise FieldError("product_size", cause)
        if isinstance(self.outlets, Process) and not (self.outlets.sites or self.outlets.demand.size):
            vars(self).update(outlets=None)  # a dock alone resells nothing
        for name, process in {CUSTOMERS: self.customers, **self.processes}.items():
            _check_process(name, process, self.products)
            vars(self)[name] = _completed(name, process, self)
            _check_arc_uses(name, vars(self)[name])

    def _match_labels(self) -> None:
        """If any table is a data frame, find the docks, and put the products and the suppliers in one order."""
        processes = {name: process for name, process in self.processes.items() if isinstance(process, Process)}
        by_product = {"names": self.product_names, "defect_rate": self.defect_rate, "size": self.product_size}
        is_labelled = has_labels(self.defect_rate) or has_labels(self.product_size)
        if not is_labelled and not any(process._labelled for process in processes.values()):
            return
        given = {name: process._given() for name, process in processes.items()}
        fields, by_product = _frames().instance_fields(given, by_product, self.metric)
        vars(self).update(
            defect_rate=by_product.get("defect_rate", self.defect_rate),
            product_size=by_product.get("size", self.product_size),
            product_names=by_product["names"] or self.product_names,
            **{name: replace(process, **fields[name], _labelled={}) for name, process in processes.items()},
        )

    @cached_property
    def further_rules(self) -> dict[str, Any]:
        """The rules in use beyond the basic problem, by their places, such as "stop_limit" or "outlets.stop_limit"."""
        rules = {key: value for key, value in fields_in_use(self).items() if key not in _BASIC_RULES}
        for name, process in self.processes.items():
            in_use = fields_in_use(process).items()
            rules |= {f"{name}.{key}": value for key, value in in_use if f"process.{key}" not in _BASIC_RULES}
        return rules

    def require_known_rules(self, consumer: str, *known: str) -> None:
        """Raise a FieldError if a rule is in use that is neither basic nor `known` to the code that calls this.

        That code is the `consumer`, such as "the checker". It names a field of a `Process` as in "process.stop_limit".
        """
        for place in self.further_rules:
            process, _, key = place.rpartition(".")
            if (f"process.{key}" if process else key) not in known:
                raise UnsupportedRule(place, f"{consumer} does not support this rule")

    @property
    def products(self) -> int:
        """The number of products. Product k comes from supplier k."""
        return len(self.defect_rate)

    @property
    def sizes(self) -> Floats:
        """[product]: how much of the capacity one unit takes."""
        return np.ones(self.products) if self.product_size is None else self.product_size

    @property
    def processes(self) -> dict[str, Process]:
        """The processes that are present, by name, in the order in which they run."""
        return {name: process for name in PROCESSES if (process := getattr(self, name)) is not None}

    @property
    def total_handling(self) -> float:
        """The time at the dock in a whole day: one handling between each two processes."""
        return self.handling_time * (len(self.processes) - 1)

    @property
    def has_windows(self) -> bool:
        """Whether any process states time windows."""
        return any(process.time_windows is not None for process in self.processes.values())

    def product_label(self, product: int) -> str:
        """A product, counted from 0, for a message: its number from 1, and its name if it has one."""
        return str(product + 1) if self.product_names is None else f"{product + 1} ({self.product_names[product]})"


def _frames() -> ModuleType:
    """The reader of data frames. It is called only for tables with labels, and hands back plain lists to validate."""
    from bnp_rcd.formats.labels import frames

    return frames


def _completed(name: str, process: Process, instance: Instance) -> Process:
    """The process with its windows on the instance's clock, and with the matrices that it does not state."""
    metric, speed = instance.metric, instance.speed
    if metric == metrics.GREAT_CIRCLE and process.coordinates is not None:
        metrics.check_degrees(f"{name}.coordinates", process.coordinates)
    derived = {}
    if not process.states("distance") and process.coordinates is not None:
        if metric is None:
            raise FieldError("metric", f"is needed, since the {name} have no distance: euclidean, or great-circle")
        made = metrics.distances(process.coordinates, metric)
        derived["distance"] = table(f"{name}.distance", made, square=True)
    if not process.states("time"):
        if speed is None:
            raise FieldError("speed", f"is needed, since the {name} have no time: it is distance per unit of time")
        distance = derived.get("distance", process.distance)
        if distance.max(where=np.isfinite(distance), initial=0) > MAX_NUMBER * speed:
            raise FieldError("speed", f"{shown(speed)} gives the {name} a time above the limit of {MAX_NUMBER:g}")
        derived["time"] = read_only(distance / speed)
    made_here: dict[str, Any] = {**derived, "_derived": tuple(derived.values())} if derived else {}
    if of_day := process.times_of_day:
        if instance.clock_start is None or instance.time_unit is None:
            cause = f"is needed, since the {name}' windows are times of day: when does the first process start?"
            raise FieldError("clock_start", cause)
        sites = [process.label(site) for site in range(1, process.sites + 1)]
        array = on_the_clock(f"{name}.time_windows", of_day, sites, instance.clock_start, instance.time_unit)
        made_here |= {"time_windows": array, "_of_day": (array, of_day)}
    if made_here:
        process = replace(process)
        vars(process).update(made_here)
    return process


def _refuse_unmatched_tables(owner: Process | Instance, may_be_reordered: bool) -> None:
    """A further table that is not in `_TABLES` would lose its labels, or keep its order while the sites move."""
    for key, value in fields_in_use(owner).items():
        is_matched = key in _TABLES or {key, f"process.{key}"} & _BASIC_RULES
        if not is_matched and (has_labels(value) or (may_be_reordered and not np.isscalar(value))):
            raise FieldError(key, "is not matched by label: add it to the finished instance, as a list or an array")


def _check_arc_uses(name: str, process: Process) -> None:
    """A resource's matrix may lack a number only where there is no road."""
    for resource in process.resources:
        for row, column in np.argwhere(np.isinf(process.uses(resource)[1]) & ~process.closed).tolist():
            cause = f"a number is missing, though the road from {process.label(row)} to {process.label(column)} is open"
            raise FieldError(f"{name}.resources.{resource.name}.arcs", cause, row, column)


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
