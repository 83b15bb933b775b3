"""A node of the branch-and-bound tree."""

import math
from dataclasses import dataclass, replace
from typing import Self

from bnp_rcd.master import ng_sets
from bnp_rcd.master.case import Case
from bnp_rcd.master.formulation import COUNT, MasterFormulation
from bnp_rcd.master.region import Domain, Region
from bnp_rcd.master.rows import Row
from bnp_rcd.model.routes import stack, to_array


@dataclass(eq=False)
class Node(Region):
    """A region, and what the tree remembers of its work on it."""

    depth: int = 0
    rough: bool = False  # whether its LP is solved only as well as a first try of inspection needs
    solved: bool = False  # whether its stability centre has the duals of its solved LP, so that fixing can start
    takes_cycle_cuts: bool = True  # false at a root whose trees list only elementary routes under its duals
    arc_memory_stops: float = math.inf  # subset-row cuts remember arcs, and not sites, on routes so long
    earlier_root: Region | None = None  # that of an earlier tree, from whose cuts, columns and duals its LP can start
    last_reduced_gap: float = math.inf  # the gap at which arcs were last fixed, here or at an ancestor

    def takes(self, cut: Row) -> bool:
        """Whether its LP should get a robust cut. A capacity cut that asks for one route only forbids cycles."""
        return self.takes_cycle_cuts or cut.key[0] != "capacity" or cut.rhs > 1

    def tree_root(self) -> Self:
        """A copy of a solved root, from which a tree can grow without changing it."""
        root = self.child()
        root.depth, root.case, root.solved = 0, self.case.copy(), True
        return root

    def start_from(self, earlier: Region) -> None:
        """Give a tree's root the cuts of an earlier one, which hold at every span and count, and what goes with them.

        Its LP must then be solved again, in full.
        """
        present = {row.key for row in earlier.rows}
        self.rows = [*earlier.rows, *(row for row in self.rows if row.key not in present)]
        self.stability_centre, self.pricing_work = earlier.stability_centre, earlier.pricing_work
        for process, (own, other) in enumerate(zip(self.domains, earlier.domains)):
            self.domains[process] = replace(own, ng_sets=other.ng_sets, columns=stack([other.columns, own.columns]))
        self.rough = self.solved = False

    def child(self) -> Self:
        """A copy one level deeper, which can be restricted without changing this node."""
        return replace(
            self,
            lower=self.lower.copy(),
            upper=self.upper.copy(),
            domains=list(self.domains),
            case=self.case.child(),
            rows=list(self.rows),
            depth=self.depth + 1,
            solved=False,
            earlier_root=None,
            takes_cycle_cuts=True,
        )


def root_node(
    form: MasterFormulation, max_span: float, counts: range, ng_size: int, case: Case | None = None, start: float = 0.0
) -> Node:
    """The node of all solutions within a span from `start` whose number of vehicles is in `counts`.

    Call `propagate` before its LP. The lower end of `counts` binds only where the master has one process. `case` is by
    default one with no bound.
    """
    lower, upper = form.lower.copy(), form.upper.copy()
    lower[form.spans] = [graph.least_span for graph in form.graphs]
    upper[form.spans] = max_span
    lower[form.starts], upper[form.starts] = start, start + max_span
    upper[form.starts][:1] = start
    if len(form.graphs) == 1:
        lower[COUNT] = max(lower[COUNT], counts[0])
    domains = [Domain(graph.needed_arcs, ng_sets.nearest(graph, ng_size), to_array([])) for graph in form.graphs]
    return Node(max_span, counts[-1], lower, upper, domains, case or Case(-math.inf))
