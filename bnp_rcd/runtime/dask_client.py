"""Connects to a user's Dask scheduler. Dask is an extra, and is imported only here and where it is sure to be."""

from importlib.util import find_spec
from typing import Any

from bnp_rcd.problem.errors import InputError

Scheduler = str
"""What a user may give as `scheduler`."""

CONNECT_SECONDS = 10
"""How long a scheduler has to answer. It is short, so that a mistyped address is soon reported."""


def require_dask() -> None:
    """Raise `InputError` unless Dask is installed."""
    if not find_spec("distributed"):
        raise InputError("a scheduler needs Dask: install bnp_rcd with its extra, [dask]")


def connect(address: str) -> Any:
    """A `distributed.Client` of the scheduler at this address, which the caller must close."""
    from distributed import Client

    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
