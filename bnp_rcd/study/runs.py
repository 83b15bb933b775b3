"""One run of a batch: what identifies it, and the result file that records it."""

import contextlib
import dataclasses
import math
import os
import platform
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any, TypedDict

from bnp_rcd import __version__, api, sources
from bnp_rcd.formats.digests import json_digest
from bnp_rcd.formats.instance_json import instance_to_dict
from bnp_rcd.formats.result import result_to_dict
from bnp_rcd.formats.strict_json import plain
from bnp_rcd.formats.text import for_file_name
from bnp_rcd.params import Params, Tuning
from bnp_rcd.problem.instance import LIMITS, Instance
from bnp_rcd.problem.result import Conditions
from bnp_rcd.runtime.limits import DEFAULT_MEMORY_MB

SETTINGS = {"time_limit": math.inf, "gap": 0, "memory_limit": None, "workers": 1, "params": None, "tuning": None}
"""The arguments of `solve` that a batch may set, each with the value that changes nothing."""

SETTING_CLASSES = {"params": Params, "tuning": Tuning}
"""The settings that are a dataclass and not a number. A result lists their changed fields among the other settings."""

_DIGEST_LENGTH = 12
"""The hexadecimal digits of a run's digest in its file's name. Changing it would make every stored run look new."""

RunOutcome = dict[str, Any] | str
"""A run's result as JSON data, or the text of the error that has ended it."""


class RunRecord(TypedDict, total=False):
    """What a batch adds to a result, under the key "run". The result's own conditions hold every setting."""

    instance_sha256: str
    settings: dict[str, Any]  # those that differ from their defaults
    versions: dict[str, Any]
    hardware: dict[str, Any]
    finished: str
    cluster_workers: int  # the most runs at a time, unless they took turns in the batch's own process


class BatchRun:
    """An instance, a method and keyword arguments for `solve`. Runs that agree in all three share a file name.

    Any of the instance's `LIMITS` among the `options` change the instance, and are no settings of the run.
    """

    def __init__(self, instance: Instance, method: str, options: Mapping[str, Any]) -> None:
        limits = {key: options[key] for key in LIMITS if key in options}
        self.instance, self.method = dataclasses.replace(instance, **limits) if limits else instance, method
        self.changes = {key: "none" if (to := getattr(self.instance, key)) is None else plain(to) for key in limits}
        self.options = solver_options(options)
        self.instance_digest = digest_of(self.instance)
        self.settings = changed_settings(self.options)
        digest = json_digest([self.instance_digest, method, self.settings])
        self.file_name = f"{for_file_name(instance.name)}.{method}.{digest[:_DIGEST_LENGTH]}.json"

    def execute(self) -> dict[str, Any]:
        """Solve, and return the result as JSON data, with what is needed to repeat it under the key "run"."""
        result = api.solve(self.instance, method=self.method, **self.options)
        if result.status == "interrupted":  # it has not had its time, so it must not count as done
            if result.reason:
                raise RuntimeError(result.reason)
            raise InterruptedError("the solve was stopped by a signal")
        run = RunRecord(
            instance_sha256=self.instance_digest,
            settings=self.settings,
            versions=_versions(),
            hardware=_hardware(),
            finished=datetime.now(UTC).isoformat(timespec="seconds"),
        )
        return result_to_dict(result) | {"run": run}


def digest_of(instance: Instance) -> str:
    """What a batch records of an instance. The names of its sites and products change no result, and are left out."""
    return json_digest(instance_to_dict(instance, names=False))


def _versions() -> dict[str, str]:
    from pyscipopt import Model

    scip = Model()
    return {
        "bnp_rcd": __version__,
        "source": sources.digest(),
        "python": platform.python_version(),
        "scip": f"{scip.getMajorVersion()}.{scip.getMinorVersion()}.{scip.getTechVersion()}",
        **{name: metadata.version(name) for name in ("pyscipopt", "numba", "numpy")},
    }


def _hardware() -> dict[str, Any]:
    """The processor, cores, memory and system of this machine, as far as the platform tells them."""
    processor, memory = platform.processor() or platform.machine(), None
    with contextlib.suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    with contextlib.suppress(AttributeError, ValueError):
        memory = round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30, 1)
    system = f"{platform.system()} {platform.machine()}"
    return {"processor": processor, "cores": os.cpu_count(), "memory_gib": memory, "system": system}


def solver_options(setting: Mapping[str, Any]) -> dict[str, Any]:
    """The keyword arguments for `solve` that a batch's setting gives."""
    return {key: value for key, value in setting.items() if key in SETTINGS and value is not None}


def changed_settings(options: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that differ from their defaults: the limits by name, then the fields of `params` and `tuning`.

    Defaults are left out so that a new setting leaves the file names of earlier runs as they are.
    """
    changed: dict[str, Any] = {}
    for key, value in sorted(solver_options(options).items()):
        if key not in SETTING_CLASSES and value != SETTINGS[key]:
            changed[key] = "none" if value == math.inf else plain(value)
    for key, setting_class in SETTING_CLASSES.items():
        given, defaults = options.get(key) or {}, dataclasses.asdict(setting_class())
        values = given if isinstance(given, Mapping) else dataclasses.asdict(given)
        changed |= {name: value for name, value in values.items() if value != defaults.get(name)}
    return changed


def settings_of(conditions: Conditions) -> dict[str, Any]:
    """The same for a result that no batch has made. A field that this version lacks counts as changed."""
    options = {key: getattr(conditions, key) for key in SETTINGS} | {"memory_limit": conditions.megabytes}
    if conditions.memory_limit == DEFAULT_MEMORY_MB:
        del options["memory_limit"]
    cluster = {"cluster": True} if conditions.cluster else {}
    return changed_settings(options) | cluster | separator_setting(conditions.separators)


def separator_setting(families: Sequence[str]) -> dict[str, str]:
    """A user's separators as one setting, which reads "with my_cuts"."""
    return {"with": " and ".join(family.removeprefix("user:") for family in families)} if families else {}
