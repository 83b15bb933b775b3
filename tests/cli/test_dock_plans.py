"""A plan under the rules of a real dock, as people get to see it."""

import csv
import json
from dataclasses import replace

import openpyxl
import pytest
from samples import SAMPLES

import bnp_rcd
from bnp_rcd.cli.summary import describe_plan
from bnp_rcd.study import plots
from bnp_rcd.study.stored import read_run

DAY = bnp_rcd.read(SAMPLES / "instance-3.json")
ROUTES = {"customers": [[1, 2], [3]], "outlets": [[1, 2]], "suppliers": [[2, 1]]}


@pytest.fixture(scope="module")
def result():
    plan = bnp_rcd.allocate(DAY, ROUTES)
    return replace(bnp_rcd.solve(DAY), plan=plan, cost=bnp_rcd.check(DAY, plan).cost)


def test_a_result_says_which_vehicle_drives_which_routes(result, tmp_path):
    bnp_rcd.write(result, tmp_path / "first.json")
    bnp_rcd.write(bnp_rcd.read_result(tmp_path / "first.json"), path := tmp_path / "again.json")
    assert json.loads(path.read_text())["plan"]["vehicles"] == {"customers": [1, 2], "outlets": [1], "suppliers": [1]}
    assert read_run(path)["vehicles"] == 2
    text = describe_plan(DAY, bnp_rcd.check(DAY, result))
    assert "+ 40 handling = 590 (08:00 to 17:50), horizon 720" in text and "vehicles  2 of 3, for 4 routes" in text
    assert [line.split()[1] for line in text.split("\n")[:5]] == ["vehicle", "1", "2", "1", "1"]


def test_the_table_follows_the_clock_and_the_sizes(result, tmp_path):
    for name in ("plan.csv", "plan.xlsx"):
        bnp_rcd.write(result, tmp_path / name)
    heading, *rows = csv.reader((tmp_path / "plan.csv").read_text().splitlines())
    assert heading[4:12] == ["arrival", "departure", "load", "opens", "closes", "waiting", "arrives at", "leaves at"]
    assert rows[1][:12] == ["customers", "1", "1", "Antwerp", "25", "40", "19", "30", "240", "5", "08:25", "08:40"]
    leaving, first = [row for row in rows if row[0] == "outlets"][:2]
    assert leaving[4] == "165" and (first[1], first[4], first[5], *first[7:10]) == ("1", "215", "300", "300", "", "85")
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx").worksheets[0]
    assert [["" if cell is None else str(cell) for cell in row] for row in sheet.values] == [heading, *rows]


def test_the_picture_has_a_row_a_vehicle_with_waiting_windows_and_handling(result):
    figure = plots.plan(DAY, result)
    figure.draw_without_rendering()
    axes = figure.axes[-1]
    assert axes.get_yticks().tolist() == [1, 2] and "2 vehicles for 4 routes" in figure.get_suptitle()
    hatched = [
        path.get_extents().intervalx for each in axes.collections if each.get_hatch() for path in each.get_paths()
    ]
    assert [list(ends) for ends in hatched] == [[25, 30], [215, 300]]
    assert {(30, 145), (0, 90), (300, 410)} <= {tuple(line.get_xdata()) for line in axes.lines}
    assert "40 handling" in axes.get_xlabel() and axes.get_xticklabels()[0].get_text() == "08:00"
