"""Chooses a split, and makes a node's two children."""

import math
from dataclasses import replace

import numpy as np

from bnp_rcd.master.formulation import Formulation
from bnp_rcd.master.node import Node
from bnp_rcd.master.point import Point, fractional
from bnp_rcd.master.proof import Split
from bnp_rcd.master.restricted import Restricted
from bnp_rcd.master.rows import Row, mask
from bnp_rcd.pricing.routes import totals

CANDIDATES = 16


def coarse_split(lp: Restricted, point: Point) -> Split | None:
    """A split on a count or a span, which comes before any on sites or arcs."""
    form, node = lp.form, lp.node
    counts = point.variables[form.visits]
    if fractional(counts).any():
        process = int(abs(counts - np.rint(counts)).argmax())
        return Split("count", process, (), math.floor(counts[process]))
    least = node.lower[form.spans : form.allocation]
    longest = np.array([totals(r, graph.time).max(initial=0) for r, graph in zip(point.routes, form.graphs)])
    if len(form.graphs) > 1 and longest.sum() > node.span:  # alone, only a route with a cycle can be too long
        process = int((longest - least).argmax())
        return Split("span", process, (), (least[process] + longest[process]) // 2)
    return None


def fine_split(lp: Restricted, point: Point, needed: float) -> Split | None:
    """A split on a visit, an edge or an arc: the one that raises both children's LPs most."""
    candidates = _candidates(lp.form, point)
    if len(candidates) < 2 or not lp.effort.params.strong_branching:
        return candidates[0] if candidates else None
    gap = max(min(needed - lp.value, 10 * lp.unit), 1e-6 * lp.unit)
    best, best_score = candidates[0], 0.0
    for split in candidates[: max(4, CANDIDATES - 2 * lp.node.depth)]:
        score = 1.0
        for more in (False, True):
            if score * gap ** (2 - more) > best_score:
                score *= min(gap, max(lp.trial(_row(lp.form, split, more)) - lp.value, 1e-3 * gap))
            else:
                score = 0.0
        if score > best_score:
            best, best_score = split, score
    return best


def _candidates(form: Formulation, point: Point) -> list[Split]:
    """Most fractional first, with a lean to visits and to dear arcs."""
    scored: list[tuple[float, Split]] = []
    for process, (graph, flow) in enumerate(zip(form.graphs, point.flows)):
        visits = point.variables[form.visits[process] :][: graph.size]
        for site in (np.flatnonzero(fractional(visits[1:])) + 1).tolist():
            scored.append((4 * min(visits[site], 1 - visits[site]), Split("visit", process, (site,), 0)))
        edges = graph.symmetric or (graph.mirrored and fractional(flow + flow.T).any())
        uses = np.triu(flow + flow.T) if edges else flow
        sites, heads = np.nonzero(fractional(uses))
        amounts, costs = uses[sites, heads], graph.cost[sites, heads]
        scores = abs(amounts - np.rint(amounts)) * (1 + 0.5 * costs / (costs.max(initial=0) or 1))
        for place in np.argsort(-scores, kind="stable")[:CANDIDATES].tolist():
            ends = (int(sites[place]), int(heads[place]))
            scored.append((scores[place], Split("edge" if edges else "arc", process, ends, int(amounts[place]))))
    return [split for _, split in sorted(scored, key=lambda pair: -pair[0])]


def _row(form: Formulation, split: Split, more: bool) -> Row:
    sign, least = (1.0, split.value + 1) if more else (-1.0, -split.value)
    key, size = (split.kind, split.process, split.sites, split.value, more), form.graphs[split.process].size
    if split.kind == "visit":
        return Row(key, least, {form.visits[split.process] + split.sites[0]: sign})
    tails, heads = (split.sites, split.sites) if split.kind == "edge" else (split.sites[:1], split.sites[1:])
    return Row(key, least, {}, split.process, sign, mask(size, tails), mask(size, heads))


def children(form: Formulation, node: Node, split: Split) -> list[Node]:
    """The children whose ranges are not empty."""
    fewer, more = node.child(), node.child()
    if split.kind in ("edge", "arc"):
        more.rows.append(_row(form, split, True))
        if split.value:
            fewer.rows.append(_row(form, split, False))
        else:
            domain = node.domains[split.process]
            allowed = domain.allowed.copy()
            allowed[split.sites] = False
            if split.kind == "edge":
                allowed[split.sites[::-1]] = False
            fewer.domains[split.process] = replace(domain, allowed=allowed)
    else:
        place = form.spans + split.process if split.kind == "span" else form.visits[split.process] + sum(split.sites)
        fewer.upper[place], more.lower[place] = split.value, split.value + 1
    for child in (fewer, more):
        if not child.tighten(form):
            child.case.bound = math.inf
    node.case.split, node.case.children = split, [fewer.case, more.case]
    return [child for child in (fewer, more) if child.bound < math.inf]
