"""Chooses the steps that a bound needs, and claims no more of each than it needs, so that verifying is quick."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from bnp_rcd.allocation.balance import COUPLED
from bnp_rcd.certificate.proofs.steps import Proof, Provable
from bnp_rcd.certificate.verifier.kernels.integers import Integers
from bnp_rcd.certificate.verifier.staircases import (
    ANY_START,
    BOUND,
    FEWEST,
    MOST,
    SPAN,
    Anchor,
    Corners,
    ProcessGroup,
    ProvenStaircases,
    Staircase,
    Step,
    as_table,
)
from bnp_rcd.problem.instance import CUSTOMERS


class Statement(NamedTuple):
    """The steps with the same of these share a lemma."""

    names: ProcessGroup
    start: int | None
    proof: Proof


class Need(NamedTuple):
    """At one count and anchor: a group's staircase without steps, and what the target asks up to each span."""

    count_of_routes: int
    anchor: Anchor | None
    given: Staircase
    asked: Integers


_NO_NEIGHBOUR: Corners = 0, as_table([(0, 0)], 2)
"""A corner that takes no vehicle and no time, and costs nothing."""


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
            self.staircases.set_steps(names, np.vstack([each.steps for each in group]), _starts(group))

    def counts_in_doubt(self, name: str, target: int) -> list[int]:
        """The counts of one process at which the steps so far may leave a plan under the target.

        Each other process is taken at the least that it can cost with any span and count.
        """
        others = self._leant_on((name,), self._pairs_to_come or COUPLED in self._provable)
        for_pairs = CUSTOMERS not in (name, *others)  # they rest only on steps for any start
        lowest = {
            other: [
                int(each[-1, BOUND]) if len(each) else target
                for each in (self.staircases.single(other) if for_pairs else self.staircases.of((other,)))
            ]
            for other in (name, *others)
        }
        rest = sum(min(lowest[other]) for other in others)
        per_vehicle = self.staircases.vehicle_cost * self.staircases.reuse
        return [count for count, bound in enumerate(lowest[name]) if bound + rest + count * per_vehicle < target]

    def _leant_on(self, names: ProcessGroup, for_pairs: bool) -> ProcessGroup:
        """The other processes, whose steps may spare some of this group's.

        A side's steps `for_pairs` cannot lean on the customers', since those may yet be lowered to lean on the pairs'.
        """
        left_out = {*names, CUSTOMERS} if for_pairs and len(names) == 1 and names[0] in COUPLED else set(names)
        return tuple(name for name in self.staircases.basics if name not in left_out)

    def claims(self, target: int) -> dict[Statement, list[Step]]:
        """The steps to claim of each proof, so that every split reaches the target, or comes as near as it can.

        The processes that are slowest to verify go first, so that they lean on all that the others can prove. But a
        lemma on pairs rests on the steps of its two sides, so those go after it, and it goes after the customers.
        """
        order = sorted(self._provable, key=lambda names: -max(each.effort for each in self._provable[names]))
        if COUPLED in order:
            order.sort(key=lambda names: 0 if CUSTOMERS in names else 1 if names == COUPLED else 2)
        claimed: dict[Statement, list[Step]] = defaultdict(list)
        highest_on_pairs = 0
        for names in order:
            choice = _StepChoice(self._provable[names])
            needs = list(self._needs(names, target, self._pairs_to_come))
            if highest_on_pairs:  # a step's claim holds up to its own span, which may be longer than the target needs
                needs += self._needs_of_pairs(names, highest_on_pairs, with_fleet=False)
            if self._pairs_to_come and any(basics.hours for basics in self.staircases.basics.values()):
                needs += self._needs_of_pairs(names, target, with_fleet=True)
            for need in needs:
                choice.meet(need)
            steps, starts, statements = choice.chosen()
            if names == COUPLED:
                highest_on_pairs = int(steps[:, BOUND].max(initial=0))
            self.staircases.set_steps(names, steps, starts)
            for step, statement in zip(steps.tolist(), statements):
                claimed[statement].append(Step(*step))
        return claimed

    def _needs(self, names: ProcessGroup, target: int, for_pairs: bool) -> Iterable[Need]:
        """What a target asks of a group.

        A group that has a surface must meet it beside each corner of the last process, at the end which that leaves.
        """
        staircases, others = self.staircases, self._leant_on(names, for_pairs)
        hand_overs: Iterable[tuple[Anchor | None, Corners]] = [(staircases.own_anchor(names), _NO_NEIGHBOUR)]
        if staircases.has_surface(names):
            hand_overs, others = staircases.hand_overs(others[-1:]), others[:-1]
        beside = self._beside(staircases.of(others) if others else [], len(names) < len(staircases.basics))
        return self._needs_beside(names, target, hand_overs, beside)

    def _needs_of_pairs(self, names: ProcessGroup, target: int, with_fleet: bool) -> Iterable[Need]:
        """What a lemma on pairs asks of one of its sides, if the group is one. It rests only on steps for any start.

        Only `with_fleet` does its target pay for vehicles that are reused.
        """
        if len(names) > 1 or names[0] not in COUPLED:
            return ()
        (other,) = self._leant_on(names, for_pairs=True)
        beside = self._beside(self.staircases.single(other), with_fleet)
        return self._needs_beside(names, target, [(None, _NO_NEIGHBOUR)], beside)

    def _needs_beside(
        self,
        names: ProcessGroup,
        target: int,
        hand_overs: Iterable[tuple[Anchor | None, Corners]],
        beside: list[Staircase],
    ) -> Iterable[Need]:
        staircases = self.staircases
        for anchor, (last_count, last_corner) in hand_overs:
            totals = as_table([(staircases.horizon, target)], 2) - last_corner
            for count, given in enumerate(staircases.before_steps(names, anchor)):
                vehicles = max(count, last_count) if staircases.reuse else count + last_count
                if len(given) and vehicles <= staircases.fleet:
                    asked = totals - beside[vehicles][::-1]
                    if len(asked) and given[-1, BOUND] < asked[0, BOUND]:
                        yield Need(count, anchor, given, asked)

    def _beside(self, others: list[Staircase], with_fleet: bool) -> list[Staircase]:
        """The others' staircase beside each count of the rest. `with_fleet`, it has the cost of reused vehicles."""
        staircases, counts = self.staircases, range(self.staircases.fleet + 1)
        at_most = staircases.at_most(others) if others else [as_table([(0, 0)], 2)]
        if not staircases.reuse:
            return [at_most[min(staircases.fleet - count, len(at_most) - 1)] for count in counts]
        fleets = as_table([(0, count * staircases.vehicle_cost * with_fleet) for count in counts], 2)
        paid = [as_table(at_most[min(count, len(at_most) - 1)] + fleets[count], 2) for count in counts]
        return staircases.at_most(paid[::-1])[::-1]  # the plan may have any larger count


