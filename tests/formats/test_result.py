import json
import math

import numpy as np
import pytest
from samples import RESULT, refusal

from bnp_rcd import Result, read_result, write
from bnp_rcd.formats.result import read_plan
from bnp_rcd.problem.result import Conditions, CutFamily, Progress, Statistics


def test_the_frozen_sample_opens():
    result = read_result(RESULT)
    assert (result.instance, result.status, result.cost, result.lower_bound) == ("Liège", "time_limit", 4282.5, 4000)
    assert result.plan.routes == {"customers": ((1, 2, 3),), "outlets": ((1, 2),), "suppliers": ((2, 1),)}
    assert result.plan.allocation == ((3, 8), (1.755, 4.25))
    assert (result.statistics.root_bound, result.statistics.columns) == (3900.5, 40)
    assert result.statistics.history == ((0.1, 3900.5, None), (0.25, 4000, 4282.5))


def test_a_result_is_written_whole(tmp_path):
    for result in (read_result(RESULT), Result("x", "infeasible", None, None, 0.1, None, "joint", "too far")):
        write(result, tmp_path / "r.json")
        assert read_result(tmp_path / "r.json") == result


def test_another_program_need_only_write_a_plan(tmp_path):
    (path := tmp_path / "r.json").write_text('{"plan": {"routes": {"customers": [[2.0, 1]]}}, "solver": "mine"}')
    plan, cost, *_ = read_plan(path)
    assert (plan.routes["customers"], plan.routes["outlets"], plan.allocation, cost) == (((2, 1),), (), (), None)


def test_infinite_bounds_numpys_numbers_and_every_condition_are_written_whole(tmp_path):
    history, families = (Progress(0.5, math.inf, None),), {"user:mine": CutFamily(np.int64(2), np.float32(0.5))}
    conditions = Conditions(horizon=None, vehicles=3, tuning={"step": 1.0, "later": None}, separators=("user:mine",))
    statistics = Statistics(history=history, cut_families=families)
    result = Result("x", "infeasible", None, None, 1.0, None, statistics=statistics, conditions=conditions)
    write(result, path := tmp_path / "r.json")
    assert read_result(path) == result
    assert repr(read_result(path).conditions) == repr(conditions)
    assert json.loads(path.read_text())["statistics"]["cut_families"] == {"user:mine": {"cuts": 2, "seconds": 0.5}}


def test_a_bom_nulls_whole_floats_and_whatever_is_unknown_are_taken(tmp_path):
    data = json.loads(RESULT.read_text()) | {"upper": 1.7e308, "conditions": None}
    data["statistics"] |= {"columns": 40.0, "cut_families": None, "later": [10**400]}
    data["statistics"]["history"][0].append("later")
    (path := tmp_path / "r.json").write_text(json.dumps(data), encoding="utf-8-sig")
    assert read_result(path) == read_result(RESULT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("result/1", "result/2", "newer"),
        ("time_limit", "done", "unknown status"),
        ('"cost": 4282.5', '"cost": NaN', "not a finite number"),
        ('"cost": 4282.5', '"cost": 1e999', "not a finite number"),
        ('"cost": 4282.5,', "", "'cost' is missing"),
        ("[[1, 2, 3]]", "[1, 2, 3]", "plan.routes.customers, item 1: must be a list"),
        ("[[1, 2, 3]]", "[[1, 2.5]]", "plan.routes.customers, item 1, item 2: must be a whole number"),
        ("[[1, 2, 3]]", "[[true]]", "must be a whole number, not true or false"),
        ("[[1, 2, 3]]", '[["1"]]', "must be a whole number, not text"),
        ('"cost": 4282.5', '"cost": "nan"', "cost: must be a number or null, not text"),
        ('"cost": 4282.5', '"cost": 1' + "0" * 400, "cost: must be a number or null, not a number from 1e100 up"),
        ('"cost": 4282.5', '"cost": -1e300', "cost: must be a number or null, not a number from 1e100 up"),
        ('"cost": 4282.5', '"cost": 1, "cost": 4282.5', "'cost' is repeated"),
        ('"cost": 4282.5', '"cost": 1, "conditions": {"horizon": null}', "conditions: the key 'vehicles' is missing"),
        ('"history"', '"cut_families": {"mine": {"cuts": 1}}, "history"', "cut_families.mine: the key 'seconds' is"),
        ("[0.1, 3900.5, null]", "[0.1]", "statistics.history, item 1: must be a list of at least length 3"),
        ('"outlets"', '"outlet"', "did you mean 'outlets'"),
    ],
)
def test_a_bad_result_is_refused(tmp_path, old, new, message):
    (path := tmp_path / "r.json").write_text(json.dumps(json.loads(RESULT.read_text())).replace(old, new))
    assert message in refusal(path, read_result)
