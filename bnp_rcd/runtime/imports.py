"""Where the processes that we start may import from: this very copy of the package, and never the working folder.

A user's `random.py` there would otherwise be run in place of Python's own.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

LOAD_PACKAGE = f"""
import importlib.machinery, importlib.util, sys
if "bnp_rcd" not in sys.modules:
    spec = importlib.machinery.PathFinder.find_spec("bnp_rcd", [{str(Path(__file__).absolute().parents[2])!a}])
    sys.modules["bnp_rcd"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["bnp_rcd"])
"""
"""Code that imports this copy of the package, without putting its folder on the path: that may be the working one."""


def worker_path() -> str:
    """A PYTHONPATH with this process's own places to import from, other than the working folder."""
    places = (place for place in sys.path if isinstance(place, str))
    return os.pathsep.join(place for place in places if not _is_working_folder(place))


def _is_working_folder(place: str) -> bool:
    try:
        return os.path.samefile(place or os.curdir, os.curdir)
    except OSError:
        return not place


@contextmanager
def safe_start_up() -> Iterator[None]:
    """Keep the working folder off the path of the interpreters that a library starts with `python -c`."""
    before = os.environ.get("PYTHONSAFEPATH")
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        yield
    finally:
        if before is None:
            os.environ.pop("PYTHONSAFEPATH", None)
        else:
            os.environ["PYTHONSAFEPATH"] = before
