"""Random steps with starts, and all that they say of a day, by plain loops."""

import random
from functools import cache
from itertools import combinations_with_replacement, product

from bnp_rcd.certificate.verifier.staircases import ANY_START, Basics, ProvenStaircases, Step

NAMES = ("customers", "outlets", "suppliers")


class DrawnDay:
    """Two in three have windows, and half reuse their vehicles. A step about several processes holds at every count."""

    def __init__(self, seed):
        rng = random.Random(seed)
        names = self.names = rng.choice([NAMES, NAMES, NAMES, NAMES, NAMES[:2], NAMES[:1]])
        self.vehicle_cost, self.horizon, self.fleet = rng.choice([0, 4, 9]), rng.randint(4, 7), rng.randint(2, 5)
        self.reuse, timed = seed % 2 == 1 and len(names) > 1, seed % 3 > 0

        def hours():
            return (rng.randint(0, 9), rng.randint(0, 5)) if timed and rng.random() < 0.6 else None

        self.basics = {name: Basics(rng.randint(1, 2), rng.randint(0, 1), rng.randint(0, 2), hours()) for name in names}
        self.steps = {}
        for group in dict.fromkeys([*((name,) for name in names), names[1:] or names, names]):
            for _ in range(rng.randrange(14 if len(group) == 1 else 3)):
                most = rng.randint(0, 2) if len(group) == 1 else 6
                step = Step(
                    rng.randrange(8), rng.randint(0, most) * (len(group) == 1), most, rng.randrange(40 * len(group))
                )
                start = rng.choice([ANY_START, 0, 1, 2, 3, 4]) if timed else ANY_START
                self.steps.setdefault(group, []).append((step, start))
        self.bound = cache(self._bound)

    def staircases(self, cost=1, time=1, with_steps=True):
        """With every cost so many times as large, and so many ticks in each unit of time, of which spans are whole."""
        basics = {
            name: each._replace(least_span=each.least_span * time, hours=each.hours and [t * time for t in each.hours])
            for name, each in self.basics.items()
        }
        staircases = ProvenStaircases(basics, self.vehicle_cost * cost, self.horizon * time, self.fleet, self.reuse)
        for group, own in self.steps.items() if with_steps else ():
            # A step reaches to just before the next whole unit, at its end and at its start.
            starts = [ANY_START if start == ANY_START else max((start - 1) * time + 1, 0) for _, start in own]
            ends = [(max(start, 0) + step.span + 1) * time - 1 for step, start in own]
            spans = [end - max(start, 0) for start, end in zip(starts, ends)]
            steps = [step._replace(span=span, bound=step.bound * cost) for (step, _), span in zip(own, spans)]
            staircases.set_steps(group, steps, starts)
        return staircases

    def _bound(self, group, times, counts):
        """All that is known of a group whose processes hand over at these times. None if they cannot."""
        count, start, end = (max if self.reuse else sum)(counts), times[0], times[-1]
        if len(group) == 1:
            _, fewest, span, hours = self.basics[group[0]]
            if count < fewest or end - start < span or (hours and (start > hours[0] or end < hours[1])):
                return None
            known = 0 if self.reuse else count * self.vehicle_cost
        else:
            parts = self.bound(group[:1], times[:2], counts[:1]), self.bound(group[1:], times[1:], counts[1:])
            if None in parts:
                return None
            known = sum(parts) + (self.reuse and group == self.names) * count * self.vehicle_cost
        for step, own in self.steps.get(group, []):
            holds = end - start <= step.span if own == ANY_START else own <= start and end <= own + step.span
            known = max(known, step.bound * (holds and step.fewest <= count <= step.most))
        return known

    def least(self):
        together = max if self.reuse else sum
        counts = product(*(range(each.sites + 1) for each in self.basics.values()))
        ends = list(combinations_with_replacement(range(self.horizon + 1), len(self.names)))
        bounds = (self.bound(self.names, (0, *own), n) for n in counts if together(n) <= self.fleet for own in ends)
        return min((bound for bound in bounds if bound is not None), default=None)
