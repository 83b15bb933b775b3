"""Reads an instance from whatever holds one."""

import difflib
import os
from pathlib import Path
from typing import Literal

from bnp_rcd.formats import shipped
from bnp_rcd.formats.instance_json import instance_from_dict
from bnp_rcd.formats.source import PathLike, decode, naming, read_bytes
from bnp_rcd.formats.strict_json import parse_json
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.validation import shown


def read(source: PathLike, *, rounding: Literal["nearest", "none"] = "nearest") -> Instance:
    """Read a JSON or VRPLIB file, an .xlsx workbook, a folder of CSV files, or a shipped instance by its name.

    `rounding` applies to the distances that a VRPLIB file gives as coordinates.
    """
    if rounding not in ("nearest", "none"):
        raise InputError(f"rounding must be 'nearest' or 'none', not {shown(rounding)}")
    with naming(source):
        path = _locate(os.fspath(source))
        data = read_bytes(path)
        text = decode(data, os.fspath(source))
        if path.suffix.lower() == ".json" or text.lstrip().startswith(("{", "[")):
            return instance_from_dict(parse_json(text, parse_float=float), path.stem)
        from bnp_rcd.formats.vrplib_instance import instance_from_vrplib

        return instance_from_vrplib(text, rounding, path.stem)


def _locate(source: str) -> Path:
    if os.path.exists(source):
        return Path(source)
    names = shipped.names()
    if source in names:
        return shipped.FOLDER / f"{source}.json"
    if members := shipped.sets().get(source):
        raise InputError(f"this is a set: name one of {members[0]} to {members[-1]}")
    close = difflib.get_close_matches(source[:100], names, n=1, cutoff=0.75)
    raise InputError("no such file, folder or shipped instance" + (f": did you mean {close[0]}?" if close else ""))
