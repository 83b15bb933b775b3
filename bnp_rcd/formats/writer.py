"""Writes an instance or a result, in the form that the path asks for."""

import os
from pathlib import Path

from bnp_rcd.formats.atomic import write_atomically
from bnp_rcd.formats.instance_json import instance_to_dict
from bnp_rcd.formats.result import write_result
from bnp_rcd.formats.source import PathLike, naming
from bnp_rcd.formats.strict_json import dump_json
from bnp_rcd.formats.tables.csv_folder import write_folder
from bnp_rcd.formats.tables.layout import instance_to_tables
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.result import Result


def write(item: Instance | Result, path: PathLike) -> None:
    """Write a result as JSON or .sol, or an instance as .json, .xlsx or, with no suffix, a folder of CSV files."""
    if os.fspath(path) in ("", "-"):
        raise InputError(f"{os.fspath(path)!r} is no name for a file: to print it, write /dev/stdout")
    suffix = Path(path).suffix.lower()
    with naming(path):
        if isinstance(item, Result):
            write_result(item, path)
        elif os.path.isdir(path) or os.fspath(path).endswith(("/", os.sep)) or not (suffix or os.path.exists(path)):
            write_folder(instance_to_tables(item), Path(path))
        elif suffix == ".xlsx":
            from bnp_rcd.formats.tables.workbook import workbook_bytes

            write_atomically(path, workbook_bytes(instance_to_tables(item)))
        elif suffix in (".json", ""):
            write_atomically(path, dump_json(instance_to_dict(item)))
        else:
            raise InputError("the name must end in .json or .xlsx, or in / for a folder of CSV files")
