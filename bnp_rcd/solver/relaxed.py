"""The master's LP after column generation, as a user's script sees it: its bound, its columns and its duals."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, NamedTuple

from bnp_rcd.master.context import Context
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.master.passes import PricedDuals
from bnp_rcd.master.point import Point
from bnp_rcd.master.rows import Key, Row, listed
from bnp_rcd.model.costs import with_dear_arcs_as_needed
from bnp_rcd.model.routes import to_tuples, totals
from bnp_rcd.modelling import InstanceModel
from bnp_rcd.params import Params, Settings
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.plan import Route
from bnp_rcd.problem.result import Statistics, Status
from bnp_rcd.runtime.limits import DEFAULT_MEMORY_MB, Clock, Limits, Stop
from bnp_rcd.runtime.threads import one_thread
from bnp_rcd.solver.infeasibility import obstacles
from bnp_rcd.solver.results import statistics_of
from bnp_rcd.solver.warm_up import warm_up
from bnp_rcd.tree.node import root_node
from bnp_rcd.tree.relaxation import Relaxation
from bnp_rcd.tree.tree import Incumbent

SUBSET_ROW_ROUNDS = 10
"""The most for the master's bound. A tree would have stopped them long before, as too slow."""


class Column(NamedTuple):
    """An ng-route that the LP uses, which may visit a site twice. Its `cost` includes its vehicle."""

    process: str
    sites: Route
    cost: float
    value: float


@dataclass(frozen=True)
class RelaxedMaster:
    """A lower `bound`, the `columns` that the LP's optimum uses, and the `duals` that prove the bound, by row.

    `status` is "solved", or "infeasible" with an infinite bound, or the limit that stopped it. The bound is then valid
    and lower, and there are no columns. With `user_cuts`, it holds only if the user's cuts are valid.
    """

    bound: float
    status: Literal["solved"] | Status
    seconds: float
    columns: tuple[Column, ...] = ()
    duals: dict[Key, float] = field(default_factory=dict)
    user_cuts: bool = False
    statistics: Statistics = field(default_factory=Statistics)


class _BoundOnly(Relaxation):
    """Seeks no solutions, so a whole point is like any other."""

    def _is_solution(self, point: Point) -> bool:
        return False


def relax_master(
    instance: Instance,
    process: str | None,
    start: float,
    count: int | None,
    cuts: bool,
    settings: Settings,
    clock: Clock,
) -> RelaxedMaster:
    """The LP of one process or of all, within the instance's horizon and fleet, and with exactly `count` vehicles."""
    warm_up(lambda: clock.interrupted)
    clock.restart()
    if not cuts:
        switches: dict[str, Any] = {each.name: False for each in fields(Params) if each.name.endswith("_cuts")}
        settings = replace(settings, **switches)
    return _relax(instance, process, start, count, settings, clock)


@with_dear_arcs_as_needed
def _relax(
    floor: float,
    instance: Instance,
    process: str | None,
    start: float,
    count: int | None,
    settings: Settings,
    clock: Clock,
) -> RelaxedMaster:
    """Raises `DearArcsNeeded` unless the LP does without dear arcs, since only then is its value the true LP's."""
    data = InstanceModel(instance, floor=floor, rounded_resale=settings.cover_cuts, start=start)
    context = Context(settings, Limits(clock.check, DEFAULT_MEMORY_MB * 1e6))
    form = MasterFormulation(data, (process,) if process else tuple(data.graphs))
    root = root_node(form, data.horizon, range(data.fleet.size + 1), settings.ng_initial_size)
    if count is not None:
        counted = [form.vehicles.start] if data.pays_for_fleet(form.names) else form.counts
        root.rows.append(Row(("least routes",), terms=dict.fromkeys(counted, 1.0), rhs=count))
    if (process is None and obstacles(data)) or not root.propagate(form):
        return RelaxedMaster(math.inf, "infeasible", clock.seconds)

    relaxation = _BoundOnly(form, root, Incumbent(data.costs, data.costs.ceiling), context)
    status: Literal["solved"] | Status
    try:
        with one_thread():
            _converge(relaxation)
        status = "infeasible" if relaxation.closed else "solved"
    except Stop as stop:
        status = stop.status
    bound, proof = math.inf if status == "infeasible" else max(0.0, root.bound), relaxation.generation.proof
    columns = _columns(form, relaxation.point) if status == "solved" else ()
    if status == "infeasible" or any(column.cost >= data.costs.ceiling for column in columns):
        data.costs.require_no_dear_arcs()
    return RelaxedMaster(
        bound,
        status,
        clock.seconds,
        columns,
        {} if proof is None or status == "infeasible" else _duals(form, proof, float(data.tick)),
        bool(settings.separators),
        statistics_of(context.counters, bound),
    )


def _converge(relaxation: Relaxation) -> None:
    relaxation.solve(converge=True)
    rounds = 0
    while rounds < SUBSET_ROW_ROUNDS and not relaxation.closed and relaxation.add_subset_rows():
        rounds, relaxation.cut_rounds.was_slow = rounds + 1, False
    if rounds and not relaxation.closed:  # those rounds leave a tolerance
        relaxation.solve(cut_rounds=0, converge=True)


def _columns(form: MasterFormulation, point: Point) -> tuple[Column, ...]:
    columns = []
    for graph, routes, values in zip(form.graphs, point.routes, point.values):
        costs = totals(routes, graph.cost) + graph.vehicle_cost
        columns += [Column(graph.name, *each) for each in zip(to_tuples(routes), costs.tolist(), values.tolist())]
    return tuple(sorted(columns, key=lambda column: (form.names.index(column.process), -column.value, column.sites)))


def _duals(form: MasterFormulation, proof: PricedDuals, tick: float) -> dict[Key, float]:
    """The duals under the names, and in the units, of docs/api.md."""
    duals, per_time = {}, 1 / (form.span_unit * tick)
    for row, dual in zip(proof.matrix.rows, proof.duals.tolist()):
        key: tuple[Any, ...]
        match row.key:
            case ("visit", process, 0):  # the vehicle's cost moves from the count to the routes
                key = ("routes", form.names[process])
                dual = dual + form.graphs[process].vehicle_cost + proof.cheapest[process]
            case ("horizon",):
                key, dual = row.key, dual * per_time
            case ("time", process, count, span):
                key, dual = ("time", form.names[process], count, span * tick), dual * per_time
            case ("resold" | "balance" as kind, product):
                key = (kind, product + 1)
            case ("cover", _, product, sites, needed):
                key = ("cover", product + 1, sites, needed)
            case ("subset", process, sites, _):
                assert row.memory is not None
                key = ("subset", form.names[process], sites, listed(row.memory))
            case (kind, process, *rest):  # a user's cut was scaled by its weight
                key, dual = (kind, form.names[process], *rest), dual if row.arcs is None else dual * row.weight
            case _:
                key = row.key
        duals[key] = dual + 0.0
    return duals
