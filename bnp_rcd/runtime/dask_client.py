"""Connects to a user's Dask scheduler. Dask is an extra, and is imported only here and where it is sure to be."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, TypeAlias

from bnp_rcd.problem.errors import InputError

if TYPE_CHECKING:
    from distributed import Client
    from distributed.deploy import Cluster

Scheduler: TypeAlias = "str | Client | Cluster"
"""What a user may give as `scheduler`: an address, or a Dask client or cluster."""

CONNECT_SECONDS = 10
"""How long a scheduler has to answer. It is short, so that a mistyped address is soon reported."""

_TLS_ADVICE = (
    "A scheduler with TLS needs a tls:// address, and distributed.comm.tls.ca-file, .client.cert and .client.key in "
    "Dask's configuration must name the files of that cluster"
)


def endpoint(scheduler: object) -> tuple[str, Any]:
    """A scheduler's address, and its `distributed.Security`, or None for that of Dask's configuration."""
    if not find_spec("distributed"):
        raise InputError("a scheduler needs Dask: install bnp_rcd with its extra, [dask]")
    if isinstance(scheduler, str) and scheduler.strip():
        return scheduler, None
    from distributed import Client
    from distributed.core import Status
    from distributed.deploy import Cluster

    if isinstance(scheduler, Client) and scheduler.status == "running":
        return scheduler.scheduler.address, scheduler.security
    if isinstance(scheduler, Cluster) and scheduler.status == Status.running:
        return scheduler.scheduler_address, getattr(scheduler, "security", None)
    given = f"a {type(scheduler).__name__} that is not running" if isinstance(scheduler, Client | Cluster) else None
    raise InputError(
        "scheduler: must be an address, such as 'tls://10.0.0.5:8786', or a Dask client or cluster, "
        f"not {given or repr(scheduler)}"
    )


def connect(scheduler: Scheduler) -> Any:
    """A `distributed.Client` of our own, which the caller must close. That drops our tasks alone."""
    from distributed import Client

    address, security = endpoint(scheduler)
    try:
        return Client(address, security=security, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # for a wrong TLS setting Dask has errors of many kinds
        cause = f"{error} ({error.__cause__})" if error.__cause__ else error
        raise InputError(f"no Dask scheduler answers at {address}: {cause}. {_TLS_ADVICE}") from None
