"""A user's own code inside a solve: the callback, and separators."""

import math
from itertools import combinations, pairwise

import numpy as np
import pytest
from oracle import tiny
from scip_cases import middling
from stopping import assert_honest

from bnp_rcd import Cut, InputError, Params, Tuning, read, read_result, relax, solve, study, write
from bnp_rcd.study import ladder

SEARCHES = ["auto", "joint", "scip"]
NO_CUTS_OF_OURS = Params(subset_programme=False, capacity_cuts=False, cover_cuts=False, ng_growth=False)


@pytest.mark.parametrize("method", [*SEARCHES, "flow"])
def test_the_callback_hears_of_each_improvement(method):
    heard, instance = [], read("paper-15-03")
    result = solve(instance, method=method, callback=heard.append, params=Params(subset_programme=False))
    assert len(heard) > 2 and (heard[-1].lower_bound, heard[-1].cost) == (result.cost, result.cost)
    for before, after in pairwise(heard):
        assert before.seconds <= after.seconds and before[1:] != after[1:]
        assert before.lower_bound <= after.lower_bound and (before.cost or math.inf) >= (after.cost or math.inf)


@pytest.mark.parametrize("method", SEARCHES)
def test_true_from_the_callback_ends_the_solve(method):
    instance = read("paper-40-01")
    result = solve(instance, method=method, callback=lambda progress: progress.cost is not None)
    assert result.status == "interrupted" and result.plan is not None
    assert_honest(instance, result, 9906)


def subtours(point):
    """Each set of two or three sites is entered as often as its first is visited."""
    size = len(point.visits)
    assert point.count == pytest.approx(point.flows[0].sum()) and point.visits == pytest.approx(point.flows.sum(axis=0))
    for sites in [*combinations(range(1, size), 2), *combinations(range(1, size), 3)]:
        inside = np.isin(range(size), sites)
        yield Cut(arcs=np.outer(~inside, inside), visits={sites[0]: -1}, at_least=0)


@pytest.mark.parametrize("method", SEARCHES)
def test_valid_cuts_leave_the_optimum_and_mark_the_result(method):
    cuts = 0
    for seed in range(30):
        instance, optimum = tiny(seed)
        result = solve(
            instance, method=method, separators=subtours, params=NO_CUTS_OF_OURS, tuning=Tuning(ng_initial_size=0)
        )
        assert (math.inf if result.cost is None else result.cost) == pytest.approx(optimum), seed
        assert (result.user_cuts, result.violated_cuts, result.conditions.separators) == (True, (), ("user:subtours",))
        families = result.statistics.cut_families
        assert sum(family.cuts for family in families.values()) == result.statistics.cuts
        cuts += families["user:subtours"].cuts if "user:subtours" in families else 0
    assert cuts > 0


def two_routes(point):
    """Not valid."""
    return Cut(count=1, at_least=2) if point.process == "suppliers" else None


def test_a_cut_raises_a_relaxation():
    instance = read("paper-15-01")
    relaxed = relax(instance, separators=two_routes)
    assert relaxed.bound > relax(instance).bound and relaxed.user_cuts
    assert sum(column.value for column in relaxed.columns if column.process == "suppliers") == pytest.approx(2)
    assert relaxed.statistics.cut_families["user:two_routes"].cuts == 1
    assert relaxed.duals["user:two_routes", "suppliers", 1] > 0


@pytest.mark.parametrize("method", SEARCHES)
def test_a_cut_that_the_best_plan_breaks_is_reported(method, caplog, tmp_path):
    instance, best = middling(0)
    routes = len(best.plan.routes["customers"])

    def too_many(point):
        return [Cut(count=-1, at_most=-routes - 1)] if point.process == "customers" else []

    result = solve(instance, method=method, separators=too_many, initial=best, time_limit=20)
    assert result.cost == best.cost
    assert result.violated_cuts == (
        f"cut 1 of user:too_many asks for at most {-routes - 1} of the customers, and the plan has {-routes}",
    )
    assert "proves nothing" in caplog.text and "proves nothing" in result.reason
    assert (result.status, result.lower_bound, result.statistics.history[-1].lower_bound) == ("interrupted", 0, 0)
    write(result, tmp_path / "result.json")
    assert read_result(tmp_path / "result.json") == result


def test_in_the_ladder_such_a_cut_fails_its_bound_and_is_not_ctrl_c():
    instance, best = middling(0)

    def too_many(point):
        return Cut(count=1, at_least=len(best.plan.routes["customers"]) + 1) if point.process == "customers" else None

    [row] = study.bounds(instance, skip=ladder.RUNGS[:-1], separators=too_many)
    assert (row["status"], row["value"]) == ("failed", None) and "proves nothing" in row["error"]


@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        (7, "must return Cut"),
        (Cut(count=1), "one of at_least and at_most"),
        (Cut(arcs={(0, 99): 1}, at_least=1), "not a pair of nodes"),
        (Cut(visits=[1, 2], at_least=1), "must have the shape"),
        (Cut(count=math.nan, at_least=1), "finite"),
    ],
)
def test_a_malformed_cut_is_named(returned, cause):
    with pytest.raises(InputError, match=f"the separator user:<lambda>, on the customers: .*{cause}"):
        relax(read("paper-15-01"), separators=lambda point: returned)


@pytest.mark.parametrize("options", [{"method": "flow"}, {"certificate": "proof.json"}, {"checkpoint": "saved.json"}])
def test_a_users_cuts_go_into_no_proof(options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"separators|user's cuts"):
        solve(read("paper-15-01"), separators=two_routes, **options)
    assert not list(tmp_path.iterdir())
