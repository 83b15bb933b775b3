"""Chooses the steps that a bound needs, and claims no more of each than it needs, so that verifying is quick."""

from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np

from bnp_rcd.allocation.balance import COUPLED
from bnp_rcd.certificate.proofs.steps import Proof, Provable
from bnp_rcd.certificate.verifier.kernels.integers import Integers
from bnp_rcd.certificate.verifier.staircases import (
    BOUND,
    FEWEST,
    MOST,
    SPAN,
    ProcessGroup,
    ProvenStaircases,
    Staircase,
    Step,
    as_table,
)
from bnp_rcd.problem.instance import CUSTOMERS


class Selection:
    """All that can be proven, whose staircases are in `staircases` until `claims` is called."""

    def __init__(
        self, staircases: ProvenStaircases, refused: Collection[Proof] = (), pairs_to_come: bool = False
    ) -> None:
        """The steps of the `refused` proofs are passed over. `pairs_to_come` may rest on what is claimed."""
        self.staircases, self._refused, self._pairs_to_come = staircases, refused, pairs_to_come
        self._provable: dict[ProcessGroup, list[Provable]] = defaultdict(list)

    def add(self, provable: Iterable[Provable]) -> None:
        """Take more steps that can be proven."""
        for each in provable:
            if each.proof not in self._refused:
                self._provable[each.names].append(each)
        for names, group in self._provable.items():
            self.staircases.set_steps(names, np.vstack([each.steps for each in group]))

    def counts_in_doubt(self, name: str, target: int) -> list[int]:
        """The counts of one process at which the steps so far may leave a plan under the target.

        Each other process is taken at the least that it can cost with any span and count.
        """
        others = self._leant_on((name,), self._pairs_to_come or COUPLED in self._provable)
        lowest = {
            other: [int(each[-1, BOUND]) if len(each) else target for each in self.staircases.of((other,))]
            for other in (name, *others)
        }
        rest = sum(min(lowest[other]) for other in others)
        return [count for count, bound in enumerate(lowest[name]) if bound + rest < target]

    def _leant_on(self, names: ProcessGroup, for_pairs: bool) -> ProcessGroup:
        """The other processes, whose steps may spare some of this group's.

        A side's steps `for_pairs` cannot lean on the customers', since those may yet be lowered to lean on the pairs'.
        """
        left_out = {*names, CUSTOMERS} if for_pairs and len(names) == 1 and names[0] in COUPLED else set(names)
        return tuple(name for name in self.staircases.basics if name not in left_out)

    def claims(self, target: int) -> dict[tuple[ProcessGroup, Proof], list[Step]]:
        """The steps to claim of each proof, so that every split reaches the target, or comes as near as it can.

        The processes that are slowest to verify go first, so that they lean on all that the others can prove. But a
        lemma on pairs rests on the steps of its two sides, so those go after it, and it goes after the customers.
        """
        order = sorted(self._provable, key=lambda names: -max(each.effort for each in self._provable[names]))
        if COUPLED in order:
            order.sort(key=lambda names: 0 if CUSTOMERS in names else 1 if names == COUPLED else 2)
        claimed: dict[tuple[ProcessGroup, Proof], list[Step]] = defaultdict(list)
        highest_on_pairs = 0
        for names in order:
            choice = _StepChoice(self._provable[names])
            needs = list(self._needs(names, target, self._pairs_to_come))
            if highest_on_pairs:  # a step's claim holds up to its own span, which may be longer than the target needs
                needs += self._needs(names, highest_on_pairs, for_pairs=True)
            for count, given, need in needs:
                choice.meet(count, given, need)
            steps, proofs = choice.chosen()
            if names == COUPLED:
                highest_on_pairs = int(steps[:, BOUND].max(initial=0))
            self.staircases.set_steps(names, steps)
            for step, proof in zip(steps.tolist(), proofs):
                claimed[names, proof].append(Step(*step))
        return claimed

    def _needs(self, names: ProcessGroup, target: int, for_pairs: bool) -> Iterable[tuple[int, Staircase, Integers]]:
        """For each count of a group: its staircase without steps, and what the target asks up to each span."""
        staircases = self.staircases
        others = self._leant_on(names, for_pairs)
        others_by_count = staircases.at_most(staircases.of(others)) if others else [as_table([(0, 0)], 2)]
        totals = as_table([(staircases.horizon, target)], 2)
        for count, given in enumerate(staircases.before_steps(names)):
            needs = totals - others_by_count[min(staircases.fleet - count, len(others_by_count) - 1)][::-1]
            if len(given) and len(needs) and given[-1, BOUND] < needs[0, BOUND]:
                yield count, given, needs


class _StepChoice:
    """The steps of one group, by rising span, and what is claimed of each."""

    def __init__(self, provable: list[Provable]) -> None:
        places = {proof: place for place, proof in enumerate(dict.fromkeys(each.proof for each in provable))}
        steps = np.vstack([each.steps for each in provable])
        order = np.argsort(steps[:, SPAN], kind="stable")
        self._proofs, self._steps = list(places), steps[order]
        proof_of = np.repeat([places[each.proof] for each in provable], [len(each.steps) for each in provable])
        self._proof_of = proof_of[order]
        self._efforts = np.array(list({each.proof: each.effort for each in provable}.values()))  # 0 once it is in use
        self._claims = np.zeros_like(self._steps[:, BOUND])

    def meet(self, count: int, given: Staircase, needs: Integers) -> None:
        """Claim enough steps to raise the `given` staircase of a count to `needs`, as far as they can.

        Long spans go first, since their steps serve the shorter ones too. A proof that is in use costs nothing more.
        """
        own = np.flatnonzero((self._steps[:, FEWEST] <= count) & (count <= self._steps[:, MOST]))
        if not len(own):
            return
        ends, bounds = self._steps[own, SPAN], self._steps[own, BOUND]
        spans = np.unique(np.append(given[:, SPAN], ends + 1))
        spans = spans[spans >= given[0, SPAN]]
        reaching = np.searchsorted(ends, spans)  # the first step that holds at each span

        def highest(values: Integers) -> Integers:
            return np.asarray(np.append(np.maximum.accumulate(values[::-1])[::-1], 0)[reaching])

        wanted = np.minimum(highest(bounds), np.append(needs[:, BOUND], 0)[np.searchsorted(needs[:, SPAN], spans)])
        known = given[np.searchsorted(given[:, SPAN], spans, side="right") - 1, BOUND]
        unmet = wanted > np.maximum(known, highest(self._claims[own]))
        claimed, proofs = 0, self._proof_of[own]
        for need, first in zip(wanted[unmet][::-1].tolist(), reaching[unmet][::-1].tolist()):
            if need > claimed:
                able = first + (bounds[first:] >= need).nonzero()[0]
                efforts = self._efforts[proofs[able]]
                able = able[efforts == efforts.min()]
                chosen = able[bounds[able].argmax()]
                self._claims[own[chosen]] = claimed = need
                self._efforts[proofs[chosen]] = 0

    def chosen(self) -> tuple[Integers, list[Proof]]:
        """The steps that are claimed, with their claims for bounds, and the proof of each."""
        claimed = self._claims > 0
        steps = np.column_stack([self._steps[claimed, :BOUND], self._claims[claimed]])
        return steps, [self._proofs[place] for place in self._proof_of[claimed].tolist()]
