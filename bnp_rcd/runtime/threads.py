"""Keeps NumPy's matrix products on one thread."""

from contextlib import AbstractContextManager
from typing import Any

import numpy  # noqa: F401  (the controller finds only the libraries that are loaded)
from threadpoolctl import ThreadpoolController

_THREADS = ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Our matrix products are small. On several threads they take ten times as long whenever the cores are shared."""
    return _THREADS.limit(limits=1, user_api="blas")
