"""Matches what a user called a key or a table to its name in the format."""

import difflib
import re
from collections.abc import Collection, Iterable
from typing import TypeVar

from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.validation import shown

T = TypeVar("T")

_LONGEST_KEY = 200
"""The characters of a key that are looked at. It bounds the work on a huge one; no key of a format comes near it."""

_SLIP = 0.8
"""The `difflib` similarity from which a name is a misspelling: a letter in five. "vehicle_count" is still one."""

_VARIANTS = {  # a pattern in a name, and the variant of the problem that it betrays
    r"window|(^|_|vrp|pdp)tw(_|$)|opening|ready_time|due_(time|date)": "time windows",
    r"release": "release times",
    r"backhaul|vrpb": "backhauls",
    r"pickup|pdp|spd|mpd": "pickup and delivery",
    r"prize|pcvrp": "prizes",
    r"reload|reuse|mtvrp|multi_?trip": "vehicles that drive several routes",
    r"depots|_depot|mdvrp|docks": "several depots",
    r"max_distance|max_stops|resource|(^|_)range$": "a further limit on each route",
    r"fixed_cost|unit_distance_cost": "costs of single vehicles",
    r"^vehicles_|vehicle_(kind|type)|capacit(y_section|ies)|hfvrp|fleet$": "a mixed fleet",
    r"handling": "handling time at the dock",
    r"product_(size|weight|volume)": "products of different sizes",
    r"ovrp|\(open\)|open_": "open routes",
    r"sdvrp|split": "split deliveries",
}


def normal(key: str) -> str:
    """The key in lower case with underscores: Return Rate, return-rate and returnRate are all return_rate."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", key[:_LONGEST_KEY]).lower()
    return re.sub(r"[\s_.:\u200b-]+", "_", words).strip("_")


def unsupported(name: str) -> str | None:
    """The message for a key, a table or a type that belongs to a variant that we do not model, or None."""
    variant = next((variant for pattern, variant in _VARIANTS.items() if re.search(pattern, normal(name))), None)
    return variant and f"{shown(name)} describes {variant}, which this solver does not support"


def unknown(key: str, known: Collection[str], kind: str = "key") -> str:
    """The message for a name that is not among `known`. It suggests the closest one, or else lists them all."""
    close = difflib.get_close_matches(normal(key), known, n=1)
    advice = f"did you mean {close[0]!r}?" if close else f"it must be one of {', '.join(known)}"
    return f"unknown {kind} {shown(key)}: {advice}"


def misspelt(key: str, known: Collection[str]) -> bool:
    """Whether a name in an instance's file is a slip for one of these, and no other thing with a similar name."""
    return bool(difflib.get_close_matches(normal(key), known, n=1, cutoff=_SLIP))


def not_in_format(key: str, known: Collection[str], kind: str = "key") -> str:
    """The message for a name in an instance's file that is not among `known`: a slip, or a feature that we lack."""
    if cause := unsupported(key):
        return cause
    if misspelt(key, known):
        return unknown(key, known, kind)
    return f"the {kind} {shown(key)} is not supported: it must be one of {', '.join(known)}"


def match_keys(pairs: Iterable[tuple[str, T]], required: Collection[str], optional: Collection[str]) -> dict[str, T]:
    """The values under their normal keys. Refuses a key that is unknown, repeated or missing."""
    known = [*required, *optional]
    values: dict[str, T] = {}
    for key, value in pairs:
        if (name := normal(key)) not in known:
            raise InputError(not_in_format(key, known))
        if name in values:
            raise InputError(f"the key {shown(key)} is repeated")
        values[name] = value
    for name in required:
        if name not in values:
            raise InputError(f"the key {name!r} is missing")
    return values
