"""The benchmark sets that come with the package, and other ways to name many instances at once."""

import os
import re
from functools import cache
from pathlib import Path

from bnp_rcd.formats.source import PathLike, naming
from bnp_rcd.formats.tables.titles import table_name
from bnp_rcd.formats.vrplib.solomon import HEADING_CHARACTERS, is_solomon
from bnp_rcd.problem.errors import InputError

FOLDER = Path(__file__).parent.parent / "instances"
"""A set of one kind lies here, as paper-40-01 does. A set of many kinds has a folder, which is part of its members'
names, as in regimes-40/clusters-40-01: two such sets may each have an instance of the same kind and number."""


def names() -> list[str]:
    """Every shipped instance, with the smaller sets of a family first."""
    return list(_listing())


@cache  # a report asks for the names with each run that it reads
def _listing() -> tuple[str, ...]:
    stems = (path.relative_to(FOLDER).with_suffix("").as_posix() for path in FOLDER.rglob("*.json"))
    return tuple(sorted(stems, key=lambda name: [part.zfill(4) for part in re.split("[-/]", name)]))


def path_of(name: str) -> Path:
    """The file of a shipped instance, even if the working folder has a file of that name."""
    return FOLDER / f"{name}.json"


def matching(name: str) -> list[str]:
    """The shipped instances that a name can stand for, if the folder of a set may be left out."""
    return [known for known in names() if name in (known, known.rpartition("/")[2])]


def sets() -> dict[str, list[str]]:
    """The names of the instances in each shipped set."""
    members: dict[str, list[str]] = {}
    for name in names():
        members.setdefault(set_of(name), []).append(name)
    return members


def set_of(name: str) -> str:
    """A shipped instance's folder, or else a name without its last number: paper-40 for paper-40-01."""
    folder, slash, _ = name.partition("/")
    if slash and any(path.name == folder for path in FOLDER.glob("*-*[0-9]")):
        return folder
    return re.sub(r"-[0-9]+$", "", name)


def expand(source: PathLike) -> list[str]:
    """The members of a shipped set or of a folder of instance files. Any other source stands for itself."""
    path = os.fspath(source)
    if not os.path.isdir(path):
        return [path] if os.path.exists(path) else sets().get(path, [path])
    with naming(path):
        entries = sorted(entry for entry in Path(path).iterdir() if not entry.name.startswith((".", "~$")))
        if _holds_tables(Path(path)):
            return [path]
        members = [str(entry) for entry in entries if _is_instance(entry)]
        if not members and path not in sets():
            raise InputError("the folder holds no .json, .vrp or .xlsx file, and none of Solomon's")
        return members or sets()[path]


def _is_instance(entry: Path) -> bool:
    """Whether an entry of a folder looks like an instance: by its suffix, its heading, or as a folder of tables."""
    if entry.suffix.lower() == ".txt" and entry.is_file():  # a folder's notes have this suffix too
        with entry.open("rb") as file:
            start = file.read(2 * HEADING_CHARACTERS).replace(b"\0", b"")  # the heading is ASCII, even in UTF-16
        return is_solomon(start.decode("latin-1").replace("\r", "\n"))
    return _holds_tables(entry) if entry.is_dir() else entry.suffix.lower() in (".json", ".vrp", ".xlsx")


def _holds_tables(folder: Path) -> bool:
    """Whether a folder is one instance as CSV files. Every instance has the customers' distances or coordinates."""
    return any(table_name(entry.stem) in ("customers_distance", "customers_coordinates") for entry in folder.iterdir())
