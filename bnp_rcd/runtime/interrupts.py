"""Lets Ctrl-C and SIGTERM end a long study without losing what it has finished.

Within `holding_signals`, a signal is only noted. It raises `KeyboardInterrupt` within `interruptible`, which goes round
each computation. So the code that records, prints and writes the results is never cut short.
"""

import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from bnp_rcd.runtime.limits import handling, stop_signals

_INSISTENT_SIGNALS = 3
"""This many signals are obeyed anywhere. Two can be one request: `timeout` signals a process and then its group."""

_READ_BYTES = 4096
"""More than the signals, of a byte each, that come between two looks."""


class _SignalWatch:
    """Notes the signals, even those that come while a solve has handlers of its own in place.

    A solve that is about to end takes a signal and still says "optimal". But Python also writes every signal's number
    to the socket of `signal.set_wakeup_fd`, whoever handles it.
    """

    def __init__(self, stack: ExitStack) -> None:
        self.raising = self.noted = False
        self._handled = 0
        self._reader, writer = (stack.enter_context(end) for end in socket.socketpair())
        self._reader.setblocking(False)
        writer.setblocking(False)
        self._numbers = stop_signals()
        stack.enter_context(handling(self._numbers, self._handle))
        stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False))

    def _handle(self, *_: object) -> None:
        self.noted = True
        self._handled += 1
        if self.raising or self._handled >= _INSISTENT_SIGNALS:
            self.raising = False
            raise KeyboardInterrupt

    def has_signal(self) -> bool:
        with suppress(BlockingIOError):
            if set(self._reader.recv(_READ_BYTES)) & set(self._numbers):
                self.noted = True
        return self.noted


class _ThreadState(threading.local):
    watch: _SignalWatch | None = None  # only the main thread ever has one, since only it gets signals


_state = _ThreadState()


@contextmanager
def holding_signals() -> Iterator[None]:
    """Note SIGINT and SIGTERM, for `signalled` and `interruptible`. It may be nested."""
    with ExitStack() as stack:
        if _state.watch is None and threading.current_thread() is threading.main_thread():
            _state.watch = _SignalWatch(stack)
            stack.callback(setattr, _state, "watch", None)
        yield


def signalled() -> bool:
    """Whether a signal has come since the outermost `holding_signals` began."""
    return _state.watch is not None and _state.watch.has_signal()


@contextmanager
def interruptible() -> Iterator[None]:
    """Raise `KeyboardInterrupt` at a signal, or at once if one has come already."""
    if (watch := _state.watch) is None:
        yield
        return
    try:
        watch.raising = True
        if watch.has_signal():
            raise KeyboardInterrupt
        yield
    except KeyboardInterrupt:
        watch.noted = True
        raise
    except Exception as error:
        if watch.has_signal():  # compiled code turns a KeyboardInterrupt into an error of its own
            raise KeyboardInterrupt from error
        raise
    finally:
        watch.raising = False
