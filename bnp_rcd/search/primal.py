"""Decides when and where to look for better plans."""

import numpy as np

from bnp_rcd.master.model import Model
from bnp_rcd.search.block import Block
from bnp_rcd.search.moves import Job
from bnp_rcd.search.plans import Plans
from bnp_rcd.search.split import Split
from bnp_rcd.search.tasks import Dive, Improve, Outcome
from bnp_rcd.tune import T

SHARE = T("HSHARE", 0.04)
"""Of all work, once there is a plan."""


class Primal:
    def __init__(self, model: Model, plans: Plans) -> None:
        self.model, self.plans = model, plans
        self.work, self._dive_work, self._rounds = 0.0, 0.0, 0
        self._waiting: list[Improve] = []

    def job(self, blocks: list[Block], split: Split, spent: float) -> Job | None:
        alone = len(self.model.graphs) == 1  # then the best plan's cost is the trees' cutoff
        share = 0.5 if self.plans.best is None else 4 * SHARE if alone else SHARE
        if not self._waiting and self.plans.best is not None and self._dive_work < T("DSHARE", 0.15) * (spent - 3e5):
            if job := self._dive(blocks, split):
                return job
        if not self._waiting and (self.work <= share * spent or (alone and self._rounds < 3)):
            self._waiting = self._round(blocks, split, spent)
            self.work += sum(task.work for task in self._waiting)
            self._rounds += 1
        return Job(self._waiting.pop(), _nothing_more) if self._waiting else None

    def _dive(self, blocks: list[Block], split: Split) -> Job | None:
        """Dive in the probe that promises the best plan, judged by its bound and by the other blocks' bounds."""
        model, plans, options = self.model, self.plans, []
        for place, block in enumerate(blocks):
            probes = [probe for probe in block.probes if probe.relaxed and len(block.names) == 1]
            rest = split.rest(place) if probes else None
            for probe in probes:
                known = [
                    s.cost for s in plans.kept.get(block.names, ()) if s.span <= probe.span and s.count <= probe.most
                ]
                bound, cost = block.stairs.at(probe.most, probe.span), min(known, default=model.ceiling)
                total = bound + rest.at(probe.span)
                room = min(cost - bound, plans.cutoff - total)
                if room > 0.1 * model.typical:
                    excess = total - split.bound + 0.3 * model.typical * (probe.dives + 1)
                    options.append((excess / min(room, 10 * model.typical), len(options), block, probe, bound + room))
        if not options:
            return None
        *_, block, probe, cutoff = min(options)
        probe.dives += 1

        def finish(outcome: Outcome) -> None:
            self._dive_work += outcome.work

        return Job(Dive(block.names, probe.root, model.round_up(cutoff), block.relax_work, probe.dives - 1), finish)

    def _round(self, blocks: list[Block], split: Split, spent: float) -> list[Improve]:
        """A task for each process that the subset programme has not settled."""
        model, plans, tasks = self.model, self.plans, []
        for name, (span, count) in self._targets(blocks, split).items():
            sites = model.graphs[name].size - 1
            settled = any(block.names == (name,) and block.exact_counts > count for block in blocks)
            if count and (not settled or (plans.best is None and self._rounds)):
                known = [s for s in plans.kept.get((name,), ()) if s.count <= count and s.span <= 1.03 * span]
                start = min(known, key=lambda s: s.cost).routes[name] if known else np.zeros((0, 1), np.int16)
                work = T("HWORK", 15) * sites**2 * (3 if len(model.graphs) == 1 else 1) + 0.02 * spent
                tasks.append(
                    Improve((name,), span, min(count, sites), start, min(work, 3e5 + 0.01 * spent), 1 + self._rounds)
                )
        return tasks

    def _targets(self, blocks: list[Block], split: Split) -> dict[str, tuple[float, int]]:
        """A span and a count for each process: by turns the cheapest split's, and the best plan's."""
        model, best = self.model, self.plans.best
        if best is not None and (self._rounds % 3 == 0 or any(len(block.names) > 1 for block in blocks)):
            parts = {name: model.solution({name: routes}) for name, routes in best.routes.items()}
            return {name: (part.span + split.horizon - best.span, part.count) for name, part in parts.items()}
        targets, spare = {}, split.spare / max(1, sum(block.exact_counts == 0 for block in blocks))
        for block, share in zip(blocks, split.shares):
            graphs = block.form.graphs
            free = share.span + spare * (block.exact_counts == 0) - sum(graph.least_span for graph in graphs)
            for graph, first in zip(graphs, block.form.visits):
                count = share.count if len(graphs) == 1 else int(block.form.lower[first])
                if best is None and (self._rounds or not (block.opened or block.exact_counts)):
                    sparing = self._rounds > 1 and self._rounds % 2 == 0  # the fleet may be what stood in the way
                    count = min(count + self._rounds // 2 % 3, model.fleet) if sparing else model.fleet
                targets[graph.name] = graph.least_span + free * (graph.size - 1) // block.sites, count
        return targets


def _nothing_more(_: Outcome) -> None:
    """Solutions are all that these tasks bring."""
