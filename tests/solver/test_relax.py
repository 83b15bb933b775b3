"""`relax`: its bound is the LP's, and its columns and duals are what a script needs."""

import dataclasses
import math
from collections import Counter

import pytest
from oracle import tiny
from proofs import total

from bnp_rcd import InputError, Params, read, relax, study
from bnp_rcd.allocation.cuts import covers, loads
from bnp_rcd.master.cuts import capacity, subset_rows


@pytest.mark.parametrize("cuts", [False, True])
def test_no_bound_is_above_the_optimum(cuts):
    for seed in range(40):
        instance, optimum = tiny(seed)
        relaxed = relax(instance, cuts=cuts)
        assert relaxed.bound <= optimum * (1 + 1e-9), seed
        assert (relaxed.status == "infeasible") == (relaxed.bound == math.inf)


def test_without_arguments_it_is_the_ladders_master_lp():
    rows = study.bounds("paper-15-01", skip=["paper-lp", "flow-lp", "staircases", "final"])
    instance = read("paper-15-01")
    assert [row["value"] for row in rows] == [relax(instance).bound, relax(instance, cuts=True).bound]


def test_the_columns_cover_each_customer_and_cost_the_bound():
    instance = read("paper-15-01")
    relaxed, visits = relax(instance), Counter()
    for column in relaxed.columns:
        distance = total(instance.processes[column.process].distance, column.sites)
        assert column.cost == instance.vehicle_cost + instance.distance_cost * distance
        for site in column.sites:
            visits[column.process, site] += column.value
    assert [visits["customers", site] for site in range(1, 7)] == pytest.approx([1] * 6)
    assert sum(column.cost * column.value for column in relaxed.columns) == pytest.approx(relaxed.bound)


def test_one_process_at_a_span_and_count_has_duals_that_price_its_columns():
    instance = read("paper-40-01")
    relaxed = relax(instance, process="customers", span=380, count=3)
    assert sum(column.value for column in relaxed.columns) == pytest.approx(3)
    duals = relaxed.duals
    for column in relaxed.columns:
        assert column.process == "customers" and total(instance.customers.time, column.sites) <= 380
        paid = duals["routes", "customers"] + sum(duals["visit", "customers", site] for site in column.sites)
        assert column.cost == pytest.approx(paid)
    visits = sum(duals["visit", "customers", site] for site in range(1, 24))
    assert visits + 3 * duals["routes", "customers"] == pytest.approx(relaxed.bound)
    assert relax(instance, process="customers", span=340, count=3).bound > relaxed.bound
    assert relax(instance, process="customers", span=100).status == "infeasible"


def test_without_cuts_no_family_is_called_whatever_the_switches_say(monkeypatch):
    instance = read("paper-15-01")
    assert relax(instance, cuts=True).statistics.cuts > 0
    off = Params(capacity_cuts=False, cover_cuts=False, subset_row_cuts=False)
    assert relax(instance, cuts=True, params=off).bound == pytest.approx(relax(instance).bound)
    for family in (capacity, covers, loads, subset_rows):
        monkeypatch.setattr(family, "separate", None)
    assert relax(instance).statistics.cut_families == {}


def test_a_stopped_relaxation_keeps_a_valid_bound():
    relaxed = relax(read("paper-40-01"), time_limit=0)
    assert (relaxed.status, relaxed.bound, relaxed.columns) == ("time_limit", 0, ())


@pytest.mark.parametrize("wrong", [{"process": "outlets"}, {"span": -1}, {"count": 1.5}, {"params": {}}])
def test_bad_arguments_are_named(wrong):
    with pytest.raises(InputError, match=f"^{next(iter(wrong))}"):
        relax(dataclasses.replace(read("paper-15-01"), outlets=None), **wrong)
