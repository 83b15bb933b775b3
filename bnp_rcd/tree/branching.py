"""The branching rules: on counts and times first, and then on visits, edges and arcs, or two sites together."""

import heapq
import math
from collections.abc import Collection
from dataclasses import replace
from typing import Literal, NamedTuple, Protocol, TypeVar

import numpy as np

from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.master.point import Point, fractional
from bnp_rcd.master.rows import Row, entering, listed, mask
from bnp_rcd.model.routes import site_members
from bnp_rcd.model.timing import Timing, in_series
from bnp_rcd.problem.tolerances import INTEGRALITY
from bnp_rcd.runtime.kernels import Array
from bnp_rcd.tree import tuned
from bnp_rcd.tree.node import Node
from bnp_rcd.tree.sets import fractional_sets

AnyNode = TypeVar("AnyNode", bound=Node)


class Branch(NamedTuple):
    """Two cases: a whole number is at most `value`, or it is more.

    By `kind`, the number is a process's count of routes, its span or its start in ticks, the visits to `sites[0]`, the
    uses of the arc `sites`, the uses of that edge in either direction, or the flow into the set of `sites`.

    A branch on whether two `sites` are "together" is Ryan and Foster's: no route visits both, or else no route visits
    just one. It divides a pool, which has one order for each set of sites. Unlike a branch on arcs, it does not depend
    on which.
    """

    kind: Literal["count", "span", "start", "visit", "arc", "edge", "set", "together"]
    process: int
    sites: tuple[int, ...]
    value: float


