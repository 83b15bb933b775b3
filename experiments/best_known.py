"""Keeps best_known.csv, with a plan in best_plans/ for each of its costs.

It records the result files that it is given, and then checks every row against its plan. A value is replaced only by a
better one. A broken plan, or a bound above a cost, stops the script and changes nothing.
"""

import argparse
import dataclasses
import math

from common import HERE, read_rows, write_rows

import bnp_rcd
from bnp_rcd.allocation.plans import feasible_plan
from bnp_rcd.formats import shipped
from bnp_rcd.formats.atomic import write_atomically
from bnp_rcd.formats.result import result_to_dict
from bnp_rcd.formats.strict_json import dump_json
from bnp_rcd.problem.tolerances import OPTIMALITY

TABLE = HERE / "best_known.csv"
PLANS = HERE / "best_plans"

KEPT_KEYS = ("format", "instance", "status", "cost", "lower_bound", "seconds", "plan")
"""Of the result that found a plan. They are enough for `read_result` and `bnp-rcd check`."""


def stored():
    """The cost and the lower bound of each instance in the table. The cost is infinite where no plan is known."""
    rows = read_rows(TABLE, numbers=("cost", "lower_bound")) if TABLE.exists() else []
    return {row["instance"]: (math.inf if row["cost"] is None else row["cost"], row["lower_bound"]) for row in rows}


def checked_cost(name, result):
    """The cost of a result's plan, or infinity without one. The plan must pass the checker, at the cost it claims."""
    if result.plan is None:
        return math.inf
    report = bnp_rcd.check(bnp_rcd.read(name), result.plan)
    if not report.feasible:
        raise SystemExit(f"{name}: the plan is broken: {report.faults[0]}")
    if not math.isclose(report.cost, result.cost, rel_tol=OPTIMALITY):
        raise SystemExit(f"{name}: the plan costs {report.cost:.12g}, and its result says {result.cost:.12g}")
    return report.cost


def trusted_bound(name, result):
    """A result's lower bound; or 0 if it rests on a user's cuts, or may have been made under other limits."""
    instance, made = bnp_rcd.read(name), result.conditions
    same_limits = made is not None and (made.horizon, made.vehicles) == (instance.horizon, instance.vehicles)
    if result.user_cuts or not same_limits:
        return 0.0
    return math.inf if result.lower_bound is None else result.lower_bound


def as_written(value):
    """A value with the twelve digits that the table holds, so that the same one found again is no better."""
    return float(f"{value:.12g}")


def record(name, result):
    """Take a result's cost and bound for a shipped instance, where they are better."""
    table = stored()
    old_cost, old_bound = table.get(name, (math.inf, 0.0))
    new_cost, new_bound = as_written(checked_cost(name, result)), as_written(trusted_bound(name, result))
    cost, bound = min(old_cost, new_cost), max(old_bound, new_bound)
    if bound == math.inf or bound > cost * (1 + OPTIMALITY):
        raise SystemExit(f"{name}: the lower bound {bound:.12g} contradicts the cost {cost:.12g}. Nothing is recorded.")
    path = PLANS / f"{name}.json"
    if new_cost < old_cost or (new_cost == old_cost < math.inf and not path.exists()):
        plan = feasible_plan(bnp_rcd.read(name), result.plan, name)
        whole = result_to_dict(dataclasses.replace(result, plan=plan))
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, dump_json({key: whole[key] for key in KEPT_KEYS}))
    table[name] = cost, min(bound, cost)
    write_rows(TABLE, [table_row(each, *table[each]) for each in sorted(table)])


def table_row(name, cost, bound):
    """One line of the table."""
    cost_text = None if cost == math.inf else f"{cost:.12g}"
    return {"instance": name, "cost": cost_text, "lower_bound": f"{bound:.12g}", "proven": int(bound >= cost)}


def check_all():
    """Stop unless each cost has its plan on file, and no bound is above it. Returns the number of plans."""
    with_plan = {name: values for name, values in stored().items() if values[0] < math.inf}
    for name, (cost, bound) in with_plan.items():
        if not (path := PLANS / f"{name}.json").exists():
            raise SystemExit(f"{name}: no plan is on file for the cost {cost:.12g}")
        if not math.isclose(checked_cost(name, bnp_rcd.read_result(path)), cost, rel_tol=OPTIMALITY) or bound > cost:
            raise SystemExit(f"{name}: the table does not agree with the plan on file")
    return len(with_plan)


def shipped_name(path, result):
    """The shipped instance of a result. Where two sets have its name, the plan must tell them apart."""
    names = [name for name in shipped.names() if bnp_rcd.read(name).name == result.instance]
    if len(names) > 1 and result.plan is not None:
        names = [name for name in names if bnp_rcd.check(bnp_rcd.read(name), result.plan).cost == result.cost]
    if len(names) != 1:
        raise SystemExit(f"{path}: {result.instance} does not name one shipped instance")
    return names[0]


def main():
    """Record the results on the command line, and check the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", nargs="*", help="files that `bnp-rcd solve -o` has written")
    for path in parser.parse_args().results:
        result = bnp_rcd.read_result(path)
        record(shipped_name(path, result), result)
    print(f"{check_all()} costs agree with their plans")


if __name__ == "__main__":
    main()
