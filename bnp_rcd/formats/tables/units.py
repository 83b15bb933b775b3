"""Units, wherever tables state them: in a table's name, a title, a heading, a key or a cell."""

import re
from fractions import Fraction
from typing import NamedTuple

from bnp_rcd.formats.keys import normal
from bnp_rcd.formats.labels.axes import words_of
from bnp_rcd.problem.errors import InputError

TIME, LENGTH, LOAD, MONEY, RATE, ANGLE = "time", "length", "load", "money", "rate", "angle"

KINDS = {"distance": LENGTH, "time": TIME, "service_time": TIME, "demand": LOAD, "coordinates": LENGTH}
KINDS |= {"return_rate": RATE, "defect_rate": RATE}
"""What each table measures. Coordinates on a sphere are angles instead."""

MEASURES: dict[str, tuple[str, str | None]] = {
    "horizon": (TIME, None),
    "capacity": (LOAD, None),
    "distance_cost": (MONEY, LENGTH),
    "vehicle_cost": (MONEY, None),
    "speed": (LENGTH, TIME),
}
"""What each parameter measures, and per what."""


class Unit(NamedTuple):
    """Units of one `family` convert by their sizes. A bare number beside a unit that `is_usual` is in that unit.

    Hours, seconds, metres, grams and tonnes are not usual: people write a horizon in hours beside bare minutes.
    """

    name: str
    family: str
    size: Fraction = Fraction(1)
    is_usual: bool = False


def _family(family: str, *units: tuple[str, str, bool]) -> dict[str, Unit]:
    """Each spelling of each unit, from its spellings, its size and whether it is usual."""
    return {
        word: Unit(words.split()[0], family, Fraction(size), is_usual)
        for words, size, is_usual in units
        for word in words.split()
    }


def _families(spellings: str) -> dict[str, Unit]:
    """Usual units that convert to no other, with commas between them."""
    return {word: unit for each in spellings.split(", ") for word, unit in _family(each, (each, "1", True)).items()}


_CONTAINERS = _families(
    "units unit pieces piece pcs items, boxes box, pallets pallet, cases, crates, cartons, parcels, packages"
)
"""Loads that are counted. These words are products' names too, so they are units only in brackets or after "in"."""

_UNITS = {
    TIME: _family(
        TIME,
        ("seconds s sec secs second sekunden secondes", "1", False),
        ("minutes min mins minute minuten minutos minuti", "60", True),
        ("hours h hr hrs hour std stunden heures horas uur", "3600", False),
    )
    | _family("days, which may be working days", ("days day", "1", False)),
    LENGTH: _family(
        LENGTH,
        ("m metres meters metre meter", "1", False),
        ("km kms kilometres kilometers kilometre kilometer", "1000", True),
        ("miles mi mile", "1609.344", True),
        ("feet ft", "0.3048", False),
    ),
    LOAD: _family(
        "mass",
        ("g grams", "0.001", False),
        ("kg kgs kilos kilograms", "1", True),
        ("t tonnes tonne tonnen", "1000", False),
        ("lb lbs pounds", "0.45359237", True),
    )
    | _family("tons, of which there are three", ("tons ton", "1", False))
    | _family("volume", ("litres liters l", "1", False), ("m3 m³ cbm", "1000", True))
    | _CONTAINERS,
    MONEY: _families(
        "€ eur euro euros, $ usd dollar dollars, £ gbp, ¥ jpy cny, ₹ inr, chf, sgd, twd, idr rp, pln zł, kr"
    ),
    RATE: _family(RATE, ("% percent percentage pct prozent", "0.01", False), ("share fraction", "1", True)),
    ANGLE: _family(ANGLE, ("degrees degree deg ° °n °e wgs84 dd n e", "1", True)),
}

CLOCK = Unit("h:mm", TIME, Fraction(60))
"""Of a time that is written as h:mm, and read as minutes. A bare number beside it may be hours or minutes."""

PERCENT, KM = _UNITS[RATE]["%"], _UNITS[LENGTH]["km"]

_SPEEDS = {"kmh": "km/h", "kph": "km/h", "kmph": "km/h", "mph": "mi/h"}
_PER_VEHICLE = frozenset(["vehicle", "truck", "van", "route", "trip", "tour", "day"])
_SCALES = frozenset(
    [
        "tens",
        "tenths",
        "hundreds",
        "hundredths",
        "thousands",
        "millions",
        "dozens",
        "quarter",
        "quarters",
        "permille",
        "mille",
    ]
)
_ALSO_OTHER_WORDS = frozenset(["second", "day", "share"])

_BRACKET = re.compile(r"[(\[]([^()\[\]]{1,40})[)\]]")
_QUANTITY = r"(?:time|duration|distance|length|demand|load|weight|quantity|rate)s?"
_AFTER_QUANTITY = re.compile(rf"(?i:{_QUANTITY})(?: ?[(\[](?:in )?([^\s0-9()\[\]]{{1,20}})[)\]]| in ([a-z]+)\W*$)")
_AMOUNT = re.compile(r"(?<!in )(?<![\w.,])[0-9]{1,3}(?:[.,][0-9]+)? ?(?:%|[a-z/]+\b)")
"""A figure in a remark, such as "at 60 km/h" or "Milk 3.5%", which says nothing of the table's own unit."""

