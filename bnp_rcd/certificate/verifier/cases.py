"""Checks a step by a tree of case splits, with a Lagrangian bound at each leaf."""

from collections import defaultdict
from fractions import Fraction
from typing import Any

import numpy as np

from bnp_rcd.certificate.verifier.box import Box, VariableKey
from bnp_rcd.certificate.verifier.problem import ExactArray, ExactProblem
from bnp_rcd.certificate.verifier.reading import Refusal, at, decimal, field, listed, require, shown, whole
from bnp_rcd.certificate.verifier.routes import cheapest_route
from bnp_rcd.certificate.verifier.rows import derive
from bnp_rcd.certificate.verifier.staircases import Step


def check_step(problem: ExactProblem, names: tuple[str, ...], step: Step, cases: list[Any]) -> None:
    """Raise a Refusal unless the tree proves that the processes in `names` cost at least `step.bound`.

    `cases` lists the tree depth first. Each entry is a split of the current box, the multipliers of a leaf, or None for
    a leaf whose box is empty.
    """
    root = Box(problem, names, step.span, step.most)
    # The boxes that are still to be bounded. Only a step about one process is held to `fewest`.
    waiting = [root.split(("count", names[0]), step.fewest - 1)[1] if len(names) == 1 else root]
    for number, case in enumerate(cases, 1):
        with at(f"case {number}"):
            require(waiting, "the tree has already ended")
            box = waiting.pop()
            if isinstance(case, dict) and "split" in case:
                waiting += reversed(box.split(box.variable(case["split"]), whole(field(case, "at"))))
            elif not box.empty:
                require(case is not None, "it is not empty, and has no multipliers")
                _check_leaf(box, case, step.bound)
    require(not waiting, f"a branch is missing after case {len(cases)}")


def _check_leaf(box: Box, leaf: Any, bound: int) -> None:
    """Raise a Refusal unless the leaf's multipliers prove that every plan in the box costs at least `bound`.

    The multipliers are whole numbers, which stand for duals times the leaf's `weight`. A plan's cost is a whole number
    of grains, so it is enough that the Lagrangian bound is above `weight * (bound - 1)`. With a weight of 0, the same
    test is a Farkas proof that the box holds no plan.
    """
    weight = whole(field(leaf, "weight"), 0)
    least = _lagrangian(box, weight, listed(field(leaf, "rows")), field(leaf, "remembers"))
    if least <= weight * (bound - 1):
        require(weight, "its multipliers do not show that it holds no plan")
        proven, claimed = (decimal(cost * box.problem.grain) for cost in (Fraction(least, weight), bound))
        raise Refusal(f"its multipliers prove {proven}, where {claimed} is claimed")


def _lagrangian(box: Box, weight: int, rows: list[Any], remembers: Any) -> Any:
    """A lower bound on `weight` times the cost of any plan in the box.

    For rows `a x >= b` with multipliers `y >= 0`, or of any sign for an equation:

        weight * c x  >=  y b + min over the box of (weight * c - y a) x

    The minimum is taken term by term. Each variable takes the better end of its range. With `remembers`, the ng-sets,
    each route costs at least the cheapest ng-route, which is added to the reduced cost of the count. Without them, the
    arcs that fit the horizon are bounded one by one.
    """
    arcs = {name: weight * box.graph(name).cost for name in box.names}
    costs: dict[VariableKey, Any] = defaultdict(int)
    total = 0
    for entry in rows:
        with at(f"row {shown(entry)}"):
            multiplier, key = listed(entry, 2)
            row = derive(key, box)
            total += whole(multiplier, None if row.equal else 0) * row.least
        for variable, term in row.terms.items():
            costs[variable] -= multiplier * term
        if row.process is not None and row.timed:
            arcs[row.process] += multiplier * box.graph(row.process).time
        elif row.process is not None and row.heads:
            arcs[row.process][np.ix_(row.tails, row.heads)] -= multiplier
    for name, cost in arcs.items():
        costs["count", name] += weight * box.problem.vehicle_cost
        if remembers is None:
            total += _cheapest_arcs(np.where(box.graph(name).time <= box.problem.horizon, cost, 0))
        else:
            costs["count", name] += _cheapest_route(box, name, cost, field(remembers, name))
    return total + sum(min(cost * end for end in box.range(variable)) for variable, cost in costs.items())


def _cheapest_arcs(cost: ExactArray) -> int:
    """A lower bound on the reduced cost of all of a process's arcs in a plan: the sum of the negative ones.

    No arc is driven twice. Of the two arcs between two sites a plan has at most one, so only the cheaper counts. Both
    arcs between a site and the dock may be driven.
    """
    gains = np.minimum(cost, 0)
    return int(gains[0, 1:].sum() + gains[1:, 0].sum() + np.triu(np.minimum(gains, gains.T)[1:, 1:], 1).sum())


def _cheapest_route(box: Box, name: str, cost: ExactArray, remembers: Any) -> int:
    """The least reduced cost of an ng-route that the box allows, or 0 if none is negative."""
    graph, size = box.graph(name), len(cost)
    with at(f"the neighbourhoods of the {name}"):
        sets = [{whole(site, 1, size - 1) for site in listed(sites)} for sites in listed(remembers, size - 1)]
    masks = (0, *(sum(1 << site for site in sites) for sites in sets))
    usable = tuple(tuple(None if box.bars(name, i, j) else cost[i, j] for j in range(size)) for i in range(size))
    return cheapest_route(graph, usable, box.range(("span", name))[1], masks)
