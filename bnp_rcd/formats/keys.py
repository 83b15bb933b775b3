"""Matches what a user called a key or a table to its name in the format."""

import difflib
import re
from collections.abc import Collection, Iterable
from typing import TypeVar

from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.validation import shown

T = TypeVar("T")


def normal(key: str) -> str:
    """The key in lower case with underscores: Return Rate, return-rate and returnRate are all return_rate."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", key[:200]).lower()
    return re.sub(r"[\s_.:\u200b-]+", "_", words).strip("_")


def unknown(key: str, known: Collection[str], kind: str = "key") -> str:
    """What to say about a name that the format does not have."""
    close = difflib.get_close_matches(normal(key), known, n=1)
    advice = f"did you mean {close[0]!r}?" if close else f"it must be one of {', '.join(known)}"
    return f"unknown {kind} {shown(key)}: {advice}"


def match_keys(pairs: Iterable[tuple[str, T]], required: Collection[str], optional: Collection[str]) -> dict[str, T]:
    """The values under their normal keys. Refuses a key that is unknown, repeated or missing."""
    known = [*required, *optional]
    values: dict[str, T] = {}
    for key, value in pairs:
        if (name := normal(key)) not in known:
            raise InputError(unknown(key, known))
        if name in values:
            raise InputError(f"the key {shown(key)} is repeated")
        values[name] = value
    for name in required:
        if name not in values:
            raise InputError(f"the key {name!r} is missing")
    return values
