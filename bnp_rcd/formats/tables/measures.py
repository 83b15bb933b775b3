"""Units, as titles and keys state them, and times written as h:mm. Nothing but h:mm is converted."""

import re
from typing import NamedTuple

from bnp_rcd.formats.keys import normal
from bnp_rcd.problem.errors import InputError

MINUTES = "minutes"

_UNITS = {
    "seconds": "s sec secs second",
    MINUTES: "min mins minute",
    "hours": "h hr hrs hour",
    "days": "day",
    "km": "kms kilometres kilometers",
    "m": "metres meters",
    "miles": "mi mile",
    "g": "grams",
    "kg": "kilograms",
    "t": "tonnes tons",
    "lb": "lbs pounds",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in (unit, *words.split())}
_SPEEDS = {"kmh": "km/h", "kph": "km/h", "mph": "mi/h"}

_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]{0,30})[)\]]\s*$")
_CLOCK = re.compile(r"(?:([0-9]{1,4}) days?,? )?([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]{1,9})?))?")


class ClockTime(float):
    """The minutes in a time that was written as h:mm or h:mm:ss."""


class Measure(NamedTuple):
    """The unit of a table or a parameter, or None if it states none. `by_clock` says that it is written as h:mm."""

    title: str
    unit: str | None
    by_clock: bool = False


def clock_time(text: str) -> ClockTime | None:
    """The minutes in h:mm or h:mm:ss, after any days as pandas writes them, or None for other text."""
    if (match := _CLOCK.fullmatch(text)) is None:
        return None
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
    return ClockTime((3600 * (24 * days + hours) + 60 * minutes + seconds) / 60)


def without_unit(name: str) -> tuple[str, str]:
    """A title or a key, and apart from it what follows in brackets or as a unit: "time (min)", "time_in_min"."""
    if match := _BRACKETED.search(name):
        return name[: match.start()], match[1].strip().lower().removeprefix("in ")
    rest, _, last = normal(name).rpartition("_")
    return (rest.removesuffix("_in"), last) if rest and (last in _UNIT_OF or last in _SPEEDS) else (name, "")


def unit_in_heading(heading: str) -> str:
    """What a column's heading may state as its unit: what follows its name, or else all of it, as in "km"."""
    return without_unit(heading)[1] or heading.lower()


def unit_of(text: str) -> str | None:
    """Our name for a unit, or None if we do not know it."""
    return _UNIT_OF.get(text.strip(" ."))


def units_of_speed(text: str) -> tuple[str | None, str | None]:
    """The units of distance and of time in that of a speed, such as km/h."""
    distance, _, time = _SPEEDS.get(text, text).replace(" per ", "/").partition("/")
    return unit_of(distance), unit_of(time)


def compare_units(measures: list[Measure]) -> list[str]:
    """Refuse two different units among measures of one kind. Returns a warning if h:mm stands beside bare numbers."""
    stated = [measure for measure in measures if measure.unit]
    for other in stated[1:]:
        if other.unit != stated[0].unit:
            first, second = (
                f"{each.title} is in {each.unit}" + " (h:mm)" * each.by_clock for each in (stated[0], other)
            )
            raise InputError(f"{first}, and {second}: give both in one unit")
    bare = [measure for measure in measures if not measure.unit]
    if bare and (clocks := [measure for measure in measures if measure.by_clock]):
        return [f"{clocks[0].title} is in h:mm, so {bare[0].title} is taken to be in minutes"]
    return []
