"""Which of a Dask cluster's workers can take our tasks: those that are running, and have our code.

Dask keeps a worker on its books while it retires, or pauses for lack of memory, and starts no task on it meanwhile.
"""

import logging
import uuid
from concurrent.futures import Future, wait
from functools import partial
from typing import Any

from bnp_rcd import sources
from bnp_rcd.problem.errors import InputError, error_text
from bnp_rcd.runtime.threads import in_background
from bnp_rcd.tasks.workers import remote

WATCH_SECONDS = 0.25
"""How often the scheduler is asked for its workers. A dead worker's tasks wait this long."""

ANSWER_SECONDS = 30
"""How long a worker may take to answer. One that is busy with other people's tasks is asked again later."""

FIRST_ANSWER_SECONDS = 5
"""How long the start waits for the workers' versions, which take milliseconds. A slower worker joins later."""

log = logging.getLogger("bnp_rcd")


class Roster:
    """`version` is that of our code, and `size` the most workers that could be used at once."""

    def __init__(self, client: Any) -> None:
        """Raises `InputError` if there are workers, and all must be refused."""
        self._client, self.version, self.size = client, sources.version(), 0
        self._answers: dict[str, Future[object]] = {}  # by address: the worker's version, or its error
        self._refusals: dict[str, str] = {}
        self._wishes: list[Any] = []
        self._ask_newcomers()
        wait(self._answers.values(), FIRST_ANSWER_SECONDS)
        self.usable(strict=True)

    def usable(self, strict: bool = False) -> dict[str, int]:
        """The threads of each worker that can be used, by address. It waits for the scheduler, and for no worker.

        A refusal is a warning. If `strict`, it is an error if it goes for all that are running.
        """
        running, usable, known = self._ask_newcomers(), {}, set(self._refusals)
        for address, asked in list(self._answers.items()):
            if not asked.done() or address in self._refusals:
                continue
            if (answer := asked.exception() or asked.result()) == self.version:
                usable[address] = running[address]
            elif isinstance(answer, OSError):  # which says only that it could not be reached
                del self._answers[address]
            else:
                has = f"cannot load it ({error_text(answer)})" if isinstance(answer, BaseException) else f"has {answer}"
                self._refusals[address] = (
                    f"the worker {address} is refused: bnp_rcd is {self.version} here, and it {has}"
                )
        self.size = max(self.size, len(usable))
        if strict and running and self._refusals.keys() == running.keys():
            raise InputError(
                f"the scheduler at {self._client.scheduler.address} has no worker that can be used: "
                f"{'; '.join(self._refusals.values())}. Install one copy everywhere, and restart after an edit"
            )
        for address in self._refusals.keys() - known:
            log.warning("%s", self._refusals[address])
        return usable

    @property
    def is_empty(self) -> bool:
        """Whether no worker was running at the last look."""
        return not self._answers

    def doubt(self, address: str) -> None:
        """Use this worker no more until it has said its version again."""
        self._answers.pop(address, None)

    def _ask_newcomers(self) -> dict[str, int]:
        """The running workers. One that has stopped running is forgotten, and counts as new if it comes back."""
        running: dict[str, int] = self._client.sync(self._client.scheduler.ncores_running)
        self._answers = {address: self._answers.get(address) or self._ask(address) for address in running}
        self._refusals = {address: why for address, why in self._refusals.items() if address in running}
        return running

    def _ask(self, address: str) -> Future[object]:
        return in_background(partial(call, self._client, address, remote.version))

    def wish_for(self, tasks: int, kind: str) -> None:
        """Show the scheduler so many waiting tasks of this kind, as their keys begin. They never run.

        An adaptive cluster grows by the tasks that wait, and ours are sent only once there is a worker for them.
        """
        if keys := [(kind, uuid.uuid4().hex) for _ in range(tasks - len(self._wishes))]:
            self._wishes += self._client.map(int, range(len(keys)), key=keys, resources={"bnp-rcd-nowhere": 1})
        while len(self._wishes) > tasks:
            self._wishes.pop().release()


def call(client: Any, address: str, function: Any, *arguments: Any) -> Any:
    """What a function returns on a worker, beside its tasks. An `OSError` says that the worker did not answer."""
    asking = partial(client.run, function, *arguments, workers=[address])
    return client.sync(asking, callback_timeout=ANSWER_SECONDS)[address]
