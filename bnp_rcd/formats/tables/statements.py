"""Finds what a text says of units: a table's name, a title, a heading, a note, or what stands by a parameter.

A unit is stated in brackets, after "in", after an underscore or a comma, or alone in its cell. Only such a unit
converts anything. Any other word for a unit is a hint, and so is an unknown word in one of those places: "at rush
hour", "(OSRM)". A hint can get the tables refused, until they state their unit.
"""

import re
from typing import NamedTuple

from bnp_rcd.formats.keys import normal
from bnp_rcd.formats.tables.units import CLOCK, CONTAINERS, MEASURES, TIME, Unit, is_unit, known_unit, unit_named
from bnp_rcd.problem.errors import InputError

_SPEEDS = {"kmh": "km/h", "kph": "km/h", "kmph": "km/h", "mph": "mi/h"}
_PER_VEHICLE = re.compile("vehicle|truck|van|lorry|route|trip|tour|day|shift|unit( of)? distance")
_REMARKS = re.compile(
    "final|draft|copy|new|old|estimated|forecast|average|symmetric|asymmetric|road|car|truck"
    "|max|(fixed ?)?(cost)?|[1-9]|(19|20)[0-9]{2}"
)
"""What people put in brackets, or after a parameter, that is surely no unit."""

_PROSE = re.compile("second|minute|hour|day|week|mile|share")
"""Words for units that a title more often means otherwise, as in "last mile"."""

_ENDING = re.compile("(hours|stunden|seconds|sekunden|tonnes|tonnen)$")
_BRACKET = re.compile(r"[(\[（]([^()\[\]（）]{1,40})[)\]）]")  # noqa: RUF001
_WORD = re.compile(r"%|\u2030|[^\W_]+")
_MARKS = re.compile(
    r"(?:\b(?:in|en)[ _]|[_,:/] ?|\b(?:time|duration|distance|length|demand|weight)s? )$", re.IGNORECASE
)
"""What stands before a unit that is stated."""

_SCALED = re.compile(r"(?:\b(?:in|of|per|x)\b|=) ?[0-9]", re.IGNORECASE)
_FIGURE = re.compile(r"(?<![\w.,])[0-9]{1,3}(?:[.,][0-9]+)? ?(?:%|[a-z/]+\b)")
"""A figure in a remark, such as "at 60 km/h" or "Milk 3.5%", which says nothing of the table's own unit."""

_LONGEST_TEXT = 500
"""The characters of a title or a note that are searched for units. It bounds the work on a huge cell."""


class Statement(NamedTuple):
    """The unit of some numbers, or None if they state none. `title` names them in messages."""

    title: str
    unit: Unit | None


