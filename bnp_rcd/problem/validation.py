"""Checks on the numbers and tables that an instance is made of."""

import math
import reprlib
from collections import Counter
from collections.abc import Callable, Sequence
from numbers import Integral, Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnp_rcd.problem.errors import InputError

Floats = NDArray[np.float64]

MAX_SITES = 1000
"""The most sites in one process, and the most products."""

MAX_NUMBER = 1e15
"""The largest number in an instance. Not far above it, floating point no longer tells whole numbers apart."""

NO_ROAD = 9.2e18
"""A distance or a time from here up stands for no road, as the largest 64-bit integer does in other programs."""


class FieldError(InputError):
    """Bad input in one field of an instance.

    `row` and `column` count from 0 within the field's table, so that a reader can translate them to a place in its
    file.
    """

    def __init__(self, field: str, cause: str, row: int | None = None, column: int | None = None) -> None:
        super().__init__(field, cause, row, column)
        self.field, self.cause, self.row, self.column = field, cause, row, column

    def __str__(self) -> str:
        place = [f", {word} {i + 1}" for word, i in (("row", self.row), ("column", self.column)) if i is not None]
        return f"{self.field}{''.join(place)}: {self.cause}"


class UnsupportedRule(FieldError):
    """A rule of the instance that some part of the program does not take."""


def shown(value: object) -> str:
    """A user's value, cut short for a message."""
    value = as_written(value).item() if isinstance(value, np.generic) else value
    return f"{value:.12g}" if isinstance(value, float) else reprlib.repr(value)


def has_labels(value: object) -> bool:
    """Whether this is a data frame or a series. They are known by their attributes, so that pandas is not imported."""
    return hasattr(value, "__array__") and any(hasattr(value, name) for name in ("iloc", "columns", "dims"))


def amount(field: str, value: object, most: float = MAX_NUMBER) -> float:
    """The value as a float. Raises a FieldError unless it is a finite number from 0 to `most`."""
    if cause := _fault(value, most):
        raise FieldError(field, cause)
    return _real(value) + 0.0  # -0.0 becomes 0.0


def whole(field: str, value: object) -> int:
    """The value as an int. Raises a FieldError unless it is a whole number from 0 up."""
    if not (number := amount(field, value)).is_integer():
        raise FieldError(field, f"{shown(value)} is not a whole number")
    return int(number)


def flag(field: str, value: object) -> bool:
    """The value as a bool. Raises a FieldError unless it is one."""
    if not isinstance(value, bool | np.bool_):
        raise FieldError(field, f"must be true or false, not {shown(value)}")
    return bool(value)


def text(field: str, value: object) -> str:
    """The text, without any half of a surrogate pair, which no file can hold."""
    if not isinstance(value, str):
        raise FieldError(field, f"must be text, not {shown(value)}")
    return value.encode(errors="replace").decode()


def limit(check: Callable[[str, Any], float]) -> Callable[[str, Any], float | None]:
    """The same check for a limit, where infinity says that there is none, and becomes None."""
    return lambda field, value: None if isinstance(value, float) and value == math.inf else check(field, value)


def vector(field: str, values: Any, most: float) -> Floats:
    """A read-only array from a list with a number for each product, each from 0 to `most`."""
    values = plain_lists(values)
    if not isinstance(values, list | tuple) or not 1 <= len(values) <= MAX_SITES:
        raise FieldError(field, f"needs a list of 1 to {MAX_SITES:,} numbers, one a product, not {shown(values)}")
    for column, value in enumerate(values):
        if cause := _fault(value, most):
            raise FieldError(field, cause, column=column)
    return read_only(np.array(_floats(values), dtype=np.float64))


def require_one_a_site(field: str, values: Sequence[Any], things: str, sites: Sequence[str]) -> None:
    """Raise a FieldError unless a list has one of its `things` for each of the sites with these labels."""
    if len(values) != len(sites):
        cause = f"has {len(values)} {things}, but needs one for each of the {len(sites)} sites after the dock"
        raise FieldError(field, cause + (f", from {sites[0]} to {sites[-1]}" if len(sites) > 1 else ""))


def site_amounts(field: str, values: Any, sites: Sequence[str]) -> Floats:
    """A read-only array with a number for each of these sites, from a list of them or from one number for all."""
    values = plain_lists(values)
    if not isinstance(values, list | tuple):
        return read_only(np.full(len(sites), amount(field, values)))
    require_one_a_site(field, values, "numbers", sites)
    for row, value in enumerate(values):
        if cause := _fault(value, MAX_NUMBER):
            raise FieldError(field, f"site {sites[row]}: {cause}", row)
    return read_only(np.array(_floats(values), dtype=np.float64))


def sizes(field: str, values: Any) -> Floats | None:
    """A read-only array from a list with a positive number for each product, or None if all are 1."""
    array = vector(field, values, MAX_NUMBER)
    for column in np.flatnonzero(array == 0).tolist():
        raise FieldError(field, "must be above 0", column=column)
    return None if (array == 1).all() else array


def texts(field: str, values: Any) -> tuple[str, ...]:
    """Names from a list of them. A whole number, such as a postcode, becomes its digits."""
    values = plain_lists(values)
    if not isinstance(values, list | tuple | range):
        raise FieldError(field, f"needs a list of names, not {shown(values)}")
    _check_size(field, len(values), 0, square=False)
    for row, value in enumerate(values):
        if isinstance(value, bool) or not isinstance(value, str | Integral) or not str(value).strip():
            raise FieldError(field, f"needs a name, not {shown(value)}", row)
    return tuple(text(field, str(value)) for value in values)


