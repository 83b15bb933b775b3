"""What goes to standard error: the log and the errors."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from bnp_rcd.formats.text import for_terminal


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        message = record.getMessage()
        if record.levelno >= logging.WARNING:
            return f"bnp-rcd: warning: {for_terminal(message)}"
        return "\n".join(map(for_terminal, message.split("\n")))


@contextmanager
def logging_to_stderr(quiet: bool) -> Iterator[None]:
    log, handler = logging.getLogger("bnp_rcd"), logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter())
    level = log.level
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def print_error(error: Exception) -> None:
    print(f"bnp-rcd: error: {for_terminal(str(error))}", file=sys.stderr)
