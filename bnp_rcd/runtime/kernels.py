"""How kernels are compiled and cached, and the conventions that they share.

A kernel is a function that Numba compiles. It allocates nothing: its caller passes in every array, grouped in named
tuples. A long kernel keeps its position in a `cursor`, an array of one record, and returns after a given amount of work
so that Python can look at the clock.

Numba compiles a function again for each new combination of argument types. It counts a 32-bit integer as one type, a
64-bit integer as another, and each constant, such as `-1` or `True`, as a type of its own. Two idioms avoid most
of these extra compilations:

- `value + 0` widens an integer that was read from a narrow array to 64 bits. `int(value)` does not.
- An expression whose value is known stands in for a constant argument, as `head < 0` does for `False`. Each such place
  is marked "not a literal".
"""

import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.cpython.unsafe import numbers
from numpy.typing import NDArray

from bnp_rcd.runtime.interpreted import interpreted, trailing_zeros
from bnp_rcd.runtime.kernel_cache import cache_in

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

DONE, PAUSED, FULL = range(3)
"""What a long kernel returns: it has finished, it has done the work that it was allowed, or an array is full.

Called again, it goes on from its cursor. After `FULL` it needs larger arrays first.
"""

BITS = 62
"""The bits in use in each signed 64-bit word of a bit set, so that `word - 1` and shifts never overflow."""

COMPILED = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]
"""False under `NUMBA_DISABLE_JIT=1`, which runs the kernels as Python, so that a debugger can step through them."""

lowest_bit: Callable[[int], int] = cast(Any, numbers.trailing_zeros) if COMPILED else trailing_zeros
"""The place of a word's lowest set bit. Only kernels can call it."""


def record(**fields: Any) -> np.dtype[Any]:
    """The type of a record with these fields. A field that is an array is given as its type and its length."""
    return np.dtype(list(fields.items()))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk.

    A kernel allocates nothing and so runs without Numba's reference counts, which would take most of its time.
    """
    if not COMPILED:
        return cast(Function, interpreted(function))
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = cache_in(_cache_folder(function.__module__), function)
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Compile a function that only kernels call. Its code is inlined into theirs, and cached with it."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
"""No reference counts, no check for division by zero, and no entry point for C, which would take time to compile."""


_IMPORT = re.compile(rb"^from (bnp_rcd[\w.]*) import", re.MULTILINE)
"""A module with kernels must import by this form, and from the module that defines the name."""


@functools.cache
def _cache_folder(module: str) -> str | None:
    """A writable folder that is named for the source of a module and of all that it imports from this package.

    Numba itself watches only a kernel's own file, and would run stale code after an edit to a function that it calls,
    or to a constant that it reads.
    """
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name in sys.modules and name not in sources:
            sources[name] = Path(str(sys.modules[name].__file__)).read_bytes()
            waiting += [imported.decode() for imported in _IMPORT.findall(sources[name])]
    text = b"".join(sources[name] for name in sorted(sources))
    digest = hashlib.sha256(text + numba.__version__.encode()).hexdigest()
    root = _cache_root()
    return None if root is None else str(root / digest[:16])


@functools.cache
def _cache_root() -> Path | None:
    """The first place that we can write to, or None, which leaves every process to compile for itself."""
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for base in (os.environ.get("NUMBA_CACHE_DIR"), user, Path(__file__).parent / "__pycache__"):
        if base:
            root = Path(base) / "bnp_rcd"
            try:
                root.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=root).close()
            except OSError:
                continue
            return root
    return None
