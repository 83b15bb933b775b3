"""What a solve returns."""

import math
from dataclasses import InitVar, dataclass, field, replace
from typing import Any, Literal, NamedTuple

from bnp_rcd.problem.instance import LIMITS, Instance
from bnp_rcd.problem.plan import Plan

Status = Literal["optimal", "infeasible", "time_limit", "gap_limit", "memory_limit", "interrupted"]


class Progress(NamedTuple):
    """The bound and the best cost at one moment of a solve."""

    seconds: float
    lower_bound: float
    cost: float | None


class CutFamily(NamedTuple):
    """The cuts of one family that were added, and the time of the search for them."""

    cuts: int
    seconds: float


@dataclass(frozen=True)
class Statistics:
    """How a solve went.

    `root_bound` is the bound when the first tree or enumeration of pairs began, or the last bound if none did. It is
    None after a resumed checkpoint. `nodes` counts the nodes of all search trees, and `probes` the subproblems, each
    with a limit on span and routes, that were opened to raise the bound. `columns` and `cuts` count what was generated.
    `history` has the bound and the best cost as they improved. `cut_families` divides the cuts by family.
    """

    root_bound: float | None = None
    nodes: int = 0
    probes: int = 0
    columns: int = 0
    cuts: int = 0
    pricing_seconds: float = 0.0
    lp_seconds: float = 0.0
    history: tuple[Progress, ...] = ()
    cut_families: dict[str, CutFamily] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """What was solved, and how: the instance's limits as the solve saw them, and the arguments of `solve`.

    `horizon` and `vehicles` are None for no limit, and `capacity` is None if a file does not record it. `params` and
    `tuning` hold every field, and are None for a compact model, which reads neither. `separators` names the user's. On
    a Dask `cluster`, `workers` is the most that the solve had at once, which may be 0. `data_sha256` is a hash of
    the instance's tables and costs, or None if a file does not record it. `reuse_vehicles` is the instance's.
    """

    horizon: float | None
    vehicles: int | None
    capacity: float | None = None
    rounding: str | None = None
    data_sha256: str | None = None
    time_limit: float | None = None
    gap: float = 0.0
    memory_limit: float | None = None
    workers: int = 1
    cluster: bool = False
    params: dict[str, Any] | None = field(default=None, hash=False)
    tuning: dict[str, Any] | None = field(default=None, hash=False)
    separators: tuple[str, ...] = ()
    reuse_vehicles: bool = False

    @property
    def megabytes(self) -> float:
        """The memory limit, which is infinite if there is none."""
        return math.inf if self.memory_limit is None else self.memory_limit

    def applied_to(self, instance: Instance) -> Instance:
        """The instance under the limits that are recorded here."""
        changes: dict[str, Any] = self.changes_to(instance)
        return replace(instance, **changes) if changes else instance

    def changes_to(self, instance: Instance) -> dict[str, float | None]:
        """The recorded limits that differ from the instance's own."""
        recorded = {key: getattr(self, key) for key in LIMITS if key != "capacity" or self.capacity is not None}
        return {key: limit for key, limit in recorded.items() if limit != getattr(instance, key)}


@dataclass(frozen=True)
class Result:
    """The best plan of a solve, its cost, a lower bound on the optimum, and why the solve ended.

    `instance` is the instance's name. `cost` and `plan` are None if no plan was found. `lower_bound` is valid however
    the solve stopped. It is None only if the instance is infeasible, and `reason` then says why. A solve that is
    "interrupted" has a `reason` if it has failed: its workers have crashed, or its plan breaks a user's cut.

    With `user_cuts`, the bound and the status rest on rows that a user has supplied, and hold only if those are valid.
    `violated_cuts` has a sentence for each that the plan breaks, and the bound is then 0. `conditions` is None if a
    file lacks them. `solved` is the instance itself, which no file keeps: it is None in a result that was read.
    """

    instance: str
    status: Status
    cost: float | None
    lower_bound: float | None
    seconds: float
    plan: Plan | None
    method: str = "auto"
    reason: str | None = None
    statistics: Statistics = field(default_factory=Statistics)
    conditions: Conditions | None = None
    user_cuts: bool = False
    violated_cuts: tuple[str, ...] = ()
    solved: InitVar[Instance | None] = None  # no field, so `asdict` and `==` leave it out, and `replace` passes it on

    def __post_init__(self, solved: Instance | None) -> None:
        vars(self)["solved"] = solved

    @property
    def vehicles(self) -> int | None:
        """How many vehicles the plan needs, or None without a plan."""
        if self.plan is None:
            return None
        counts = [len(routes) for routes in self.plan.routes.values()]
        return max(counts, default=0) if self.conditions and self.conditions.reuse_vehicles else sum(counts)

    @property
    def gap(self) -> float | None:
        """`(cost - lower_bound) / cost`, or None without a plan."""
        if self.cost is None or self.lower_bound is None:
            return None
        return (self.cost - self.lower_bound) / self.cost if self.cost else 0.0