def count_or_span_branch(form: MasterFormulation, node: Node, point: Point) -> Branch | None:
    """A branch on the most fractional count; or, if the routes in use pass the horizon together, on a span.

    The span that is halved is that of the process whose longest route lies furthest above its least span. With time
    windows, the branch is on a start instead, halfway between what the routes before it need and those after it allow.
    """
    if branch := count_branch(form, point):
        return branch
    if len(form.graphs) == 1:  # one process needs no span branch: pricing keeps every elementary route within its span
        return None
    if form.has_windows:
        clash = clash_at_hand_over(form, node, timings_in_use(form, point))
        return clash and Branch("start", clash.process, (), (clash.allowed + clash.needed - 1) // 2)
    least, longest = node.lower[form.spans], longest_routes(form, point)
    if longest.sum() > node.max_span:
        process = int((longest - least).argmax())
        return Branch("span", process, (), (least[process] + longest[process]) // 2)
    return None


class Clash(NamedTuple):
    """A process and those after it must start by `allowed`, and the one before it ends only at `needed`."""

    process: int
    allowed: float
    needed: float


def timings_in_use(form: MasterFormulation, point: Point) -> list[Timing]:
    """For each process, that of its routes in use."""
    return [graph.timing(routes) for routes, graph in zip(point.routes, form.graphs)]


def clash_at_hand_over(form: MasterFormulation, node: Node, timings: list[Timing]) -> Clash | None:
    """Where processes with these timings do not fit together, if they do not. Each must fit its interval at the node.

    Both of its times lie in the range of that start, so a branch between them divides the range. The first hand-over
    has such a clash, unless the later processes fail even from their earliest start; and then the next has one.
    """
    earliest = node.lower[form.starts].tolist()
    if in_series(timings).span_from(earliest[0]) <= node.max_span:
        return None
    for process in form.processes[1:]:
        allowed = in_series(timings[process:]).latest_start_for(earliest[0] + node.max_span)
        if allowed >= earliest[process]:
            before = earliest[process - 1]
            return Clash(process, allowed, before + timings[process - 1].span_from(before))
    raise AssertionError("the last process's routes do not fit its interval")


def count_branch(form: MasterFormulation, point: Point) -> Branch | None:
    """A branch on the most fractional count of routes. None if all are whole."""
    counts = point.variables[form.counts]
    if not fractional(counts).any():
        return None
    process = int(abs(counts - np.rint(counts)).argmax())
    return Branch("count", process, (), math.floor(counts[process]))


def longest_routes(form: MasterFormulation, point: Point) -> Array:
    """For each process, the ticks that its longest route in use takes."""
    return np.array([graph.durations(routes).max(initial=0) for routes, graph in zip(point.routes, form.graphs)])


def candidates(form: MasterFormulation, point: Point, most_arcs: int, pooled: Collection[int] = ()) -> list[Branch]:
    """The fractional visits, and up to `most_arcs` fractional edges or arcs for each process, best first.

    A candidate's score is its distance from a whole number, with a preference for visits. The `pooled` processes get
    two sites together in place of arcs.
    """
    scored: list[tuple[float, Branch]] = []
    for process, (graph, flow) in enumerate(zip(form.graphs, point.flows)):
        visits = point.variables[form.visits(process)]
        for site in (np.flatnonzero(fractional(visits[1:])) + 1).tolist():
            score = tuned.VISIT_PREFERENCE * min(visits[site], 1 - visits[site])
            scored.append((score, Branch("visit", process, (site,), 0)))

        if process in pooled:
            scored += _together_candidates(point, process, graph.size)[:most_arcs]
            continue

        # Where a route costs the same backwards, to forbid one arc only turns the route round.
        on_edges = graph.symmetric or (graph.symmetric_costs and fractional(flow + flow.T).any())
        uses = np.triu(flow + flow.T) if on_edges else flow
        tails, heads = np.nonzero(fractional(uses))
        values = uses[tails, heads]
        scores = abs(values - np.rint(values))
        for place in np.argsort(-scores, kind="stable")[:most_arcs].tolist():
            ends = (int(tails[place]), int(heads[place]))
            scored.append((scores[place], Branch("edge" if on_edges else "arc", process, ends, int(values[place]))))
    return [branch for _, branch in sorted(scored, key=lambda each: -each[0])]


def _together_candidates(point: Point, process: int, size: int) -> list[tuple[float, Branch]]:
    """Each two sites that some routes visit together and some apart, by the lesser of those two values."""
    visits = site_members(point.routes[process], size, first=1)
    together = (visits.T * point.values[process]) @ visits
    apart = np.maximum.outer(together.diagonal(), together.diagonal()) - together
    scores = np.triu(np.minimum(together, apart))
    firsts, seconds = np.nonzero(scores > INTEGRALITY)
    scored = zip(scores[firsts, seconds].tolist(), zip(firsts.tolist(), seconds.tolist()))
    branches = [(score, Branch("together", process, sites, 0)) for score, sites in scored]
    return sorted(branches, key=lambda each: -each[0])


class TrialLP(Protocol):
    """A solved LP, over routes or over arcs, as strong branching sees it."""

    form: MasterFormulation
    value: float
    cost_unit: float

    def value_with(self, row: Row, pivots: int, enough: float) -> float:
        """The value after so many pivots with one more row, as far as `enough`."""


def set_candidates(form: MasterFormulation, point: Point, most: int) -> list[Branch]:
    """For each process, up to so many branches on the flow into a set of sites."""
    return [
        Branch("set", process, listed(sites), math.floor(inflow))
        for process, (graph, flow) in enumerate(zip(form.graphs, point.flows))
        for sites, inflow in fractional_sets(graph, flow, most)
    ]


def is_at_a_twin(form: MasterFormulation, branch: Branch) -> bool:
    """Whether it is on an arc of a twin. The LP would take the same road to another twin, at no cost."""
    twins = form.graphs[branch.process].twins
    return branch.kind in ("arc", "edge") and any(site in group for group in twins for site in branch.sites)


def strong_branch(master: TrialLP, branches: list[Branch], pruning_bound: float) -> Branch:
    """The branch with the highest product of its two children's gains in the LP, which is solved without pricing.

    Each phase gives the LPs more pivots, and passes on only its best few. A gain counts only up to the gap.
    """
    gap = np.clip((pruning_bound - master.value) / master.cost_unit, tuned.SMALLEST_GAP, tuned.LARGEST_GAIN)
    gap *= master.cost_unit

    def gain(branch: Branch, more: bool, pivots: int) -> float:
        rise = master.value_with(branch_row(master.form, branch, more), pivots, master.value + gap) - master.value
        return float(max(rise, tuned.SMALLEST_GAIN * gap))

    for pivots, passed_on in tuned.PHASES:
        if len(branches) > passed_on:
            branches = heapq.nlargest(passed_on, branches, key=lambda b: gain(b, False, pivots) * gain(b, True, pivots))
    return branches[0]


def branch_row(form: MasterFormulation, branch: Branch, more: bool) -> Row:
    """One side of a branch on anything but a count or a time, as a row: the one with `more`, or the other."""
    sign, rhs = (1.0, branch.value + 1) if more else (-1.0, -branch.value)
    key = (*branch, more)
    match branch.kind:
        case "visit":
            return Row(key, terms={form.visit(branch.process, branch.sites[0]): sign}, rhs=rhs)
        case "together":  # the routes that visit both sites make up none of their visits, or all
            graph = form.graphs[branch.process]
            terms = {form.visit(branch.process, site): -0.5 for site in branch.sites} if more else {}
            members = mask(graph.size, branch.sites)
            return Row(key, branch.process, weight=sign, members=members, memory=graph.all_sites, terms=terms, rhs=0)
        case "set":
            return entering(key, branch.process, mask(form.graphs[branch.process].size, branch.sites), rhs, weight=sign)
        case "edge":
            tails, heads = branch.sites, branch.sites
        case "arc":
            tails, heads = branch.sites[:1], branch.sites[1:]
        case _:
            raise ValueError(f"a branch of the kind {branch.kind!r} has no row")
    size = form.graphs[branch.process].size
    return Row(key, branch.process, weight=sign, tails=mask(size, tails), heads=mask(size, heads), rhs=rhs)


def children(form: MasterFormulation, node: AnyNode, branch: Branch) -> list[AnyNode]:
    """The two sides of a branch, without one whose ranges are empty. Each solution of the node is in one of them."""
    fewer, more = node.child(), node.child()
    if branch.kind in ("count", "span", "start", "visit"):  # the number is a variable of the master
        variable = variable_of(form, branch)
        fewer.upper[variable], more.lower[variable] = branch.value, branch.value + 1
    elif branch.kind == "together":
        _keep_to_side(fewer, branch, forbidden_visits=2)
        _keep_to_side(more, branch, forbidden_visits=1)
    else:
        more.rows.append(branch_row(form, branch, more=True))
        if branch.kind in ("edge", "arc") and branch.value == 0:
            tail, head = branch.sites  # to forbid it is better than a row, since pricing gets a smaller graph
            fewer.forbid(branch.process, tail, head, both_ways=branch.kind == "edge")
        else:
            fewer.rows.append(branch_row(form, branch, more=False))
    for child in (fewer, more):
        if not child.propagate(form):
            child.case.bound = math.inf
    node.case.note_branch(branch, [fewer.case, more.case])
    return [child for child in (fewer, more) if child.bound < math.inf]


def _keep_to_side(node: Node, branch: Branch, forbidden_visits: int) -> None:
    """Take from a node's pool, and from its columns, the routes that visit so many of the branch's two sites."""

    def kept(routes: Array) -> Array:
        first, second = branch.sites
        return np.asarray(routes[((routes == first) | (routes == second)).sum(axis=1) != forbidden_visits])

    domain = node.domains[branch.process]
    assert domain.pool is not None
    node.domains[branch.process] = replace(domain, pool=kept(domain.pool), columns=kept(domain.columns))


def variable_of(form: MasterFormulation, branch: Branch) -> int:
    """The master's variable for a branch on a count, a time or a visit."""
    if branch.kind == "start":
        return form.start(branch.process)
    if branch.kind == "visit":
        return form.visit(branch.process, branch.sites[0])
    return form.span(branch.process) if branch.kind == "span" else int(form.counts[branch.process])
