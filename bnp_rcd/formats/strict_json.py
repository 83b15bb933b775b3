"""JSON files, read with limits and a version check, and written a table row a line."""

import json
import math
import re
from collections import Counter
from collections.abc import Callable
from typing import Any

from bnp_rcd.formats.source import PathLike, naming, read_text
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.validation import shown

MAX_DEPTH = 100
"""The deepest nesting of lists and objects. It is far more than any format has, and well within Python's stack."""

MAX_OBJECTS, MAX_LISTS = 2_500_000, 12_500_000
"""The most in one file: more than a certificate of the largest size has. Even an empty one takes 70 bytes of memory."""

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise InputError(f"{text[:30]} is not a finite number")
    return number


def load_json(path: PathLike, format: str) -> dict[str, Any]:
    """The object in a file whose "format" is `format`, such as "vrp-rcd-result/1"."""
    with naming(path):
        data = parse_json(read_text(path))
        check_format(data.get("format"), format)
        return data


def parse_json(text: str, *, parse_float: Callable[[str], Any] = _finite) -> dict[str, Any]:
    """The JSON object in a text. A repeated key, deep nesting or bad syntax is an InputError.

    NaN and Infinity pass only with `parse_float=float`, which is for a caller that checks the numbers itself.
    """
    _check_brackets(text)
    try:
        data = json.loads(text, object_pairs_hook=_unique, parse_float=parse_float, parse_constant=parse_float)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: {_syntax_cause(error)}") from None
    except InputError:
        raise
    except (ValueError, ArithmeticError):
        raise InputError("a number has too many digits") from None
    if not isinstance(data, dict):
        raise InputError(f"the file must hold a JSON object, in braces, not {shown(data)}")
    return data


def check_format(found: object, expected: str) -> int:
    """The version of a file's format. Refuses another kind of file, or a later version of this kind."""
    if found is None:
        raise InputError(f'"format" is missing: it must be "{expected}"')
    kind, _, version = expected.partition("/")
    match = re.fullmatch(rf"{re.escape(kind)}/([1-9][0-9]{{0,8}})", str(found).strip().lower())
    if match is None:
        raise InputError(f"the format is {shown(found)}, where {expected!r} is needed")
    if int(match[1]) > int(version):
        raise InputError(f"the format {shown(found)} is newer than this release, which reads {expected!r}: upgrade")
    return int(match[1])


def dump_json(data: object) -> str:
    """Indented JSON, in which a list of numbers takes one line."""
    return _dump(data, "\n") + "\n"


def plain(number: float) -> float:
    """A whole number as an int, so that it is written without ".0"."""
    return int(number) if float(number).is_integer() and abs(number) < 2**53 else float(number)


def _dump(data: object, newline: str) -> str:
    """One value as JSON. `newline` is a line feed with the indent of the value's own line."""
    inner = newline + " "
    if isinstance(data, dict) and data:
        items = (f"{json.dumps(str(key))}: {_dump(value, inner)}" for key, value in data.items())
        return "{" + inner + f",{inner}".join(items) + newline + "}"
    if isinstance(data, list | tuple) and data and isinstance(data[0], dict | list | tuple):
        return "[" + inner + f",{inner}".join(_dump(item, inner) for item in data) + newline + "]"
    return json.dumps(data, allow_nan=False)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An object from its keys and values. Refuses a repeated key, where `json` would keep the last."""
    data = dict(pairs)
    if len(data) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {shown(repeated)} is repeated")
    return data


def _check_brackets(text: str) -> None:
    """Refuse too many lists or objects, or deep nesting, before the parser meets them. Strings are passed over."""
    brackets, depth = _STRING.sub("", text).encode(errors="replace").translate(None, _NOT_BRACKETS), 0
    for opening, most, things in ((b"{", MAX_OBJECTS, "objects"), (b"[", MAX_LISTS, "lists")):
        if brackets.count(opening) > most:
            raise InputError(f"it has {brackets.count(opening):,} {things}, and the limit is {most:,}")
    for bracket in brackets:
        depth += 1 if bracket in b"[{" else -1
        if depth > MAX_DEPTH:
            raise InputError(f"lists and objects are nested deeper than the limit of {MAX_DEPTH}")


def _syntax_cause(error: json.JSONDecodeError) -> str:
    """A syntax error in plain words, with the usual slips told apart."""
    rest = error.doc[error.pos :].strip()
    if error.msg.startswith("Extra data"):
        return "more text follows the end of the JSON"
    if error.msg.startswith("Unterminated") or re.fullmatch(r"[\w.+-]{0,5}", rest):
        return "the file is cut off"
    if rest.startswith(("//", "/*", "#")):
        return "JSON allows no comments"
    if "trailing comma" in error.msg or (rest[0] in "]}" and error.doc[: error.pos].rstrip().endswith(",")):
        return "JSON allows no comma before a closing bracket"
    return f"not valid JSON ({error.msg.removesuffix(' at').lower()}) at {shown(rest[:20])}"
