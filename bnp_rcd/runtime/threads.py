"""Keeps NumPy's matrix products on one thread, and puts a call that may have to be left behind on another."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractContextManager
from typing import Any

import numpy  # noqa: F401  (the controller finds only the libraries that are loaded)
from threadpoolctl import ThreadpoolController

_THREADS = ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Our matrix products are small. On several threads they take ten times as long whenever the cores are shared."""
    return _THREADS.limit(limits=1, user_api="blas")


def in_background(function: Callable[[], Any]) -> Future[Any]:
    """The outcome of a call on a thread of its own. Unlike an executor's, it does not hold up the program's exit."""
    outcome: Future[Any] = Future()

    def call() -> None:
        try:
            outcome.set_result(function())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    return outcome
