"""Branch and cut on arcs, against the list of all solutions."""

import dataclasses
import functools
import itertools
import math
import pickle
from contextlib import suppress

import numpy as np
import pytest
from proofs import arcs
from tree_cases import Example, Listing, data_of, single, small_instance, stopping_after

from bnp_rcd import Instance, Params, Process, generate, solve
from bnp_rcd.engines.arcs import separation
from bnp_rcd.engines.arcs.model import ALL_ROUTES, ArcModel, variable_count
from bnp_rcd.engines.arcs.node import arc_root
from bnp_rcd.engines.arcs.search import ArcNodeSolver
from bnp_rcd.heuristics.annealing import AnnealingRun, ruin_and_recreate
from bnp_rcd.lp.bounded import BoundedProgramme
from bnp_rcd.master.context import Context
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.model.routes import to_array
from bnp_rcd.params import Settings
from bnp_rcd.runtime.limits import Limits, Stop
from bnp_rcd.tree.tree import RootState, Tree


@functools.cache
def one_route(seed):
    instance = dataclasses.replace(small_instance(seed), capacity=100)
    names, counts = (("customers", "outlets")[seed % 2],), range(1, 2)
    span = float(np.quantile(Listing(instance, names, counts=counts).span, [0.002, 0.1, 1][seed % 3], method="lower"))
    return Example(MasterFormulation(data_of(instance), names), span, counts, Listing(instance, names, span, counts))


def examples(number):
    return [make(seed) for make in (single, one_route) for seed in range(number)]


def model_of(example):
    return ArcModel(example.form, example.span, example.counts[0])


def solver_of(example, nodes=None, cutoff=None, limits=None, **switches):
    context = Context(Settings(**switches), limits or Limits())
    return ArcNodeSolver(example.form, nodes or [arc_root(model_of(example))], example.incumbent(cutoff), context)


def tree_of(*arguments, **options):
    solver = solver_of(*arguments, **options)
    return Tree(solver), solver.incumbent


def numberings(model, routes):
    """The model's variables for these routes, under each way to number them."""
    size, place = model.graph.size, {arc: place for place, arc in enumerate(zip(model.tails, model.heads))}
    blocks = np.zeros((len(routes), size + len(place)))
    for block, route in zip(blocks, routes):
        block[[0, *route]] = 1
        for arc in arcs(route):
            block[size + place[tuple(sorted(arc)) if model.graph.symmetric else arc]] += 1
    return [np.concatenate(order) for order in itertools.permutations(blocks)]


def holds(node, model, routes):
    return any(((node.lower <= values) & (values <= node.upper)).all() for values in numberings(model, routes))


def cheapest_solutions(example, most):
    listing = example.listing
    return [(listing.cost[place], listing.tuples(place)[0]) for place in np.argsort(listing.cost)[:most]]


@pytest.mark.parametrize("switches", [{}, {"capacity_cuts": False, "cover_cuts": False, "arc_fixing": False}])
def test_a_tree_finds_the_optimum_and_nothing_under_it(switches):
    nodes = 0
    for example in examples(20):
        tree, incumbent = tree_of(example, **switches)
        tree.search(math.inf)
        assert (list(tree.open), incumbent.cutoff) == ([], example.optimum)
        assert all(map(example.listing.holds, incumbent.solutions))
        nodes += len(tree.cases)
    assert nodes > 150


def test_every_solution_keeps_to_the_rows_and_the_cuts_and_has_a_numbering():
    on_sums = on_routes = 0
    for example in examples(12):
        model = model_of(example)
        root = arc_root(model)
        assert len(root.upper) == variable_count(model.graph, model.routes)
        tree_of(example, [root.tree_root()])[0].search(math.inf)
        cuts = root.shared.cuts
        rows = [*model.standing_rows().values()] + [model.cut_row(cut) for cut in cuts]
        for cost, routes in cheapest_solutions(example, 2000)[::100]:
            assert holds(root, model, routes)
            for values in numberings(model, routes)[:2]:
                assert values @ model.costs == cost
                slacks = np.array([values[row.columns] @ row.values - row.rhs for row in rows])
                assert (slacks > -1e-12).all() and not slacks[[row.equal for row in rows]].any()
        on_sums += sum(cut.route == ALL_ROUTES for cut in cuts)
        on_routes += sum(cut.route != ALL_ROUTES for cut in cuts)
    assert min(on_sums, on_routes) > 20


def test_two_routes_have_only_one_numbering():
    example = next(example for example in map(single, range(0, 20, 2)) if example.counts[0] == 2)
    model = model_of(example)
    lower, upper = model.ranges()
    for _, routes in cheapest_solutions(example, 20):
        assert sum(((lower <= values) & (values <= upper)).all() for values in numberings(model, routes)) == 1


