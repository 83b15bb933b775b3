"""Says in a result what was solved, under which settings, why it has no plan, and whether it rests on a user's cuts."""

import logging
import math
from dataclasses import fields, replace

from bnp_rcd.formats.digests import data_digest
from bnp_rcd.params import Params, Settings, Tuning
from bnp_rcd.problem.instance import Instance
from bnp_rcd.problem.result import Conditions, Result

log = logging.getLogger("bnp_rcd")


def conditions_of(
    instance: Instance,
    settings: Settings | None,
    time_limit: float | None,
    gap: float,
    memory_limit: float,
    workers: int = 1,
) -> Conditions:
    """The conditions of a solve. `settings` is None for a method that reads none."""
    conditions = Conditions(
        horizon=instance.horizon,
        vehicles=instance.vehicles,
        capacity=instance.capacity,
        rounding=instance.rounding,
        data_sha256=data_digest(instance),
        time_limit=None if time_limit is None or time_limit == math.inf else float(time_limit),
        gap=float(gap),
        memory_limit=None if memory_limit == math.inf else float(memory_limit),
        workers=int(workers),
        reuse_vehicles=instance.reuse_vehicles,
    )
    if settings is None:
        return conditions
    return replace(
        conditions,
        params={each.name: bool(getattr(settings, each.name)) for each in fields(Params)},
        tuning={each.name: getattr(settings, each.name) for each in fields(Tuning)},
        separators=tuple(separator.family for separator in settings.separators),
    )


def labelled(result: Result, instance: Instance, conditions: Conditions, settings: Settings) -> Result:
    """The result as a user gets it from any method: with its instance, its conditions, and why there is no plan.

    If its plan breaks a user's cut, that is not valid, and no bound is claimed.
    """
    violated: list[str] = []
    for separator in settings.separators:
        if not separator.calls:
            log.warning("%s was never called, since the solve met no fractional LP", separator.family)
        if result.plan is not None:
            violated += separator.violations(instance, result.plan)
    if violated:
        reason = f"The plan breaks {len(violated)} of your cuts, so the search proves nothing: {violated[0]}"
        log.warning("%s", reason)
        history = tuple(entry._replace(lower_bound=0.0) for entry in result.statistics.history)
        statistics = replace(result.statistics, root_bound=None, history=history)
        result = replace(result, status="interrupted", lower_bound=0.0, reason=reason, statistics=statistics)
    user_cuts = result.user_cuts or bool(settings.separators)
    result = replace(result, conditions=conditions, user_cuts=user_cuts, violated_cuts=tuple(violated), solved=instance)
    if result.status != "infeasible":
        return result
    from bnp_rcd.solver.blame import with_reason  # it loads Numba, which a compact model does without

    return with_reason(result, instance, conditions)
