import json

import pytest
from samples import RESULT, refusal

from bnp_rcd import Result, read_result, write
from bnp_rcd.formats.result import read_plan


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


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("result/1", "result/2", "newer"),
        ("time_limit", "done", "unknown status"),
        ('"cost": 4282.5', '"cost": NaN', "not a finite number"),
        ('"cost": 4282.5', '"cost": 1e999', "not a finite number"),
        ('"cost": 4282.5,', "", "'cost' is missing"),
        ("[[1, 2, 3]]", "[1, 2, 3]", "plan.routes.customers, row 1: must be a list"),
        ("[[1, 2, 3]]", "[[1, 2.5]]", "2.5 is not a whole number"),
        ("[[1, 2, 3]]", "[[true]]", "True is not"),
        ('"outlets"', '"outlet"', "did you mean 'outlets'"),
    ],
)
def test_a_bad_result_is_refused(tmp_path, old, new, message):
    (path := tmp_path / "r.json").write_text(json.dumps(json.loads(RESULT.read_text())).replace(old, new))
    assert message in refusal(path, read_result)
