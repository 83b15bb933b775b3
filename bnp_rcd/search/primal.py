"""Decides when and where to look for better plans: by ruin and recreate, and by dives. Each has a share of the work."""

import numpy as np

from bnp_rcd.master.model import Model, Solution
from bnp_rcd.pricing.routes import to_array
from bnp_rcd.search.annealing import Annealing
from bnp_rcd.search.block import Block, Probe
from bnp_rcd.search.moves import Job
from bnp_rcd.search.plans import Names, Plans
from bnp_rcd.search.split import Split
from bnp_rcd.search.tasks import Dive, Improve, Outcome

ANNEALING, DIVING = 0.05, 0.12
"""Shares of all work, once there is a plan and the gap is small. They are up to three times that while it is wide."""
DIVING_AFTER = 1e6


class Primal:
    def __init__(self, model: Model, plans: Plans) -> None:
        self.model, self.plans = model, plans
        self._annealed, self._rounds, self._dives = 0.0, 0, 0
        self._waiting: list[Improve] = []
        self._dived: dict[Block, float] = {}
        self._alone = len(model.graphs) == 1  # then the best plan's cost is the trees' cutoff, and matters more

    def job(self, blocks: list[Block], split: Split, spent: float) -> Job | None:
        best = self.plans.best
        urgency = 12.0 if best is None else min(3.0, max(1.0, 60 * (best.cost - split.bound) / best.cost))
        diving = not self._waiting and sum(self._dived.values()) < DIVING * min(urgency, 3) * (spent - DIVING_AFTER)
        if diving and (job := self._dive(blocks, split)):
            return job
        share = ANNEALING * (urgency if best is None or self._alone else 0.6)
        if not self._waiting and (self._annealed <= share * spent or (self._alone and self._rounds < 3)):
            self._waiting = self._round(blocks, split, spent)
            self._annealed += sum(task.settings.work for task in self._waiting)
            self._rounds += 1
        return Job(self._waiting.pop(), lambda _: None) if self._waiting else None

    def _known(self, names: Names, span: float, count: int) -> Solution | None:
        fitting = (s for s in self.plans.kept.get(names, ()) if s.span <= span and s.count <= count)
        return min(fitting, key=lambda solution: solution.cost, default=None)

    def _dive(self, blocks: list[Block], split: Split) -> Job | None:
        """Dive in the probe that promises most: one near the best splits, and far under its best solution."""
        model, options = self.model, []
        for place, block in enumerate(blocks):
            if not (probes := [probe for probe in block.probes if probe.relaxed and len(block.names) == 1]):
                continue
            least, found = split.rest(place), self.plans.rest(block.names[0])
            floors = np.array([block.bound_at(probe) + least.at(probe.span) for probe in probes])
            totals = np.array([block.bound_at(probe) + found.at(probe.span) for probe in probes])
            totals = (floors + np.minimum(totals, self.plans.cutoff)) / 2
            for probe, floor, total in zip(probes, floors.tolist(), totals.tolist()):
                known, bound = self._known(block.names, probe.span, probe.most), block.bound_at(probe)
                room = min(self.plans.cutoff - floor, model.ceiling if known is None else known.cost - bound)
                if room > 0.1 * model.typical:
                    excess = total - totals.min() + 0.3 * model.typical * (probe.dives + 1)
                    work = self._dived.get(block, 0.0) + block.relax_work
                    options.append((excess * work / room**2, block, probe, bound + room))
        return self._dive_job(*min(options, key=lambda option: option[0])[1:]) if options else None

    def _dive_job(self, block: Block, probe: Probe, cutoff: float) -> Job:
        def finish(outcome: Outcome) -> None:
            self._dived[block] += outcome.work - work

        probe.dives, work = probe.dives + 1, block.relax_work
        self._dived[block] = self._dived.get(block, 0.0) + work
        known = self._known(block.names, probe.span, probe.most)
        close = known is not None and known.count == probe.most and known.span >= 0.95 * probe.span
        routes = known.routes[block.names[0]] if known is not None and close else to_array([])
        task = Dive(block.names, probe.root, self.model.round_up(cutoff), routes, work, self._dives)
        self._dives += 1
        return Job(task, finish)

    def _round(self, blocks: list[Block], split: Split, spent: float) -> list[Improve]:
        """A task for each process that the subset programme has not settled."""
        tasks, lost = [], self.plans.best is None and self._rounds > 0
        for name, (span, count) in self._targets(blocks, split).items():
            sites = self.model.graphs[name].size - 1
            if count and (lost or not any(b.names == (name,) and b.exact_counts > count for b in blocks)):
                known = self._known((name,), 1.03 * span, count)
                start = to_array([]) if known is None else known.routes[name]
                work = min(15 * sites**2 * (3 if self._alone else 1), 3e5) + 0.01 * spent
                cautious = self.plans.best is None and (lost or not any(block.opened for block in blocks))
                tasks.append(Improve((name,), Annealing(span, min(count, sites), start, work, self._rounds, cautious)))
        return tasks

    def _targets(self, blocks: list[Block], split: Split) -> dict[str, tuple[float, int]]:
        """A span and a count for each process: by turns the cheapest split's, and the best plan's."""
        model, best, turn = self.model, self.plans.best, self._rounds
        if best is not None and (turn % 3 == 0 or any(len(block.names) > 1 for block in blocks)):
            parts = {name: model.solution({name: routes}) for name, routes in best.routes.items()}
            return {name: (part.span + split.horizon - best.span, part.count) for name, part in parts.items()}
        targets, spare = {}, split.spare / max(1, sum(block.exact_counts == 0 for block in blocks))
        for block, share in zip(blocks, split.shares):
            graphs = block.form.graphs
            free = share.span + spare * (block.exact_counts == 0) - sum(graph.least_span for graph in graphs)
            for graph, first in zip(graphs, block.form.visits):
                span = graph.least_span + free * (graph.size - 1) // block.sites
                count = share.count if len(graphs) == 1 else int(block.form.lower[first])
                if best is None and (turn or not (block.opened or block.exact_counts)):
                    # Any number of vehicles will do, but on even turns few: the fleet may be what stands in the way.
                    count = count + turn // 2 % 3 if turn and turn % 2 == 0 else model.fleet
                elif best is not None and turn % 3 == 2 and self._known((graph.name,), span, count) is None:
                    count += 1
                targets[graph.name] = span, min(count, model.fleet)
        return targets