def _starts(provable: list[Provable]) -> Integers:
    """The start of each of their steps."""
    starts = [ANY_START if each.start is None else each.start for each in provable]
    return np.repeat(starts, [len(each.steps) for each in provable])


class _StepChoice:
    """The steps of one group, by rising span, and what is claimed of each."""

    def __init__(self, provable: list[Provable]) -> None:
        statements = [Statement(each.names, each.start, each.proof) for each in provable]
        places = {statement: place for place, statement in enumerate(dict.fromkeys(statements))}
        steps = np.vstack([each.steps for each in provable])
        order = np.argsort(steps[:, SPAN], kind="stable")
        self._statements, self._steps, self._starts = list(places), steps[order], _starts(provable)[order]
        proof_of = np.repeat([places[each] for each in statements], [len(each.steps) for each in provable])
        self._proof_of = proof_of[order]
        efforts = {statement: each.effort for statement, each in zip(statements, provable)}
        self._efforts = np.array(list(efforts.values()))  # 0 once it is in use
        self._claims = np.zeros_like(self._steps[:, BOUND])

    def meet(self, need: Need) -> None:
        """Claim enough steps to raise the given staircase to what is asked, as far as they can.

        Long spans go first, since their steps serve the shorter ones too. A proof that is in use costs nothing more.
        """
        count, anchor, given, asked = need
        holds = (self._starts == ANY_START) | (anchor is not None)
        own = np.flatnonzero(holds & (self._steps[:, FEWEST] <= count) & (count <= self._steps[:, MOST]))
        if not len(own):
            return
        ends = self._steps[own, SPAN]
        if anchor is not None and (self._starts[own] != ANY_START).any():
            ends = anchor.spans(self._steps[own], self._starts[own])
            order = np.argsort(ends, kind="stable")
            own, ends = own[order], ends[order]
        bounds = self._steps[own, BOUND]
        spans = np.unique(np.append(given[:, SPAN], ends + 1))
        spans = spans[spans >= given[0, SPAN]]
        reaching = np.searchsorted(ends, spans)  # the first step that holds at each span

        def highest(values: Integers) -> Integers:
            return np.asarray(np.append(np.maximum.accumulate(values[::-1])[::-1], 0)[reaching])

        wanted = np.minimum(highest(bounds), np.append(asked[:, BOUND], 0)[np.searchsorted(asked[:, SPAN], spans)])
        known = given[np.searchsorted(given[:, SPAN], spans, side="right") - 1, BOUND]
        unmet = wanted > np.maximum(known, highest(self._claims[own]))
        claimed, proofs = 0, self._proof_of[own]
        for bound, first in zip(wanted[unmet][::-1].tolist(), reaching[unmet][::-1].tolist()):
            if bound > claimed:
                able = first + (bounds[first:] >= bound).nonzero()[0]
                efforts = self._efforts[proofs[able]]
                able = able[efforts == efforts.min()]
                chosen = able[bounds[able].argmax()]
                self._claims[own[chosen]] = claimed = bound
                self._efforts[proofs[chosen]] = 0

    def chosen(self) -> tuple[Integers, Integers, list[Statement]]:
        """The steps that are claimed, with their claims for bounds, and the start and the statement of each."""
        claimed = self._claims > 0
        steps = np.column_stack([self._steps[claimed, :BOUND], self._claims[claimed]])
        return steps, self._starts[claimed], [self._statements[place] for place in self._proof_of[claimed].tolist()]
