"""Ends a check at a time limit or at Ctrl-C. The verifier looks at no clock, so it runs on threads of its own."""

import contextlib
import ctypes
import math
import queue
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from numba.core import event

Found = TypeVar("Found")

POLL_SECONDS = 0.05
"""How often the clock is read."""


class NotFinished(Exception):
    """The time limit has come before the verdict. The certificate is neither accepted nor refused."""


class Deadline(event.Listener):
    """The threads of one check, and the time that they may take. It does not run while Numba compiles."""

    def __init__(self, seconds: float | None) -> None:
        self._left = math.inf if seconds is None else seconds
        self._working: set[int] = set()  # the threads that are in their work, and so may be ended
        self._is_over = False
        self._lock = threading.Lock()
        self._compiling = 0

    def on_start(self, compilation: event.Event) -> None:
        """Numba begins a compilation, perhaps inside another."""
        self._compiling += 1

    def on_end(self, compilation: event.Event) -> None:
        """Numba ends one, which may have begun before this check."""
        self._compiling = max(0, self._compiling - 1)

    def start(self, work: Callable[[], None]) -> None:
        """Do a part of the check on a thread, which ends with the check."""
        try:
            threading.Thread(target=self._until_over, args=(work,), daemon=True).start()
        except RuntimeError as error:  # there is no room for its stack
            raise MemoryError from error

    def _until_over(self, work: Callable[[], None]) -> None:
        with contextlib.suppress(SystemExit):
            with self._lock:
                if self._is_over:
                    return
                self._working.add(threading.get_ident())
            try:
                work()
            finally:
                with self._lock:
                    self._working.discard(threading.get_ident())

    def run(self, check: Callable[[], Found]) -> Found:
        """What `check` returns or raises, or NotFinished."""
        outcome: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def work() -> None:
            try:
                outcome.put(check())
            except BaseException as error:
                outcome.put(error)

        try:
            with event.install_listener("numba:compile", self):
                self.start(work)
                found = self._wait(outcome)
        finally:
            self._end_threads()
        if isinstance(found, BaseException):
            raise found
        return found  # type: ignore[no-any-return]

    def _wait(self, outcome: "queue.SimpleQueue[Any]") -> Any:
        while self._left > 0:
            began = time.monotonic()
            try:
                return outcome.get(timeout=min(self._left, POLL_SECONDS))
            except queue.Empty:
                self._left -= 0 if self._compiling else time.monotonic() - began
        raise NotFinished("the check was not finished within the time limit, and proves nothing")

    def _end_threads(self) -> None:
        """Raise SystemExit in each working thread: at once in Python, and in a compiled kernel as it returns."""
        with self._lock:
            self._is_over = True
            for thread in self._working:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(SystemExit))
