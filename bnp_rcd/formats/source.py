"""Gets a user's file as text, however it was saved, and names the file in errors."""

import codecs
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager

from bnp_rcd.problem.errors import InputError

PathLike = str | os.PathLike[str]

MAX_BYTES = 200_000_000
"""The largest file, folder of tables, or unpacked workbook."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}

log = logging.getLogger("bnp_rcd")


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name before every InputError, and turn a failure of the file system into one."""
    try:
        yield
    except InputError as error:
        named = str(error).startswith(f"{os.fspath(path)}: ")
        raise InputError(str(error) if named else f"{os.fspath(path)}: {error}") from None
    except OSError as error:
        raise InputError(f"{os.fspath(path)}: {error.strerror or error}") from None


def check_size(size: int, what: str = "the file") -> None:
    if size > MAX_BYTES:
        raise InputError(f"{what} is larger than the limit of {MAX_BYTES // 10**6} MB")


def read_bytes(path: PathLike) -> bytes:
    with naming(path), open(path, "rb") as file:
        check_size(os.fstat(file.fileno()).st_size)
        data = bytearray()
        while block := file.read(1 << 20):  # a pipe has no size
            data += block
            check_size(len(data))
        return bytes(data)


def read_text(path: PathLike) -> str:
    """The file's text, with every line ending in a line feed."""
    with naming(path):
        return decode(read_bytes(path), os.fspath(path))


def decode(data: bytes, name: str) -> str:
    encoding = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and 4 * (start := data[:400]).count(0) > len(start):
        encoding = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding and not data.startswith(tuple(_MARKS)):
            raise InputError("this is not a text file") from None
        if encoding:
            raise InputError(f"byte {error.start} is not {encoding.upper()}: the file is damaged or cut off") from None
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text:  # digits are the same in every code page, so only names are at stake
            log.warning("%s: not UTF-8, so read as Windows-1252. If a name looks wrong, save the file as UTF-8.", name)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError("this is not a text file")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")
