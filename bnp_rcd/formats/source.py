"""Gets a user's file as text, however it was saved, and names the file in errors."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

from bnp_rcd.problem.errors import InputError

PathLike = str | os.PathLike[str]

MAX_BYTES = 200_000_000
"""The largest file, folder of tables, or unpacked workbook."""

ZIP_START, OLD_EXCEL_START = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
"""The first bytes of .xlsx and .ods, and of .xls or a workbook with a password."""

_CHUNK_BYTES = 1 << 20
"""How much is read at a time, so that an endless pipe is refused soon after it passes the limit."""

_SAMPLE_CHARACTERS = 20_000
"""How much of a CSV file shows its dialect: a few rows of the widest table, or hundreds of a narrow one."""

_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "iso8859-1")
"""Unicode, and the Western code pages. Digits are the same in every other page, so a file in one of those still gives
its numbers, and labels that match from file to file. A few names are too little to tell pages apart: with all that it
knows, chardet gave half of our Western tables another, and often not the same for two tables of one folder."""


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
    """Raise an InputError about `what` if `size`, in bytes, is above `MAX_BYTES`."""
    if size > MAX_BYTES:
        raise InputError(f"{what} is larger than the limit of {MAX_BYTES // 10**6} MB")


def read_bytes(path: PathLike) -> bytes:
    """The content of a file or a pipe, which is refused once it passes `MAX_BYTES`."""
    with naming(path), open(path, "rb") as file:
        check_size(os.fstat(file.fileno()).st_size)
        data = bytearray()
        while block := file.read(_CHUNK_BYTES):  # a pipe has no size
            data += block
            check_size(len(data))
        return bytes(data)


def read_text(path: PathLike) -> str:
    """The file's text, with every line ending in a line feed."""
    with naming(path):
        return decode(read_bytes(path))


def decode(data: bytes) -> str:
    """The text in a file's bytes, with every line ending in a line feed. Refuses an empty or a binary file."""
    import chardet  # with its models it takes 0.15 s to load, which a shipped instance does not need

    data = data.removesuffix(b"\x1a")  # with which DOS ends a file
    found = chardet.detect(data, include_encodings=_ENCODINGS, max_bytes=len(data) + 1, compat_names=False)
    encoding = found["encoding"]
    try:
        text = data.decode(encoding).lstrip("\ufeff") if encoding else None
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start} is not {encoding}: if the file is whole, save it as UTF-8") from None
    if text is None or "\0" in text:
        raise InputError("this is not a text file")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def delimiter_of(text: str) -> str:
    """The character between the cells of a CSV file. If there is none, a space stands for any white space."""
    from clevercsv import Detector  # it is slow to load

    sample = re.sub(r"['\\]", "", text[:_SAMPLE_CHARACTERS])  # in a name, it would take these for quotes and escapes
    dialect = Detector().detect(sample, delimiters=list(",;\t|"), method="consistency")
    if dialect is None:
        raise InputError("it is not clear what divides the cells: save the file with commas")
    return dialect.delimiter or " "
