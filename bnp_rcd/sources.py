"""Tells one copy of the package from another, by the source that this process has imported.

People change the method and leave the version number as it is. Nor do the files tell: a process that has loaded a
module keeps running it after an edit. So each file's digest is noted as it is imported.
"""

import contextlib
import hashlib
import sys
from pathlib import Path

_PACKAGE = Path(__file__).absolute().parent

_SHOWN_DIGITS = 12
"""Of the digest. They tell any two copies apart, and still fit in a message."""

_digests: dict[str, bytes] = {}


def _note(name: str) -> None:
    with contextlib.suppress(FileNotFoundError):
        _digests[name] = hashlib.sha256((_PACKAGE / name).read_bytes().replace(b"\r\n", b"\n")).digest()


class _ImportWatch:
    """Python asks it first for every module. It finds none."""

    @staticmethod
    def find_spec(module: str, *_: object, **__: object) -> None:
        if module.startswith("bnp_rcd."):
            stem = module.removeprefix("bnp_rcd.").replace(".", "/")
            _note(f"{stem}/__init__.py" if (_PACKAGE / stem).is_dir() else f"{stem}.py")


def watch_imports() -> None:
    """Note the two files that are loaded by now, and from here on each that is imported."""
    _note("__init__.py")
    _note("sources.py")
    sys.meta_path.insert(0, _ImportWatch())


def digest() -> str:
    """Of the whole source. A file that is not imported yet counts as it was first seen."""
    for name in {path.relative_to(_PACKAGE).as_posix() for path in _PACKAGE.rglob("*.py")} - _digests.keys():
        if not any(part.startswith(".") for part in name.split("/")):  # such as an editor's copies
            _note(name)
    return hashlib.sha256(repr(sorted(_digests.copy().items())).encode()).hexdigest()[:_SHOWN_DIGITS]


def version() -> str:
    """The version number, and the digest."""
    return f"{sys.modules['bnp_rcd'].__version__} with the source {digest()}"
