"""Starts a worker's process: as a copy of this one where that is safe, or else as a fresh interpreter.

A copy has the libraries and the kernels at once, where an interpreter takes over a second to load them. Either works
from a script without a main guard. In both, standard input and the `to_parent` stream are pipes to this process.
"""

import contextlib
import gc
import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Sequence
from typing import IO, TypeAlias

from bnp_rcd.runtime.imports import LOAD_PACKAGE, worker_path

EXIT_POLL_SECONDS = 0.001
"""How often a copy is asked whether it has ended, where the wait has a limit."""

_PROGRAM = f"""
import os, pickle, signal
signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a cluster's queue sends it to every process of a job
to_parent = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)  # whatever a library prints must not end up among the messages
try:
    exec({LOAD_PACKAGE!a})
    from bnp_rcd.tasks.workers.local import serve
    serve(to_parent)
    os._exit(0)  # the reader thread may still hold its pipe
except BaseException as error:
    kind = "MemoryError" if isinstance(error, MemoryError) else type(error).__name__
    to_parent.write(pickle.dumps(kind + ": " + str(error) if str(error) else kind))
    to_parent.flush()
finally:
    os._exit(1)
"""
"""What a worker runs. It reports its last error even if that came from importing the package."""


def can_be_copied() -> bool:
    """Whether a fork is safe. It is not if another thread may hold a lock, as in a notebook; nor on macOS."""
    return sys.platform == "linux" and threading.active_count() == 1


def fresh_interpreter() -> "subprocess.Popen[bytes]":
    """In a process session of its own, it gets no Ctrl-C. It ends when its input does."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    environment = os.environ | threads | {"PYTHONPATH": worker_path()}
    command = [sys.executable, "-P", "-c", _PROGRAM]  # -P keeps the working folder off its path
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, start_new_session=True)


class ForkedProcess:
    """A copy of this process that runs the same program, with as much of `subprocess.Popen` as a worker needs.

    It lets go of the pipes of its `siblings`, which would otherwise not end when this process does.
    """

    def __init__(self, siblings: Sequence["WorkerProcess"]) -> None:
        (its_input, our_output), (our_input, its_output) = os.pipe(), os.pipe()
        self.stdin: IO[bytes] = os.fdopen(our_output, "wb")
        self.stdout: IO[bytes] = os.fdopen(our_input, "rb")
        self.returncode: int | None = None
        try:
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # about libraries' idle threads
                self.pid = os.fork()
            if self.pid == 0:
                self._become_worker(its_input, its_output, siblings)
        finally:
            os.close(its_input)
            os.close(its_output)

    def _become_worker(self, its_input: int, its_output: int, siblings: Sequence["WorkerProcess"]) -> None:
        try:
            gc.freeze()  # so that nothing of the parent's is finalised here, and its memory stays shared
            os.setsid()
            signal.set_wakeup_fd(-1)
            for process in (self, *siblings):
                for pipe in filter(None, (process.stdin, process.stdout)):
                    pipe.close()
            os.dup2(its_input, 0)
            os.dup2(its_output, 1)
            exec(_PROGRAM, {})
        finally:
            os._exit(1)

    def kill(self) -> None:
        """End it at once, unless it has ended."""
        if self.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)

    def wait(self, timeout: float | None = None) -> None:
        """Wait until it has ended, and set `returncode`; or until the timeout."""
        deadline = time.monotonic() + (timeout or 0)
        while self.returncode is None:
            try:
                ended, status = os.waitpid(self.pid, 0 if timeout is None else os.WNOHANG)
            except ChildProcessError:  # the user's program ignores SIGCHLD, so the status is lost
                ended, status = self.pid, 0
            if ended:
                self.returncode = os.waitstatus_to_exitcode(status)
            elif time.monotonic() > deadline:
                return
            else:
                time.sleep(EXIT_POLL_SECONDS)


WorkerProcess: TypeAlias = "subprocess.Popen[bytes] | ForkedProcess"
