"""No output destroys an input, or a file of another kind, unless it is forced to."""

import json
import os
import shutil
from pathlib import Path

import openpyxl
import pytest
from samples import INSTANCE, RESULT, SAMPLES, WORKBOOK, clean, content

from bnp_rcd import InputError, generate, read, read_result, solve, write

VRPLIB = "NAME : a\nDIMENSION : 2\nDEMAND_SECTION\n1 0\n2 1\nEOF\nRoute #1: 1\n"
VALUABLE = {
    "an instance": lambda path: shutil.copy(INSTANCE, path),
    "an instance in UTF-16": lambda path: path.write_text(json.dumps(clean(), sort_keys=True), encoding="utf-16"),
    "an instance in VRPLIB": lambda path: path.write_text(VRPLIB),
    "an instance in a workbook": lambda path: shutil.copy(WORKBOOK, path),
    "a workbook": lambda path: openpyxl.Workbook().save(path),
    "a checkpoint": lambda path: shutil.copy(SAMPLES / "checkpoint-1.json", path),
    "a certificate": lambda path: shutil.copy(SAMPLES / "certificate-1.json", path),
    "a result": lambda path: shutil.copy(RESULT, path),
}
WRITERS = [
    (("solve", INSTANCE, "-o"), "out.json", "a result"),
    (("solve", INSTANCE, "--certificate"), "out.json", "a certificate"),
    (("solve", INSTANCE, "--checkpoint"), "out.json", "a checkpoint"),
    (("convert", INSTANCE), "out.xlsx", "an instance"),
    (("generate", "--size", 6, "-o"), "out.json", "an instance"),
    (("export", INSTANCE, "-o"), "out.lp", None),
    (("report", RESULT, "-o"), "out.json", None),
    (("plot", "progress", INSTANCE, "--result", RESULT, "-o"), "out.svg", None),
]


@pytest.mark.parametrize(("command", "name", "kind"), WRITERS, ids=[f"{each[0][0]} {each[2]}" for each in WRITERS])
def test_a_file_of_another_kind_is_replaced_only_by_force(cli, command, name, kind):
    (path := Path(name)).symlink_to("behind")
    for found, make in VALUABLE.items():
        if (found := found.partition(" in ")[0]) != kind:
            make(path)
            before = path.read_bytes()
            code, out, err = cli(*command, name)
            assert (code, out, path.read_bytes()) == (2, "", before)
            assert f"{name}: this is {found}," in err and "--force" in err
    assert cli(*command, name, "--force").code == 0 and path.read_bytes() != before
    assert cli(*command, name).code == 0  # over its own kind


def test_the_tables_of_a_folder_are_kept(cli):
    cli("convert", INSTANCE, "tables")
    os.rename("tables/customers_time.csv", "shared.csv")
    Path("tables/customers_time.csv").symlink_to("../shared.csv")
    Path("link.csv").symlink_to("tables/parameters.csv")
    horizons = ("--from", 950, "--to", 960)
    for instance, output in [
        ("tables", "tables/customers_time.csv"),
        ("tables", "shared.csv"),
        ("tables", "tables/customers_names.csv"),  # it would be read as a table
        (INSTANCE, "link.csv"),
    ]:
        code, _, err = cli("frontier", instance, *horizons, "-o", output)
        assert code == 2 and "--force" in err
    assert content("tables") == clean()
    for _ in range(2):
        assert cli("frontier", INSTANCE, *horizons, "-o", "tables/curve.csv").code == 0


def test_an_input_is_replaced_only_by_force_and_an_output_never(cli):
    shutil.copy(INSTANCE, "mine.json")
    assert "also an input" in cli("convert", "mine.json", "mine.json", "--vehicles", 9).err
    assert cli("convert", "mine.json", "mine.json", "--vehicles", 9, "--force").code == 0
    assert read("mine.json").vehicles == 9
    assert "another output" in cli("solve", INSTANCE, "-o", "a.json", "--certificate", "a.json", "--force").err


def test_a_forced_folder_keeps_no_table_of_the_earlier_instance(tmp_path):
    write(read(INSTANCE), tmp_path)
    (tmp_path / "notes.md").write_text("mine")
    alone = generate((3, 0, 2))
    with pytest.raises(InputError, match=r"not empty.*force=True"):
        write(alone, tmp_path)
    write(alone, tmp_path, force=True)
    assert read(tmp_path).outlets is None and (tmp_path / "notes.md").read_text() == "mine"
    assert not list(tmp_path.glob(".*"))


def test_python_keeps_the_same_rule(tmp_path):
    path, instance = Path(shutil.copy(INSTANCE, tmp_path)), read(INSTANCE)
    for writer in (
        lambda **force: write(read_result(RESULT), path, **force),
        lambda **force: solve(instance, certificate=path, **force),
        lambda **force: solve(instance, checkpoint=path, **force),
        lambda **force: write(instance, path, **force),
    ):
        before = path.read_bytes()
        with pytest.raises(InputError, match="force=True"):
            writer()
        assert path.read_bytes() == before
        writer(force=True)
        assert path.read_bytes() != before


def test_a_batch_keeps_what_lies_under_the_name_of_a_run(cli):
    command = ("batch", INSTANCE, "--jobs", 1, "-o", "runs")
    cli(*command)
    (path,) = Path("runs").iterdir()
    shutil.copy(INSTANCE, path)
    assert cli(*command).code == 2 and content(path) == clean()
    assert cli(*command, "--force").code == 0 and read_result(path).status == "optimal"
