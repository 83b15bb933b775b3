"""One run of a batch: what identifies it, and the result file that records it."""

import contextlib
import dataclasses
import hashlib
import json
import math
import os
import platform
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from bnp_rcd import __version__
from bnp_rcd.formats.instance_json import instance_to_dict
from bnp_rcd.formats.result import result_to_dict
from bnp_rcd.formats.strict_json import plain
from bnp_rcd.formats.text import for_file_name
from bnp_rcd.params import Params
from bnp_rcd.problem.instance import Instance

METHODS = ("auto", "joint", "flow", "paper", "paper-printed")

SETTINGS = {"time_limit": math.inf, "gap": 0, "memory_limit": None, "workers": 1, "params": None}
"""The arguments of `solve` that a batch may set, each with the value that changes nothing."""

Outcome = dict[str, Any] | Exception
"""A run's record, or why there is none."""


class Run:
    """An instance, a method and keyword arguments for `solve`. Runs that agree in all three share a file name."""

    def __init__(self, instance: Instance, method: str, options: Mapping[str, Any]) -> None:
        self.instance, self.method = instance, method
        self.options = {key: value for key, value in options.items() if value is not None}
        self.instance_digest = _digest(instance_to_dict(instance))
        self.settings = _changed(self.options)
        digest = _digest([self.instance_digest, method, self.settings])
        self.file_name = f"{for_file_name(instance.name)}.{method}.{digest[:12]}.json"

    def execute(self) -> dict[str, Any]:
        """The result, and under "run" what is needed to repeat it."""
        from bnp_rcd.api import solve

        result = solve(self.instance, method=self.method, **self.options)
        if result.status == "interrupted":  # it has not had its time, so it must not count as done
            raise InterruptedError("the solve was stopped by a signal")
        uses_params = self.method in ("auto", "joint")
        return result_to_dict(result) | {
            "run": {
                "instance_sha256": self.instance_digest,
                "settings": self.settings,
                "params": dataclasses.asdict(self.options.get("params", Params())) if uses_params else None,
                "versions": _versions(),
                "hardware": _hardware(),
                "finished": datetime.now(UTC).isoformat(timespec="seconds"),
            },
        }


def _versions() -> dict[str, str]:
    from pyscipopt import Model

    scip = Model()
    return {
        "bnp_rcd": __version__,
        "python": platform.python_version(),
        "scip": f"{scip.getMajorVersion()}.{scip.getMinorVersion()}.{scip.getTechVersion()}",
        **{name: metadata.version(name) for name in ("pyscipopt", "numba", "numpy")},
    }


def _hardware() -> dict[str, Any]:
    processor, memory = platform.processor() or platform.machine(), None
    with contextlib.suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    with contextlib.suppress(AttributeError, ValueError):
        memory = round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30, 1)
    system = f"{platform.system()} {platform.machine()}"
    return {"processor": processor, "cores": os.cpu_count(), "memory_gib": memory, "system": system}


def _changed(options: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that differ from their defaults, with the fields of `params` among the others."""
    changed = {key: value for key, value in options.items() if key != "params" and value != SETTINGS[key]}
    numbers = {key: "none" if value == math.inf else plain(value) for key, value in changed.items()}
    params, default = dataclasses.asdict(options.get("params", Params())), dataclasses.asdict(Params())
    return dict(sorted(numbers.items())) | {key: value for key, value in params.items() if value != default[key]}


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()
