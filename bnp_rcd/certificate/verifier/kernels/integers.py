"""Exact arithmetic at compiled speed: in machine integers where their range is enough, and otherwise in Python's.

A kernel is a plain Python function on arrays. Its caller states the largest magnitude that it can form. If that fits
64 bits, the function runs as Numba has compiled it. If not, the same source runs as it is, on Python's integers.
"""

from collections.abc import Callable
from contextlib import nullcontext
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import overload, register_jitable
from numpy.typing import NDArray

Integers = NDArray[Any]
"""An array of machine integers, or of Python's own integers or fractions."""
Flags = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])

MACHINE_RANGE = 2**63
"""Machine integers hold every magnitude below this."""

BITS = 62
"""The bits in use in each word of a bit set, so that no word is negative."""

AROUND_MACHINE_CODE: ContextVar[Callable[[], Any]] = ContextVar("around machine code", default=nullcontext)
"""Makes the context in which this thread calls compiled kernels, for a caller that has to know when it does."""


class Overgrown(Exception):
    """A kernel's search has passed its limit on memory or on the range of its numbers."""


def holding(largest: Any, table: Any) -> Integers:
    """The table as machine integers if they can hold this magnitude, and otherwise as Python's."""
    return np.asarray(table, np.int64 if largest < MACHINE_RANGE else object)


def magnitude(table: Integers) -> int:
    """The largest absolute value in a table."""
    return max(int(table.max(initial=0)), -int(table.min(initial=0)))


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that takes `largest` and then the kernel's arguments, and runs it in integers that hold `largest`."""
    try:
        compiled = numba.njit(nogil=True, cache=True)(function)
    except RuntimeError:  # no folder for the cache can be written
        compiled = numba.njit(nogil=True)(function)

    def run(largest: int, *arguments: Any) -> Any:
        if largest >= MACHINE_RANGE or numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            return function(*_converted(arguments, object))
        with AROUND_MACHINE_CODE.get()():
            return compiled(*_converted(arguments, np.int64))

    return run


def _converted(value: Any, integer: Any) -> Any:
    if isinstance(value, tuple):
        items = [_converted(item, integer) for item in value]
        return type(value)(*items) if hasattr(value, "_fields") else tuple(items)
    if isinstance(value, np.ndarray):
        return np.ascontiguousarray(value, bool if value.dtype == bool else integer)
    return int(value)


def helper(function: Function) -> Function:
    """Let kernels call a function. It allocates nothing, and so needs none of Numba's slow reference counts."""
    return cast(Function, register_jitable(_nrt=False, forceinline=True)(function))


def lowest_bit(word: int) -> int:
    """The place of a word's lowest set bit."""
    return (word & -word).bit_length() - 1


@overload(lowest_bit, jit_options={"forceinline": True})
def _compiled_lowest_bit(word):  # type: ignore[no-untyped-def]
    return lambda word: trailing_zeros(word)


def to_words(flags: Flags) -> Integers:
    """Turn flags of shape [row, bit] into bit sets of shape [row, word]."""
    padded = np.zeros((len(flags), -(-flags.shape[1] // BITS) * BITS), np.int64)
    padded[:, : flags.shape[1]] = flags
    return np.asarray(padded.reshape(len(flags), padded.shape[1] // BITS, BITS) @ (1 << np.arange(BITS)))


def has_bit(sets: Integers, bit: int) -> Flags:
    """Whether each of these bit sets, of shape [row, word], holds a bit."""
    return np.asarray(sets[:, bit // BITS] & (1 << bit % BITS) != 0)
