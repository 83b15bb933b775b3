"""The units that we know, by the words for them in the languages that we have met."""

from fractions import Fraction
from typing import NamedTuple

TIME, LENGTH, LOAD, MONEY, RATE, ANGLE = "time", "length", "load", "money", "rate", "angle"

COUNT = "count"
"""The kind of the demands where products have sizes. The sizes are then the loads."""

KINDS = {"distance": LENGTH, "time": TIME, "service_time": TIME, "demand": LOAD, "coordinates": LENGTH}
KINDS |= {"return_rate": RATE, "defect_rate": RATE, "time_windows": TIME, "size": LOAD}
"""What each table measures. Coordinates on a sphere are angles instead."""

MEASURES: dict[str, tuple[str, str | None]] = {
    "horizon": (TIME, None),
    "handling_time": (TIME, None),
    "capacity": (LOAD, None),
    "distance_cost": (MONEY, LENGTH),
    "vehicle_cost": (MONEY, None),
    "speed": (LENGTH, TIME),
}
"""What each parameter measures, and per what."""


class Unit(NamedTuple):
    """Units of one `family` convert by their sizes. One that we cannot convert has no family, and no size but 1.

    A bare number beside a unit that `is_usual` is in that unit. Hours, seconds, metres, grams and tonnes are not usual:
    people write a horizon in hours beside bare minutes. A unit `is_hint` if the text may mean something else by it.
    """

    name: str
    family: str | None = None
    size: Fraction = Fraction(1)
    is_usual: bool = False
    is_hint: bool = False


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


def _without_size(words: str) -> dict[str, Unit]:
    """Words that are surely units, but have no one size: a day may be a working day, and there are three tons."""
    scales = "tens tenths hundreds hundredths thousand thousands 000s millions dozens"
    return {word: Unit(repr(word)) for word in f"{words} {scales}".split()}


CONTAINERS = _families(
    "units unit pieces piece pcs items, boxes box, pallets pallet paletten, cases, crates, cartons, parcels, packages"
)
"""Loads that are counted. These words are products' names too."""

UNITS = {
    TIME: _family(
        TIME,
        ("ms milliseconds", "0.001", False),
        ("seconds s sec secs second sekunden secondes segundos secondi seconden 秒", "1", False),
        ("minutes min mn mins minute minuten minutos minuti мин 分 分钟", "60", True),
        (
            "hours h hr hrs hour std stunde stunden heure heures horas uur uren ore timmar godz godzinach ч 小时",
            "3600",
            False,
        ),
    )
    | _without_size("days day tage jours weeks week wk shifts slots quarters"),
    LENGTH: _family(
        LENGTH,
        ("m metres meters metre meter metern mètres metros metri м 米", "1", False),
        ("km kms kilometres kilometers kilometre kilometer kilometern kilomètres kilómetros км 公里", "1000", True),
        ("miles mi mile mileage meilen millas", "1609.344", True),
        ("yards yd", "0.9144", False),
        ("feet ft", "0.3048", False),
    )
    | _without_size("nautical nm"),
    LOAD: _family(
        "mass",
        ("g grams", "0.001", False),
        ("kg kgs kilos kilograms", "1", True),
        ("t tonnes tonne tonnen tonnage toneladas", "1000", False),
        ("lb lbs pounds", "0.45359237", True),
    )
    | _family("volume", ("litres liters l", "1", False), ("m3 m³ cbm", "1000", True))
    | CONTAINERS
    | _without_size("tons ton mt cwt cubic"),
    MONEY: _families(
        "€ eur euro euros, $ usd dollar dollars, £ gbp, ¥ jpy cny, ₹ inr, chf, sgd, twd, idr rp, pln zł, huf ft, "
        "brl r$, cad, aud, kr sek nok dkk, czk kč"
    )
    | _without_size("ct cent cents pence keur k€"),
    RATE: _family(RATE, ("% percent percentage pct prozent", "0.01", False), ("share fraction 0-1 -", "1", True))
    | _without_size("\u2030 permille promille mille ppm bp"),
    ANGLE: _family(ANGLE, ("degrees degree deg ° °n °e wgs84 dd n e", "1", True)) | _without_size("rad radians"),
}

CLOCK = Unit("h:mm", TIME, Fraction(60))
"""Of a time that is written as h:mm, and read as minutes. A bare number beside it may be hours or minutes."""

PERCENT, KM = UNITS[RATE]["%"], UNITS[LENGTH]["km"]


def _bare(text: str) -> str:
    return text.lower().strip(" .()[]").removeprefix("in ").replace("per cent", "percent").removesuffix("/day")


def known_unit(text: str, kind: str) -> Unit | None:
    """The unit of this kind that the whole text names, or None."""
    return UNITS[kind].get(_bare(text))


def unit_named(text: str, kind: str) -> Unit:
    """The unit that the whole text names. One that we do not know agrees only with itself."""
    return known_unit(text, kind) or Unit(repr(_bare(text)))


def is_unit(text: str) -> bool:
    """Whether the whole text names a unit of any kind. 3M and 2T are names, so a single letter must be a small one."""
    is_name = len(text) == 1 and (text.isupper() or text == "-")
    return not is_name and any(known_unit(text, kind) for kind in UNITS)
