"""Writes a file whole or not at all."""

import contextlib
import os
import stat
from collections.abc import Iterator
from pathlib import Path

from bnp_rcd.formats.source import PathLike
from bnp_rcd.problem.errors import InputError


def write_atomically(path: PathLike, data: str | bytes) -> None:
    """Replace the file in one step, so that a failure or a kill leaves the earlier one as it was. Text is UTF-8."""
    content = data.encode() if isinstance(data, str) else data
    with _writing(path):
        if is_stream(path):
            with open(path, "ab") as stream:
                stream.write(content)
            return
        target = _target(path)
        with _draft(target) as draft:
            with open(draft, "xb") as file:
                if target.exists():
                    os.chmod(draft, stat.S_IMODE(target.stat().st_mode))
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, target)


def ensure_writable(path: PathLike) -> None:
    """Raise now the InputError that `write_atomically` would raise later. It leaves nothing behind."""
    with _writing(path):
        if not is_stream(path):
            with _draft(_target(path)) as draft:
                draft.touch(exist_ok=False)


@contextlib.contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    """Turn a failure of the file system into an InputError that names the file."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{os.fspath(path)}: cannot be written: {error.strerror or error}") from None


def is_stream(path: PathLike) -> bool:
    """Whether this is a pipe or a device, such as /dev/stdout, which must be written to and not replaced."""
    if os.fspath(path) in ("/dev/stdout", "/dev/stderr"):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _target(path: PathLike) -> Path:
    """The real file behind a path. Raises an OSError with a plain cause if it cannot be replaced."""
    target = Path(os.path.realpath(path))  # a link stays a link
    if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        raise OSError("it is a folder")
    if not target.parent.is_dir():
        raise OSError("its folder does not exist")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError("it is read-only")
    return target


@contextlib.contextmanager
def _draft(target: Path) -> Iterator[Path]:
    """A path for a hidden temporary file beside the target. Whatever is left there afterwards is removed."""
    draft = target.with_name(f".{os.urandom(8).hex()}.part")
    try:
        yield draft
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
