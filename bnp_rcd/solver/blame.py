"""Says which limits are to blame where there is no plan.

A proof of infeasibility does not tell: it may use a limit that makes no difference. So the limits are lifted, one at a
time and then together, and those are named whose lifting has given a plan. The windows count as one limit, until
it is known that they are to blame. Halving then finds the sites.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice

from bnp_rcd.modelling import InstanceModel
from bnp_rcd.problem.instance import DOCK_RULES, LIMITS, Instance
from bnp_rcd.problem.result import Conditions, Result
from bnp_rcd.problem.schedule import AS_PRINTED
from bnp_rcd.runtime import work
from bnp_rcd.runtime.limits import Clock
from bnp_rcd.solver.infeasibility import (
    MOST_NAMED_WINDOWS,
    ROADS,
    has_closed_roads,
    obstacles,
    plain_reason,
    surely_needed,
)
from bnp_rcd.solver.suspects import WINDOWS, Suspect, Window, in_words, lifting_of, suspects_of, windows_of
from bnp_rcd.solver.trials import Trials
from bnp_rcd.solver.warm_up import warm_up

TRIAL_WORK = (0.1 * work.SECOND, 0.3 * work.SECOND, 0.6 * work.SECOND)
"""The work of each attempt at a trial. With a limit lifted, a plan is usually found at once."""

MOST_WORK = 1.5 * work.SECOND
"""No trial starts after this much work in all, so that a reason never makes a solve much longer."""

WORK_WITH_RULES = 3
"""The factor on that where rules are suspects too. They are up to eight more, and halving takes a dozen trials."""

Lifted = tuple[Suspect, ...]


def with_reason(result: Result, instance: Instance, conditions: Conditions) -> Result:
    """An infeasible result with its `reason`. The search for that counts towards the solve's time and its limits.

    With no time left, the plain reason stays that its method has given.
    """
    if result.method == AS_PRINTED and instance.outlets is not None:
        return replace(result, reason=_reason_as_printed(instance))
    clock = Clock(conditions.time_limit)
    with clock.catching_signals():
        warm_up(lambda: clock.interrupted)
        clock.restart(at=result.seconds)
        trials = Trials(instance, clock, conditions.megabytes)
        if trials.stopped and result.reason and not result.user_cuts:
            return result
        reason = reason_for_no_plan(trials, result.user_cuts)
    return replace(result, reason=reason, seconds=clock.seconds)


def _reason_as_printed(instance: Instance) -> str:
    """Trials and obstacles are of our problem. Where vehicles may share an outlet, other limits may be to blame."""
    if not (tight := suspects_of(instance)):
        return "there is no plan, whatever the limits are"
    return f"no plan keeps to {in_words(instance, tight)}, even if vehicles may share an outlet"


def reason_for_no_plan(trials: Trials, user_cuts: bool = False, unhelpful: Iterable[str] = ()) -> str:
    """Why the trials' instance has no plan. With `user_cuts`, that is only known of the plans that keep to those.

    It is known already that no limit among the `unhelpful` gives a plan alone.
    """
    instance = trials.instance
    facts = obstacles(data := InstanceModel(instance))
    if ROADS in facts:
        return plain_reason(data)
    tight = suspects_of(instance)
    most_work = MOST_WORK * (1 if all(each in LIMITS for each in tight) else WORK_WITH_RULES)
    lifting = _Lifting(trials, surely_needed(instance, facts), most_work)
    if user_cuts and not facts and lifting.gives_plan(()) is not False:
        return "no plan keeps to your constraints"
    lifting.known |= {(): False} | {(limit,): False for limit in unhelpful}
    for size in range(1, len(tight) + 1):
        # A set is to blame only if no part of it would do.
        choices = [each for each in combinations(tight, size) if lifting.rules_out(combinations(each, size - 1))]
        if helpful := lifting.helpful(choices):
            missed = [each for each in facts if isinstance(each, Window)]
            helpful = [each for lifted in helpful for each in lifting.by_site(lifted, missed)]
            evidence = [facts[key] for key in facts if key != "vehicles" or any(key in each for each in helpful)]
            return _blaming(instance, helpful, evidence)
    dock_rules = {rule.rpartition(".")[2] for rule in DOCK_RULES}
    rules = [place for place in instance.further_rules if place.rpartition(".")[2] not in dock_rules]
    if rules and lifting.rules_out([tight]):
        return f"no plan keeps to {' and '.join(rules)}, whatever the horizon, the fleet and the capacity are"
    if has_closed_roads(instance) and lifting.rules_out([tight]):
        return "the open roads allow no routes that bring every load with one visit a site, so no limit is to blame"
    return plain_reason(data)


class _Lifting:
    """It is `known` of some sets of limits whether lifting them gives a plan. None does that lacks one `needed`."""

    def __init__(self, trials: Trials, needed: set[Suspect], most_work: float) -> None:
        self._trials, self._needed, self._work_left = trials, needed, most_work
        self.known: dict[Lifted, bool] = {}

    def rules_out(self, choices: Iterable[Lifted]) -> bool:
        """Whether it is proven that none of these gives a plan."""
        return all(self.known.get(lifted) is False for lifted in choices)

    def helpful(self, choices: list[Lifted]) -> list[Lifted]:
        """Those choices that are found to give a plan. The undecided get another attempt only if none is."""
        for attempt in range(len(TRIAL_WORK)):
            if found := [lifted for lifted in choices if self.gives_plan(lifted, attempt)]:
                return found
        return []

    def by_site(self, lifted: Lifted, missed: Sequence[Window]) -> list[Lifted]:
        """A helpful set with one site's window in place of all, for some sites that are found to do. Or else itself.

        The windows that are plainly `missed` are tried first.
        """
        if WINDOWS not in lifted:
            return [lifted]
        rest = tuple(each for each in lifted if each != WINDOWS)
        found = self.helpful([(*rest, each) for each in missed])
        found = found or list(islice(self._halved(rest, windows_of(self._trials.instance)), MOST_NAMED_WINDOWS))
        return found or [lifted]

    def _halved(self, rest: Lifted, windows: Sequence[Suspect]) -> Iterator[Lifted]:
        """These windows give a plan, with the `rest`. One can do so alone only if the half with it does."""
        if len(windows) == 1:
            yield (*rest, *windows)
            return
        middle = len(windows) // 2
        for lifted in self.helpful([(*rest, *windows[:middle]), (*rest, *windows[middle:])]):
            yield from self._halved(rest, lifted[len(rest) :])

    def gives_plan(self, lifted: Lifted, attempt: int = 0) -> bool | None:
        """Whether there is a plan without these limits, or None if that was not found out in time."""
        trials = self._trials
        if not self._needed <= set(lifted):
            self.known[lifted] = False
        if lifted not in self.known and self._work_left > 0 and not trials.stopped:
            limits = lifting_of(trials.instance, set(lifted))
            try:
                answer = trials.run(limits, trials.setup_work + TRIAL_WORK[attempt], attempt)
            except ArithmeticError:  # floating point has failed the trial, and the solve's own answer stands
                return None
            self._work_left -= answer.work
            if answer.plan is not None or answer.status == "infeasible":
                self.known[lifted] = answer.plan is not None
        return self.known.get(lifted)


def _blaming(instance: Instance, helpful: list[Lifted], evidence: list[str]) -> str:
    """The reason where each of these sets of limits, all of one size, gives a plan if it is lifted."""
    sets = [in_words(instance, lifted) for lifted in helpful]
    facts = f": {'; '.join(evidence)}" if evidence else ""
    are_limits = all(each in LIMITS for lifted in helpful for each in lifted)
    verb = "Raising" if are_limits else "Easing"
    if len(helpful[0]) == 1:
        which = "it" if len(sets) == 1 else "any one of them"
        advice = f"{verb} {which} far enough gives a plan" + ", and `bnp-rcd explain` says how far" * are_limits
        return f"{in_words(instance, [limit for (limit,) in helpful], 'or')} is to blame{facts}. {advice}"
    which = "them" if len(sets) == 1 else "such a pair" if len(helpful[0]) == 2 else "such a set"
    others = "".join(f", and so are {each}" for each in sets[1:])
    advice = f"{verb} {which} far enough gives a plan, and one alone does not"
    return f"{sets[0]} are to blame together{others}{facts}. {advice}"
