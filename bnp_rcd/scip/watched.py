"""A `pyscipopt.Model` that tells what SCIP's own events do not."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from pyscipopt import Model

_REMOVING_KINDS = ("constraints", "presolving", "propagating", "relaxing", "separating")
"""The kinds of plugin that are there to remove solutions, as the names of SCIP's parameters begin."""


class WatchedModel(Model):
    """Each solve runs within `watch()`. `has_cut_off` says whether `cutoffNode` was called, as our plugins never do."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.watch: Callable[[], AbstractContextManager[None]] = nullcontext
        self.has_cut_off = False

    def optimize(self) -> None:
        """Solve, or go on after a stop."""
        with self.watch():
            super().optimize()

    def optimizeNogil(self) -> None:
        """The same, without Python's lock."""
        with self.watch():
            super().optimizeNogil()

    def cutoffNode(self, node: Any) -> None:
        """Remove a node and its subtree."""
        self.has_cut_off = True
        super().cutoffNode(node)

    def removing_parameters(self) -> set[str]:
        """Those of all plugins that can remove solutions. Each such plugin that is included adds some."""
        return {name for name in self.getParams() if name.partition("/")[0] in _REMOVING_KINDS}
