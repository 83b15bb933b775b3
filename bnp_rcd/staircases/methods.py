"""Chooses between the two methods for a probe: branch-cut-and-price over routes, or branch and cut on arcs.

Labelling grows steeply with a route's stops. The tree over arcs grows steeply with the routes, and is small only where
a cheap route is also a quick one, as on a map. So the structure gives each method a *handicap*. The method whose work
so far, times its handicap, is the less, goes next. A wrong guess thus costs a bounded factor, and never the proof.
"""

import math
from collections import defaultdict

import numpy as np

from bnp_rcd.arcs.model import variable_count
from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.preprocessing.data import Graph
from bnp_rcd.runtime import work
from bnp_rcd.staircases.probe import Probe

MOST_ROUTES = 3
"""With more routes, the tree over arcs is never tried."""
MOST_VARIABLES = 60_000
"""Nor is it with a larger model, whose LP alone would take many seconds."""

MAP_CORRELATION = 0.7
"""A graph is taken for a map if the ranks of its arcs' costs and times correlate more, or if it has no times."""
EVEN_STOPS_ON_A_MAP = {2: 10, 3: 20}
EVEN_STOPS_ELSEWHERE = {2: 24, 3: 30}
"""By count: the stops for each route at which the two methods do about as well. One route always favours arcs."""
HANDICAP_PER_STOP, LARGEST_HANDICAP = 1.5, 30
"""The factor by which each stop more, or fewer, favours one of them, and the most that all stops together can. The
tree over arcs is not tried at all from that handicap on, since labelling copes with routes so short."""

HEAD_START = 0.05 * work.SECOND
"""Each method is taken to have had this work already, so that a short search never pays for the other."""
TURN_GROWTH = 1.5
"""A task may go on until its method has this many times the work at which the turn passes."""


class MethodChoice:
    """The choice for one block, which is made for each count of routes apart."""

    def __init__(self, form: MasterFormulation) -> None:
        self._form = form
        self._work: dict[tuple[int, bool], float] = defaultdict(float)  # by count, and whether it was over arcs
        self._handicaps: dict[int, float] = {}

    def note(self, probe: Probe, spent: float) -> None:
        """Count the work of a task on a probe."""
        self._work[probe.max_routes, probe.over_arcs] += spent

    def over_arcs(self, count: int) -> bool:
        """Whether the next task at this count is one of branch and cut on arcs."""
        return self._work[count, False] + HEAD_START > self._even_work(count, over_arcs=False)

    def turn(self, count: int, over_arcs: bool) -> float:
        """The work that one method's next task may take, before the other must have its turn."""
        return TURN_GROWTH * self._even_work(count, over_arcs) - self._work[count, over_arcs]

    def _even_work(self, count: int, over_arcs: bool) -> float:
        """The work of one method that weighs as much as the other's so far."""
        if count not in self._handicaps:
            self._handicaps[count] = self._handicap(count)
        others_work = self._work[count, not over_arcs] + HEAD_START
        return others_work / self._handicaps[count] if over_arcs else others_work * self._handicaps[count]

    def _handicap(self, count: int) -> float:
        """The factor on the work over arcs: under 1 where they are favoured, and infinite where they are not used."""
        graph = self._form.graphs[0]
        if len(self._form.graphs) > 1 or not 0 < count <= MOST_ROUTES or variable_count(graph, count) > MOST_VARIABLES:
            return math.inf
        if count == 1:
            return 1 / LARGEST_HANDICAP
        stops = (graph.size - 1 + graph.mandatory.sum()) / 2 / count  # half of the optional sites
        even = EVEN_STOPS_ON_A_MAP if is_map(graph) else EVEN_STOPS_ELSEWHERE
        handicap = float(HANDICAP_PER_STOP ** (even[count] - stops))
        return max(handicap, 1 / LARGEST_HANDICAP) if handicap < LARGEST_HANDICAP else math.inf


def is_map(graph: Graph) -> bool:
    """Whether cheap arcs are also quick. Without times, the two cannot pull apart."""
    cost, time = graph.cost, graph.time
    arcs = ~np.eye(len(cost), dtype=bool)
    if np.ptp(time[arcs]) == 0 or np.ptp(cost[arcs]) == 0:
        return not time.any()
    ranks = [np.searchsorted(np.sort(matrix[arcs]), matrix[arcs]) for matrix in (cost, time)]
    return bool(np.asarray(np.corrcoef(ranks))[0, 1] > MAP_CORRELATION)
