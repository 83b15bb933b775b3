"""What a tree is after."""

from dataclasses import dataclass, field

from bnp_rcd.master.model import Model, Solution


@dataclass
class Goal:
    """Only solutions that are cheaper than `cutoff` are of interest."""

    model: Model
    cutoff: float
    solutions: list[Solution] = field(default_factory=list)

    @property
    def needed(self) -> float:
        return self.model.needed(self.cutoff)

    def offer(self, solution: Solution) -> None:
        self.solutions.append(solution)
        self.cutoff = min(self.cutoff, solution.cost)