def pairs(field: str, rows: Any) -> Floats:
    """A read-only array from a list of pairs of coordinates, which may be negative."""
    rows = _rectangle(field, rows, square=False)
    if not rows or len(rows[0]) != 2:
        raise FieldError(field, "needs a pair of numbers for each node, dock first")
    array = np.array([_floats(row) for row in rows], dtype=np.float64)
    for row, column in np.argwhere(~(abs(array) <= MAX_NUMBER)).tolist():
        raise FieldError(field, _fault(rows[row][column], MAX_NUMBER) or "is out of range", row, column)
    return read_only(array)


def table(field: str, rows: Any, most: float = MAX_NUMBER, *, square: bool = False) -> Floats:
    """A read-only array from a table of numbers, each from 0 to `most`. A FieldError names the first bad cell.

    A `square` table holds distances or times. Its diagonal may hold anything, and becomes 0. Elsewhere None, infinity
    and numbers from `NO_ROAD` up say that there is no road, and become infinity.
    """
    if isinstance(rows, np.ndarray) and type(rows) is np.ndarray and rows.ndim == 2 and rows.dtype.kind in "iuf":
        _check_size(field, rows.shape[0], rows.shape[1], square)
        array = np.array(as_written(rows), dtype=np.float64, order="C")
    else:
        rows = _rectangle(field, rows, square)
        array = np.array([_floats(row) for row in rows], dtype=np.float64).reshape(len(rows), -1 if any(rows) else 0)
    if square:
        np.fill_diagonal(array, 0)
        for row, column in np.argwhere(np.isnan(array)).tolist():
            if rows[row][column] is not None:
                break  # this cell is refused below
            array[row, column] = math.inf
        array[array >= NO_ROAD] = math.inf
    if (bad := ~((array >= 0) & ((array <= most) | (square & (array == math.inf))))).any():
        row, column = divmod(int(bad.argmax()), array.shape[1])
        cause = _fault(rows[row][column], most) or "is out of range"
        if square and not array[row, column] < 0:
            cause += ": inf stands for no road"
        raise FieldError(field, cause, row, column)
    return read_only(array)


def _rectangle(field: str, rows: Any, square: bool) -> list[Any]:
    """The rows as lists of one length. A row is at fault if its length differs from that of most others."""
    rows = plain_lists(rows)
    if not isinstance(rows, list | tuple):
        raise FieldError(field, f"needs a list of rows, not {shown(rows)}")
    _check_size(field, len(rows), 0, square=False)
    rows = [plain_lists(row) for row in rows]
    for i, row in enumerate(rows):
        if not isinstance(row, list | tuple):
            raise FieldError(field, f"needs a list of numbers, not {shown(row)}", i)
    widths = Counter(map(len, rows))
    width = len(rows) if square and len(rows) in widths else max(widths, key=widths.__getitem__, default=0)
    for i, row in enumerate(rows):
        if len(row) != width:
            raise FieldError(field, f"has {len(row)} numbers where {width} are needed", i)
    _check_size(field, len(rows), width, square)
    return rows


def _check_size(field: str, height: int, width: int, square: bool) -> None:
    if max(height, width) > MAX_SITES + 1:
        raise FieldError(field, f"is too large: the limit is {MAX_SITES:,} sites a process and {MAX_SITES:,} products")
    if square and (height != width or not height):
        raise FieldError(field, f"has {height} rows of {width} numbers, but must be square, with the dock first")


def plain_lists(values: Any) -> Any:
    """An array as lists. A masked entry stays one, so that it is refused and not taken for a closed road."""
    if not hasattr(values, "__array__"):
        return values
    if np.ma.is_masked(values):
        return [plain_lists(row) for row in values] if values.ndim else values
    return as_written(np.asarray(values)).tolist()


def as_written(values: Any) -> Any:
    """NumPy's numbers with narrow floats widened through their shortest decimals: 0.1 is 0.1, not 0.10000000149.

    Durations and dates become text, and so are refused: NumPy would turn them into counts of nanoseconds.
    """
    if values.dtype.kind in "mM":
        return values.astype(str)
    if values.dtype.kind != "f" or values.dtype.itemsize >= np.dtype(np.float64).itemsize:
        return values
    distinct, places = np.unique(values, return_inverse=True)
    widened = np.array([float(np.format_float_scientific(value, unique=True)) for value in distinct])
    return widened[places].reshape(values.shape)


def _floats(row: Any) -> Any:
    """The row with NaN for whatever is not a number: NumPy alone would take True, None and "1" for numbers."""
    if set(map(type, row)) <= {int, float}:
        try:
            return np.array(row, dtype=np.float64)
        except OverflowError:
            pass
    return [_real(value) for value in row]


def _real(value: Any) -> float:
    """The value as a float, or NaN if it is no real number. True and False do not count as numbers."""
    if isinstance(value, bool | complex | np.complexfloating) or not isinstance(value, Number):
        return math.nan
    try:
        return float(as_written(value) if isinstance(value, np.floating) else value)  # type: ignore[arg-type]
    except OverflowError:
        return math.inf if value > 0 else -math.inf  # type: ignore[operator]


def _fault(value: object, most: float) -> str | None:
    """Why the value is not a finite number from 0 to `most`, or None if it is one."""
    number = _real(value)
    if value is None or value is np.ma.masked:
        return "a number is missing"
    if math.isnan(number):
        return f"{shown(value)} is not a number"
    if math.isinf(number):
        return f"{shown(value)} is not finite"
    if number < 0:
        return f"{shown(value)} is negative"
    if number > most == 1:
        return f"{shown(value)} is above 1, and a rate is a share: a quarter is 0.25"
    return f"{shown(value)} is above the limit of {most:g}" if number > most else None


def read_only(array: Any) -> Any:
    """The array, made read-only. In one of floats, -0.0 becomes 0.0."""
    array += array.dtype.type(0)
    array.flags.writeable = False
    return array
