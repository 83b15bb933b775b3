import json
from pathlib import Path

import pytest
from samples import INSTANCE, RESULT, clean


def test_a_good_plan_is_described(cli):
    code, out, err = cli("check", INSTANCE, RESULT)
    assert (code, err) == (0, "")
    assert out.startswith("Liège: the plan is feasible and costs 4282.5\n")
    assert "customers       220      90.5  17.50  dock 1 2 3 dock" in out
    assert "90.5 customers + 80 outlets + 160 suppliers = 330.5, horizon 960" in out
    assert "1282.5 for a distance of 855 + 3000 for vehicles" in out


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("[1, 2, 3]", "[1, 2]", "site 3 is not visited"),
        ("[1, 2, 3]", "[1, 2, 3, 4]", "outside 1 to 3"),
        ("[3.0, 8.0]", "[2.0, 8.0]", "product 1: the outlets get"),
        ('"cost": 4282.5', '"cost": 4282.4', "the plan costs 4282.5, but the result says 4282.4"),
    ],
)
def test_a_broken_plan_exits_1(cli, old, new, fault):
    Path("result.json").write_text(RESULT.read_text().replace(old, new))
    code, out, _ = cli("check", INSTANCE, "result.json")
    assert code == 1 and fault in out


def test_a_result_without_a_plan_exits_1(cli):
    Path("result.json").write_text('{"plan": null}')
    assert cli("check", INSTANCE, "result.json")[:2] == (1, "Liège: the result holds no plan to check\n")


def test_flags_change_the_limits(cli):
    assert "the fleet has 2" in cli("check", INSTANCE, RESULT, "--vehicles", 2).out
    assert "no horizon" in cli("check", INSTANCE, RESULT, "--horizon", "none").out
    code, out, err = cli("check", INSTANCE, RESULT, "--horizon", 16)
    assert code == 1 and "past the horizon of 16" in out and "16 hours are 960 minutes" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((RESULT, INSTANCE), "the format is 'vrp-rcd-result/1'"),
        ((INSTANCE, "absent.json"), "absent.json: No such file"),
        (("paper-40-1", RESULT), "did you mean paper-40-01?"),
        (("paper-40", RESULT), "this is a set"),
        ((INSTANCE, RESULT, "--vehicles", 2.5), "2.5 is not a whole number"),
    ],
)
def test_bad_input_exits_2_with_one_line(cli, arguments, message):
    code, out, err = cli("check", *arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("bnp-rcd: error: ") and message in err


def test_a_name_cannot_steer_the_terminal(cli):
    Path("mine.json").write_text(json.dumps(clean() | {"name": "a\x1b[2J\nb"}))
    assert cli("check", "mine.json", RESULT).out.startswith(r"a\x1b[2J\nb: ")
