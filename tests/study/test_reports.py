"""Stored results as a table."""

import csv
import io
import json

import pytest

from bnp_rcd import InputError, study


def store(folder, instance, method, status, cost, bound, seconds=1, **run):
    data = {"format": "vrp-rcd-result/1", "instance": instance, "method": method, "status": status, "plan": None}
    data |= {"cost": cost, "lower_bound": bound, "seconds": seconds, "run": run}
    (path := folder / f"{len(list(folder.iterdir()))}.json").write_text(json.dumps(data))
    return path


def table(folder, **options):
    return list(csv.DictReader(io.StringIO(study.report_table(study.report(folder), "csv", **options))))


def test_the_table_has_a_line_an_instance_and_means_by_set(tmp_path):
    store(tmp_path, "a-10", "auto", "optimal", 100, 100, 1)
    store(tmp_path, "a-9", "auto", "optimal", 200, 200, 3)
    store(tmp_path, "a-10", "paper", "time_limit", 120, 60, 10)
    store(tmp_path, "a-9", "paper", "time_limit", None, 80, 10)
    store(tmp_path, "b", "auto", "infeasible", None, None)
    lines = {line.pop("instance"): list(line.values()) for line in table(tmp_path)}
    assert list(lines) == ["a-9", "a-10", "mean of a", "runs", "proven", "with a plan", "b"]
    assert lines["a-10"] == ["120", "60", "50", "10", "100", "100", "0", "1"]
    assert lines["mean of a"] == ["120", "70", "50", "10", "150", "150", "0", "2"]
    assert (lines["proven"][::4], lines["with a plan"][::4]) == (["0", "2"], ["1", "2"])
    assert lines["b"][::4] == ["", "infeasible"]
    summary = [(line["set"], line["solver"], line["proven"]) for line in table(tmp_path, means_only=True)]
    assert summary == [("a", "paper", "0"), ("a", "auto", "2"), ("the rest", "auto", "1")]


def test_solvers_are_named_by_the_settings_that_differ(tmp_path):
    store(tmp_path, "a", "auto", "optimal", 1, 1, settings={"time_limit": 5})
    store(tmp_path, "a", "auto", "optimal", 1, 1, settings={"time_limit": 5, "arc_fixing": False})
    rows = study.report(tmp_path)
    assert [row["solver"] for row in rows] == ["auto", "auto (no arc fixing)"]
    assert "Settings of every run: time limit 5." in study.report_table(rows)


def test_different_instances_of_one_name_are_not_compared(tmp_path, caplog):
    store(tmp_path, "a", "auto", "optimal", 1, 1, instance_sha256="11")
    store(tmp_path, "a", "flow", "optimal", 2, 2, instance_sha256="22")
    assert [row["instance"] for row in study.report(tmp_path)] == ["a (11)", "a (22)"]
    assert "contradicts" not in caplog.text


@pytest.mark.parametrize(("method", "told"), [("flow", True), ("paper-printed", False)])
def test_results_that_contradict_each_other_are_told(tmp_path, caplog, method, told):
    store(tmp_path, "a", "auto", "optimal", 10, 10)
    store(tmp_path, "a", method, "time_limit", 9, 5)
    study.report(tmp_path)
    assert ("a by auto contradicts a proof: its lower bound 10 is above 9" in caplog.text) == told


def test_what_cannot_be_reported_is_named(tmp_path):
    with pytest.raises(InputError, match="holds no result"):
        study.report(tmp_path)
    store(tmp_path, "a", "auto", "optimal", 1, 1)
    second = store(tmp_path, "a", "auto", "optimal", 1, 1)
    with pytest.raises(InputError, match=r"0\.json and .*1\.json both hold a by auto"):
        study.report(tmp_path)
    second.write_text(second.read_text()[:30])
    with pytest.raises(InputError, match=r"1\.json: .*cut off"):
        study.report(tmp_path)
