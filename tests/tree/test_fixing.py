"""Arc fixing, the fixing of visits and enumeration, against the list of all solutions."""

import math
from collections import Counter, defaultdict

import numpy as np
import pytest
from proofs import total
from tree_cases import all_routes, branching_rows, context_with, joint, single, with_gap

from bnp_rcd.model.routes import to_tuples
from bnp_rcd.tree.fixing import fix_and_inspect
from bnp_rcd.tree.relaxation import Relaxation

CASES = [(single, False), (single, True), (joint, False), (joint, True)]
NAMES = ["one process", "one process with a row", "joint", "joint with a row"]


def open_nodes(make, with_row, context):
    """Solved LPs that leave a gap, each with its example and the mask of its solutions under the cutoff."""
    for seed, example in enumerate(with_gap(make, 14 if make is single else 12)):
        node = example.node_with_row(seed) if with_row else example.root()
        inside = example.listing.within(example.form, node)
        cutoff = example.listing.least(inside) + (1, 25, 1, 50, 1)[seed % 5]
        relaxation = example.relax(node, cutoff, cut_rounds=int(seed % 6 == 1), context=context)
        if seed % 6 == 3 and not relaxation.closed:
            relaxation.add_subset_rows()
        if not relaxation.closed:
            yield example, relaxation, inside & (example.listing.cost < relaxation.incumbent.cutoff)


@pytest.mark.parametrize(("make", "with_row"), CASES, ids=NAMES)
def test_fixing_removes_arcs_but_no_solution_under_the_cutoff(make, with_row):
    context, seen = context_with(enumeration=False), Counter()
    for example, relaxation, useful in open_nodes(make, with_row, context):
        node = relaxation.node
        possible = [setup.barred == 0 for setup in relaxation.master.subproblems.setups]
        assert not fix_and_inspect(relaxation, work_at_node=0)
        assert example.listing.within(example.form, node)[useful].all()
        seen["nodes"] += 1
        seen["arcs"] += sum(arcs.sum() for arcs in possible)
        seen["arcs left"] += sum((arcs & domain.allowed).sum() for arcs, domain in zip(possible, node.domains))
    assert seen["nodes"] >= 6
    assert seen["arcs left"] < 0.9 * seen["arcs"]


def test_visits_are_fixed_both_ways_as_the_cutoff_falls_and_no_solution_under_it_is_lost():
    context, forbidden, required = context_with(enumeration=False), 0, 0
    for example in map(single, range(70)):
        node, listing = example.root(), example.listing
        relaxation = Relaxation(example.form, node, example.incumbent(), context)
        relaxation.generation.run(target=math.inf, exact=True)
        node.last_reduced_gap, before = -math.inf, node.child()  # no gap is small enough for arcs to be fixed
        for above_optimum in (40, 20, 10, 1):
            relaxation.incumbent.cutoff = example.optimum + above_optimum
            fix_and_inspect(relaxation, work_at_node=0)
            if not np.array_equal(node.upper - node.lower, before.upper - before.lower):
                assert listing.within(example.form, node)[listing.cost < relaxation.incumbent.cutoff].all()
        forbidden += (node.upper < before.upper).sum()
        required += (node.lower > before.lower).sum()
    assert forbidden >= 2
    assert required >= 5


def kind_of(route, rows):
    """A route can stand in for another only if this is the same: its sites, and what it counts in each row."""
    return frozenset(route), tuple(total(np.outer(row.tails, row.heads) * 1, route) for row in rows)


def assert_stand_ins(example, node, useful, seen):
    """Each route of a useful solution has one of its kind in the pool: as cheap, and in a joint master as quick."""
    for process, (graph, domain) in enumerate(zip(example.form.graphs, node.domains)):
        rows = [row for row in branching_rows(node) if row.process == process]
        pool, every_route = defaultdict(list), all_routes(graph.size - 1)[0]
        for route in to_tuples(domain.pool):
            assert len(set(route)) == len(route)
            pool[kind_of(route, rows)].append((total(graph.cost, route), total(graph.time, route)))
        for place in set(example.listing.routes[process][useful].ravel()) - {0}:
            route = every_route[place]
            kind, cost, time = kind_of(route, rows), total(graph.cost, route), total(graph.time, route)
            assert any(other <= cost and (len(node.domains) == 1 or taken <= time) for other, taken in pool[kind])
            cheaper = [each for each in pool if each[0] == kind[0] and min(pool[each], default=(cost,))[0] < cost]
            seen["kept for the row"] += any(each != kind for each in cheaper)
            seen["kept for its time"] += kind in cheaper and min(pool[kind])[1] > time
        seen["kinds in the pool"] += len({sites for sites, _ in pool})
        in_use = {frozenset(every_route[place]) for place in np.unique(example.listing.routes[process])}
        seen["kinds in all solutions"] += len(in_use)


@pytest.mark.parametrize(("make", "with_row"), CASES, ids=NAMES)
def test_a_pool_is_small_and_can_replace_every_solution_under_the_cutoff(make, with_row):
    context, seen = context_with(inspection=False), Counter()
    for example, relaxation, useful in open_nodes(make, with_row, context):
        assert not fix_and_inspect(relaxation, work_at_node=0)
        assert relaxation.node.enumerated
        assert_stand_ins(example, relaxation.node, useful, seen)
        seen["nodes"] += 1
    assert seen["nodes"] >= 6
    assert seen["kinds in the pool"] < seen["kinds in all solutions"]
    assert seen["kept for the row"] >= (3 if make is single else 1) * with_row
    assert seen["kept for its time"] >= 3 * (make is joint)


def test_a_lower_cutoff_thins_a_pool_and_keeps_the_optimum():
    context, thinned = context_with(inspection=False), 0
    for example in with_gap(single, 8):
        relaxation = example.relax(cutoff=example.optimum + 30, context=context)
        if relaxation.closed:
            continue
        node = relaxation.node
        fix_and_inspect(relaxation, work_at_node=0)
        size, relaxation.incumbent.cutoff = len(node.domains[0].pool), example.optimum + 1
        fix_and_inspect(relaxation, work_at_node=0)
        assert_stand_ins(example, node, example.listing.cost == example.optimum, Counter())
        thinned += len(node.domains[0].pool) < size
    assert thinned >= 6


def test_enumeration_leaves_no_pool_if_its_paths_do_not_fit():
    context, tried = context_with(inspection=False, enumeration_paths=1), 0
    for example in with_gap(single, 5):
        relaxation = example.relax(cutoff=example.optimum + 60, context=context)
        if not relaxation.closed:
            assert not fix_and_inspect(relaxation, work_at_node=0)
            assert not relaxation.node.enumerated
            tried += 1
    assert tried >= 5
