"""Takes values from a certificate, in which nothing is trusted."""

import reprlib
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any

shown = reprlib.repr


class Refusal(Exception):
    """The certificate does not prove what it claims."""


def require(condition: object, cause: str) -> None:
    if not condition:
        raise Refusal(cause)


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put the place before the cause of a refusal."""
    try:
        yield
    except Refusal as refusal:
        raise Refusal(f"{place}: {refusal}") from None


def whole(value: Any, least: int | None = None, most: int | None = None) -> int:
    if type(value) is not int:
        raise Refusal(f"{shown(value)} is not a whole number")
    if (least is not None and value < least) or (most is not None and value > most):
        raise Refusal(f"{shown(value)} is out of range")
    return value


def listed(value: Any, length: int | None = None) -> list[Any]:
    if not isinstance(value, list) or length not in (None, len(value)):
        raise Refusal(f"{shown(value)} is not a list" + ("" if length is None else f" of {length}"))
    return value


def field(data: Any, key: str) -> Any:
    if not isinstance(data, dict) or key not in data:
        raise Refusal(f"the key {key!r} is missing")
    return data[key]


def ratio(value: Any) -> Fraction:
    return Fraction(*(whole(part, 1) for part in listed(value, 2)))


def decimal(number: Fraction | int) -> str:
    """For messages. A float could overflow."""
    return f"{Decimal(number.numerator) / number.denominator:.15g}"
