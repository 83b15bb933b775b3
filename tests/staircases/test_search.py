"""The staircases that a search leaves behind, against the list of all solutions of each process."""

import csv
import functools
import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from oracle import random_instance
from tree_cases import Listing, data_of, is_roomy, small_instance

from bnp_rcd import read
from bnp_rcd.engines import tuned
from bnp_rcd.engines.opening import ArcLPEngine
from bnp_rcd.engines.subsets import solve_by_subsets
from bnp_rcd.master.context import Context
from bnp_rcd.modelling import InstanceModel
from bnp_rcd.params import Settings
from bnp_rcd.runtime import work
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.limits import Limits
from bnp_rcd.solver.assembly import new_search

DATA = Path(__file__).parent.parent / "data"
HORIZON = 42
PROBES_ALONE = {"subset_programme": False, "opening_bounds": False, "heuristics": False}
SETTINGS = {
    "subset programme": {},
    "arc LP": {"subset_programme": False},
    "probes alone": PROBES_ALONE,
    "trees": PROBES_ALONE | {"root_cut_rounds": 0, "ng_initial_size": 1, "cutoff_increment": 0.1},
}


@functools.cache
def case(seed):
    """An instance, its optimum, and for each process the least cost by [count, span]."""
    instance, tables = small_instance(seed, 6, 6, HORIZON, vehicles=(None, None, 5, 4)[seed % 4]), []
    for name in instance.processes:
        listing = Listing(instance, (name,), HORIZON)
        table = np.full((7, HORIZON + 1), math.inf)
        np.minimum.at(table, (listing.count, listing.span.astype(int)), listing.cost)
        tables.append(np.minimum.accumulate(table, axis=1))
    counts = [pair for pair in itertools.product(range(7), repeat=2) if sum(pair) <= (instance.vehicles or 12)]
    return instance, min((tables[0][first] + tables[1][second][::-1]).min() for first, second in counts), tables


def table_of(block, horizon=HORIZON):
    return np.column_stack([block.staircases.at(span) for span in range(horizon + 1)])


@pytest.mark.parametrize("name", SETTINGS)
def test_after_a_search_no_step_of_any_count_passes_the_least_cost(name):
    counters, infeasible = Counters(), 0
    for instance, optimum, tables in map(case, range(8)):
        search = new_search(data_of(instance), Context(Settings(**SETTINGS[name]), counters=counters))
        status = search.run()
        for block, table in zip(search.blocks, tables, strict=True):
            assert (table_of(block) <= table[block.staircases.counts]).all()
        if optimum == math.inf:
            assert status == "infeasible"
            infeasible += 1
        else:
            assert (status, search.bound, search.store.cutoff) == ("optimal", optimum, optimum)
    assert 1 <= infeasible <= 4
    assert name == "subset programme" or counters.probes >= 16
    assert name != "trees" or counters.nodes >= 10


def test_the_subset_programmes_staircases_are_exact_and_the_store_meets_them(monkeypatch):
    """Those of the outlets too, unless the allocation overloads routes whose least loads fit one by one."""
    monkeypatch.setattr(tuned, "EXTRA_ROUTES", 6)
    for seed in range(12):
        instance, _, tables = case(seed)
        search = new_search(data_of(instance), Context())
        for block in search.blocks:
            solve_by_subsets(block, search.store, Context())
            assert block.exact_counts == len(block.staircases.counts)
        customers, outlets = (table_of(block) for block in search.blocks)
        assert np.array_equal(customers, tables[0][: len(customers)])
        assert (outlets <= tables[1][: len(outlets)]).all()
        assert not is_roomy(seed) or np.array_equal(outlets, tables[1][: len(outlets)])
        for (count, span), least in np.ndenumerate(np.minimum.accumulate(customers)):
            solution = search.store.cheapest(("customers",), count, span)
            assert (solution.cost if solution else math.inf) == least


def test_the_arc_lp_alone_gives_valid_steps_that_rise_as_the_span_shrinks():
    shares, sloping = [], 0
    for instance, _, tables in map(case, range(12)):
        search = new_search(data_of(instance), Context())
        engine = ArcLPEngine(search.store, Context())
        for block, table in zip(search.blocks, tables):
            count = int(table[block.staircases.counts, -1].argmin())
            if table[count, -1] == math.inf:
                continue
            quickest = int(np.isfinite(table[count]).argmax())
            for span in (quickest - 2, quickest, HORIZON):
                engine.open(block, count, span)
            bounds = table_of(block)
            assert (bounds <= table[block.staircases.counts]).all()
            shares.append(bounds[count, -1] / table[count, -1])
            sloping += bounds[count, quickest] > bounds[count, -1]
    assert np.mean(shares) > 0.8
    assert sloping >= 5


def test_a_joined_block_starts_from_the_sum_of_its_two_staircases():
    joined = 0
    for seed in range(35):
        data = InstanceModel(random_instance(seed, customers=3))
        if not data.coupling.joined or not 0 < data.horizon < 100:
            continue
        search, horizon = new_search(data, Context()), int(data.horizon)
        for block in search.blocks:
            solve_by_subsets(block, search.store, Context())
        outlets, suppliers = (table_of(block, horizon) for block in search.blocks[1:])
        search.join_coupled_blocks()
        assert [block.names for block in search.blocks] == [("customers",), ("outlets", "suppliers")]
        for (count, span), bound in np.ndenumerate(table_of(search.blocks[1], horizon)):
            pairs = itertools.product(range(len(outlets)), range(len(suppliers)))
            sums = [(a + b, (outlets[a, : span + 1] + suppliers[b, span::-1]).min()) for a, b in pairs]
            assert bound >= min(cost for routes, cost in sums if routes <= count) - 1e-6
            assert bound <= min((cost for routes, cost in sums if routes == count), default=math.inf) + 1e-6
        joined += 1
    assert joined >= 4


def test_a_search_joins_blocks_that_the_allocation_ties_and_finds_the_optimum():
    joined = 0
    with open(DATA / "optima.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["set"] == "coupled" and row["cost"]]
    for row in [rows[0], *rows[10:12]]:
        search = new_search(InstanceModel(read(DATA / "coupled" / f"{row['instance']}.json")), Context())
        assert search.run() == "optimal"
        assert search.store.cutoff == pytest.approx(float(row["cost"]))
        joined += len(search.blocks) == 2
    assert joined >= 2


def test_a_hard_block_does_not_keep_the_others_from_moving_the_split():
    """Two customers' routes are hard to prove here, and only the other blocks can show that they take too long."""

    def check():
        assert counters.work < 5 * work.SECOND

    data, counters = InstanceModel(read("regimes-100/city-blocks-100-01")), Counters()
    assert new_search(data, Context(Settings(), Limits(check), counters)).run(gap=0.05) == "gap_limit"
