"""Inspection, against the list of all solutions."""

import itertools

import pytest
from tree_cases import context_with, single, with_gap

from bnp_rcd.allocation.coupling import AllocationCoupling
from bnp_rcd.pricing import exact_cover, tours
from bnp_rcd.runtime import work
from bnp_rcd.runtime.kernels import PAUSED
from bnp_rcd.tree import inspection, tuned
from bnp_rcd.tree.fixing import fix_and_inspect


def inspections(above_optimum, with_row=False, from_pool=False, examples=None):
    """For nodes whose LP leaves a gap: the example, the node's optimum, the incumbent, and whether it was closed."""
    context = context_with()
    for seed, example in enumerate(examples or with_gap(single, 20)):
        node = example.node_with_row(seed) if with_row else example.root()
        optimum = example.listing.least(example.listing.within(example.form, node))
        relaxation = example.relax(node, optimum + above_optimum, context=context)
        if relaxation.closed:
            continue
        if from_pool:
            relaxation.context = context_with(inspection=False)
            fix_and_inspect(relaxation, work_at_node=0)
            relaxation.context = context
            assert node.enumerated
            node.last_reduced_gap = float("inf")
        yield example, optimum, relaxation.incumbent, fix_and_inspect(relaxation, work_at_node=0)


@pytest.mark.parametrize("from_pool", [False, True], ids=["from the graph", "from a pool"])
@pytest.mark.parametrize("above_optimum", [1, 20])
def test_inspection_closes_nodes_with_a_gap_and_finds_their_optimum(above_optimum, from_pool):
    closed_nodes = 0
    for example, optimum, incumbent, closed in inspections(above_optimum, from_pool=from_pool):
        assert all(map(example.listing.holds, incumbent.solutions))
        if closed:
            assert min(solution.cost for solution in incumbent.solutions) == incumbent.cutoff == optimum
            closed_nodes += 1
    assert closed_nodes >= 8


@pytest.mark.parametrize("above_optimum", [1, 20])
def test_with_many_open_visits_it_takes_the_whole_gap_and_seeks_no_last_route(monkeypatch, above_optimum):
    monkeypatch.setattr(tuned, "MOST_UNDECIDED_VISITS", -1)
    monkeypatch.setattr(tours, "complete", None)
    results = list(inspections(above_optimum))
    assert len(results) >= 8
    for example, optimum, incumbent, closed in results:
        assert closed and incumbent.cutoff == optimum and all(map(example.listing.holds, incumbent.solutions))


def test_some_optima_need_the_search_for_a_last_route(monkeypatch):
    monkeypatch.setattr(inspection.Inspection, "_complete", lambda *_: True)
    assert any(incumbent.cutoff > optimum for _, optimum, incumbent, _ in inspections(1))


@pytest.mark.parametrize("from_pool", [False, True], ids=["from the graph", "from a pool"])
def test_it_finds_an_optimum_in_which_two_routes_share_the_gap(from_pool):
    """These are rare: a list of only the routes within a quarter of the gap would miss them."""
    results = inspections(1, from_pool=from_pool, examples=[single(46), single(58), single(69)])
    assert [(closed, incumbent.cutoff - optimum) for _, optimum, incumbent, closed in results] == [(True, 0)] * 3


def test_a_last_route_that_no_allocation_fits_leaves_a_node_with_optional_sites_open(monkeypatch):
    """A dearer last route, through other sites, might fit."""

    def complete(*arguments, real=tours.complete):
        found.append(real(*arguments))
        return found[-1]

    context, tried = context_with(), 0
    monkeypatch.setattr(tours, "complete", complete)
    for example, above_optimum in itertools.product(with_gap(single, 20), (1, 10)):
        relaxation, found = example.relax(cutoff=example.optimum + above_optimum, context=context), []
        if not example.form.graphs[0].mandatory[1:].all() and not relaxation.closed:
            with monkeypatch.context() as patch:
                patch.setattr(AllocationCoupling, "admits", lambda *_: False)
                closed = fix_and_inspect(relaxation, work_at_node=0)
            if max(found, default=-1) >= 0:
                assert not closed
                tried += 1
    assert tried >= 5


def test_under_a_branching_row_it_finds_the_nodes_optimum_or_a_better_solution():
    """The last route is sought without the rows, so it may lead out of the node."""
    closed_nodes = 0
    for example, optimum, incumbent, closed in inspections(1, with_row=True):
        assert all(map(example.listing.holds, incumbent.solutions))
        assert not closed or incumbent.cutoff <= optimum
        closed_nodes += closed
    assert closed_nodes >= 8


def test_it_finds_nothing_when_the_cutoff_is_the_optimum():
    results = list(inspections(0))
    assert not any(incumbent.solutions for _, _, incumbent, _ in results)
    assert sum(closed for *_, closed in results) >= 8


def test_an_inspection_that_runs_out_of_work_leaves_the_node_open(monkeypatch):
    monkeypatch.setattr(tuned, "INSPECTION_WORK", 0)
    results = [closed for *_, closed in inspections(20, examples=with_gap(single, 10))]
    assert len(results) >= 8
    assert not any(results)


def test_a_search_may_go_on_while_what_is_left_of_it_fits_the_limit():
    allowed = [inspection.allowed_work(100, done, 31) for done in range(31)]
    assert allowed == sorted(allowed) and allowed[0] < 10 and 100 < allowed[15] < 200 and allowed[-1] == 400


def test_a_search_that_its_first_slices_show_to_be_too_long_is_given_up_at_once(monkeypatch):
    def combine_routes(route_list, search, *_):
        search.cursor["work"] = 1.1 * max_work / work.COVER_STEP * tuned.SLICE_ALLOWANCE / search.slices
        calls.append(search.slices)
        return PAUSED

    calls, max_work = [], tuned.INSPECTION_WORK
    monkeypatch.setattr(tuned, "ROUTES_PER_SLICE", 1)
    monkeypatch.setattr(exact_cover, "combine_routes", combine_routes)
    results = list(inspections(40, examples=with_gap(single, 4)))
    assert not any(closed for *_, closed in results)
    assert len(calls) <= 2 * len(results) and max(calls) > 10
