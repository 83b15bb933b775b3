"""The two commands that write instances: convert and generate."""

import json
import os
import shutil
from pathlib import Path

import pytest
from samples import INSTANCE, clean, content

from bnp_rcd import generate
from bnp_rcd.formats.instance_json import instance_to_dict


def test_through_every_format_and_back(cli):
    for source, target in [(INSTANCE, "book.xlsx"), ("book.xlsx", "tables"), ("tables", "back.json")]:
        assert cli("convert", source, target) == (0, "", "")
    assert json.loads(Path("back.json").read_text()) == clean()


def test_the_flags_are_written_in(cli):
    cli("convert", INSTANCE, "open.json", "--horizon", "none", "--vehicles", 7)
    assert content("open.json") == clean() | {"horizon": None, "vehicles": 7}


@pytest.mark.parametrize("target", ["mine.json", "./mine.json", "mine.csv", "absent/copy.json", "-", "", "."])
def test_a_bad_target_changes_nothing(cli, target):
    shutil.copy(INSTANCE, "mine.json")
    assert cli("convert", "mine.json", target, "--vehicles", 9).code == 2
    assert os.listdir() == ["mine.json"] and content("mine.json") == clean()


def test_generate_passes_on_the_choices_that_leave_the_table(cli):
    drawn = generate(12, map="grid", tightness=2, horizon=None, outlet_rates=[0, 0.5], shares=[2, 1, 1])
    flags = "--size 12 --map grid --tightness 2 --horizon none --outlet-rates 0,0.5 --shares 2,1,1"
    assert json.loads(cli("generate", *flags.split())[1]) == instance_to_dict(drawn)


def test_generate_prints_or_writes_the_same_draw(cli):
    drawn = instance_to_dict(generate((4, 3, 2), seed=7, symmetric=True))
    command = ("generate", "--size", "4,3,2", "--seed", 7, "--symmetric")
    assert json.loads(cli(*command).out) == drawn
    assert cli(*command, "-o", "drawn.xlsx") == (0, "", "")
    assert content("drawn.xlsx") == drawn


@pytest.mark.parametrize("size", ["2", "4,3", "1001,1,1", "forty"])
def test_generate_refuses_a_bad_size(cli, size):
    code, out, err = cli("generate", "--size", size)
    assert (code, out) == (2, "") and "size: " in err
