import json
from pathlib import Path

import pytest
import vrplib
from samples import INSTANCE

LINE = "DIMENSION: 4\nCAPACITY: 2\nEDGE_WEIGHT_TYPE: EXACT_2D\nNODE_COORD_SECTION\n1 0 0\n2 1 1\n3 2 2\n4 0 -3\n"
LINE += "DEMAND_SECTION\n1 0\n2 1\n3 1\n4 2\nEOF\n"


@pytest.fixture(autouse=True)
def instance(cli):
    Path("line.vrp").write_text(LINE)


def test_a_solution_is_written_as_other_programs_read_it(cli):
    assert cli("solve", "line.vrp", "-o", "line.sol").code == 0
    solution = vrplib.read_solution("line.sol")
    assert sorted(map(sorted, solution["routes"])) == [[1, 2], [3]]
    assert solution["cost"] == pytest.approx(6 + 32**0.5, rel=1e-14)
    assert cli("check", "line.vrp", "line.sol").code == 0


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        ("Route #1: 2 1\r\nRoute #2:\r\nRoute #3: 0 3 0\r\nCost 11.66\r\nTime 0.3", 0, "feasible"),
        ("Route #1: 2 1\nRoute #2: 3\nCost: 11.65", 1, "but the result says 11.65"),
        ("Route #1: 2 1\nCost 5.657", 1, "site 3 is not visited"),
        ("Route #1: 2 1\nRoute #2: three", 2, "line.sol: line 2: 'three' is not the number of a customer"),
        ("Route #1: 2\n1\nRoute #2: 3", 2, "line 2: '1' is not like"),
        ("nothing", 2, "neither JSON nor a VRPLIB solution"),
    ],
)
def test_another_programs_solution(cli, text, code, message):
    Path("line.sol").write_text(text)
    outcome = cli("check", "line.vrp", "line.sol")
    assert outcome.code == code and message in outcome.out + outcome.err


def test_a_solution_to_start_from(cli):
    Path("line.sol").write_text("Route #1: 1\nRoute #2: 2\nRoute #3: 3\n")
    result = json.loads(cli("solve", "line.vrp", "--initial", "line.sol", "--time-limit", 0, "--json").out)
    assert result["plan"]["routes"]["customers"] == [[1], [2], [3]]


def test_what_a_solution_file_cannot_hold(cli):
    code, _, err = cli("solve", INSTANCE, "-o", "three.sol")
    assert code == 2 and "only the routes of customers" in err and not Path("three.sol").exists()
    assert cli("solve", "line.vrp", "--vehicles", 1, "-o", "none.sol").code == 0
    assert "holds no plan" in cli("check", "line.vrp", "none.sol").out
