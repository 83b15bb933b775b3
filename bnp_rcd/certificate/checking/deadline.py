"""Ends a check at a time limit or at Ctrl-C. The verifier looks at no clock, so it runs on threads of its own.

They are not a `ThreadPoolExecutor`'s, for which Python waits at its exit: a compiled kernel may be far from its end.
"""

import contextlib
import ctypes
import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from typing import TypeVar

from numba.core import event

from bnp_rcd.certificate.verifier.kernels.integers import AROUND_MACHINE_CODE

log = logging.getLogger("bnp_rcd")

Found = TypeVar("Found")

POLL_SECONDS = 0.05
"""How often the clock is read."""


class NotFinished(Exception):
    """The time limit has come before the verdict. The certificate is neither accepted nor refused."""


class Deadline(event.Listener):
    """The threads of one check, and the time that they may take. It does not run while Numba compiles."""

    def __init__(self, seconds: float | None) -> None:
        self._left = math.inf if seconds is None else seconds
        self._working: set[int] = set()  # the threads that are at work in Python, and so may be ended
        self._is_over = False
        self._lock = threading.Lock()
        self._compiling, self._has_compiled = 0, False

    def on_start(self, compilation: event.Event) -> None:
        """Numba begins a compilation, perhaps inside another. The first is logged, to say why the check is slow."""
        self._compiling += 1
        if not self._has_compiled:
            self._has_compiled = True
            log.info("Compiling the verifier's kernels. This takes up to half a minute, and only once.")

    def on_end(self, compilation: event.Event) -> None:
        """Numba ends one, which may have begun before this check."""
        self._compiling = max(0, self._compiling - 1)

    def run(self, check: Callable[[], Found]) -> Found:
        """What `check` returns or raises, or NotFinished."""
        try:
            with event.install_listener("numba:compile", self):
                [outcome] = self.start([check])
                while self._left > 0:
                    began = time.monotonic()
                    if wait([outcome], min(self._left, POLL_SECONDS)).done:
                        return outcome.result()
                    self._left -= 0 if self._compiling else time.monotonic() - began
        finally:
            self._end_threads()
        raise NotFinished("the check was not finished within the time limit, and proves nothing")

    def start(self, parts: Iterable[Callable[[], Found]], threads: int = 1) -> list[Future[Found]]:
        """Begin these parts of the check in their order, on threads that end with it. None begins after a failure."""
        waiting = deque((part, Future[Found]()) for part in parts)
        outcomes = [outcome for _, outcome in waiting]
        try:
            for _ in range(min(threads, len(outcomes))):
                threading.Thread(target=self._work, args=(waiting,), daemon=True).start()
        except RuntimeError as error:  # there is no room for its stack
            raise MemoryError from error
        return outcomes

    def _work(self, waiting: deque[tuple[Callable[[], Found], Future[Found]]]) -> None:
        AROUND_MACHINE_CODE.set(self._spared)
        with contextlib.suppress(SystemExit, IndexError):  # the check is ended, or no part is left
            try:
                self._expose()
                while not self._is_over:
                    part, outcome = waiting.popleft()
                    try:
                        outcome.set_result(part())
                    except BaseException as error:
                        waiting.clear()
                        outcome.set_exception(error)
            finally:
                self._shelter()

    @contextlib.contextmanager
    def _spared(self) -> Iterator[None]:
        """Numba runs Python to build a kernel's answer, and crashes the process if an exception is raised in there."""
        self._shelter()
        try:
            yield
        finally:
            self._expose()

    def _expose(self) -> None:
        """Let `_end_threads` end this thread, or end it now if that has come by already."""
        with self._lock:
            if self._is_over:
                raise SystemExit
            self._working.add(threading.get_ident())

    def _shelter(self) -> None:
        with self._lock:
            self._working.discard(threading.get_ident())

    def _end_threads(self) -> None:
        """Raise SystemExit in each thread: at once in Python, and in a compiled kernel once it has returned."""
        with self._lock:
            self._is_over = True
            for thread in self._working:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(SystemExit))
