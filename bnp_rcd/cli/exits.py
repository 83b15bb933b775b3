"""The exit codes other than 0, and how a command ends when its output cannot be delivered."""

import os
import sys

FAULT = 1
BAD_INPUT = 2
NOT_FINISHED = 3
INTERRUPTED = 130  # as a shell reports SIGINT: 128 + 2
BROKEN_PIPE = 141  # as a shell reports SIGPIPE: 128 + 13


def drop_unwritten_output() -> None:
    """Discard what the standard streams did not take. Python would try it again on exit, and fail with a traceback."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
