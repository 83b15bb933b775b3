"""What column generation and the rounds of cuts need of a master's LP. Our own has it, and so has SCIP's."""

from abc import ABC, abstractmethod
from typing import Any

from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.master.matrix import RowMatrix
from bnp_rcd.master.region import Region
from bnp_rcd.master.rows import Row
from bnp_rcd.master.subproblems import Subproblems
from bnp_rcd.runtime.kernels import Array


class MasterLP(ABC):
    """The LP of one region. Whoever owns it solves it, and then sets `value` and `duals`."""

    form: MasterFormulation
    region: Region
    subproblems: Subproblems
    matrix: RowMatrix
    lower: Array  # the variables' ranges, with each span as a share of the horizon
    upper: Array
    cost_weight: float  # 1, or 0 where only feasibility is sought
    cost_unit: float  # a typical arc, or 1 where there are no costs
    value: float  # over the columns so far, and so no bound
    duals: Array  # one for each row of `matrix`

    @abstractmethod
    def active_routes(self, process: int) -> Array:
        """The routes of one process that are columns."""

    @abstractmethod
    def add_routes(self, process: int, routes: Array, improving_only: bool = False) -> int:
        """Add as columns the routes that it lacks, and return their number.

        With `improving_only`, a route also needs a negative reduced cost under `duals`.
        """

    @abstractmethod
    def add_cuts(self, cuts: list[Row]) -> bool:
        """Add and count the cuts that it lacks, and say whether there were any."""

    @abstractmethod
    def restrict(self, process: int, **changes: Any) -> None:
        """Change fields of a process's `Domain`, and hold at 0 the columns that no longer fit it."""
