"""Follows a search's bound and best cost, and in the end makes a `Result` of them."""

from bnp_rcd.modelling import InstanceModel
from bnp_rcd.problem.checker import check
from bnp_rcd.problem.result import CutFamily, Progress, Result, Statistics, Status
from bnp_rcd.runtime.counters import Counters
from bnp_rcd.runtime.limits import Clock
from bnp_rcd.runtime.progress import History
from bnp_rcd.staircases.store import SolutionStore


class Reporter:
    """The log, the history, the callback and the result of one solve."""

    def __init__(self, data: InstanceModel, clock: Clock, counters: Counters, method: str) -> None:
        self._data, self._clock, self._counters, self._method = data, clock, counters, method
        self._history = History()

    def note(self, bound: float, cost: float | None, last: bool = False) -> None:
        """Take the bound and the best cost as they stand."""
        progress = Progress(self._clock.seconds, bound, cost)
        self._history.keep(progress, last)
        self._history.log(progress, last)
        self._clock.tell(progress)

    def infeasible(self, reason: str) -> Result:
        """The result of a proof that there is no plan."""
        name, statistics = self._data.instance.name, statistics_of(self._counters)
        return Result(name, "infeasible", None, None, self._clock.seconds, None, self._method, reason, statistics)

    def result(self, status: Status, bound: float, store: SolutionStore, root_bound: float | None) -> Result:
        """The result with the store's best plan. If no tree has begun, `root_bound` is None."""
        instance, plan, cost = self._data.instance, store.known_plan, None
        if plan is not None:
            # With a grain our own cost is exact. Without, the checker's sum is the one that a reader will get.
            cost = store.cutoff if self._data.costs.grain and store.plan else check(instance, plan).cost
            bound = cost if status == "optimal" else min(cost, bound)
        self.note(bound, cost, last=True)
        root_bound = bound if root_bound is None else min(root_bound, bound)
        statistics = statistics_of(self._counters, root_bound, tuple(self._history.entries))
        return Result(instance.name, status, cost, bound, self._clock.seconds, plan, self._method, None, statistics)


def statistics_of(
    counters: Counters, root_bound: float | None = None, history: tuple[Progress, ...] = ()
) -> Statistics:
    """The counters as a user sees them."""
    families = sorted({*counters.cuts, *counters.cut_seconds})
    return Statistics(
        root_bound=root_bound,
        nodes=counters.nodes,
        probes=counters.probes,
        columns=counters.columns,
        cuts=counters.cuts.total(),
        pricing_seconds=counters.pricing_seconds,
        lp_seconds=counters.lp_seconds,
        history=history,
        cut_families={name: CutFamily(counters.cuts[name], counters.cut_seconds[name]) for name in families},
    )