def test_the_cuts_on_single_routes_shrink_the_trees_among_towns(monkeypatch):
    one_tour = AnnealingRun(900, 1, to_array([]), work=300, seed=0)

    def searched():
        nodes, optima = 0, []
        for seed in range(4):
            form = MasterFormulation(data_of(generate((14, 1, 1), seed=seed, map="clusters")), ("customers",))
            tour = min(each.span for each in ruin_and_recreate(form.data, "customers", one_tour, Context()))
            tree, incumbent = tree_of(Example(form, round(0.75 * tour), range(2, 3), None))
            tree.search(math.inf)
            optima.append(incumbent.cutoff)
            nodes += len(tree.cases)
        return nodes, optima

    nodes, optima = searched()
    monkeypatch.setattr(separation, "_subtour_cuts", lambda *_: [])
    more_nodes, same_optima = searched()
    assert same_optima == optima
    assert nodes < 0.7 * more_nodes


def test_fixing_removes_many_variables_and_no_solution_under_the_cutoff(monkeypatch):
    monkeypatch.setattr(ArcNodeSolver, "_children", lambda *_: [])  # so that only the duals of the root fix any
    free = fixed = 0
    for example in examples(12):
        model, cutoff = model_of(example), example.optimum + 8
        root = arc_root(model)
        solver_of(example, [root]).solve_root(root, math.inf, RootState())
        assert root.bound <= example.optimum + 1e-6
        node = root.tree_root()
        solver_of(example, [node], cutoff).solve(node, math.inf)
        assert all(holds(node, model, routes) for cost, routes in cheapest_solutions(example, 100) if cost < cutoff)
        free += (root.lower < root.upper).sum()
        fixed += ((root.lower < root.upper) & (node.lower == node.upper)).sum()
    assert fixed > 0.15 * free


def test_a_root_that_runs_out_of_work_stops_its_cuts_and_asks_for_no_tree():
    lower = 0
    for example in examples(4):
        bounds = []
        for max_work in (0, math.inf):
            root, state = arc_root(model_of(example)), RootState()
            solver_of(example, [root]).solve_root(root, max_work, state)
            assert state.needs_tree == (max_work > 0 and not state.closed)
            bounds.append(root.bound)
        lower += bounds[0] < bounds[1] - 1e-6
    assert lower


def test_a_tree_can_pause_after_each_node_and_travel():
    for example in examples(4):
        nodes, cutoff = None, None
        while nodes != []:
            tree, incumbent = tree_of(example, nodes, cutoff)
            tree.search(0)
            nodes, cutoff = pickle.loads(pickle.dumps(list(tree.open))), incumbent.cutoff
            assert min([cutoff, *(node.bound for node in nodes)]) <= example.optimum + 1e-6
        assert cutoff == example.optimum


def test_a_stop_at_any_point_leaves_the_optimum_in_an_open_node():
    for example, checks in itertools.product(examples(3), [0, 1, 3, 8, 20]):
        tree, incumbent = tree_of(example, limits=stopping_after(checks))
        with suppress(Stop):
            tree.search(math.inf)
        ((_, best),) = cheapest_solutions(example, 1)
        waiting = [node for node in tree.open if holds(node, model_of(example), best)]
        assert incumbent.cutoff == example.optimum or min(node.bound for node in waiting) <= example.optimum + 1e-6


def test_with_an_lp_solver_that_always_fails_the_tree_is_still_exact(monkeypatch):
    def fail(*_):
        raise ArithmeticError

    monkeypatch.setattr(BoundedProgramme, "_pivot", fail)
    instance, names, counts = small_instance(3, customers=3, outlets=1), ("customers",), range(1, 2)
    example = Example(MasterFormulation(data_of(instance), names), 60, counts, Listing(instance, names, 60, counts))
    tree, incumbent = tree_of(example)
    tree.search(math.inf)
    assert incumbent.cutoff == example.optimum < math.inf


@pytest.mark.parametrize(("horizon", "cost"), [(4e12, 104), (4e12 - 1, 113)])
def test_a_route_that_is_late_by_less_than_the_lp_can_see_is_refused(horizon, cost):
    """The cheapest tour takes 4e12, and its reverse, which is dearer, takes a few ticks less."""
    forward = np.roll(np.eye(4), 1, axis=1)
    distance = np.where(forward, 1, np.where(forward.T, 3.25, 50))
    time = 1e12 - (forward == 0) * 1.0
    time[0, 2] = 1.5e12  # so that the horizon can bind, or the tree over flows would serve
    customers = Process(distance, time, np.ones((3, 1)), np.ones((3, 1)))
    instance = Instance(customers=customers, defect_rate=[0], capacity=9, vehicle_cost=100, horizon=horizon, vehicles=1)
    result = solve(instance, params=Params(subset_programme=False, heuristics=False))
    assert (result.status, result.cost, result.statistics.columns) == ("optimal", cost, 0)