def units_in(text: str, kind: str) -> set[Unit]:
    """The units of this kind that a text states or hints at."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:_LONGEST_TEXT]).replace("per cent", "percent")
    found = {unit for bracket in _BRACKET.findall(text) for unit in units_in_bracket(bracket, kind)}
    text = _BRACKET.sub(" ", text).strip(" .")
    if _SCALED.search(text) and (_has_unit(text, kind) or re.search("per 10+$", text)):  # "in 15 min slots"
        return found | {unit_named(text, kind)}
    text = _FIGURE.sub("", text)
    for word in _WORD.finditer(text):
        unit, before = known_unit(word[0], kind), text[: word.start()]
        if unit is None and (ending := _ENDING.search(word[0].lower())) and (unit := known_unit(ending[0], kind)):
            before = ""  # the end of a longer word is only a hint
        is_marked = bool(_MARKS.search(before))
        if unit is None:
            found |= {Unit(repr(word[0]), is_hint=True)} if re.search(r"\b(in|en) $", before) else set()
        elif is_marked or word[0] == "%" or (word[0] == text and text.lower() not in CONTAINERS and is_unit(text)):
            found.add(unit)
        elif word[0].lower() not in CONTAINERS and not (len(word[0]) == 1 and word[0].isupper()):
            is_prose = _PROSE.fullmatch(word[0].lower())
            found.add(Unit(repr(word[0]), is_hint=True) if is_prose else unit._replace(is_hint=bool(unit.family)))
    return found


def units_in_bracket(text: str, kind: str) -> set[Unit]:
    """What a bracket says: a unit, a remark, or what may be either. A scale or one word in lower case is a unit."""
    if not text or _REMARKS.fullmatch(text.lower()):
        return set()
    is_surely_unit = (
        known_unit(text, kind) or re.fullmatch(r"[a-z:]+|[x\u00d7']? ?[0-9]{3,}s?", text) or _has_unit(text, kind)
    )
    return {unit_named(text, kind)._replace(is_hint=not is_surely_unit)}


def _has_unit(text: str, kind: str) -> bool:
    return any(known_unit(word, kind) for word in re.findall(r"[^\W\d_]+", text))


def settled(units: set[Unit], kind: str) -> set[Unit]:
    """What several texts say of the same numbers. A stated unit outweighs hints, and words with no unit in them."""
    if any(unit.family and not unit.is_hint for unit in units):
        return {unit for unit in units if not unit.is_hint and (unit.family or _has_unit(unit.name, kind))}
    return {unit for unit in units if not unit.is_hint} or units


def units_in_heading(text: str, kind: str, is_name: bool) -> set[Unit]:
    """What a column's heading says. If it `is_name` of a product, as "Rice (organic)", only words for units count."""
    units = units_in(text, kind)
    if is_name:
        return {unit for unit in units if unit.family or "000" in unit.name or known_unit(unit.name.strip("'"), kind)}
    return units


def units_of_parameter(text: str, key: str) -> dict[str, Unit]:
    """The units, by kind, of the parameter `key`, if the whole text is one such as "kg", "km/h" or "per km"."""
    above, below = MEASURES[key]
    text = text[:_LONGEST_TEXT].lower().strip(" .()[]").removeprefix("in ")
    first, *others = (part.strip() for part in re.split(r"/|\b(?:per|pro|par)\b", _SPEEDS.get(text, text)))
    others = [part for part in others if not _PER_VEHICLE.fullmatch(part) or below == TIME]
    if len(others) > (below is not None):
        return {above: unit_named(text, above)}
    if not others and below and known_unit(first, below) and not known_unit(first, above):  # a cost of distance in "km"
        return {below: unit_named(first, below)}
    units = {above: unit_named(first, above)} if first and not _REMARKS.fullmatch(first) else {}
    return units | ({below: unit_named(others[0], below)} if below and others else {})


def without_unit(name: str) -> tuple[str, str]:
    """A table's name, and apart from it what follows in brackets or as a unit: "time (min)", "time_in_min"."""
    if (bracket := _BRACKET.search(name)) and not name[bracket.end() :].strip():
        return name[: bracket.start()], bracket[1]
    rest, _, last = normal(name).rpartition("_")
    return (rest.removesuffix("_in"), last) if rest and is_unit(last) else (name, "")


def unit_of_cell(written: str, stated: set[Unit], kind: str) -> Unit:
    """The unit that a cell states itself. An InputError, to follow the cell, if it contradicts the `stated` ones."""
    stated = {unit for unit in stated if not unit.is_hint}
    if kind == TIME and written.startswith(CLOCK.name):
        if written == CLOCK.name and (others := {unit for unit in stated if not unit.name.strip("'").startswith("h")}):
            raise InputError(f"may be h:mm or m:ss, since it is said to be in {others.pop().name}: write it as h:mm:ss")
        return CLOCK
    if known_unit(written, kind) is None and not stated:
        raise InputError(f"is not a number, or has a unit of {kind} that we do not know")
    if others := stated - {unit_named(written, kind)}:
        raise InputError(f"is said to be in {others.pop().name}")
    return unit_named(written, kind)
