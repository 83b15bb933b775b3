"""Writes an instance, a result or its plan, in the form that the path asks for."""

import logging
import os
import re
import tempfile
from pathlib import Path

from bnp_rcd.formats.atomic import write_atomically
from bnp_rcd.formats.instance_json import instance_to_dict
from bnp_rcd.formats.plans.files import plan_file
from bnp_rcd.formats.plans.geojson import require_degrees
from bnp_rcd.formats.replacing import ADVICE, FileKind, ensure_replaceable, tables_in
from bnp_rcd.formats.result import is_solution_file, result_to_dict
from bnp_rcd.formats.source import PathLike, naming
from bnp_rcd.formats.strict_json import dump_json
from bnp_rcd.formats.tables.csv_folder import write_folder
from bnp_rcd.formats.tables.layout import instance_to_tables
from bnp_rcd.formats.vrplib.solution import ONLY_CUSTOMERS, solution_text
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.result import Result

_PLAN_ENDINGS = (".csv", ".xlsx", ".geojson")

_OTHER_FORMATS = re.compile(
    r"\.(tsv|tab|xls[bm]?|ods|numbers|parquet|feather|h5|sqlite|db"  # tables
    r"|km[lz]|gpx|gml|shp|gpkg|topojson|png|jpe?g|gif|tiff?|svg|eps|pdf"  # maps and pictures
    r"|html?|xml|ya?ml|toml|md|tex|docx?|vrp|lp|mps|pkl|pickle|np[yz]|mat|zip|gz|bz2|xz)"
)
"""Endings that promise something other than JSON. Any other, such as .out or the .01 of gap-0.01, promises nothing."""

_RESULT_ENDINGS = "end the name in .json or .sol for the result, or in .csv, .xlsx or .geojson for its plan"


def write(item: Instance | Result, path: PathLike, *, instance: Instance | None = None, force: bool = False) -> None:
    """Write a result, its plan or an instance, in the form that the name's ending asks for.

    A result is JSON or .sol. Its plan is a table of stops as .csv or .xlsx, or a map as .geojson. For those, a result
    that was read from a file needs its `instance`, unless that is shipped. An instance is .json, .xlsx or, with no
    suffix, a folder of CSV files.

    It takes `force` to replace a thing of another kind, such as an instance by a result, or the tables in a folder.
    """
    _require_a_name(path)
    if instance is not None and not (isinstance(instance, Instance) and isinstance(item, Result)):
        raise InputError("instance: must be an Instance, such as `read` returns, and goes only with a Result")
    kind = kind_for_result(path) if isinstance(item, Result) else FileKind.INSTANCE
    if not force:
        ensure_replaceable(path, kind)
    suffix = Path(path).suffix.lower()
    with naming(path):
        if isinstance(item, Result) and kind is FileKind.PLAN:
            write_atomically(path, plan_file(item, instance, suffix))
        elif isinstance(item, Result) and is_solution_file(path):
            write_atomically(path, solution_text(item))
        elif isinstance(item, Result):
            write_atomically(path, dump_json(result_to_dict(item)))
            if suffix not in ("", ".json"):
                logging.getLogger("bnp_rcd").warning("%s is JSON. For another form, %s", path, _RESULT_ENDINGS)
        elif os.path.isdir(path) or os.fspath(path).endswith(("/", os.sep)) or not (suffix or os.path.exists(path)):
            _write_tables(item, Path(path), force)
        elif suffix == ".xlsx":
            from bnp_rcd.formats.tables.workbook import workbook_bytes

            write_atomically(path, workbook_bytes(instance_to_tables(item)))
        elif suffix in (".json", ""):
            write_atomically(path, dump_json(instance_to_dict(item)))
        else:
            raise InputError("the name must end in .json or .xlsx, or in / for a folder of CSV files")


def kind_for_result(path: PathLike) -> FileKind:
    """Whether a result goes to this path whole or as its plan. An ending that promises another format is refused."""
    _require_a_name(path)
    suffix = Path(path).suffix.lower()
    if _OTHER_FORMATS.fullmatch(suffix):
        raise InputError(f"{os.fspath(path)}: a result is not written as {suffix}: {_RESULT_ENDINGS}")
    return FileKind.PLAN if suffix in _PLAN_ENDINGS else FileKind.RESULT


def ensure_expressible(instance: Instance, path: PathLike) -> None:
    """Raise before a solve the InputError that `write` would raise after it, if the format cannot hold the plan."""
    with naming(path):
        if is_solution_file(path) and len(instance.processes) > 1:
            raise InputError(ONLY_CUSTOMERS)
        if Path(path).suffix.lower() == ".geojson":
            require_degrees(instance)


def _require_a_name(path: PathLike) -> None:
    if os.fspath(path) in ("", "-"):
        raise InputError(f"{os.fspath(path)!r} is no name for a file: to print it, write /dev/stdout")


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