_LONGEST_TEXT = 500
"""The characters of a title or a note that are searched for units. It bounds the work on a huge cell."""


class Statement(NamedTuple):
    """The unit of some numbers, or None if they state none. `title` names them in messages."""

    title: str
    unit: Unit | None


def known_unit(text: str, kind: str) -> Unit | None:
    """The unit of this kind that the whole text names, or None."""
    return _UNITS[kind].get(text.lower().strip(" .()[]").removeprefix("in "))


def is_unit(text: str) -> bool:
    """Whether the whole text names a unit of any kind. 3M and 2T are names, so a single letter must be a small one."""
    return not (len(text) == 1 and text.isupper()) and any(known_unit(text, kind) for kind in _UNITS)


def unit_named(text: str, kind: str) -> Unit:
    """The unit that the whole text names. One that we do not know agrees only with itself."""
    return known_unit(text, kind) or Unit(repr(text.lower().strip(" .()[]")), f"unknown {text.lower().strip(' .()[]')}")


def units_in(text: str, kind: str) -> set[Unit]:
    """The units of this kind that a title, a heading or a note states."""
    text = text[:_LONGEST_TEXT]
    found = {unit_named(one or other, kind) for one, other in _AFTER_QUANTITY.findall(text)}
    for bracket in _BRACKET.findall(text):
        is_scaled = (
            re.match(r"(x|\u00d7|in)? ?['1]0+\b(?<![0-9]{5})|.*\u2030", bracket) or ":mm" in bracket or ":ss" in bracket
        )
        if known_unit(bracket, kind) or is_scaled:
            found.add(unit_named(bracket, kind))
            text = text.replace(bracket, "")
    text = _AMOUNT.sub("", text)
    words = words_of(text.replace("%", " percent "))
    for before, word in zip(["", *words], words):
        unit = _UNITS[kind].get(word)
        if word in _SCALES or (unit and re.fullmatch("10+", before)):
            found.add(unit_named(f"{before} {word}".removeprefix("in ") if unit else word, kind))
        elif (unit and len(word) > 1 and word not in _CONTAINERS and word not in _ALSO_OTHER_WORDS) or (
            unit and (before == "in" or (len(word) == 1 and re.search(rf"(^|[\s_/]){word}\W*$", text)))
        ):
            found.add(unit)
    return found


def units_in_heading(text: str, kind: str, is_name: bool) -> set[Unit]:
    """The units that a column's heading states. If it `is_name` of a product, only a known one in brackets counts."""
    brackets = {unit_named(bracket, kind) for bracket in _BRACKET.findall(text[:_LONGEST_TEXT])}
    return set(filter(is_known, brackets)) if is_name else brackets or units_in(text, kind)


def units_of_parameter(text: str, key: str) -> dict[str, Unit]:
    """The units, by kind, that text such as "kg", "km/h" or "per km" states for the parameter `key`."""
    above, below = MEASURES[key]
    text = text[:_LONGEST_TEXT].lower().strip(" .()[]").removeprefix("in ")
    first, *others = (part.strip() for part in re.split(r"/|\b(?:per|pro|par)\b", _SPEEDS.get(text, text)))
    others = [part for part in others if part not in _PER_VEHICLE or below == TIME]
    if len(others) > (below is not None):
        return {above: unit_named(text, above)}
    if first and not others and below and known_unit(first, below):  # a cost of distance in "km"
        return {below: unit_named(first, below)}
    units = {above: unit_named(first, above)} if first not in ("", "fixed", "max") else {}
    return units | ({below: unit_named(others[0], below)} if below and others else {})


def without_unit(name: str) -> tuple[str, str]:
    """A table's name, and apart from it the unit that follows it: "time (min)", "time_in_min". A copy's (2) is none."""
    if (bracket := _BRACKET.search(name)) and not name[bracket.end() :].strip():
        return name[: bracket.start()], "" if re.fullmatch("[1-9]|(19|20)[0-9]{2}", bracket[1]) else bracket[1]
    rest, _, last = normal(name).rpartition("_")
    return (rest.removesuffix("_in"), last) if rest and is_unit(last) else (name, "")


def is_known(unit: Unit) -> bool:
    """Whether the unit is one of ours."""
    return not unit.family.startswith("unknown")


def unit_of_cell(written: str, stated: set[Unit], kind: str) -> Unit:
    """The unit that a cell states itself. An InputError, to follow the cell, if it contradicts the `stated` ones."""
    if kind == TIME and written.startswith(CLOCK.name):
        if written == CLOCK.name and (others := [unit for unit in stated if not unit.name.strip("'").startswith("h")]):
            raise InputError(f"may be h:mm or m:ss, since it is said to be in {others[0].name}: write it as h:mm:ss")
        return CLOCK
    if (unit := known_unit(written, kind)) is None and not stated:
        raise InputError(f"is not a number, or has a unit of {kind} that we do not know")
    unit = unit or unit_named(written, kind)
    if others := [other for other in stated if other != unit]:
        raise InputError(f"is said to be in {others[0].name}")
    return unit
