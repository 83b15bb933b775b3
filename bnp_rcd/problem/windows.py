"""Time windows as they are given: numbers on the day's clock, or times of day such as 08:30."""

import datetime
import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from bnp_rcd.problem.validation import FieldError, Floats, amount, plain_lists, read_only, require_one_a_site, shown

FIELD = "time_windows"

TIME_UNITS = {"seconds": 1, "minutes": 60, "hours": 3600}
"""The seconds in each unit that an instance can say its times are in."""

DayWindows = tuple[tuple[str | None, ...], ...]
"""A pair of times of day for each site, as `time_text` writes them, with None for no limit."""

_TIME_OF_DAY = re.compile(r"([0-9]{1,3})(?::([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]{1,6})?))?)?\s*(?:([ap])\.?m\.?)?")
_NEXT_DAY = "For the next day count on, as in 24:00 or 26:30"


def seconds_of(value: object) -> Fraction | None:
    """The seconds since midnight of 08:30, 8:30:00, 5 pm or a `datetime.time`. None for anything else."""
    match = _TIME_OF_DAY.fullmatch(str(value).strip().lower()) if isinstance(value, str | datetime.time) else None
    if match is None or not (match[2] or match[4]) or (match[4] and not 1 <= int(match[1]) <= 12):
        return None
    hours = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
    return 3600 * hours + 60 * int(match[2] or 0) + Fraction(match[3] or 0)


def time_text(seconds: Fraction | int) -> str:
    """A time of day as 08:30, with its seconds only if it has any. The hours count on past midnight."""
    minutes, rest = divmod(seconds, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + f":{float(rest):09.6f}".rstrip("0").rstrip(".") * bool(rest)


def checked_time_of_day(field: str, value: object) -> str:
    """The value as `time_text` writes it. Raises a FieldError unless it is a time of day."""
    if (seconds := seconds_of(value)) is None:
        raise FieldError(field, f"must be a time of day, such as 08:30, not {shown(value)}")
    return time_text(seconds)


def checked_time_unit(field: str, value: object) -> str:
    """One of `TIME_UNITS`, in the singular or the plural, or as s, min or h."""
    word = value.strip().lower() if isinstance(value, str) else None
    for unit, short in zip(TIME_UNITS, ("s", "min", "h")):
        if word in (unit, unit[:-1], short):
            return unit
    raise FieldError(field, f"must be one of {', '.join(TIME_UNITS)}, not {shown(value)}")


def checked_windows(rows: Any, sites: Sequence[str]) -> tuple[Floats | None, DayWindows | None]:
    """A read-only array with the opening and the closing of each of these sites, or None if no site has either.

    None may stand for a pair, or for one of its times. A site then opens at 0, or closes at infinity. Times of day
    come back too, for `on_the_clock`, and the array then has their seconds since midnight.
    """
    if not isinstance(rows := plain_lists(rows), list | tuple):
        raise FieldError(FIELD, f"needs a list with a pair [opens, closes] for each site, not {shown(rows)}")
    require_one_a_site(FIELD, rows, "windows", sites)
    pairs = [(None, None) if pair is None else plain_lists(pair) for pair in rows]
    for row, pair in enumerate(pairs):
        if not (isinstance(pair, list | tuple) and len(pair) == 2):
            raise FieldError(FIELD, f"site {sites[row]} needs a pair [opens, closes], not {shown(pair)}", row)
    are_of_day = any(seconds_of(value) is not None for pair in pairs for value in pair)
    array, texts = np.tile([0.0, math.inf], (len(sites), 1)), np.full((len(sites), 2), None)
    for row, column in np.ndindex(array.shape):
        value = pairs[row][column]
        if value is None or (column == 1 and isinstance(value, float) and value == math.inf):
            continue
        try:
            texts[row, column] = checked_time_of_day(FIELD, value) if are_of_day else shown(value)
            array[row, column] = seconds_of(value) if are_of_day else amount(FIELD, value)
        except FieldError as error:
            raise FieldError(FIELD, f"site {sites[row]}: {error.cause}", row, column) from None
        if column == 1 and array[row, 1] < array[row, 0]:
            cause = f"site {sites[row]} closes at {texts[row, 1]}, before it opens at {texts[row, 0]}"
            raise FieldError(FIELD, cause + f". {_NEXT_DAY}" * are_of_day, row, column)
    if (array == [0, math.inf]).all():
        return None, None
    return read_only(array), tuple(map(tuple, texts.tolist())) if are_of_day else None


def on_the_clock(field: str, windows: DayWindows, sites: Sequence[str], start: str, unit: str) -> Floats:
    """Times of day as the time since the `start`. A site that opens before then opens at 0."""
    array = np.tile([0.0, math.inf], (len(windows), 1))
    for row, column in np.ndindex(array.shape):
        if (seconds := seconds_of(windows[row][column])) is not None:
            since = (seconds - (seconds_of(start) or 0)) / TIME_UNITS[unit]
            if since < 0 and column == 1:
                cause = f"site {sites[row]} closes at {windows[row][1]}, before the clock starts at {start}"
                raise FieldError(field, f"{cause}. {_NEXT_DAY}", row, column)
            array[row, column] = max(since, 0)
    return read_only(array)


def time_of_day(time: float, start: str, unit: str) -> str:
    """A time on the day's clock as a time of day, to the second."""
    return time_text(round((seconds_of(start) or 0) + time * TIME_UNITS[unit]))
