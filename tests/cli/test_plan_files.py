"""`solve -o` and `convert` with a plan's table or map, and the allocation in a summary."""

import csv
import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from samples import CSV_FOLDER, INSTANCE, RESULT, SAMPLES, WORKBOOK, clean, content, edit_table

from bnp_rcd import Instance, Plan, Process, api, check, read, read_result, write
from bnp_rcd.cli.summary import describe_plan

MAP = Instance(
    customers=Process(coordinates=[[51, 4], [50, 5]], demand=[[3]], return_rate=[[1]]),
    defect_rate=[0],
    capacity=5,
    metric="great-circle",
    speed=1,
)


def lines(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_one_solve_gives_every_form_and_convert_the_same(cli):
    write(MAP, "map.json")
    names = ["plan.csv", "plan.geojson", "PLAN.XLSX", "result.json", "bare"]
    assert cli("solve", "map.json", "-q", *(part for name in names for part in ("-o", name)))[::2] == (0, "")
    assert read_result("bare") == read_result("result.json")
    assert dict(openpyxl.load_workbook("PLAN.XLSX")["result"].values)["status"] == "optimal"
    for name in names[:2]:
        code, _, err = cli("convert", "result.json", f"again-{name}")
        assert code == 2 and "--instance FILE" in err
        assert cli("convert", "result.json", f"again-{name}", "--instance", "map.json") == (0, "", "")
        assert Path(f"again-{name}").read_bytes() == Path(name).read_bytes()
    for name in names[:3]:
        for command in [("check", "map.json"), ("solve", "map.json", "--initial"), ("solve",)]:
            code, _, err = cli(*command, name)
            assert code == 2 and f"{name}: this is a plan's table or map" in err


def test_convert_reads_the_instance_as_the_result_records(cli):
    nodes = "NODE_COORD_SECTION\n1 0 0\n2 100 100\nDEMAND_SECTION\n1 0\n2 4\nEOF\n"
    Path("a.vrp").write_text(f"DIMENSION: 2\nCAPACITY: 1\nEDGE_WEIGHT_TYPE: EUC_2D\n{nodes}")
    cli("solve", "a.vrp", "--round", "none", "--capacity", 4, "-o", "a.json", "-o", "a.sol")
    assert cli("convert", "a.json", "a.csv", "--instance", "a.vrp").code == 0
    assert float(lines("a.csv")[1]["arrival"]) == pytest.approx(100 * 2**0.5)
    assert "more than 3" in cli("convert", "a.json", "a.csv", "--instance", "a.vrp", "--capacity", 3).err
    assert "result.json" in cli("convert", "a.sol", "a.csv", "--instance", "a.vrp").err


@pytest.mark.parametrize(
    ("instance", "name", "message"),
    [
        (INSTANCE, "plan.geojson", "the customers have no coordinates"),
        (INSTANCE, "plan.xls", ".csv, .xlsx or .geojson"),
        (INSTANCE, "-", "/dev/stdout"),
        (INSTANCE, "plan.PDF", "not written as .pdf"),
        (SAMPLES / "instance-2.json", "plan.geojson", "needs latitudes and longitudes"),
    ],
)
def test_an_unusable_ending_is_refused_before_the_solve(cli, monkeypatch, instance, name, message):
    monkeypatch.delattr(api, "solve")
    code, _, err = cli("solve", instance, "-o", "result.json", "-o", name)
    assert code == 2 and message in err and os.listdir() == []


def test_an_ending_that_promises_nothing_gets_json_and_says_so(cli):
    code, _, err = cli("solve", INSTANCE, "-q", "-o", "gap-0.01")
    assert code == 0 and "gap-0.01 is JSON" in err and read_result("gap-0.01").plan


def test_no_plan_empties_an_earlier_table(cli):
    write(MAP, "map.json")
    command = ("solve", "map.json", "-o", "plan.csv", "-o", "plan.xlsx", "-o", "plan.geojson", "-o", "result.json")
    cli(*command)
    code, out, err = cli(*command, "--horizon", 1)
    assert code == 0 and "infeasible" in out and "no stops" in err
    book = openpyxl.load_workbook("plan.xlsx")
    assert (lines("plan.csv"), book.active.max_row, dict(book["result"].values)["status"]) == ([], 1, "infeasible")
    assert {each["geometry"]["type"] for each in json.loads(Path("plan.geojson").read_text())["features"]} == {"Point"}
    assert cli("convert", "result.json", "again.csv").code == 0 and lines("again.csv") == []


def test_a_table_replaces_only_a_table(cli):
    shutil.copy(WORKBOOK, "instance.xlsx")
    shutil.copytree(CSV_FOLDER, "tables")
    for name in ("old.csv", "old.xlsx"):  # results under these names are JSON
        shutil.copy(RESULT, name)
        assert cli("check", INSTANCE, name).code == cli("convert", name, "new.csv", "--instance", INSTANCE).code == 0
    cli("solve", INSTANCE, "-o", "noted.xlsx", "-o", "new.xlsx")
    book = openpyxl.load_workbook("noted.xlsx")
    book.create_sheet("my notes")
    book.save("noted.xlsx")
    for name in ("instance.xlsx", "noted.xlsx", "old.csv", "tables/customers_time.csv", "tables/outlets_names.csv"):
        code, _, err = cli("solve", INSTANCE, "-o", name)
        assert code == 2 and "would be overwritten by a plan's table" in err
    assert cli("convert", INSTANCE, "new.xlsx").code == 2
    edit_table(Path("new.csv"), delimiter=";", quoting=csv.QUOTE_ALL)
    assert "a plan's table" in cli("check", INSTANCE, "new.csv").err
    assert cli("solve", INSTANCE, "-o", "new.csv", "-o", "new.xlsx").code == 0


def test_a_table_does_not_spoil_an_instances_folder(cli):
    shutil.copytree(CSV_FOLDER, "tables")
    for _ in range(2):
        assert cli("solve", "tables", "-q", "-o", "tables/vehicles.csv", "-o", "tables/plan.csv")[::2] == (0, "")
    assert content("tables") == clean()


def test_vehicles_that_share_an_outlet_each_carry_their_part(cli):
    two, three = 1 - np.eye(2), 1 - np.eye(3)
    customers, outlets = Process(three, three, [[1], [1]], [[1], [1]]), Process(two, two, [[2]], [[0]])
    write(Instance(customers=customers, outlets=outlets, defect_rate=[0], capacity=1), "twice.json")
    code, out, _ = cli("solve", "twice.json", "--method", "paper-printed", "-o", "plan.csv", "-o", "result.json")
    assert code == 0 and [line.split()[3] for line in out.splitlines() if line.startswith("outlets ")] == ["1.00"] * 2
    assert [line["load"] for line in lines("plan.csv") if line["process"] == "outlets"] == ["1", "0", "0"] * 2
    code, out, _ = cli("check", "twice.json", "result.json")
    assert code == 1 and "visited 2 times" in out and "carries" not in out


def test_the_summary_names_the_largest_amounts_and_stays_short():
    def summary(outlets, products):
        two, many, wanted = 1 - np.eye(2), 1 - np.eye(outlets + 1), np.outer(range(1, outlets + 1), range(products))
        instance = Instance(
            customers=Process(two, two, [wanted.sum(axis=0)], [[1] * products]),
            outlets=Process(many, many, wanted, 0 * wanted, names=[f"shop {i}" for i in range(outlets + 1)]),
            defect_rate=[0] * products,
            product_names=[f"kind {k}" for k in range(products)],
            capacity=1e6,
        )
        plan = Plan({"customers": [[1]], "outlets": [range(1, outlets + 1)]}, wanted)
        return describe_plan(instance, check(instance, plan)).split("\n\n")[1].splitlines()

    assert summary(2, 3)[1:] == ["2 (shop 2)     6  4 kind 2, 2 kind 1", "1 (shop 1)     3  2 kind 2, 1 kind 1"]
    long = summary(50, 35)
    assert len(long) == 12 and max(map(len, long)) < 100 and "and 30 more" in long[1] and "for 40 more" in long[-1]


def test_a_vrplib_files_service_lies_between_arrival_and_departure(cli):
    nodes = "NODE_COORD_SECTION\n1 0 0\n2 300 400\nDEMAND_SECTION\n1 0\n2 1\nEOF\n"
    Path("a.vrp").write_text(f"DIMENSION: 2\nCAPACITY: 1\nSERVICE_TIME: 10\nEDGE_WEIGHT_TYPE: EUC_2D\n{nodes}")
    cli("solve", "a.vrp", "-o", "a.csv")
    assert [(line["arrival"], line["departure"]) for line in lines("a.csv")][1:] == [("500", "510"), ("1010", "1010")]
    customers = read("a.vrp").customers
    assert replace(customers, time=customers.time + 1).driving[0, 1] == 511


def test_a_plan_is_not_laid_on_other_times_in_silence(cli):
    shipped = read("paper-15-01")
    write(replace(shipped, suppliers=replace(shipped.suppliers, time=shipped.suppliers.time + 1)), "slow.json")
    cli("solve", "slow.json", "-o", "r.json")
    assert "other tables or costs" in cli("convert", "r.json", "a.csv", "--instance", "paper-15-01").err
    data = json.loads(Path("r.json").read_text())
    Path("r.json").write_text(json.dumps(data | {"conditions": None}))
    assert "those of the shipped paper-15-01" in cli("convert", "r.json", "a.csv").err
    assert "JSON already" in cli("convert", "r.json", "again.json").err


def test_the_instance_that_was_solved_is_not_hashed_again(tmp_path, monkeypatch):
    result = api.solve(MAP, method="flow")
    monkeypatch.setattr("bnp_rcd.formats.plans.files.data_digest", None)
    write(result, tmp_path / "plan.csv")
    assert "customers" in (tmp_path / "plan.csv").read_text(encoding="utf-8-sig")
