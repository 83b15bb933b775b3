"""Writes an instance or a result, in the form that the path asks for."""

import os
import tempfile
from pathlib import Path

from bnp_rcd.formats.atomic import write_atomically
from bnp_rcd.formats.instance_json import instance_to_dict
from bnp_rcd.formats.replacing import ADVICE, FileKind, ensure_replaceable, tables_in
from bnp_rcd.formats.result import write_result
from bnp_rcd.formats.source import PathLike, naming
from bnp_rcd.formats.strict_json import dump_json
from bnp_rcd.formats.tables.csv_folder import write_folder
from bnp_rcd.formats.tables.layout import instance_to_tables
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.result import Result


def write(item: Instance | Result, path: PathLike, *, force: bool = False) -> None:
    """Write a result as JSON or .sol, or an instance as .json, .xlsx or, with no suffix, a folder of CSV files.

    It takes `force` to replace a thing of another kind, such as an instance by a result, or the tables in a folder.
    """
    if os.fspath(path) in ("", "-"):
        raise InputError(f"{os.fspath(path)!r} is no name for a file: to print it, write /dev/stdout")
    if not force:
        ensure_replaceable(path, FileKind.RESULT if isinstance(item, Result) else FileKind.INSTANCE)
    suffix = Path(path).suffix.lower()
    with naming(path):
        if isinstance(item, Result):
            write_result(item, path)
        elif os.path.isdir(path) or os.fspath(path).endswith(("/", os.sep)) or not (suffix or os.path.exists(path)):
            _write_tables(item, Path(path), force)
        elif suffix == ".xlsx":
            from bnp_rcd.formats.tables.workbook import workbook_bytes

            write_atomically(path, workbook_bytes(instance_to_tables(item)))
        elif suffix in (".json", ""):
            write_atomically(path, dump_json(instance_to_dict(item)))
        else:
            raise InputError("the name must end in .json or .xlsx, or in / for a folder of CSV files")


def _write_tables(instance: Instance, folder: Path, force: bool) -> None:
    """Write a folder of CSV files. With `force` they take the place of all its tables, once each has been written."""
    tables = instance_to_tables(instance)
    if not folder.is_dir() or all(entry.name.startswith(".") for entry in folder.iterdir()):
        write_folder(tables, folder)
        return
    if not force:
        raise InputError(f"the folder is not empty. {ADVICE}")
    with tempfile.TemporaryDirectory(prefix=".", dir=folder) as draft:
        write_folder(tables, Path(draft))
        for table in tables_in(folder):  # one that stayed would be read as part of this instance
            table.unlink()
        for table in Path(draft).iterdir():
            table.replace(folder / table.name)
