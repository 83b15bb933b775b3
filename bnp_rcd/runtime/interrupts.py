"""Ctrl-C and SIGTERM. One handler counts them, and the innermost `on_signal` block says what they do.

A solve stops at its next look at the clock. A study goes within `holding_signals`, and each of its computations within
`interruptible`, so the code that records, prints and writes the results is never cut short.
"""

import multiprocessing
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

_INSISTENT_SIGNALS = 3
"""This many signals are obeyed though held. Two can be one request: `timeout` signals a process and then its group."""

_LONGEST_TIMER = 1e8
"""In seconds: three years, which the system's timer still takes."""


class _Signals(threading.local):
    """Those since the outermost block began. Only the main thread gets any."""

    count = 0
    react: Callable[[], None] | None = None


_signals = _Signals()


@contextmanager
def on_signal(react: Callable[[], None]) -> Iterator[None]:
    """Call `react` at each signal, and at once if one has come within a block around this one."""

    def handle(*_: object) -> None:
        _signals.count += 1
        if _signals.react is not None:
            _signals.react()

    with ExitStack() as stack:
        outer, _signals.react = _signals.react, react
        stack.callback(setattr, _signals, "react", outer)
        if outer is None:
            stack.callback(setattr, _signals, "count", 0)
            _handle(signal.SIGINT, handle, stack)
            # A multiprocessing pool ends its workers with SIGTERM, and would wait for ever for one that lived on.
            if multiprocessing.parent_process() is None:
                _handle(signal.SIGTERM, handle, stack)
        elif signalled():
            react()
        yield


def signalled() -> bool:
    """Whether a signal has come since the outermost block began."""
    return _signals.count > 0


def holding_signals() -> AbstractContextManager[None]:
    """Only note the signals, unless the user insists."""
    return on_signal(_obey_if_insistent)


def _obey_if_insistent() -> None:
    if _signals.count >= _INSISTENT_SIGNALS:
        raise KeyboardInterrupt


@contextmanager
def interruptible() -> Iterator[None]:
    """Raise `KeyboardInterrupt` at a signal, or at once if one has come already."""

    def interrupt() -> None:
        _signals.react = _obey_if_insistent  # a second signal must not cut the cleaning up short
        raise KeyboardInterrupt

    with on_signal(interrupt):
        try:
            yield
        except KeyboardInterrupt:
            _signals.count = max(_signals.count, 1)  # whoever has raised it
            raise
        except Exception as error:
            if signalled():  # compiled code turns a KeyboardInterrupt into an error of its own
                raise KeyboardInterrupt from error
            raise


class TimeIsUp(BaseException):
    """Ends work that never looks at a clock, such as a library's. Like Ctrl-C, it passes `except Exception`."""


@contextmanager
def alarm(seconds: float | None) -> Iterator[None]:
    """Raise `TimeIsUp` after so many seconds, in the main thread of a system that has a timer."""

    def ring(*_: object) -> None:
        raise TimeIsUp

    with ExitStack() as stack:
        if seconds is not None and hasattr(signal, "setitimer") and _handle(signal.SIGALRM, ring, stack):
            stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            signal.setitimer(signal.ITIMER_REAL, min(seconds, _LONGEST_TIMER))
        yield


def _handle(number: int, handler: Callable[..., None], stack: ExitStack) -> bool:
    """Give a signal to `handler` until `stack` closes. Python lets only the main thread do so: False in others."""
    if threading.current_thread() is not threading.main_thread():
        return False
    earlier = signal.signal(number, handler)
    stack.callback(signal.signal, number, signal.SIG_DFL if earlier is None else earlier)
    return True
