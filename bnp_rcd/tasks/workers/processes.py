"""Starts a worker's process: as a copy of this one where that is safe, or else as a fresh interpreter.

A copy has the libraries and the kernels at once, where an interpreter takes over a second to load them. Either works
from a script without a main guard. In both, standard input and the `to_parent` stream are pipes to this process.
"""

import contextlib
import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import IO, TypeAlias

EXIT_POLL_SECONDS = 0.001
"""How often a copy is asked whether it has ended, where the wait has a limit."""

_LOAD_PACKAGE = f"""
import importlib.machinery, importlib.util, sys
if "bnp_rcd" not in sys.modules:
    spec = importlib.machinery.PathFinder.find_spec("bnp_rcd", [{str(Path(__file__).absolute().parents[3])!a}])
    sys.modules["bnp_rcd"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["bnp_rcd"])
"""
"""Code that imports this copy of the package, without putting its folder on the path: that may be the working one."""

_PROGRAM = f"""
import importlib, os, pickle, signal
signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a cluster's queue sends it to every process of a job
to_parent = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)  # whatever a library prints must not end up among the messages
try:
    exec({_LOAD_PACKAGE!a})
    importlib.import_module(module).serve(to_parent)
    os._exit(0)  # the reader thread may still hold its pipe
except BaseException as error:
    kind = "MemoryError" if isinstance(error, MemoryError) else type(error).__name__
    to_parent.write(pickle.dumps(kind + ": " + str(error) if str(error) else kind))
    to_parent.flush()
finally:
    os._exit(1)
"""
"""What a worker runs, given a `module`. It reports its last error even if that came from importing the package."""


def can_be_copied() -> bool:
    """Whether a fork is safe. It is not if another thread may hold a lock, as in a notebook; nor on macOS."""
    return sys.platform == "linux" and threading.active_count() == 1


def send(stream: IO[bytes], message: object) -> None:
    """Write a message for the other end of a pipe, which reads it by `pickle.load`."""
    stream.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    stream.flush()


def fresh_interpreter(module: str) -> "subprocess.Popen[bytes]":
    """One that runs this module's `serve`. In a process session of its own, it gets no Ctrl-C."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    environment = os.environ | threads | {"PYTHONPATH": _worker_path()}
    command = [sys.executable, "-P", "-c", f"module = {module!r}{_PROGRAM}"]  # -P keeps the working folder off its path
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, start_new_session=True)


def _worker_path() -> str:
    """A PYTHONPATH with this process's own places to import from, other than the working folder.

    A user's `random.py` there would otherwise be run in place of Python's own.
    """
    places = (place for place in sys.path if isinstance(place, str))
    return os.pathsep.join(place for place in places if not _is_working_folder(place))


def _is_working_folder(place: str) -> bool:
    try:
        return os.path.samefile(place or os.curdir, os.curdir)
    except OSError:
        return not place


class ForkedProcess:
    """A copy of this process that runs the same program, with as much of `subprocess.Popen` as a worker needs.

    It lets go of the pipes of its `siblings`, which would otherwise not end when this process does.
    """

    def __init__(self, module: str, siblings: Sequence["WorkerProcess"]) -> None:
        (its_input, our_output), (our_input, its_output) = os.pipe(), os.pipe()
        self.stdin: IO[bytes] = os.fdopen(our_output, "wb")
        self.stdout: IO[bytes] = os.fdopen(our_input, "rb")
        self.returncode: int | None = None
        try:
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # about libraries' idle threads
                self.pid = os.fork()
            if self.pid == 0:
                self._become_worker(module, its_input, its_output, siblings)
        finally:
            os.close(its_input)
            os.close(its_output)

    def _become_worker(self, module: str, its_input: int, its_output: int, siblings: Sequence["WorkerProcess"]) -> None:
        try:
            gc.freeze()  # so that nothing of the parent's is finalised here, and its memory stays shared
            os.setsid()
            signal.set_wakeup_fd(-1)
            for process in (self, *siblings):
                for pipe in filter(None, (process.stdin, process.stdout)):
                    pipe.close()
            os.dup2(its_input, 0)
            os.dup2(its_output, 1)
            exec(_PROGRAM, {"module": module})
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
