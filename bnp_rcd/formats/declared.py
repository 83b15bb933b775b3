"""Holds parsed JSON against a declared type, by msgspec, and words its errors as ours.

The parsing is left to `strict_json`, since msgspec's own keeps the last of two equal keys, and names no line.
"""

import re
from dataclasses import MISSING, fields
from typing import Any, NotRequired, TypedDict

import msgspec

from bnp_rcd.problem.errors import InputError

_TYPES_IN_WORDS = {
    "int": "a whole number",
    "float": "a number",
    "str": "text",
    "bool": "true or false",
    "array": "a list",
    "object": "an object",
    "HugeNumber": "a number from 1e100 up",
}


class HugeNumber:
    """Stands in for a number that could overflow a sum. No declared type takes it, so its error names its place."""

    LEAST = 1e100


def stored_form(dataclass: type, **stored_as: Any) -> Any:
    """The type of a JSON object with a dataclass's fields, of which those with a default may be absent.

    `stored_as` has the types that differ in a file. What is validated against it can be passed on as keywords.
    """
    keys = {}
    for field in fields(dataclass):
        kind = stored_as.get(field.name, field.type)
        keys[field.name] = kind if field.default is field.default_factory is MISSING else NotRequired[kind]
    return TypedDict(dataclass.__name__, keys)  # type: ignore[operator]


def validated(data: object, kind: Any, place: str = "") -> Any:
    """The data as this type, without the keys that the type lacks. `place` is where in its file the data stands."""
    try:
        return msgspec.convert(data, kind)
    except msgspec.ValidationError as error:
        cause, _, path = str(error).partition(" - at `$")
    path = re.sub(r"\[(\d+)\]", lambda index: f", item {int(index[1]) + 1}", path.removesuffix("`"))
    place = (place + path).removeprefix(".")
    if missing := re.fullmatch("Object missing required field `(.*)`", cause):
        cause = f"the key {missing[1]!r} is missing"
    cause = cause.replace("Expected", "must be").replace(", got", ", not")
    cause = re.sub("`(.*?)`", lambda types: _in_words(types[1]), cause)
    raise InputError(f"{place}: {cause}" if place else cause)


def _in_words(types: str) -> str:
    return " or ".join(_TYPES_IN_WORDS.get(name, name) for name in types.split(" | "))
