"""Reads an instance from whatever holds one."""

import difflib
import os
import re
from pathlib import Path
from typing import Literal, get_args

from bnp_rcd.formats import shipped
from bnp_rcd.formats.instance_json import instance_from_dict
from bnp_rcd.formats.replacing import FileKind, refuse_plan_file
from bnp_rcd.formats.source import OLD_EXCEL_START, ZIP_START, PathLike, decode, naming, read_bytes
from bnp_rcd.formats.strict_json import parse_json
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.validation import shown

Rounding = Literal["nearest", "none", "dimacs"]

_LONGEST_NAME = 100
"""The characters of an unknown name that are compared with the shipped ones, which are all far shorter."""

_SIMILAR_NAME = 0.75
"""The `difflib` similarity from which a shipped name is suggested: that of a slip in one letter of every four."""


def read(source: PathLike, *, rounding: Rounding | None = None) -> Instance:
    """Read a JSON, VRPLIB or Solomon file, an .xlsx workbook, a folder of CSV files, or a shipped instance by name.

    `rounding` applies to the distances that a VRPLIB file gives as coordinates. By default they are rounded as the file
    says, and the file is refused if that ruins them. Those of a Solomon file are not rounded. "dimacs" cuts the
    distances of either kind of file to one decimal.
    """
    if rounding not in (*get_args(Rounding), None):
        raise InputError(f"rounding must be 'nearest', 'none' or 'dimacs', not {shown(rounding)}")
    with naming(source):
        return _read(_locate(os.fspath(source)), os.fspath(source), rounding)


def _read(path: Path, source: str, rounding: str | None) -> Instance:
    """Choose the format by the path and the file's first bytes. Only that format's reader is loaded."""
    if path.is_dir():
        from bnp_rcd.formats.tables.assemble import instance_from_tables
        from bnp_rcd.formats.tables.csv_folder import read_folder

        return instance_from_tables(read_folder(path), path.resolve().name)
    refuse_plan_file(path, FileKind.INSTANCE)
    if path.suffix.lower() in (".csv", ".tsv"):
        raise InputError("one CSV file is one table: name the folder that holds all of the instance's tables")
    data = read_bytes(path)
    if path.suffix.lower() == ".ods" or data.startswith(OLD_EXCEL_START):
        raise InputError("an .xls or .ods workbook, or one with a password, must first be saved as plain .xlsx")
    if data.startswith(ZIP_START) or (data and path.suffix.lower() == ".xlsx"):
        from bnp_rcd.formats.tables.assemble import instance_from_tables
        from bnp_rcd.formats.tables.workbook import read_workbook

        return instance_from_tables(read_workbook(data, source), path.stem)
    text = data.decode() if path.is_relative_to(shipped.FOLDER) else decode(data)
    if path.suffix.lower() == ".json" or text.lstrip().startswith(("{", "[")):
        return instance_from_dict(parse_json(text, parse_float=float), path.stem)
    from bnp_rcd.formats.vrplib.instance import instance_from_vrplib

    return instance_from_vrplib(text, rounding, path.stem)


def _locate(source: str) -> Path:
    """The path that a source names. A file or folder comes before a shipped instance of the same name."""
    if os.path.exists(source):
        return Path(source)
    matches = shipped.matching(source)
    if len(matches) == 1:
        return shipped.path_of(matches[0])
    if matches:
        raise InputError(f"several sets have an instance of this name: write {' or '.join(matches)}")
    if members := shipped.sets().get(source):
        raise InputError(f"this is a set: name one of {members[0]} to {members[-1]}")
    padded = re.sub(r"-([0-9])$", r"-0\1", source[:_LONGEST_NAME])  # paper-40-1 for paper-40-01
    close = difflib.get_close_matches(padded, shipped.names(), n=1, cutoff=_SIMILAR_NAME)
    raise InputError("no such file, folder or shipped instance" + (f": did you mean {close[0]}?" if close else ""))
