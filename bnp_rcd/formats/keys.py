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
    r"release": "release times",
    r"backhaul|vrpb": "backhauls",
    r"pickup|pdp|spd|mpd": "pickup and delivery",
    r"prize|pcvrp": "prizes",
    r"reload|mtvrp|multi_?trip": "vehicles that drive several routes in one process",
    r"depots|_depot|mdvrp|docks": "several depots",
    r"fixed_cost|unit_distance_cost": "costs of single vehicles",
    r"^vehicles_(?!max_dist|reuse)|vehicle_(kind|type)|capacit(y_section|ies)|hfvrp|fleet$": "a mixed fleet",
    r"ovrp|\(open\)|open_": "open routes",
    r"sdvrp|split": "split deliveries",
}
_RULES = {  # the same for the rules that we have: what it describes, and where that goes
    r"window|(^|_|vrp)tw(_|$)|opening|ready_time|due_(time|date)": (
        "time windows: give them as a process's 'time_windows', or in a table such as 'customers_time_windows'"
    ),
    r"reuse": "vehicles that go out again: set 'reuse_vehicles', at the top of a JSON file or among the parameters",
    r"max_distance|max_stops|resource|(^|_)range$": (
        "a further limit on each route: give it in a process's 'resources', or in a table such as 'customers_resources'"
    ),
    r"handling": "handling time at the dock: set 'handling_time', at the top of a JSON file or among the parameters",
    r"products?_(size|weight|volume)|^sizes?$": (
        "products of different sizes: give 'product_size', at the top of a JSON file or as a table of its own"
    ),
    r"clock|start_(time|of_day)|day_start": (
        "the start of the clock: set 'clock_start', at the top of a JSON file or among the parameters"
    ),
}


def normal(key: str) -> str:
    """The key in lower case with underscores: Return Rate, return-rate and returnRate are all return_rate."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", key[:_LONGEST_KEY]).lower()
    return re.sub(r"[\s_.:\u200b-]+", "_", words).strip("_")


def unsupported(name: str) -> str | None:
    """The message for a key, a table or a type of a variant that we lack, or of a rule that goes elsewhere. Or None."""
    if variant := _betrayed(name, _VARIANTS):
        return f"{shown(name)} describes {variant}, which this solver does not support"
    return (rule := _betrayed(name, _RULES)) and f"{shown(name)} describes {rule}"


def _betrayed(name: str, patterns: dict[str, str]) -> str | None:
    return next((text for pattern, text in patterns.items() if re.search(pattern, normal(name))), None)


def unknown(key: str, known: Collection[str], kind: str = "key") -> str:
    """The message for a name that is not among `known`. It suggests the closest one, or else lists them all."""
    advice = f"did you mean {close!r}?" if (close := _closest(key, known)) else f"it must be one of {', '.join(known)}"
    return f"unknown {kind} {shown(key)}: {advice}"


def _closest(key: str, known: Collection[str]) -> str | None:
    return next(iter(difflib.get_close_matches(normal(key), known, n=1)), None)


def misspelt(key: str, known: Collection[str]) -> bool:
    """Whether a name in an instance's file is a slip for one of these, and no other thing with a similar name."""
    return bool(difflib.get_close_matches(normal(key), known, n=1, cutoff=_SLIP))


def not_in_format(key: str, known: Collection[str], kind: str = "key") -> str:
    """The message for a name in an instance's file that is not among `known`: a slip, or a feature that we lack."""
    is_same_rule = _betrayed(key, _RULES) in (None, _betrayed(_closest(key, known) or "", _RULES))
    if misspelt(key, known) and is_same_rule and not _betrayed(key, _VARIANTS):
        return unknown(key, known, kind)
    return unsupported(key) or f"the {kind} {shown(key)} is not supported: it must be one of {', '.join(known)}"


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
