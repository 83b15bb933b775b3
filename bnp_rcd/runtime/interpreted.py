"""Runs kernels as plain Python, under `NUMBA_DISABLE_JIT=1`, with the results that they give when compiled.

Compiled code differs from NumPy in three ways. A record's fields are its attributes. Integers are widened to 64 bits
for arithmetic, where NumPy would work out `1 << site` in the 16 bits of `site`. And 64 bits wrap round in silence, as
the hashes and the random numbers need.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """The kernel, called on views of its arguments that behave as they do in compiled code."""

    @functools.wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        named = {name: _as_compiled(value) for name, value in named.items()}
        with np.errstate(all="ignore"):
            result = function(*map(_as_compiled, arguments), **named)
        return result.item() if isinstance(result, np.generic) else result

    return call


def trailing_zeros(word: int) -> int:
    """The place of a word's lowest set bit."""
    word = int(word)
    return (word & -word).bit_length() - 1


def _as_compiled(value: Any) -> Any:
    if isinstance(value, tuple):
        items = map(_as_compiled, value)
        return type(value)(*items) if hasattr(value, "_fields") else tuple(items)
    if not isinstance(value, np.ndarray | np.generic):
        return value
    if value.dtype.names:
        return _RecordArray(value)
    if value.dtype.kind in "iu" and value.itemsize < np.dtype(np.int64).itemsize:
        return _WidenedArray(value) if isinstance(value, np.ndarray) else np.int64(value)
    return value


class _ArrayView:
    """Stands for an `array`, whose size it has and as which it prints."""

    def __init__(self, array: Any) -> None:
        self.array, self.shape = array, array.shape

    def __len__(self) -> int:
        return len(self.array)

    def __repr__(self) -> str:
        return repr(self.array)


class _WidenedArray(_ArrayView):
    """Narrow integers, which are read as 64 bits."""

    def __getitem__(self, index: Any) -> Any:
        value = self.array[index]
        return _WidenedArray(value) if value.ndim else np.int64(value.__index__())

    def __setitem__(self, index: Any, value: Any) -> None:
        self.array[index] = value


class _RecordArray(_ArrayView):
    """Records, each of which is a view with its fields as attributes."""

    def __init__(self, array: Any) -> None:
        super().__init__(array)
        self.columns = {name: _as_compiled(array[name]) for name in array.dtype.names}
        self._record = _record_class(array.dtype.names)

    def __getitem__(self, index: Any) -> "_RecordView":
        return self._record(self, index)

    def __setitem__(self, index: Any, record: "_RecordView") -> None:
        self.array[index] = record._records.array[record._index]


class _RecordView:
    """One place in a `_RecordArray`. `_record_class` adds the fields."""

    __slots__ = ("_index", "_records")

    def __init__(self, records: _RecordArray, index: Any) -> None:
        self._records, self._index = records, index

    def __repr__(self) -> str:
        return repr(dict(zip(self._records.columns, self._records.array[self._index].item())))


@functools.cache
def _record_class(names: tuple[str, ...]) -> type[_RecordView]:
    return type("Record", (_RecordView,), {"__slots__": (), **{name: _field(name) for name in names}})


def _field(name: str) -> property:
    def read(record: _RecordView) -> Any:
        return record._records.columns[name][record._index]

    def write(record: _RecordView, value: Any) -> None:
        record._records.columns[name][record._index] = value

    return property(read, write)
