"""The solutions that a tree has found, and the cutoff that they set."""

from dataclasses import dataclass, field

from bnp_rcd.model.costs import CostScale
from bnp_rcd.model.model import Solution


@dataclass
class Incumbent:
    """Only solutions that are cheaper than `cutoff` are sought. It may start below the cost of any known solution."""

    costs: CostScale
    cutoff: float
    solutions: list[Solution] = field(default_factory=list)

    @property
    def pruning_bound(self) -> float:
        """A node with this lower bound holds no solution under the cutoff."""
        return self.costs.pruning_bound(self.cutoff)

    def offer(self, solution: Solution) -> None:
        """Keep a solution, and lower the cutoff to its cost. A dearer one is kept too, since its span may be short."""
        self.solutions.append(solution)
        self.cutoff = min(self.cutoff, solution.cost)
