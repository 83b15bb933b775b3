"""Numba's disk cache, made so that a fault in it costs a compilation and nothing else.

Numba trusts its files: one that is cut short raises an error, and one with a wrong byte is run as machine code. Here
each file ends in a digest. A file that does not match its digest counts as missing, and is written anew.
"""

import functools
import hashlib
import io
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

_DIGEST_BYTES = hashlib.sha256().digest_size


def cache_in(folder: str | None, function: Callable[..., Any]) -> Any:
    """A cache for a function in this folder, or one that holds nothing if the folder cannot be used."""
    if folder is None:
        return _NoCache()
    saved = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = folder  # type: ignore[attr-defined]
    try:
        cache = _KernelCache(function)
    except (OSError, RuntimeError):  # the second is Numba's, for no place at all
        return _NoCache()
    finally:
        numba.config.CACHE_DIR = saved  # type: ignore[attr-defined]
    # Numba falls back on folders of its own. Their names do not follow the source, so their code could be stale.
    return cache if Path(cache.cache_path).is_relative_to(folder) else _NoCache()


class _KernelCache(FunctionCache):
    """The cache of one kernel. What cannot be loaded is compiled, and what cannot be saved is used all the same."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            _warn_unsaved(error.strerror or type(error).__name__)


class _NoCache(NullCache):
    def save_overload(self, sig: Any, cres: Any) -> None:
        _warn_unsaved("the cache's folder cannot be written")


class _SealedFiles(IndexDataCacheFile):
    """A kernel's index, and a data file for each combination of argument types.

    A data file also holds its key. An index is saved first, so after a failed write, or a race between two processes,
    it can point to the code for other types.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        saved_key, data = super().load(key) or (None, None)
        return data if saved_key == key else None

    def _load_index(self) -> Any:
        return super()._load_index() if _is_intact(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_intact(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
        """Add the digest to what Numba writes. That is a pickle, whose reader ignores whatever follows it."""
        content = io.BytesIO()
        yield content
        with super()._open_for_write(filepath) as file:
            file.write(content.getvalue() + hashlib.sha256(content.getvalue()).digest())


def _is_intact(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(content[:-_DIGEST_BYTES]).digest() == content[-_DIGEST_BYTES:]


@functools.cache
def _warn_unsaved(cause: str) -> None:
    """Warn once for each cause."""
    message = "the kernels cannot be saved (%s), so the next run compiles them again. NUMBA_CACHE_DIR sets their folder"
    logging.getLogger("bnp_rcd").warning(message, cause)
