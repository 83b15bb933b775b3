"""A checkpoint: the staircases and the best plan of a solve, tied to its instance."""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any, TypedDict

import msgspec

from bnp_rcd.formats.atomic import write_atomically
from bnp_rcd.formats.declared import stored_form, validated
from bnp_rcd.formats.digests import json_digest, tables_digest
from bnp_rcd.formats.result import plan_from_dict, plan_to_dict
from bnp_rcd.formats.source import PathLike, check_size, naming
from bnp_rcd.formats.strict_json import load_json
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.plan import Plan

FORMAT, FORMAT_WITH_PROOF, FORMAT_WITH_LAYERS = (f"vrp-rcd-checkpoint/{version}" for version in (1, 2, 3))
"""The second only adds the key "proof", and the third "layers". The earliest that holds a checkpoint is written."""
_LIMITS = ("horizon", "vehicles", "capacity", "distance_cost", "vehicle_cost")

Steps = list[tuple[int, float]]
"""A staircase: for each step, the span in ticks at which it starts, and the lower bound on cost from there on.

No solution has a shorter span than the first step's.
"""


@dataclass(frozen=True)
class Checkpoint:
    """What a solve needs to resume: its lower bound, its best plan and its staircases.

    A staircase bounds the cost of some processes as a function of their span, for one count of routes. Those in
    `staircases` hold from any start. Those in `layers` count their span from a start, in ticks, and rest on windows.
    """

    method: str
    lower_bound: float
    plan: Plan | None
    tick: Fraction  # in the instance's unit of time
    staircases: dict[tuple[str, ...], list[Steps]]  # by processes, then by count of routes
    proof: dict[str, Any] | None = None  # the lemmas of those staircases, if the solve was to write a certificate
    layers: dict[tuple[tuple[str, ...], int], list[Steps]] = field(default_factory=dict)  # by processes and start


class _Origin(TypedDict):
    """The keys that tie a checkpoint to its instance."""

    instance: str
    data: str
    limits: dict[str, Any]


class _BlockSteps(TypedDict):
    processes: tuple[str, ...]
    counts: list[Steps]


class _LayerSteps(_BlockSteps):
    start: int


_Positive = Annotated[int, msgspec.Meta(gt=0)]
_CHECKPOINT = stored_form(
    Checkpoint, plan=Any, tick=tuple[_Positive, _Positive], staircases=list[_BlockSteps], layers=list[_LayerSteps]
)


@contextmanager
def locked(path: PathLike) -> Iterator[None]:
    """Keep every other solve from this checkpoint, or raise an InputError if one has it.

    Each save replaces the checkpoint, so the lock is on a hidden file beside it. The system holds the lock, and lets it
    go when this process ends in any way. From filelock 3.30 on, a forked worker does not hold it too.
    """
    import filelock  # here, since most solves have no checkpoint

    real = Path(os.path.realpath(path))
    with ExitStack() as stack:
        with naming(path):
            try:
                stack.enter_context(filelock.FileLock(real.with_name(f".{real.name}.lock"), timeout=0))
            except filelock.Timeout:
                raise InputError("another solve is using this checkpoint: wait for its end, or name another") from None
        yield


def write_checkpoint(checkpoint: Checkpoint, instance: Instance, path: PathLike) -> None:
    """Save a checkpoint, with a hash of the instance's tables and a hash of the checkpoint's own content."""
    data = {"format": FORMAT_WITH_LAYERS, **_origin(instance), **vars(checkpoint)} | {
        "plan": None if checkpoint.plan is None else plan_to_dict(checkpoint.plan),
        "tick": checkpoint.tick.as_integer_ratio(),
        "staircases": [_BlockSteps(processes=names, counts=steps) for names, steps in checkpoint.staircases.items()],
        "layers": [
            _LayerSteps(processes=names, start=start, counts=steps)
            for (names, start), steps in checkpoint.layers.items()
        ],
    }
    if not checkpoint.layers:
        data["format"] = FORMAT if checkpoint.proof is None else FORMAT_WITH_PROOF
        del data["layers"]
    if checkpoint.proof is None:
        del data["proof"]
    text = json.dumps(data | {"digest": json_digest(data)}, allow_nan=False, separators=(",", ":")) + "\n"
    with naming(path):
        check_size(len(text), "a new checkpoint")  # it could not be read again, so the last one stays
    write_atomically(path, text)


def read_checkpoint(path: PathLike, instance: Instance, method: str) -> Checkpoint:
    """Read a checkpoint for a solve of this instance by this method.

    Its bounds are not verified. So it is refused if it was edited, or saved for other data, other limits or another
    method. Its plan is left to the caller to check.
    """
    with naming(path):
        data = load_json(path, FORMAT_WITH_LAYERS)
        if data.pop("digest", None) != json_digest(data):
            raise InputError("this checkpoint was changed after it was written, so its bounds cannot be trusted")
        origin, ours, stored = validated(data, _Origin), _origin(instance), validated(data, _CHECKPOINT)
        if origin["data"] != ours["data"]:
            raise InputError(f"this is a checkpoint of another instance, {origin['instance']!r}, or of other data")
        wanted = ours["limits"] | {"method": method}
        for key, saved in (origin["limits"] | {"method": stored["method"]}).items():
            if saved != wanted.get(key):
                raise InputError(f"this checkpoint was saved with {key} {saved}, and this solve has {wanted.get(key)}")
        stored["plan"] = None if stored["plan"] is None else plan_from_dict(stored["plan"])
        stored["tick"] = Fraction(*stored["tick"])
        stored["staircases"] = {block["processes"]: block["counts"] for block in stored["staircases"]}
        stored["layers"] = {(each["processes"], each["start"]): each["counts"] for each in stored.get("layers", ())}
        return Checkpoint(**stored)


def _origin(instance: Instance) -> _Origin:
    limits = {key: getattr(instance, key) for key in _LIMITS}
    return _Origin(instance=instance.name, data=tables_digest(instance), limits=limits)
