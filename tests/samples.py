"""The frozen sample of each file format, and ways to spoil or respell a copy of one."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from bnp_rcd import InputError, read
from bnp_rcd.formats.instance_json import instance_to_dict

SAMPLES = Path(__file__).parent / "data" / "samples"
INSTANCE = SAMPLES / "instance-1.json"
RESULT = SAMPLES / "result-1.json"


def clean():
    return json.loads(INSTANCE.read_text())


def content(path, **options):
    return instance_to_dict(read(path, **options))


def refusal(path, reader=read):
    """The message with which a file is refused, which must start with the file's name."""
    with pytest.raises(InputError) as error:
        reader(path)
    assert str(error.value).startswith(f"{path}: ")
    return str(error.value)


def copy_folder(tmp_path):
    return shutil.copytree(SAMPLES / "instance-1", tmp_path / "tables")


def edit_table(path, change=lambda rows: rows, **dialect):
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = change(list(csv.reader(file)))
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, **dialect).writerows(rows)
